"""Whether several conditions differ at all, and the pairwise tests that belong to each answer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from tmscli.arrays import Floats
from tmscli.stats.resampling import ALPHA


@dataclass(frozen=True)
class Omnibus:
    """A test of all conditions. ``pairs`` has each pair's p-value, corrected for all the pairs."""

    test: str
    statistic: float = math.nan
    p_value: float = math.nan
    pairs: Floats | None = None


def friedman(values: Floats) -> Omnibus:
    """For the same people in three or more conditions: shape (n_people, n_conditions)."""
    if len(values) < 2 or (values == values[:, :1]).all():
        return Omnibus("friedman")
    found = stats.friedmanchisquare(*stats.rankdata(values, axis=1).T)
    return Omnibus("friedman", float(found.statistic), float(found.pvalue))


def anova(samples: Sequence[Floats], name: str = "anova") -> Omnibus:
    """One-way ANOVA of independent samples, with Tukey and Kramer's test of each pair."""
    if not _can_fit(samples):
        return Omnibus(name)
    found = stats.f_oneway(*samples)
    pairs = stats.tukey_hsd(*samples).pvalue
    return Omnibus(name, float(found.statistic), float(found.pvalue), pairs)


def kruskal(samples: Sequence[Floats]) -> Omnibus:
    """Kruskal and Wallis's test of independent samples, with Tukey and Kramer's on mean ranks."""
    ranks, sizes = stats.rankdata(np.concatenate(samples)), np.array([len(s) for s in samples])
    if sizes.min() < 2 or not np.ptp(ranks):
        return Omnibus("kruskal")
    ranked = np.split(ranks, np.cumsum(sizes)[:-1])
    found, means = stats.kruskal(*ranked), np.array([sample.mean() for sample in ranked])
    errors = np.sqrt(ranks.var(ddof=1) * (1 / sizes[:, None] + 1 / sizes) / 2)
    pairs = stats.studentized_range.sf(abs(means[:, None] - means) / errors, len(sizes), np.inf)
    return Omnibus("kruskal", float(found.statistic), float(found.pvalue), pairs)


def by_normality(samples: Sequence[Floats]) -> Omnibus:
    """ANOVA of the values or else of their logarithms, whichever are normal; else Kruskal-Wallis.

    This is the rule of Gordon et al. (2021).
    """
    if _is_normal(samples):
        return anova(samples)
    if all((sample > 0).all() for sample in samples):
        logs = [np.log(sample) for sample in samples]
        if _is_normal(logs):
            return anova(logs, "log-anova")
    return kruskal(samples)


def _can_fit(samples: Sequence[Floats]) -> bool:
    sound = all(len(sample) > 1 and np.isfinite(sample).all() for sample in samples)
    return sound and any(np.ptp(sample) for sample in samples)


def _is_normal(samples: Sequence[Floats]) -> bool:
    """Shapiro and Wilk's test, of the residuals about each sample's mean."""
    if not _can_fit(samples):
        return False
    residuals = np.concatenate([sample - sample.mean() for sample in samples])
    return bool(stats.shapiro(residuals).pvalue > ALPHA)
