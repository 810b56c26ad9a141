"""What the emulated stimulators share, and the plainest of them. They know bytes, not ports."""

import math


class Unit:
    """A stimulator that is armed by hand, and fires on each rising edge at its trigger input."""

    def __init__(self, intensity_pct: int = 30) -> None:
        self.intensity_pct = intensity_pct
        self.armed = True
        self.faults: set[str] = set()
        self.pulses: list[tuple[float, int]] = []  # the time and intensity of each
        self.n_fire_commands = 0
        self._ready_at = -math.inf
        self._level = 0
        self._dialled = False
        self._out = bytearray()

    def receive(self, data: bytes, now: float) -> None:
        """Take bytes from the serial link."""
        self.receive_trigger(data, now)

    def receive_trigger(self, data: bytes, now: float) -> None:
        """Take the bytes that a TTL box holds on the trigger input."""
        for level in data:
            if level & ~self._level:
                self._trigger(now)
            self._level = level

    def advance(self, now: float) -> None:
        """Let time, and the operator's hand, act."""
        if "dial" in self.faults and not self._dialled:
            self._dialled, self.intensity_pct = True, min(100, self.intensity_pct + 10)
        if "disarm" in self.faults:
            self.armed = False

    def output(self) -> bytes:
        """What it has to send on the serial link."""
        data, self._out = bytes(self._out), bytearray()
        return b"" if "silent" in self.faults else data

    def _trigger(self, now: float) -> bool:
        """Fire if able to, and say whether the command was taken."""
        self.n_fire_commands += 1
        if not (self.armed and now >= self._ready_at):
            return False
        if "misfire" not in self.faults:
            self.pulses += [(now, self.intensity_pct)] * (1 + ("multipulse" in self.faults))
            self._discharged(now)
        return True

    def _discharged(self, now: float) -> None:
        pass
