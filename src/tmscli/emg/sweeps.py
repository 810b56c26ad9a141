"""EMG cut around each pulse."""

from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from tmscli.arrays import Bools, Floats

Span: TypeAlias = tuple[float, float]  # seconds from the pulse, both ends included


@dataclass(frozen=True)
class Sweeps:
    """One muscle's EMG, shape (n_trials, n_samples); column 0 is sample ``first`` after a pulse."""

    uv: Floats
    sfreq: float
    first: int

    @property
    def times_s(self) -> Floats:
        return (self.first + np.arange(self.uv.shape[1])) / self.sfreq

    def columns(self, span: Span) -> slice:
        """The samples nearest to a span, cut to those that there are."""
        start, last = (round(time * self.sfreq) - self.first for time in span)
        return slice(max(start, 0), max(min(last + 1, self.uv.shape[1]), 0))

    def within(self, span: Span) -> Floats:
        return self.uv[:, self.columns(span)]

    def minus(self, uv: Floats) -> Self:
        return replace(self, uv=self.uv - uv)

    def take(self, trials: Bools) -> Self:
        return replace(self, uv=self.uv[trials])


def smooth(rows: Floats, n_samples: float) -> Floats:
    """A centred moving average over an odd number of samples, at least 3."""
    half = max(int(n_samples // 2), 1)
    sums = np.cumsum(np.pad(rows, [(0, 0), (half + 1, half)], mode="edge"), axis=1)
    return np.asarray((sums[:, 2 * half + 1 :] - sums[:, : -2 * half - 1]) / (2 * half + 1))
