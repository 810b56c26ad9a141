"""The one place where a pulse is allowed. Every comparison is written so that NaN refuses."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from tmscli.errors import TmscliError
from tmscli.live.clock import Clock
from tmscli.live.stimulators.base import Stimulator

SHORTEST_INTERVAL_S = 1.0


@dataclass(frozen=True)
class Limits:
    """What no pulse may exceed. ``max_pulses`` may be None only in a dry run.

    ``max_rise_pct`` is in points of output, from one pulse to the next.
    """

    max_pulses: int | None = None
    min_interval_s: float = 2.0
    max_intensity_pct: int = 80
    max_age_s: float = 0.05
    max_late_s: float = 0.003
    max_rise_pct: float = math.inf

    def __post_init__(self) -> None:
        if not self.min_interval_s >= SHORTEST_INTERVAL_S:
            raise TmscliError(
                f"pulses may not be {self.min_interval_s:g} s apart; "
                f"give a --min-interval of at least {SHORTEST_INTERVAL_S:g} s"
            )

    def allows(self, intensity_pct: int | None) -> bool:
        """Whether an intensity is within the cap. None leaves it to the stimulator's panel."""
        return intensity_pct is None or 0 < intensity_pct <= min(self.max_intensity_pct, 100)


class Interlock:
    """Stands between the loop and the stimulator, and is the only caller of its ``fire``."""

    def __init__(self, stimulator: Stimulator, limits: Limits, clock: Clock) -> None:
        if stimulator.real and (clock.virtual or limits.max_pulses is None):
            raise TmscliError("a real stimulator needs real time and --max-pulses")
        self.stimulator, self.limits, self.clock = stimulator, limits, clock
        self.n_pulses = 0
        self.armed = False
        self.halted = False
        self._newest_sample = math.nan
        self._connected = False
        self._ceiling_pct = math.inf  # what the last pulse and ``max_rise_pct`` allow
        self.earliest = math.inf  # for the next pulse

    @property
    def spent(self) -> bool:
        return self.limits.max_pulses is not None and self.n_pulses >= self.limits.max_pulses

    def connect(self) -> None:
        stimulator = self.stimulator
        stimulator.max_intensity_pct = self.limits.max_intensity_pct
        stimulator.open()
        self._connected = True
        # An earlier run may have fired just now, and a TTL box that is booting still may.
        rest_s = stimulator.unguarded_s + self.limits.min_interval_s
        self.earliest = self.clock.now() + rest_s * stimulator.real

    def close(self, cause: str = "") -> None:
        """Disarm for good. If that fails, the error tells the ``cause`` of closing too."""
        self.halt()
        connected, self._connected, self.armed = self._connected, False, False
        try:
            if connected:
                self.stimulator.close()
        except TmscliError as error:
            raise TmscliError(f"{cause}; {error}" if cause else str(error)) from error

    def arm(self, intensity_pct: int | None) -> None:
        """Ask the stimulator to get ready for a pulse at this intensity."""
        if not self.limits.allows(intensity_pct):
            raise TmscliError(
                f"{intensity_pct} % is outside the intensity cap; see --max-intensity"
            )
        if not self._is_gradual(intensity_pct):
            rise = f"{self.limits.max_rise_pct:g} points"
            raise TmscliError(f"{intensity_pct} % is more than {rise} above the last pulse")
        if not (self.halted or self.spent):
            self.armed = True
            self.stimulator.request(intensity_pct)

    def disarm(self) -> None:
        self.armed = False
        self.stimulator.stand_by()

    def halt(self) -> None:
        """Refuse every pulse from now on. Safe to call from a signal handler."""
        self.halted = True

    def saw_data(self, newest_sample: float, sound: bool) -> None:
        """Note the clock time of the newest sample, and whether the data up to it can be used."""
        self._newest_sample = newest_sample if sound else math.nan

    def refusal(self, due: float, now: float) -> str:
        """Why a trial that is due at ``due`` may not happen at ``now``; empty if it may."""
        if self.halted or self.spent:
            return "stopped"
        if not (now >= self.earliest and now >= due):
            return "interval"
        if not abs(now - self._newest_sample) <= self.limits.max_age_s:
            return "stale"
        if not now - due <= self.limits.max_late_s:
            return "late"
        return ""

    def pulse(self, due: float, intensity_pct: int | None, announce: Callable[[], None]) -> str:
        """Fire once, or say why not. ``announce`` logs the pulse before it can exist."""
        if reason := self._pulse_refusal(due, intensity_pct):
            return reason
        announce()
        if reason := self._pulse_refusal(due, intensity_pct):  # the disk may have stalled
            return reason
        self.n_pulses += 1  # counted even if the command fails: it may have got through
        self._ceiling_pct = (intensity_pct or 0) + self.limits.max_rise_pct
        try:
            self.stimulator.fire()
        except BaseException:
            self.halt()
            raise
        finally:
            rest_s = max(self.limits.min_interval_s, self.stimulator.recharge_s)
            self.earliest = self.clock.now() + rest_s
        return ""

    def mark(self, due: float) -> str:
        """Let a marker-only trial take a pulse's place in time, or say why not."""
        now = self.clock.now()
        if reason := self.refusal(due, now):
            return reason
        self.earliest = now + self.limits.min_interval_s
        return ""

    def _is_gradual(self, intensity_pct: int | None) -> bool:
        return (intensity_pct or 0) <= self._ceiling_pct

    def _pulse_refusal(self, due: float, intensity_pct: int | None) -> str:
        is_allowed = self.limits.allows(intensity_pct) and self._is_gradual(intensity_pct)
        if not (self.armed and is_allowed):
            return "unarmed"
        if not self.stimulator.ready(intensity_pct):
            return "stimulator"
        return self.refusal(due, self.clock.now())
