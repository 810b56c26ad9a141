"""How often a study would find a group's effect with so many trials (Schaworonkow et al. 2019)."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy import stats

from tmscli.arrays import Bools, Floats
from tmscli.stats.resampling import ALPHA, bootstrap_medians, ratio_of


def group_detection_rate(
    people: Sequence[tuple[Floats, Floats]], size: int, log: bool, n_draws: int, rng: Generator
) -> float:
    """How often people's ratios of medians differ from 1, with ``size`` trials on each side.

    Each person's two samples are resampled; the people stay the same.
    """
    ratios = np.column_stack(
        [
            ratio_of(np.stack([bootstrap_medians(meps, size, n_draws, rng) for meps in pair]))
            for pair in people
        ]
    )
    with np.errstate(divide="ignore"):
        return float(signed_rank_rejects(np.log(ratios) if log else ratios - 1).mean())


def signed_rank_rejects(differences: Floats) -> Bools:
    """Wilcoxon's exact two-sided test at 5 % of each row of (n_tests, n_people), without zeros."""
    n = np.count_nonzero(differences, axis=1)
    ranks = stats.rankdata(np.abs(differences), axis=1) - (differences.shape[1] - n)[:, None]
    positive = np.vecdot(ranks, differences > 0)
    smaller = np.minimum(positive, n * (n + 1) / 2 - positive)
    return np.asarray(smaller <= _critical_sums(differences.shape[1])[n])


def _critical_sums(most: int) -> Floats:
    """For 0 to ``most`` people, the largest significant sum of ranks; -1 if there is none."""
    chances, critical = np.ones(1), [-1]
    for rank in range(1, most + 1):
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
        critical.append(int((chances.cumsum() <= ALPHA / 2).sum()) - 1)
    return np.array(critical, dtype=float)
