"""The driver of the Magstim 200², BiStim² and Rapid², which it tells apart by their replies.

A Magstim does not report pulses, so one that loses its charge without a command is taken to have
fired. To see that, the driver polls without a break while the unit charges, and throughout with a
trigger line. It assumes what only hardware can settle:

- The status 88 after a pulse, seen only on a BiStim², may last for any time. If it is shorter
  than a poll, a stray pulse at the very moment of recharging is missed.
- Only a pulse or a new power clears the ready bit, and a new power never gives the status 88.
  Otherwise a healthy experiment ends with "a pulse that was not asked for".
- A reply holds the status from before its command, as MagPy has it.
- Polling does not delay a pulse on the trigger line.
- A 200² refuses the BiStim²'s mode command, or says single. One client is the source of the modes.
- The times of arming, recharging, changing the power and disarming are MagPy's.
"""

import math
import re

from tmscli.errors import TmscliError
from tmscli.live.clock import Clock
from tmscli.live.stimulators.linked import REPLY_S, LinkedStimulator, Waits
from tmscli.live.stimulators.port import Port
from tmscli.live.stimulators.ttl import TtlLine
from tmscli.live.wire import magstim as wire

IDLE_S = 50.0  # the unit disarms itself after 60 s without a pulse
DISARM_S = 5.0  # longer than any recharge, for all of which a unit might put off its standby
WATCH_S = 0.02  # between polls that look for a pulse, which is about as long as one takes
LAG_S = 0.25  # how long the status may take to show a pulse or a new power
FIRED = 0  # the stage of a charge that comes before ``wire.ARMED`` and ``wire.READY``
RAISE_S, LOWER_S = 0.01, 0.1  # for each point of power
CHECK_LINK = "check its make, cable and power, and --unlock-code for a Rapid² of version 9 or later"
FIRE_FRAME = wire.frame(wire.FIRE)


class RefusedError(TmscliError):
    """The unit understood the frame, and declined."""


def _is_standby(status: int) -> bool:
    return status & (wire.STANDBY | wire.ARMED | wire.READY) == wire.STANDBY


class Magstim(LinkedStimulator):
    """No reply proves a pulse, so none is confirmed; but a loss of charge is taken for one."""

    def __init__(
        self, port: Port, clock: Clock, line: TtlLine | None = None, unlock_code: str | None = None
    ) -> None:
        super().__init__("Magstim", port, clock, line)
        self._unlock_code = unlock_code
        self._rapid_version: int | None = None
        self._bistim = self._has_modes = False
        self._active_at = 0.0
        self._stage = FIRED  # of the charge, in the last reply
        # Until when our own pulse, and our own change of power, explain a loss of charge.
        self._pulse_shows_by = self._change_shows_by = -math.inf

    def _connect(self) -> Waits[None]:
        code = self._unlock_code
        yield from self._ask(b"Q" + code.encode() if code else wire.REMOTE_ON, "remote control")
        yield from self._disarm()
        if reply := (yield from self._ask_if_known(wire.VERSION, "the version", None)):
            number = re.search(rb"\d+", reply)
            if not number:
                raise self.fault("gave a version that cannot be read", CHECK_LINK)
            self._rapid_version = int(number[0])
            no_duration = b"0" * wire.rapid_digits(self._rapid_version)[3]
            yield from self._ask(wire.DURATION + no_duration, "single-pulse mode", 4)
        else:
            self._has_modes = bool((yield from self._ask_if_known(wire.BISTIM_MODE, "its mode", 4)))
        yield from self._poll()
        model = "Rapid²" if reply else "BiStim²" if self._bistim else "200²"
        self.description = f"Magstim {model} on {self.port.path}"
        version = f" of version {self._rapid_version}" if reply else ""
        self._require("model", True, f"is a Magstim {model}{version}")

    def _poll(self) -> Waits[None]:
        if (self._rapid_version or 0) >= 9:
            yield from self._ask(wire.RAPID_STATUS, "its status", 6)
        else:
            yield from self._ask(wire.REMOTE_ON, "remote control")
        if self._rapid_version is None:
            status, power = yield from self._read_parameters()
        else:
            status, power = yield from self._read_rapid_parameters(self._rapid_version)
        self.armed, self.charged = not _is_standby(status), bool(status & wire.READY)
        self.intensity_pct = power
        errors = status & (wire.ERROR | wire.FATAL | wire.REPLACE_COIL)
        healthy = bool(status & wire.COIL_PRESENT) and not errors
        found = f"reports {'a coil and no' if healthy else 'a'} fault (status {status:02X})"
        self._require("coil", healthy, found, "check its coil and display")
        if not status & wire.REMOTE:
            raise self.fault("has left remote control", "check its display, then start again")

    def _poll_interval_s(self, quiet: bool = False) -> float:
        # A pulse shows only in the status, so that is read whenever it cannot delay our own.
        watching = self._armed_by_us and (self.line is not None or not self.charged)
        return WATCH_S if watching else super()._poll_interval_s(quiet)

    def _read_parameters(self) -> Waits[tuple[int, int]]:
        mode: str | None = wire.SINGLE
        if self._has_modes:
            mode = wire.BISTIM_MODES.get((yield from self._ask(wire.BISTIM_MODE, "its mode", 4))[2])
        reply = yield from self._ask(wire.PARAMETERS, "its parameters", 12)
        power, second_power, interval = (self._number(reply[n : n + 3]) for n in (2, 5, 8))
        self._bistim = self._bistim or interval > 0 or mode != wire.SINGLE
        self.recharge_s = wire.recharge_s(100 if self._bistim else power)
        if mode is None:
            found = "is the second unit of a BiStim², or in an unknown mode"
            self._require("mode", False, found, "put the cable into the first unit")
        elif mode == wire.SIMULTANEOUS:
            found = "is in simultaneous mode, in which both units fire as one stronger pulse"
            self._require("mode", False, found, "set an interval above 0, and power B to 0")
        elif second_power:
            found = f"is set for twin pulses (power B is {second_power} %)"
            self._require("mode", False, found, "set power B to 0")
        else:
            self._require("mode", True, "gives single pulses")
        return reply[1], power

    def _read_rapid_parameters(self, version: int) -> Waits[tuple[int, int]]:
        length = 4 + sum(wire.rapid_digits(version))
        reply = yield from self._ask(wire.RAPID_PARAMETERS, "its parameters", length)
        single = reply[2] & (wire.TRAIN | wire.SINGLE_PULSE) == wire.SINGLE_PULSE
        found = "gives single pulses" if single else "stays in train mode"
        self._require("mode", single, found, "put it in single-pulse mode")
        self.recharge_s = 1.0
        return reply[1], self._number(reply[3:6])

    def _prepare(self, intensity_pct: int) -> Waits[None]:
        change = intensity_pct - (self.intensity_pct or 0)
        self._change_shows_by = math.inf
        yield from self._ask(wire.POWER + b"%03d" % intensity_pct, f"{intensity_pct} %")
        if self._armed_by_us:  # the capacitor has to follow, whatever the ready bit says meanwhile
            settle_s = max(change * RAISE_S, -change * LOWER_S, LAG_S)
            self._change_shows_by = self.clock.now() + settle_s
            yield from self._poll_for(settle_s)
            return
        self._change_shows_by = -math.inf
        yield from self._read_back()
        if self.intensity_pct != intensity_pct:
            raise self._wrong_intensity(intensity_pct)
        if self.wanted:
            self._armed_by_us, self._stage = True, FIRED
            yield from self._ask(wire.ARM, "arming")
            self._active_at = self.clock.now()
            yield from self._poll_for(1.0)

    def _disarm(self) -> Waits[None]:
        self.charged, deadline = False, self.clock.now() + DISARM_S
        # A reply holds the status from before its command, so only a further one shows the effect.
        while True:
            expired = self.clock.now() > deadline
            status = (yield from self._ask(wire.DISARM, "disarming"))[1]
            self.armed, self._stage = not _is_standby(status), FIRED  # as it dumps its charge
            if not self.armed:
                return
            if expired:
                raise self.fault("stays armed", "disarm it by hand")
            yield from self._wait(WATCH_S)

    def _watch_charge(self, status: int, asked_at: float) -> None:
        """An armed unit goes from fired to charging to ready. Only a pulse takes it back."""
        stage = status & wire.READY or status & wire.ARMED
        if not self._armed_by_us or status & wire.STANDBY:
            return
        before, self._stage = self._stage, stage
        our_pulse = self._fired or self._pulse_shows_by > -math.inf
        our_change = self._change_shows_by > -math.inf and stage != FIRED
        if stage < before and not (our_pulse or our_change):
            self._saw_unasked_pulse()
        if stage > before or asked_at > self._pulse_shows_by:
            self._pulse_shows_by = -math.inf
        if before < stage == wire.READY or asked_at > self._change_shows_by:
            self._change_shows_by = -math.inf

    def _let_replies_pass(self) -> Waits[None]:
        yield from self._wait(0.06 if self._task or self._fired else 0)
        self.port.read()

    def _release(self) -> Waits[None]:
        yield from self._ask(wire.REMOTE_OFF, "local control")

    def _needs_rearming(self) -> bool:
        return self.clock.now() - self._active_at > IDLE_S

    def _send_fire(self) -> None:
        self.port.write(FIRE_FRAME)

    def _after_pulse(self) -> Waits[None]:
        self._active_at = self.clock.now()
        self._pulse_shows_by = self._active_at + LAG_S
        if self.line is None:
            try:
                yield from self._reply(wire.FIRE[0], "the pulse", 3)
            except RefusedError:
                self.outcome = "refused"
                raise

    def _ask(self, body: bytes, what: str, length: int | None = 3) -> Waits[bytes]:
        """``what`` names the command in errors, since its bytes may hold the unlock code."""
        self.port.write(wire.frame(body))
        return (yield from self._reply(body[0], what, length))

    def _ask_if_known(self, body: bytes, what: str, length: int | None) -> Waits[bytes]:
        """The reply to a command that only some models have; empty from the others."""
        try:
            return (yield from self._ask(body, what, length))
        except RefusedError:
            yield from self._wait(0.05)  # it may refuse each of the frame's bytes
            self.port.read()
            return b""

    def _reply(self, command: int, what: str, expected: int | None) -> Waits[bytes]:
        asked_at, reply = self.clock.now(), b""
        deadline = asked_at + REPLY_S
        while True:
            expired = self.clock.now() > deadline  # judged first: our own stall is not its silence
            reply += self.port.read()
            length = wire.reply_length(reply, expected)
            if length is not None and len(reply) >= length:
                break
            if expired:
                raise self.fault(f"did not answer when asked for {what}", CHECK_LINK)
            yield
        if length > 1 and not (
            len(reply) == length and reply[0] == command and wire.is_intact(reply)
        ):
            raise self.fault("sent a reply with a wrong checksum or length", "check the cable")
        if length == 1 or reply[1] in (wire.BAD_DATA, wire.CONFLICT):
            raise RefusedError(str(self.fault(f"refused {what}", CHECK_LINK)))
        if expected:  # the version is the one reply without a status
            self._watch_charge(reply[1], asked_at)
        return reply

    def _number(self, digits: bytes) -> int:
        if not digits.isdigit():
            raise self.fault("sent parameters that cannot be read", "check the cable")
        return int(digits)
