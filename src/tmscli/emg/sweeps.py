"""EMG cut around each pulse."""

from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from tmscli.arrays import Array, Bools, Floats, Ints

Span: TypeAlias = tuple[float, float]  # seconds from the pulse, both ends included

ARTEFACT_S = 0.005  # how long the stimulus artefact itself rings
LATEST_RESPONSE_S = 0.12  # a foot's MEP has ended by then, even if conduction is slow
SLOWEST_CHANNEL_HZ = 500.0  # a value that repeats for longer than a sample at this rate is flat EMG


@dataclass(frozen=True)
class Sweeps:
    """One muscle's EMG, shape (n_trials, n_samples); column 0 is sample ``first`` after a pulse.

    With paired pulses, time 0 is the test pulse, and the samples before it are those before the
    conditioning pulse. ``skipped`` (n_trials,) then counts the samples left out between the two.
    """

    uv: Floats
    sfreq: float
    first: int
    skipped: Ints | None = None

    @property
    def times_s(self) -> Floats:
        return (self.first + np.arange(self.uv.shape[1])) / self.sfreq

    def columns(self, span: Span) -> slice:
        """The samples nearest to a span, cut to those that there are."""
        start, last = (round(time * self.sfreq) - self.first for time in span)
        return slice(max(start, 0), max(min(last + 1, self.uv.shape[1]), 0))

    def within(self, span: Span) -> Floats:
        return self.uv[:, self.columns(span)]

    def until(self, end_s: float) -> Self:
        return replace(self, uv=self.uv[:, : self.columns((0, end_s)).stop])

    def minus(self, uv: Floats) -> Self:
        return replace(self, uv=self.uv - uv)

    def take(self, trials: Array | slice) -> Self:
        skipped = None if self.skipped is None else self.skipped[trials]
        return replace(self, uv=self.uv[trials], skipped=skipped)

    def repeats(self) -> Ints:
        """How often each raw sweep repeats every sample, as exports do for a slower channel."""
        changes = (self.uv[:, 1:] > self.uv[:, :-1]) | (self.uv[:, 1:] < self.uv[:, :-1])
        repeats, held = np.ones(len(changes), int), np.ones(len(changes), bool)
        for lag in range(1, int(self.sfreq / SLOWEST_CHANNEL_HZ)):
            held[held] = ~(changes[held, lag:] & changes[held, :-lag]).any(axis=1)
            repeats += held
        return repeats

    def bridged(self, gaps: Bools) -> Self:
        """With a straight line across the samples that ``gaps`` (n_trials, n_samples) marks."""
        if not gaps.any():
            return self
        trials, columns = np.divmod(np.flatnonzero(gaps), gaps.shape[1])
        starts = (np.diff(columns, prepend=-2) != 1) | (np.diff(trials, prepend=-1) != 0)
        gap = np.cumsum(starts) - 1
        left, right = columns[starts][gap] - 1, columns[np.roll(starts, -1)][gap] + 1
        # A gap at an end of the sweep holds the one neighbour that it has.
        low = self.uv[trials, np.where(left >= 0, left, right)]
        high = self.uv[trials, np.where(right < gaps.shape[1], right, left)]
        uv = self.uv.copy()
        uv[trials, columns] = low + (high - low) * (columns - left) / (right - left)
        return replace(self, uv=uv)


def smooth(rows: Floats, n_samples: float) -> Floats:
    """A centred moving average along (n_rows, n_samples), over an odd number of at least 3."""
    half = max(int(n_samples // 2), 1)
    sums = np.cumsum(np.pad(rows, [(0, 0), (half + 1, half)], mode="edge"), axis=1)
    return np.asarray((sums[:, 2 * half + 1 :] - sums[:, : -2 * half - 1]) / (2 * half + 1))
