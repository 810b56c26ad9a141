"""A MagPro X100 at the far end of a serial link. It stays enabled if its host dies."""

from tmscli.live.emulators.units import Unit
from tmscli.live.wire import magpro as wire

X100, BIPHASIC, BURST = 0x20, 0x04, 0x0C
SERIAL_NUMBER, CELSIUS, COIL_TYPE = (0, 4, 210), 24, 62
RECHARGE_S = 0.2


class MagProUnit(Unit):
    """Takes an amplitude only while it is enabled, the stricter of the two possibilities."""

    def __init__(self) -> None:
        super().__init__(0)
        self.armed = False
        self._parser = wire.Parser()

    def receive(self, data: bytes, now: float) -> None:
        for kind, *values in self._parser.feed(data):
            self.advance(now)
            if kind in (wire.STATUS, wire.LONG_STATUS):
                amplitudes = (self.intensity_pct, 0)
                more = (*amplitudes, 100, 100, 1, 0) if kind == wire.LONG_STATUS else ()
                self._send(
                    kind, self._state, *SERIAL_NUMBER, CELSIUS, COIL_TYPE, *amplitudes, *more
                )
            elif kind == wire.ENABLE and values:
                self.armed = bool(values[0]) and "disarm" not in self.faults
                self._send_amplitude()
                if self.armed:
                    self._send(wire.TEMPERATURE, CELSIUS, COIL_TYPE, self._state)
                    self._send_amplitude()
            elif kind == wire.AMPLITUDE and values:
                self.intensity_pct = min(values[0], 100) if self.armed else self.intensity_pct
                self._send_amplitude()
            elif kind == wire.TRIGGER:
                self._trigger(now)

    def advance(self, now: float) -> None:
        before = self.armed, self.intensity_pct
        super().advance(now)
        if (self.armed, self.intensity_pct) != before:
            self._send_amplitude()

    @property
    def _state(self) -> int:
        return (
            X100 | (BURST if "multipulse" in self.faults else BIPHASIC) | wire.ENABLED * self.armed
        )

    def _discharged(self, now: float) -> None:
        self._ready_at = now + RECHARGE_S
        self._send(wire.PULSE, round(1.5 * self.intensity_pct), 0, self._state)

    def _send_amplitude(self) -> None:
        self._send(wire.AMPLITUDE, self.intensity_pct, 0, self._state)

    def _send(self, *payload: int) -> None:
        self._out += wire.frame(*payload)
        self._out[-2] ^= "checksum" in self.faults
