"""What the emulated stimulators share, and the plainest of them. They know bytes, not ports."""

import math
from collections import deque

BITS_A_BYTE = 10
TURNAROUND_S = 0.001  # from a command to its reply; a guess, as no source has measured it


class Unit:
    """A stimulator that is armed by hand, and fires on each rising edge at its trigger input."""

    baud = 9600

    def __init__(self, intensity_pct: int = 30) -> None:
        self.intensity_pct = intensity_pct
        self.armed = True
        self.faults: set[str] = set()
        self.pulses: list[tuple[float, int]] = []  # the time and intensity of each
        self.n_fire_commands = 0
        self._now = self._ready_at = self._heard_out_at = -math.inf
        self._level = 0
        self._happened: set[str] = set()  # of the faults that happen once
        self._out: deque[tuple[float, int]] = deque()  # each byte, and when it has been sent

    @property
    def replied_at(self) -> float:
        """When all that it has to say will have crossed the link."""
        return self._out[-1][0] if self._out else math.inf

    def receive(self, data: bytes, now: float) -> None:
        """Take bytes from the serial link."""
        self.receive_trigger(data, now)

    def receive_trigger(self, data: bytes, now: float) -> None:
        """Take the bytes that a TTL box holds on the trigger input."""
        self.advance(now)
        for level in data:
            if level & ~self._level:
                self.n_fire_commands += 1
                self.edge(now)
            self._level = level

    def edge(self, now: float) -> None:
        """Take a rising edge at the trigger input, whether or not anyone meant it."""
        self._trigger(now)

    def advance(self, now: float) -> None:
        """Let time, and the operator's hand, act."""
        self._now, new = now, self.faults - self._happened
        self._happened |= new
        if "dial" in new:
            self.intensity_pct = min(100, self.intensity_pct + 10)
        if "disarm" in self.faults:
            self.armed = False
        if "edge" in new:
            self.edge(now)

    def output(self) -> bytes:
        """What has crossed the serial link by now."""
        data = bytearray()
        while self._out and self._out[0][0] <= self._now:
            data.append(self._out.popleft()[1])
        return b"" if "silent" in self.faults else bytes(data)

    def _hear(self, data: bytes, now: float) -> None:
        """Commands take effect at once, but no reply starts before they have crossed the link."""
        self.advance(now)
        self._heard_out_at = max(self._heard_out_at, now) + len(data) * BITS_A_BYTE / self.baud

    def _say(self, data: bytes) -> None:
        start = max(self._now, self._heard_out_at) + TURNAROUND_S
        start = max(start, self._out[-1][0]) if self._out else start
        self._out += (
            (start + count * BITS_A_BYTE / self.baud, byte) for count, byte in enumerate(data, 1)
        )

    def _trigger(self, now: float) -> bool:
        """Fire if able to, and say whether the command was taken."""
        if not (self.armed and now >= self._ready_at):
            return False
        if "misfire" not in self.faults:
            self.pulses += [(now, self.intensity_pct)] * (1 + ("multipulse" in self.faults))
            self._discharged(now)
        return True

    def _discharged(self, now: float) -> None:
        pass
