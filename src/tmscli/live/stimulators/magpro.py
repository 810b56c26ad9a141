"""The driver of the MagVenture MagPro, whose front panel stays live and sends frames unasked."""

from collections import Counter

from tmscli.live.clock import Clock
from tmscli.live.stimulators.linked import REPLY_S, LinkedStimulator, Waits
from tmscli.live.stimulators.port import Port
from tmscli.live.stimulators.ttl import TtlLine
from tmscli.live.wire import magpro as wire

SETTLE_S = 0.5  # no frame says when the capacitor has followed a new amplitude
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


class MagPro(LinkedStimulator):
    """A pulse is confirmed by the frame that reports its di/dt."""

    recharge_s = 1.0

    def __init__(self, port: Port, clock: Clock, line: TtlLine | None = None) -> None:
        super().__init__("MagPro", port, clock, line)
        self._parser = wire.Parser()
        self._seen: Counter[int] = Counter()

    def ready(self, intensity_pct: int | None) -> bool:
        # A frame that is half here may tell of a new amplitude or mode.
        return super().ready(intensity_pct) and not self._parser.mid_frame

    def _connect(self) -> Waits[None]:
        yield from self._disarm()

    def _poll(self) -> Waits[None]:
        # Frames of this type are never sent unasked, so the next one is the answer.
        seen = self._seen[wire.LONG_STATUS]
        self.port.write(wire.frame(wire.LONG_STATUS))
        deadline = self.clock.now() + REPLY_S
        while True:
            expired = self.clock.now() > deadline  # judged first: our own stall is not its silence
            self._listen()
            if self._seen[wire.LONG_STATUS] > seen:
                return
            if expired:
                garbled = self._parser.n_skipped > 0
                what = "sends frames with a wrong checksum" if garbled else "does not answer"
                raise self.fault(what, "check the cable and its COM2 port, or restart it")
            yield

    def _prepare(self, intensity_pct: int) -> Waits[None]:
        if not self.armed:
            self.port.write(wire.frame(wire.ENABLE, 1))
            yield from self._wait(0.1)
        self.port.write(wire.frame(wire.AMPLITUDE, intensity_pct))
        yield from self._poll_for(SETTLE_S)

    def _disarm(self) -> Waits[None]:
        self.port.write(wire.frame(wire.ENABLE, 0))
        yield from self._wait(0.05)
        yield from self._poll()
        if self.armed:
            raise self.fault("stays enabled", "disable it by hand")

    def _send_fire(self) -> None:
        self.port.write(FIRE_FRAME)

    def _after_pulse(self) -> Waits[None]:
        deadline = self.clock.now() + REPLY_S
        while not self.outcome:
            if self.clock.now() > deadline:
                raise self.fault("did not report the pulse", "check its coil and trigger input")
            yield

    def _listen(self) -> None:
        skipped = self._parser.n_skipped
        for payload in self._parser.feed(self.port.read()):
            self._take(payload)
        if self._parser.n_skipped > skipped and self._seen and not self._failed:
            raise self.fault("sent a frame with a wrong checksum", "check the cable")

    def _take(self, payload: bytes) -> None:
        if payload[0] not in LAYOUTS or len(payload) < LAYOUTS[payload[0]][0]:
            return
        self._seen[payload[0]] += 1
        _, state_at, amplitude_at, train_at = LAYOUTS[payload[0]]
        self.armed = self.charged = bool(payload[state_at] & wire.ENABLED)
        if amplitude_at:
            self.intensity_pct = payload[amplitude_at]
        if self._failed:  # shutting down: all that matters is that it is disabled
            return
        if payload[0] == wire.PULSE:
            if not self._fired or self.outcome:
                raise self.fault("gave a pulse that was not asked for", "check what else fires it")
            self.outcome = "confirmed"
        if train_at and payload[train_at]:
            raise self.fault("is running a train", "stop it")
        self._check_mode(payload[state_at])
        self._check()

    def _check_mode(self, state: int) -> None:
        mode, waveform = wire.MODES[state & 3], wire.WAVEFORMS[state >> 2 & 3]
        if mode != "standard":
            raise self.fault(f"is in {mode} mode", "choose standard mode")
        if waveform == "biphasic burst":
            raise self.fault("is set for bursts", "choose a single-pulse waveform")
