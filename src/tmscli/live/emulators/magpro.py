"""A MagPro X100 at the far end of a serial link. It stays enabled if its host dies."""

from tmscli.live.emulators.units import Unit
from tmscli.live.wire import magpro as wire

X100, BIPHASIC, BURST = 0x20, 0x04, 0x0C
SERIAL_NUMBER, CELSIUS, COIL_TYPE = (0, 4, 210), 24, 62
RECHARGE_S = 0.2
N_TRAIN, TRAIN_HZ = 5, 1  # the train in its Timing menu
INPUT_DELAY_S = 0.02  # under the fault "delay"


class MagProUnit(Unit):
    """Takes an amplitude only while it is enabled, the stricter of the two possibilities."""

    baud = wire.BAUD

    def __init__(self) -> None:
        super().__init__(0)
        self.armed = False
        self._parser = wire.Parser()
        self._due: list[float] = []  # pulses that an edge has set off

    def receive(self, data: bytes, now: float) -> None:
        self._hear(data, now)
        for kind, *values in self._parser.feed(data):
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
                self.n_fire_commands += 1
                self._trigger(now)
            elif kind == wire.DELAYS:
                self._send(*wire.DELAYS_LAYOUT.pack(kind, round(1e4 * self._input_delay_s), 0, 0))
            elif kind == wire.TIMING:
                starts = "sequence" in self.faults
                control = wire.EXTERNAL_START if starts else wire.EXTERNAL_TRIGGER
                # Then the rate, the pulses, one train, 1 s between trains, a warning and no ramp.
                self._send(kind, 0, control, 0, 10 * TRAIN_HZ, 0, N_TRAIN, 0, 1, 0, 10, 1, 100, 10)

    def edge(self, now: float) -> None:
        n_pulses = (N_TRAIN if "sequence" in self.faults else 1) * self.armed
        self._due = [now + self._input_delay_s + n / TRAIN_HZ for n in range(n_pulses)]
        self._fire_what_is_due(now)

    def advance(self, now: float) -> None:
        before = self.armed, self.intensity_pct
        super().advance(now)
        if (self.armed, self.intensity_pct) != before:
            self._send_amplitude()
        self._fire_what_is_due(now)

    def _fire_what_is_due(self, now: float) -> None:
        while self._due and self._due[0] <= now:
            self._trigger(self._due.pop(0))

    @property
    def _input_delay_s(self) -> float:
        return INPUT_DELAY_S * ("delay" in self.faults)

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
        frame = bytearray(wire.frame(*payload))
        frame[-2] ^= "checksum" in self.faults
        self._say(bytes(frame))
