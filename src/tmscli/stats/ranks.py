"""Rank statistics in plain NumPy, for paths that cannot afford to import ``scipy.stats``."""

import math

import numpy as np

from tmscli.arrays import Bools, Floats


def auc(scores: Floats, labels: Bools) -> Floats:
    """Area under the ROC curve: the share of (high, low) pairs in order, ties counting half.

    ``scores`` has shape (..., n_trials) and ``labels`` (n_trials,); the result has shape (...),
    and is NaN where a class is missing.
    """
    high, low = scores[..., labels], scores[..., ~labels]
    n_high, n_low = high.shape[-1], low.shape[-1]
    if not n_high or not n_low:
        return np.full(scores.shape[:-1], np.nan)
    # A stable sort breaks every tie for the class that comes second; the two orders average out.
    positions = np.arange(n_high + n_low)
    high_second = np.argsort(np.concatenate([low, high], axis=-1), kind="stable") >= n_low
    high_first = np.argsort(np.concatenate([high, low], axis=-1), kind="stable") < n_high
    rank_sum = (high_second @ positions + high_first @ positions) / 2
    return np.asarray((rank_sum - n_high * (n_high - 1) / 2) / (n_high * n_low))


def mann_whitney(larger: Floats, smaller: Floats) -> tuple[float, float]:
    """U, and the one-sided p-value for the first sample being the larger.

    Uses the normal approximation, corrected for ties and continuity.
    """
    n_pairs, n = len(larger) * len(smaller), len(larger) + len(smaller)
    if not n_pairs:
        return math.nan, math.nan
    pooled = np.concatenate([larger, smaller])
    u = round(2 * n_pairs * float(auc(pooled, np.arange(n) < len(larger)))) / 2
    ties = np.unique(pooled, return_counts=True)[1].astype(float)
    variance = n_pairs / 12 * (n + 1 - float(np.sum(ties**3 - ties)) / (n * (n - 1)))
    if variance <= 0:
        return u, 1.0
    return u, math.erfc((u - n_pairs / 2 - 0.5) / math.sqrt(2 * variance)) / 2
