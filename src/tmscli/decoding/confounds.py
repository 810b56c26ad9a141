"""Whether something other than brain state accounts for a decoder's held-out scores."""

import math
from typing import TypedDict

import numpy as np

from tmscli.arrays import Bools, Floats, Ints
from tmscli.decoding.blocks import less_block_means
from tmscli.decoding.folds import CHANCE, mean_over_folds
from tmscli.stats.ranks import auc, midranks

Z_ONE_SIDED = 1.645  # an AUC within this many standard errors of chance is no result to explain


class Confound(TypedDict):
    """Rank correlations within folds, and the AUC that the scores keep without the confound.

    ``auc_without_drift`` is what they keep if their block means are taken off as well.
    """

    score_r: float
    label_r: float
    auc_without: float
    auc_without_drift: float
    explains: bool


def check_confound(
    confound: Floats | None, scores: Floats, labels: Bools, folds: Ints, blocks: Ints
) -> Confound:
    """Relate a confound (NaN where unknown) to held-out scores. All have shape (n_trials,).

    None stands for time, which acts in any shape, and so is removed as the blocks' means.
    A confound explains the result if it takes away over half of the AUC's lead over chance, or
    of the lead that time leaves, which is the part that a permutation test counts.
    """
    tests = [folds == number for number in np.unique(folds)]
    values = np.arange(len(labels), dtype=float) if confound is None else confound
    score, other, label = (_centred_ranks(x, tests) for x in (scores, values, 1.0 * labels))

    def lead(values: Floats) -> float:
        aucs = [auc(values[test], labels[test]) for test in tests]
        return float(mean_over_folds(np.array(aucs))) - CHANCE

    local = less_block_means(score, blocks)
    whole_lead, local_lead = lead(score), lead(local)
    left = local_left = local_lead
    if confound is not None:
        left = lead(_residual(score, other))
        local_left = lead(_residual(local, less_block_means(other, blocks)))
    least = Z_ONE_SIDED * math.sqrt((len(labels) + 1) / (12 * labels.sum() * (~labels).sum()))
    return {
        "score_r": _correlation(other, score),
        "label_r": _correlation(other, label),
        "auc_without": CHANCE + left,
        "auc_without_drift": CHANCE + local_left,
        "explains": whole_lead > max(least, 2 * left) or local_lead > max(least, 2 * local_left),
    }


def _residual(values: Floats, regressor: Floats) -> Floats:
    return np.asarray(values - regressor * (regressor @ values) / (regressor @ regressor or 1.0))


def _centred_ranks(values: Floats, tests: list[Bools]) -> Floats:
    """Ranks from -0.5 to 0.5 in each fold, as each has a decoder of its own; 0 for NaN."""
    ranks = np.zeros(len(values))
    for known in (test & ~np.isnan(values) for test in tests):
        ranks[known] = (midranks(values[known]) - 0.5) / max(known.sum(), 1) - 0.5
    return ranks.round(12)


def _correlation(first: Floats, second: Floats) -> float:
    scale = float(np.linalg.norm(first) * np.linalg.norm(second))
    return float(first @ second) / scale if scale else math.nan
