"""The loop's time: monotonic when live, and virtual when a replay runs at full speed."""

import time


class Clock:
    """The monotonic clock, in seconds."""

    virtual = False
    # A sleep overshoots by up to a few hundred µs, so the last stretch before a pulse is spun.
    spin_s = 0.001

    def now(self) -> float:
        return time.perf_counter()  # time.monotonic ticks in steps of 16 ms on Windows

    def sleep_until(self, moment: float) -> None:
        time.sleep(max(0.0, moment - self.now()))

    def spin_until(self, moment: float) -> None:
        """Wait without giving up the CPU."""
        while self.now() < moment:
            pass


class VirtualClock(Clock):
    """A clock that jumps to whatever moment is waited for."""

    virtual = True
    spin_s = 0.0

    def __init__(self) -> None:
        self.time = 0.0

    def now(self) -> float:
        return self.time

    def sleep_until(self, moment: float) -> None:
        self.time = max(self.time, moment)

    spin_until = sleep_until
