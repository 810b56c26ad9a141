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


def midranks(values: Floats) -> Floats:
    """The ranks of values (n,) from 1, with ties given their mean rank."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - (counts - 1) / 2)[which])


def rank_sum(first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
    """The first sample's Mann-Whitney U, its mean under the null, and its SD corrected for ties.

    Both have shape (..., n_distinct): how often each value occurs, in ascending order.
    """
    n_first, n_second, ties = first.sum(axis=-1), second.sum(axis=-1), first + second
    n, n_pairs = n_first + n_second, n_first * n_second
    u = np.vecdot(first, second.cumsum(axis=-1)) - np.vecdot(first, second) / 2
    variance = n_pairs / 12 * (n + 1 - (np.vecdot(ties * ties, ties) - n) / (n * (n - 1)))
    return u, n_pairs / 2, np.sqrt(np.maximum(variance, 1e-12))


def mann_whitney(larger: Floats, smaller: Floats) -> tuple[float, float]:
    """U, and the one-sided normal p-value for the first sample being the larger."""
    if not (len(larger) and len(smaller)):
        return math.nan, math.nan
    distinct, ranks = np.unique(np.concatenate([larger, smaller]), return_inverse=True)
    counts = (np.bincount(part, minlength=len(distinct)) for part in np.split(ranks, [len(larger)]))
    u, mean, sd = map(float, rank_sum(*(each.astype(float) for each in counts)))
    return u, math.erfc((u - mean - 0.5) / (sd * math.sqrt(2))) / 2
