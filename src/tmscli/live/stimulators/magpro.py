"""The driver of the MagVenture MagPro, whose front panel stays live and sends frames unasked.

It assumes what only hardware can settle:

- A disabled unit may or may not take an amplitude, so that is set before enabling and again after.
  One that is enabled at a hidden, higher amplitude is disabled as soon as it says so.
- Going by their names, Ext. Seq. Start and Ext. Seq. Cont start a train at an edge. If Sequence
  ignores the edge, the pulse goes unreported, which ends the experiment.
- Each pulse is reported, and the unit is charged ``SETTLE_S`` after a new amplitude.
"""

from collections import Counter

from tmscli.errors import warn
from tmscli.live.checks import Check
from tmscli.live.clock import Clock
from tmscli.live.stimulators.linked import REPLY_S, LinkedStimulator, Waits
from tmscli.live.stimulators.port import Port
from tmscli.live.stimulators.ttl import TtlLine
from tmscli.live.wire import magpro as wire

SETTLE_S = 0.5  # no frame says when the capacitor has followed a new amplitude
OBEY_S = 0.1  # left to the unit between a command and what depends on it
RECHARGE_S = 1.0
FIRE_FRAME = wire.frame(wire.TRIGGER, 1)
# By a payload's type: its length, and where it holds the state, amplitude A and the train flag.
LAYOUTS = {
    wire.STATUS: (9, 1, 7, None),
    wire.LONG_STATUS: (15, 1, 7, 14),
    wire.AMPLITUDE: (4, 3, 1, None),
    wire.PULSE: (4, 3, None, None),
    wire.TEMPERATURE: (4, 3, None, None),
    wire.PAGE: (4, 3, None, 2),
}
SETTINGS_LENGTHS = {wire.DELAYS: wire.DELAYS_LAYOUT.size, wire.TIMING: 3}


class MagPro(LinkedStimulator):
    """A pulse is confirmed by the frame that reports its di/dt."""

    recharge_s = RECHARGE_S

    def __init__(self, port: Port, clock: Clock, line: TtlLine | None = None) -> None:
        super().__init__("MagPro", port, clock, line)
        self._parser = wire.Parser()
        self._seen: Counter[int] = Counter()
        self._settings: tuple[int, ...] = ()  # the types of settings that it answers for

    def ready(self, intensity_pct: int | None) -> bool:
        # A frame that is half here may tell of a new amplitude or mode.
        return super().ready(intensity_pct) and not self._parser.mid_frame

    def _connect(self) -> Waits[None]:
        yield from self._disarm()
        self._settings = tuple((yield from self._ask(*SETTINGS_LENGTHS)))
        if len(self._settings) < len(SETTINGS_LENGTHS):  # only an X100 is known to tell them
            found = "does not tell its timing control and delays"
            remedy = "fire it without --ttl, with its trigger input unplugged and its delays at 0"
            if self.line or self._inspecting:
                self._require("settings", False, found, remedy)
            else:
                warn(str(self.fault(found, remedy)))

    def _poll(self) -> Waits[None]:
        # No frame is known to tell of a change in its menus, so each poll asks for them.
        kinds = (*(() if self._failed else self._settings), wire.LONG_STATUS)
        if len((yield from self._ask(*kinds))) < len(kinds):
            garbled = self._parser.n_skipped > 0
            what = "sends frames with a wrong checksum" if garbled else "does not answer"
            raise self.fault(what, "check that it is a MagPro, cabled to COM2, or restart it")

    def _ask(self, *kinds: int) -> Waits[list[int]]:
        """Ask for frames of these types, which never come unasked; return those that came."""
        before = self._seen.copy()
        for kind in kinds:
            self.port.write(wire.frame(kind, 0) if kind in SETTINGS_LENGTHS else wire.frame(kind))
        deadline = self.clock.now() + REPLY_S
        while True:
            expired = self.clock.now() > deadline  # judged first: our own stall is not its silence
            self._listen()
            answered = [kind for kind in kinds if self._seen[kind] > before[kind]]
            if expired or len(answered) == len(kinds):
                return answered
            yield

    def _prepare(self, intensity_pct: int) -> Waits[None]:
        # Whether a disabled unit takes an amplitude, and keeps it once enabled, is not known.
        amplitude = wire.frame(wire.AMPLITUDE, intensity_pct)
        if not self._armed_by_us:
            self.port.write(amplitude)
            yield from self._wait(OBEY_S)
            yield from self._read_back()
            if (self.intensity_pct or 0) > self.max_intensity_pct:
                raise self._over_the_limit("and takes no amplitude while it is disabled")
            if not self.wanted:
                return
            self._armed_by_us = True
            self.port.write(wire.frame(wire.ENABLE, 1))
            yield from self._wait(OBEY_S)
        self.port.write(amplitude)
        yield from self._poll_for(SETTLE_S)

    def _disarm(self) -> Waits[None]:
        self.port.write(wire.frame(wire.ENABLE, 0))
        yield from self._wait(0.05)
        self._listen()  # to the end of a poll that was cut short
        yield from self._poll()
        if self.armed:
            raise self.fault("stays enabled", "disable it by hand")

    def _send_fire(self) -> None:
        self.port.write(FIRE_FRAME)

    def _after_pulse(self) -> Waits[None]:
        deadline = self.clock.now() + REPLY_S
        while not self.outcome:
            if self.clock.now() > deadline:
                raise self.fault(
                    "did not report the pulse",
                    "check its coil and, for --ttl, that its timing control is External Trig",
                )
            yield

    def _listen(self) -> None:
        skipped = self._parser.n_skipped
        for payload in self._parser.feed(self.port.read()):
            self._take(payload)
        if self._parser.n_skipped > skipped and self._seen and not self._failed:
            raise self.fault("sent a frame with a wrong checksum", "check the cable")

    def _take(self, payload: bytes) -> None:
        kind = payload[0]
        if kind in LAYOUTS and len(payload) >= LAYOUTS[kind][0]:
            self._seen[kind] += 1
            self._take_state(payload)
        elif kind in SETTINGS_LENGTHS and len(payload) >= SETTINGS_LENGTHS[kind]:
            self._seen[kind] += 1
            if not self._failed:
                (self._check_delays if kind == wire.DELAYS else self._check_timing)(payload)

    def _take_state(self, payload: bytes) -> None:
        _, state_at, amplitude_at, train_at = LAYOUTS[payload[0]]
        self.armed = self.charged = bool(payload[state_at] & wire.ENABLED)
        if amplitude_at:
            self.intensity_pct = payload[amplitude_at]
        if payload[0] == wire.PULSE and self._fired and not self.outcome:
            self.outcome = "confirmed"
        elif payload[0] == wire.PULSE:
            self._saw_unasked_pulse()
        if self._failed:  # shutting down: all that matters is that it is disabled
            return
        if train_at and payload[train_at]:
            raise self.fault("is running a train", "stop it")
        self._check_mode(payload[state_at])
        self._check()

    def _check_mode(self, state: int) -> None:
        mode, waveform = wire.MODES[state & 3], wire.WAVEFORMS[state >> 2 & 3]
        self._require("model", True, f"is a MagPro {_name(wire.MODELS, state >> 5)}")
        self._require("mode", mode == "standard", f"is in {mode} mode", "choose standard mode")
        single = waveform != "biphasic burst"
        found = f"gives {waveform} pulses" if single else "is set for bursts"
        self._require("waveform", single, found, "choose a single-pulse waveform")

    def _check_timing(self, payload: bytes) -> None:
        control = payload[2] & 0x0F
        single = control in (wire.SEQUENCE, wire.EXTERNAL_TRIGGER)
        found = f"has its timing control at {_name(wire.TIMING_CONTROLS, control)}"
        found += "" if single else ", at which one edge could start a train"
        self._require("timing control", single, found, "choose External Trig in its Timing menu")

    def _check_delays(self, payload: bytes) -> None:
        _, input_delay, output_delay, recharge_ms = wire.DELAYS_LAYOUT.unpack_from(payload)
        self.recharge_s = RECHARGE_S + recharge_ms / 1000
        remedy = "set it to 0 in its Trigger menu"
        found = f"has an input delay of {input_delay / 10:g} ms"
        self._require("input delay", not input_delay, found, remedy)
        self._require("recharge delay", True, f"has a recharge delay of {recharge_ms} ms")
        found = f"has an output delay of {output_delay / 10:g} ms"
        self.checks["output delay"] = Check("output delay", not output_delay, f"it {found}", remedy)
        if output_delay and not (self._connected or self._inspecting):  # harmless, but misleading
            warn(str(self.fault(f"{found}, which moves its markers", remedy)))


def _name(names: tuple[str, ...], number: int) -> str:
    return names[number] if number < len(names) else f"number {number}"
