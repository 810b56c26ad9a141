"""Bootstraps of medians, and the power of the rank-sum test by resampling."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from tmscli.arrays import Floats, Ints
from tmscli.stats.ranks import rank_sum

ALPHA = 0.05
POWER_DRAWS = 10_000
CHUNK_CELLS = 2**17  # work arrays of this size stay in the cache
SIDES = np.array([-1, 1])
ROUNDING = 1e-12  # values that differ by a smaller share are tied
Tested: TypeAlias = tuple[Floats, float]  # a 95 % interval, and the p-value that goes with it


@dataclass(frozen=True)
class MedianContrast:
    """One sample's median against another's. Each pair is a 95 % interval.

    The null bounds are those of drawing both samples from the two pooled (Schaworonkow et al.
    2019). P is two-sided, and at most 0.05 exactly when its interval leaves out "no effect".
    """

    ratio: float
    ratio_interval: Floats
    ratio_null: Floats
    ratio_p_value: float
    difference: float
    difference_interval: Floats
    difference_null: Floats
    difference_p_value: float


def bootstrap_medians(values: Floats, size: int, n_draws: int, rng: Generator) -> Floats:
    """The medians of ``n_draws`` resamples of ``size`` values each, drawn with replacement.

    Resampling reads the sorted values at uniform positions, and the k-th smallest of n uniform
    numbers is Beta(k, n + 1 - k). So the middle positions are drawn directly: the distribution
    is exactly that of resampling, at a cost that does not depend on ``size``.
    """
    k = (size + 1) // 2
    lower = upper = rng.beta(k, size + 1 - k, n_draws)
    if size % 2 == 0:  # the next one is the least of those above it
        upper = lower + (1 - lower) * rng.beta(1, size - k, n_draws)
    positions = (np.stack([lower, upper]) * len(values)).astype(np.intp)
    return np.asarray(np.sort(values).take(positions, mode="clip").mean(axis=0))


def calibrated_size(n: int) -> int:
    """How many of ``n`` values to resample, where several medians enter one estimate.

    Uneven gaps between sorted values inflate a bootstrap median's variance by about
    2 / sqrt(pi n), which makes such intervals too wide. Larger resamples take half of that out; the
    rest allows for the variance itself being uncertain.
    """
    return round(n + math.sqrt(n / math.pi))


def interval(draws: Floats) -> Floats:
    """The central 95 % of the draws: the values that ``two_sided_p_value`` does not reject.

    Its ends are draws, so infinite ones do no harm.
    """
    return np.array([-_critical(-draws, ALPHA / 2), _critical(draws, ALPHA / 2)])


def two_sided_p_value(draws: Floats) -> float:
    """Twice the smaller share of an effect's bootstrap draws that reach 0 or go beyond it."""
    return min(1.0, 2 * min(p_value(0, draws), p_value(0, -draws)))


def contrast_medians(
    values: Floats, control: Floats, n_draws: int, rng: Generator, pooled_test: bool = False
) -> MedianContrast:
    """Compare the medians of two samples of amplitudes, shape (n_trials,), which may hold zeros.

    Intervals and p-values come from resampling each sample apart or, in a ``pooled_test``, both
    from the null. That null spreads with the effect, so it understates a large one's evidence.
    """
    samples, pooled = (values, control), np.concatenate([values, control])
    observed = np.array([np.median(sample) for sample in samples])
    drawn = np.stack([bootstrap_medians(each, len(each), n_draws, rng) for each in samples])
    null = np.stack([bootstrap_medians(pooled, len(each), n_draws, rng) for each in samples])
    ratios, differences = _test_pooled(observed, null) if pooled_test else _test_apart(drawn)
    # Two small samples fall wholly apart this often by chance, which their resamples cannot show.
    least_p = 2 / math.comb(len(pooled), len(values))
    if not pooled_test and least_p > ALPHA:
        ratios = differences = np.full(2, np.nan), max(least_p, ratios[1])
    elif not pooled_test:
        ratios, differences = ((ends, max(least_p, p)) for ends, p in (ratios, differences))
    return MedianContrast(
        ratio=float(ratio_of(observed)) if observed.any() else np.nan,
        ratio_interval=ratios[0],
        ratio_null=interval(ratio_of(null)),
        ratio_p_value=ratios[1],
        difference=float(observed[0] - observed[1]),
        difference_interval=differences[0],
        difference_null=interval(null[0] - null[1]),
        difference_p_value=differences[1],
    )


def _test_apart(drawn: Floats) -> tuple[Tested, Tested]:
    differences = drawn[0] - drawn[1]
    p = two_sided_p_value(differences)
    return (interval(ratio_of(drawn)), p), (interval(differences), p)


def _test_pooled(observed: Floats, null: Floats) -> tuple[Tested, Tested]:
    """Each interval reaches as far from its estimate as 95 % of the null does from no effect."""
    folds, distances = _fold_change(null), np.abs(null[0] - null[1])
    fold, distance = (_critical(each, ALPHA) * (1 + ROUNDING) for each in (folds, distances))
    difference = float(observed[0] - observed[1])
    ratios = np.array([0, fold]) if math.isinf(fold) else ratio_of(observed) * fold**SIDES
    return (ratios, p_value(float(_fold_change(observed)), folds)), (
        difference + distance * SIDES,
        p_value(abs(difference), distances),
    )


def _critical(null: Floats, alpha: float) -> float:
    """What an observed value must exceed for its ``p_value`` to be at most ``alpha``."""
    place = len(null) - max(math.floor(alpha * (len(null) + 1) + 1e-9), 1)
    return float(np.partition(null, place)[place])


def ratio_of(medians: Floats) -> Floats:
    """Row 0 over row 1; equal medians give 1, even when both are zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(medians[0] == medians[1], 1.0, medians[0] / medians[1])


def p_value(observed: float, null: Floats | Sequence[float]) -> float:
    """The share of the null that is at least as large but for rounding, the observed among it."""
    least = observed * (1 - math.copysign(ROUNDING, observed))
    return float(1 + np.sum(np.asarray(null) >= least)) / (1 + len(null))


def detection_rates(
    values: Floats, control: Floats, sizes: Sequence[int], n_draws: int, rng: Generator
) -> Floats:
    """How often a rank-sum test tells resamples of each (ascending) size apart, at 5 %.

    A resample is kept as counts of the distinct values, so nothing is sorted twice, and each
    size adds to the draws of the one before.
    """
    distinct, ranks = np.unique(np.concatenate([values, control]), return_inverse=True)
    samples = ranks[: len(values)], ranks[len(values) :]
    chunk = max(CHUNK_CELLS // max(len(distinct), *sizes), 1)
    critical = NormalDist().inv_cdf(1 - ALPHA / 2)
    detected = np.zeros(len(sizes))
    for start in range(0, n_draws, chunk):
        counts = np.zeros((2, min(chunk, n_draws - start), len(distinct)))
        for index, added in enumerate(np.diff([0, *sizes])):
            for drawn, sample in zip(counts, samples, strict=True):
                drawn += _draw_counts(sample, added, drawn.shape, rng)
            u, mean, sd = rank_sum(*counts)
            detected[index] += np.sum(np.abs(u - mean) - 0.5 > critical * sd)
    return detected / n_draws


def _draw_counts(ranks: Ints, size: int, shape: tuple[int, int], rng: Generator) -> Ints:
    cells = rng.choice(ranks, (shape[0], size)) + shape[1] * np.arange(shape[0])[:, None]
    return np.bincount(cells.ravel(), minlength=shape[0] * shape[1]).reshape(shape)


def _fold_change(medians: Floats) -> Floats:
    return np.asarray(np.maximum(ratio_of(medians), ratio_of(medians[::-1])))
