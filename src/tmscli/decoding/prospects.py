"""What a decoder would buy: larger MEPs from triggering, and a better decoder from more trials."""

import math
from typing import TYPE_CHECKING, NotRequired, TypedDict

import numpy as np

from tmscli.arrays import Bools, Floats, Ints
from tmscli.decoding.blocks import less_block_means
from tmscli.decoding.folds import mean_over_folds
from tmscli.decoding.procedure import Outcomes
from tmscli.decoding.scoring import Z_95, log_odds_slope, logistic
from tmscli.stats.ranks import auc, midranks

if TYPE_CHECKING:  # which spares ``show`` the import of SciPy
    from tmscli.decoding.bayes import BayesProcedure

OPEN_PCT = (10, 20, 30, 40, 50, 60, 70, 80, 90)
TRAINING_SHARES = (0.25, 0.5)
FEWEST_TRAINING_TRIALS = 20
WORTHWHILE_AUC = 0.01  # more trials help if doubling them raises the AUC by this much


class Gain(TypedDict):
    """For each share of the time that the gate is open: the gain, and its 95 % interval."""

    open_pct: list[int]
    gain_pct: list[float]
    low_pct: list[float]
    high_pct: list[float]
    confidence: NotRequired[list[float]]  # the probability of a high MEP at which the gate opens


class LearningCurve(TypedDict):
    """The held-out AUC after training on so many trials, and whether it is still rising."""

    n_trials: list[int]
    auc: list[float]
    more_trials_help: bool


def triggering_gain(scores: Floats, folds: Ints, log_sizes: Floats, blocks: Ints) -> Gain:
    """How much larger the geometric mean MEP is in the trials with the highest held-out scores.

    All have shape (n_trials,), in time order. Scores are ranked within their fold, and MEPs are
    compared within their block, so that drift gains nothing.
    """
    ranks, sizes = np.empty(len(scores)), less_block_means(log_sizes, blocks)
    for fold in np.unique(folds):
        ranks[folds == fold] = (midranks(scores[folds == fold]) - 0.5) / np.sum(folds == fold)
    spread = math.sqrt(sizes @ sizes / max(len(sizes) - len(np.unique(blocks)), 1))
    bounds = np.zeros((len(OPEN_PCT), 3))
    for row, percent in enumerate(OPEN_PCT):
        is_open = 1.0 * (ranks > 1 - percent / 100)
        if (gate := less_block_means(is_open, blocks)).any():
            error = Z_95 * spread / np.linalg.norm(gate)
            against_shut = gate @ sizes / (gate @ gate) + np.array([0, -error, error])
            bounds[row] = (1 - is_open.mean()) * against_shut
    gain, low, high = (100 * np.expm1(bounds.T)).tolist()
    return {"open_pct": list(OPEN_PCT), "gain_pct": gain, "low_pct": low, "high_pct": high}


def gate_confidences(scores: Floats, labels: Bools) -> list[float]:
    """The ``trigger --state-confidence`` that held-out scores pass for each of ``OPEN_PCT``."""
    thresholds = np.percentile(scores, 100 - np.array(OPEN_PCT))
    return [*logistic(log_odds_slope(scores, labels) * thresholds).tolist()]


def learning_curve(
    procedure: "BayesProcedure", outcomes: Outcomes, full_auc: float
) -> LearningCurve:
    """The same folds, trained on a quarter and on half of their training trials, and on all."""
    n_training = int(np.mean([split.train.sum() for split in procedure.splits]))
    shares = [share for share in TRAINING_SHARES if share * n_training >= FEWEST_TRAINING_TRIALS]
    aucs = [*(_auc_with(share, procedure, outcomes) for share in shares), full_auc]
    counts = [round(share * n_training) for share in (*shares, 1)]
    per_doubling = np.polyfit(np.log2(counts), aucs, 1)[0] if shares else math.inf
    return {
        "n_trials": counts,
        "auc": aucs,
        "more_trials_help": bool(per_doubling > WORTHWHILE_AUC),
    }


def _auc_with(share: float, procedure: "BayesProcedure", outcomes: Outcomes) -> float:
    """Each fold takes another series of consecutive training trials, so that luck averages out."""
    aucs = []
    for number, whole in enumerate(procedure.splits):
        rows, train = np.flatnonzero(whole.train), np.zeros_like(whole.train)
        start = number * len(rows) // len(procedure.splits)
        train[np.roll(rows, -start)[: round(share * len(rows))]] = True
        decoder = procedure.fit(procedure.split(train, whole.test), outcomes)
        scores = decoder.scores(procedure.inputs[whole.test])
        aucs.append(auc(scores, outcomes.labels[whole.test]))
    return float(mean_over_folds(np.array(aucs)))
