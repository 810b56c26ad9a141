"""A Magstim 200², BiStim² or Rapid² at the far end of a serial link."""

import math

from tmscli.live.emulators.units import Unit
from tmscli.live.wire import magstim as wire

RAPID_VERSIONS = {"rapid-6": 6, "rapid-7": 7, "rapid-9": 9}
ARMING_S, IDLE_S = 1.0, 60.0
JUST_FIRED_S = 0.15  # for which the status is 88; a guess, as no source has measured it
LAPSE_ARMED_S, LAPSE_STANDBY_S = 1.0, 10.0  # without a command, remote control is lost
UNLOCK_LENGTH = 16
# The data bytes of each command, where that is the same on every model that has it.
COMMON = {b"Q": 1, b"R": 1, b"E": 1, b"@": 3, b"F": 1, b"b": 1}
BISTIM = {b"J": 1, b"A": 3, b"C": 3, b"X": 1, b"Y": 1, b"Z": 1}
RAPID = {b"N": 1, b"\\": 1, b"I": 1, b"B": 4, b"^": 1, b"_": 1}
WITHOUT_REMOTE = (b"Q", b"R", b"J", b"X", b"\\", b"F", b"N", b"I", b"x")


class MagstimUnit(Unit):
    """``model`` is ``200``, ``bistim`` or a key of ``RAPID_VERSIONS``."""

    def __init__(self, model: str = "200", unlock_code: str | None = None) -> None:
        super().__init__()
        self.armed = self.remote = False
        self._model, self._version = model, RAPID_VERSIONS.get(model, 0)
        self._unlock_code = unlock_code
        self._lengths = COMMON | {"200": {b"J": 1}, "bistim": BISTIM}.get(model, RAPID)
        self._settings = {b"A": 0, b"C": 10 * (model == "bistim"), b"B": 0, b"D": 0, b"[": 0}
        if self._version:
            _, _, n_pulses, n_duration, _ = wire.rapid_digits(self._version)
            self._lengths |= {b"D": n_pulses, b"[": n_duration} | (
                {b"x": 1} if self._version >= 9 else {}
            )
        self._buffer = bytearray()
        self._heard_at = self._active_at = 0.0
        self._fired_at = -math.inf

    def receive(self, data: bytes, now: float) -> None:
        self._hear(data, now)
        buffer = self._buffer
        buffer += data
        while len(buffer) >= 3:
            command = bytes(buffer[:1])
            if command not in self._lengths:
                self._say(bytes([wire.UNKNOWN]))
                buffer.clear()
                break
            unlocks = command == b"Q" and buffer[1:2] != wire.PAD and self._version >= 9
            length = 2 + (UNLOCK_LENGTH if unlocks else self._lengths[command])
            if len(buffer) < length:
                break
            frame = bytes(buffer[:length])
            del buffer[:length]
            intact = wire.is_intact(frame)
            reply = self._obey(command, frame[1:-1], now) if intact else bytes([wire.BAD_DATA])
            if reply:
                answer = wire.frame(command + reply)
                self._say(answer[:-1] + bytes([answer[-1] ^ ("checksum" in self.faults)]))

    def advance(self, now: float) -> None:
        super().advance(now)
        if now - self._heard_at > (LAPSE_ARMED_S if self.armed else LAPSE_STANDBY_S):
            self.armed = self.remote = False
        if now - self._active_at > IDLE_S:
            self.armed = False

    def _obey(self, command: bytes, data: bytes, now: float) -> bytes:
        """The reply between its first byte and its checksum. Most give the status from before."""
        code = self._unlock_code if self._version >= 9 else None
        if command == b"Q" and code and data != code.encode():
            return b""
        self._heard_at = now
        if command in (b"Q", b"R"):
            self.remote = command == b"Q"
            self.armed &= self.remote
        status = self._status(now)
        if not (self.remote or command in WITHOUT_REMOTE or command + data == wire.DISARM):
            return bytes([wire.CONFLICT])
        if command == b"E":
            return self._switch(command + data, now) or status
        if command == wire.POWER or command in self._settings:
            if not data.isdigit() or (command in b"@A" and int(data) > 100):
                return bytes([wire.BAD_DATA])
            self._set(command, int(data), now)
        return b"V%d.0\0" % self._version if command == b"N" else status + self._details(command)

    def _switch(self, body: bytes, now: float) -> bytes:
        """Arm, disarm or fire; returns an error, if there is one."""
        self.n_fire_commands += body == wire.FIRE
        if body == wire.DISARM:
            self.armed = False
        elif body == wire.ARM and not self.armed:
            self.armed, self._active_at, self._ready_at = True, now, now + ARMING_S
        elif body not in (wire.ARM, wire.FIRE):
            return bytes([wire.BAD_DATA])
        elif body == wire.ARM or not self._trigger(now):
            return bytes([wire.CONFLICT])
        return b""

    def _set(self, command: bytes, value: int, now: float) -> None:
        if command != wire.POWER:
            self._settings[command] = value
            return
        change, self.intensity_pct = value - self.intensity_pct, value
        self._ready_at = max(self._ready_at, now + max(0.01 * change, -0.1 * change))

    def _discharged(self, now: float) -> None:
        recharge_s = wire.recharge_s(100 if self._model == "bistim" else self.intensity_pct)
        self._fired_at = now
        # A little under the published time, which drivers are to wait for.
        self._active_at, self._ready_at = now, now + (0.5 if self._version else recharge_s - 0.4)

    def _status(self, now: float) -> bytes:
        charged = wire.READY if now >= self._ready_at else wire.ARMED
        state = charged if self.armed else wire.STANDBY
        if now < self._fired_at + JUST_FIRED_S:
            state = 0
        return bytes([state | wire.COIL_PRESENT | wire.REMOTE * self.remote])

    def _details(self, command: bytes) -> bytes:
        settings, several = self._settings, "multipulse" in self.faults
        mode = wire.TRAIN if several or settings[b"["] else wire.SINGLE_PULSE
        rapid = bytes([mode | wire.SUPPLY_CONNECTED | wire.COIL_READY])
        if command == b"J":
            return b"%03d%03d%03d" % (
                self.intensity_pct,
                settings[b"A"] or 30 * several,
                settings[b"C"],
            )
        if command == b"\\":
            values = (self.intensity_pct, settings[b"B"], settings[b"D"], settings[b"["], 1)
            widths = wire.rapid_digits(self._version)
            return rapid + b"".join(b"%0*d" % pair for pair in zip(widths, values, strict=True))
        if command == b"X":
            return b"1" if "simultaneous" in self.faults else b"2"
        fixed = {b"F": b"240245", b"I": b"E00", b"x": rapid + b"\0\0"}
        return fixed.get(command, rapid if command in b"BD[^_" else b"")
