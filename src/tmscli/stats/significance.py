"""Tests across people: signed ranks, correlations, and corrections for many tests.

A ``tail`` is ``both``, ``greater`` or ``less``.
"""

import itertools
import math

import numpy as np
from numpy.random import Generator
from scipy import stats

from tmscli.arrays import Floats, Json

ALTERNATIVES = {"both": "two-sided", "greater": "greater", "less": "less"}
MOST_TO_ENUMERATE = 8
N_ORDERS = 100_000
DIGITS = 12  # differences that are equal but for rounding must tie


def describe(values: Floats) -> Json:
    """Centre and spread. Infinite values, as of a ratio to zero, count only in the median."""
    finite = values[np.isfinite(values)]
    sd = float(finite.std(ddof=1)) if len(finite) > 1 else math.nan
    return {
        "n": len(values),
        "mean": float(finite.mean()) if len(finite) else math.nan,
        "sem": sd / math.sqrt(max(len(finite), 1)),
        "sd": sd,
        "median": float(np.median(values)),
        "min": float(values.min()),
        "max": float(values.max()),
    }


def signed_rank(differences: Floats, tail: str, exact: bool = True) -> tuple[float, float]:
    """Wilcoxon's sum of the positive ranks, and its p-value. Zeros and NaN are left out.

    Without ``exact``, and where SciPy has no exact distribution, p comes from the normal
    approximation with corrections for ties and continuity.
    """
    known = np.round(differences[~np.isnan(differences)], DIGITS)
    if len(known) < 2:
        return math.nan, math.nan
    moved = known[known != 0]
    if not moved.size:
        return 0.0, 1.0
    ranks = stats.rankdata(np.abs(moved))
    method = "auto" if exact else "approx"
    found = stats.wilcoxon(
        np.sign(moved) * ranks, alternative=ALTERNATIVES[tail], correction=True, method=method
    )
    return float(ranks[moved > 0].sum()), float(found.pvalue)


def rank_sum(first: Floats, second: Floats, tail: str, exact: bool = True) -> tuple[float, float]:
    """Mann and Whitney's U of the first of two independent samples, and its p-value."""
    method = "auto" if exact else "asymptotic"
    found = stats.mannwhitneyu(first, second, alternative=ALTERNATIVES[tail], method=method)
    return float(found.statistic), float(found.pvalue)


def correlate(x: Floats, y: Floats, method: str, tail: str, rng: Generator) -> tuple[float, float]:
    """Pearson's r with its t test, or Spearman's with a permutation test.

    The usual t approximation to Spearman's p is too small for groups of a dozen people.
    """
    if method == "spearman":
        x, y = stats.rankdata(x), stats.rankdata(y)
    if len(x) < 3 or not np.isfinite([x, y]).all() or not (np.ptp(x) and np.ptp(y)):
        return math.nan, math.nan
    found = stats.pearsonr(x, y, alternative=ALTERNATIVES[tail])
    if method == "pearson":
        return float(found.statistic), float(found.pvalue)
    x, y = x - x.mean(), y - y.mean()  # halves, so every sum below is exact
    if len(x) <= MOST_TO_ENUMERATE:
        null = np.array(list(itertools.permutations(y))) @ x
    else:
        parts = (rng.permuted(np.tile(y, (N_ORDERS // 100, 1)), axis=1) @ x for _ in range(100))
        null = np.concatenate([*parts, [x @ y]])
    beyond = {"both": abs(null) >= abs(x @ y), "greater": null >= x @ y, "less": null <= x @ y}
    return float(found.statistic), float(beyond[tail].mean())


def fdr(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's adjusted p-values. NaN is no test, and stays NaN."""
    adjusted, tested = np.array(p_values, dtype=float), ~np.isnan(p_values)
    if tested.any():
        adjusted[tested] = stats.false_discovery_control(adjusted[tested])
    return adjusted


def bonferroni(p_values: Floats) -> Floats:
    """Each p-value times the number of tests, at most 1. NaN is no test, and stays NaN."""
    return np.asarray(np.minimum(p_values * np.count_nonzero(~np.isnan(p_values)), 1))
