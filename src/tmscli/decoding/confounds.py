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
    """Rank correlations within folds, and the AUC that the scores keep without the confound."""

    score_r: float
    label_r: float
    auc_without: float
    explains: bool


def check_confound(
    confound: Floats, scores: Floats, labels: Bools, folds: Ints, blocks: Ints | None = None
) -> Confound:
    """Relate a confound (NaN where unknown) to held-out scores. All have shape (n_trials,).

    It explains the result if the AUC is above chance, and loses over half of that lead without it.
    Time acts in any shape, so for time give ``blocks``, whose means are taken off the scores.
    """
    tests = [folds == number for number in np.unique(folds)]
    score, other, label = (_centred_ranks(x, tests) for x in (scores, confound, 1.0 * labels))
    if blocks is None:
        rest: Floats = score - other * (other @ score) / (other @ other or 1.0)
    else:
        rest = less_block_means(score, blocks)
    before, after = (
        float(mean_over_folds(np.array([auc(values[test], labels[test]) for test in tests])))
        for values in (score, rest)
    )
    standard_error = math.sqrt((len(labels) + 1) / (12 * labels.sum() * (~labels).sum()))
    lead = before - CHANCE
    return {
        "score_r": _correlation(other, score),
        "label_r": _correlation(other, label),
        "auc_without": after,
        "explains": lead > Z_ONE_SIDED * standard_error and after - CHANCE < lead / 2,
    }


def _centred_ranks(values: Floats, tests: list[Bools]) -> Floats:
    """Ranks from -0.5 to 0.5 in each fold, as each has a decoder of its own; 0 for NaN."""
    ranks = np.zeros(len(values))
    for known in (test & ~np.isnan(values) for test in tests):
        ranks[known] = (midranks(values[known]) - 0.5) / max(known.sum(), 1) - 0.5
    return ranks.round(12)


def _correlation(first: Floats, second: Floats) -> float:
    scale = float(np.linalg.norm(first) * np.linalg.norm(second))
    return float(first @ second) / scale if scale else math.nan
