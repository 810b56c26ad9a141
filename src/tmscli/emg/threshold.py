"""The motor threshold: the intensity at which half of the pulses draw an MEP."""

from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Bools, Floats

HALF_CHI2_95 = 1.920729
LARGEST_STEP = 1.15  # a suggestion stays within this factor of the intensities tried


@dataclass(frozen=True)
class Threshold:
    """An estimate with its 95 % likelihood interval; NaN where the trials set no bound."""

    value: float
    low: float
    high: float
    next_intensity: float


def log_likelihood(thresholds: Floats, intensity: Floats, hit: Bools, spread: float) -> Floats:
    """Awiszus's model: P(hit) = Phi((intensity - threshold) / (spread * threshold))."""
    from scipy.special import log_ndtr

    total = np.zeros_like(thresholds)
    for sign, tried in ((1, intensity[hit]), (-1, intensity[~hit])):
        for level, count in zip(*np.unique(tried, return_counts=True), strict=True):
            total += count * log_ndtr(sign * (level / thresholds - 1) / spread)
    return total


def likeliest_threshold(intensity: Floats, hit: Bools, spread: float) -> Threshold:
    """The maximum-likelihood threshold of adaptive PEST, for intensities above zero.

    The next intensity is that estimate. Until there is both a hit and a miss there is none, and
    the search moves outward by one bounded step.
    """
    grid = np.geomspace(intensity.min() / 3, intensity.max() * 3, 4001)
    likelihood = log_likelihood(grid, intensity, hit, spread)
    inside = np.flatnonzero(likelihood >= likelihood.max() - HALF_CHI2_95)
    low = grid[inside[0]] if inside[0] > 0 else np.nan
    high = grid[inside[-1]] if inside[-1] < len(grid) - 1 else np.nan
    lowest, highest = intensity.min() / LARGEST_STEP, intensity.max() * LARGEST_STEP
    if hit.all() or not hit.any():
        return Threshold(np.nan, low, high, lowest if hit.all() else highest)
    value = float(np.median(grid[likelihood == likelihood.max()]))
    return Threshold(value, low, high, float(np.clip(value, lowest, highest)))


def five_of_ten(intensity: Floats, hit: Bools) -> float:
    """The lowest intensity with at least five hits, in at least half of its trials; else NaN."""
    for level in np.unique(intensity):
        own = hit[intensity == level]
        if own.sum() >= max(5, len(own) / 2):
            return float(level)
    return np.nan
