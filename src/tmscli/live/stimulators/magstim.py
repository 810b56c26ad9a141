"""The driver of the Magstim 200², BiStim² and Rapid², which it tells apart by their replies."""

import re

from tmscli.errors import TmscliError
from tmscli.live.clock import Clock
from tmscli.live.stimulators.linked import REPLY_S, LinkedStimulator, Waits
from tmscli.live.stimulators.port import Port
from tmscli.live.stimulators.ttl import TtlLine
from tmscli.live.wire import magstim as wire

IDLE_S = 50.0  # the unit disarms itself after 60 s without a pulse
DISARM_ATTEMPTS = 20
RAISE_S, LOWER_S = 0.01, 0.1  # for each point of power
CHECK_LINK = "check the cable, that it is on, and --unlock-code for a Rapid² of version 9 or later"
FIRE_FRAME = wire.frame(wire.FIRE)


class RefusedError(TmscliError):
    """The unit understood the frame, and declined."""


class Magstim(LinkedStimulator):
    """No reply proves a pulse, so this driver never confirms one."""

    def __init__(
        self, port: Port, clock: Clock, line: TtlLine | None = None, unlock_code: str | None = None
    ) -> None:
        super().__init__("Magstim", port, clock, line)
        self._unlock_code = unlock_code
        self._rapid_version: int | None = None
        self._bistim = False
        self._active_at = 0.0

    def _connect(self) -> Waits[None]:
        code = self._unlock_code
        yield from self._ask(b"Q" + code.encode() if code else wire.REMOTE_ON, "remote control")
        yield from self._disarm()
        try:
            reply = yield from self._ask(wire.VERSION, "the version", None)
        except RefusedError:  # only a Rapid² knows this command
            yield from self._wait(0.05)
            self.port.read()
        else:
            number = re.search(rb"\d+", reply)
            if not number:
                raise self.fault("gave a version that cannot be read", CHECK_LINK)
            self._rapid_version = int(number[0])
            no_duration = b"0" * wire.rapid_digits(self._rapid_version)[3]
            yield from self._ask(wire.DURATION + no_duration, "single-pulse mode", 4)
        yield from self._poll()
        model = (
            "Rapid²" if self._rapid_version is not None else "BiStim²" if self._bistim else "200²"
        )
        self.description = f"Magstim {model} on {self.port.path}"

    def _poll(self) -> Waits[None]:
        if (self._rapid_version or 0) >= 9:
            yield from self._ask(wire.RAPID_STATUS, "its status", 6)
        else:
            yield from self._ask(wire.REMOTE_ON, "remote control")
        if self._rapid_version is None:
            status, power = yield from self._read_parameters()
        else:
            status, power = yield from self._read_rapid_parameters(self._rapid_version)
        if status & (wire.ERROR | wire.FATAL | wire.REPLACE_COIL) or not status & wire.COIL_PRESENT:
            raise self.fault(f"reports a fault (status {status:02X})", "check its coil and display")
        self.armed = bool(status & (wire.ARMED | wire.READY) and status & wire.REMOTE)
        self.charged, self.intensity_pct = bool(status & wire.READY), power

    def _read_parameters(self) -> Waits[tuple[int, int]]:
        reply = yield from self._ask(wire.PARAMETERS, "its parameters", 12)
        power, second_power, interval = (self._number(reply[n : n + 3]) for n in (2, 5, 8))
        if second_power:
            raise self.fault(
                f"is set for twin pulses (power B is {second_power} %)", "set power B to 0"
            )
        self._bistim = self._bistim or interval > 0
        self.recharge_s = wire.recharge_s(100 if self._bistim else power)
        return reply[1], power

    def _read_rapid_parameters(self, version: int) -> Waits[tuple[int, int]]:
        length = 4 + sum(wire.rapid_digits(version))
        reply = yield from self._ask(wire.RAPID_PARAMETERS, "its parameters", length)
        if reply[2] & wire.TRAIN or not reply[2] & wire.SINGLE_PULSE:
            raise self.fault("stays in train mode", "put it in single-pulse mode")
        self.recharge_s = 1.0
        return reply[1], self._number(reply[3:6])

    def _prepare(self, intensity_pct: int) -> Waits[None]:
        change = intensity_pct - (self.intensity_pct or 0)
        was_armed = self.armed
        yield from self._ask(wire.POWER + b"%03d" % intensity_pct, f"{intensity_pct} %")
        if was_armed:  # the capacitor has to follow, whatever the ready bit says meanwhile
            yield from self._poll_for(max(change * RAISE_S, -change * LOWER_S))
        else:
            yield from self._ask(wire.ARM, "arming")
            self._active_at = self.clock.now()
            yield from self._poll_for(1.0)

    def _disarm(self) -> Waits[None]:
        self.armed = self.charged = False
        # A reply holds the status from before its command, so only a further one shows the effect.
        for attempt in range(DISARM_ATTEMPTS):
            yield from self._wait(0.05 * (attempt > 1))
            reply = yield from self._ask(wire.DISARM, "disarming")
            if not reply[1] & (wire.ARMED | wire.READY):
                return
        raise self.fault("stays armed", "disarm it by hand")

    def _release(self) -> Waits[None]:
        yield from self._ask(wire.REMOTE_OFF, "local control")

    def _needs_rearming(self) -> bool:
        return self.clock.now() - self._active_at > IDLE_S

    def _send_fire(self) -> None:
        self.port.write(FIRE_FRAME)

    def _after_pulse(self) -> Waits[None]:
        self._active_at = self.clock.now()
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

    def _reply(self, command: int, what: str, expected: int | None) -> Waits[bytes]:
        deadline, reply = self.clock.now() + REPLY_S, b""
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
        return reply

    def _number(self, digits: bytes) -> int:
        if not digits.isdigit():
            raise self.fault("sent parameters that cannot be read", "check the cable")
        return int(digits)
