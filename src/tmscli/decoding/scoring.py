"""How good held-out scores are: AUC with its interval, confusion, and what they do to the MEP."""

import math
from collections.abc import Sequence
from typing import NotRequired, TypedDict

import numpy as np

from tmscli.arrays import Bools, Floats, Ints, Numbers
from tmscli.decoding.folds import CHANCE, has_both_classes, mean_over_folds
from tmscli.stats.ranks import auc, mann_whitney

Z_95 = 1.96


class Scores(TypedDict):
    """``confusion`` counts trials: rows are true low and high, columns predicted."""

    auc: float | None
    auc_interval: list[float] | None
    accuracy: float
    kappa: float | None
    confusion: Numbers
    fold_aucs: NotRequired[Numbers]


class Modulation(TypedDict, total=False):
    """What the predicted state does to the MEP, where MEPs are known."""

    mep_modulation_pct: float | None
    mep_high_uv: float | None
    mep_low_uv: float | None
    mep_u: float | None
    mep_p_value: float | None


def score_folds(scores: Sequence[Floats], labels: Sequence[Bools], n_repeats: int = 1) -> Scores:
    """Summarise each fold's held-out scores against its labels, over all repeats."""
    folds = list(zip(scores, labels, strict=True))
    aucs = np.array([auc(*fold) for fold in folds])
    accuracies = np.array([np.mean((values >= 0) == truth) for values, truth in folds])
    predicted, truth = np.concatenate(scores) >= 0, np.concatenate(labels)
    confusion = np.bincount(2 * truth + predicted, minlength=4).reshape(2, 2)
    return {
        "auc": float(mean_over_folds(aucs)) if has_both_classes(truth) else None,
        "auc_interval": auc_interval(aucs, labels, n_repeats),
        "accuracy": float(mean_over_folds(accuracies)),
        "kappa": _kappa(confusion),
        "confusion": confusion,
        "fold_aucs": aucs,
    }


def auc_interval(aucs: Floats, labels: Sequence[Bools], n_repeats: int) -> list[float] | None:
    """An approximate 95 % interval for the mean of the folds' AUCs.

    A fold's variance is the larger of its sampling variance and the spread between folds. Folds
    share training trials, which widens the interval by Nadeau & Bengio's (2003) correction.
    """
    scored = np.flatnonzero(~np.isnan(aucs))
    if not scored.size:
        return None
    mean, n_folds = float(aucs[scored].mean()), len(aucs) / n_repeats
    sampling = np.mean([_auc_variance(mean, labels[fold]) for fold in scored.tolist()])
    variance = max(sampling, aucs[scored].var(ddof=1)) if scored.size > 1 else sampling
    overlap = 1 / (n_folds - 1) if n_folds > 1 else 0
    half = Z_95 * math.sqrt(variance * (n_repeats / scored.size + overlap))
    return [max(mean - half, 0.0), min(mean + half, 1.0)]


def _auc_variance(area: float, labels: Bools) -> float:
    """Hanley & McNeil (1982), kept from vanishing when a small sample is separated perfectly."""
    n_high, n_low = int(labels.sum()), int((~labels).sum())
    area = CHANCE + (area - CHANCE) * len(labels) / (len(labels) + 1)
    both_high, both_low = area / (2 - area) - area**2, 2 * area**2 / (1 + area) - area**2
    return (area * (1 - area) + (n_high - 1) * both_high + (n_low - 1) * both_low) / n_high / n_low


def _kappa(confusion: Ints) -> float:
    shares = confusion / confusion.sum()
    expected = float(shares.sum(axis=0) @ shares.sum(axis=1))
    return (float(np.trace(shares)) - expected) / (1 - expected) if expected < 1 else math.nan


def mep_modulation(mep_uv: Floats, is_high: Bools) -> Modulation:
    """How much larger the mean MEP is in the trials called high, and the one-sided U test."""
    known = np.isfinite(mep_uv)
    high, low = mep_uv[known & is_high], mep_uv[known & ~is_high]
    high_uv, low_uv = (float(sizes.mean()) if sizes.size else math.nan for sizes in (high, low))
    u, p_value = mann_whitney(high, low)
    return {
        "mep_modulation_pct": 100 * (high_uv / low_uv - 1) if low_uv > 0 else math.nan,
        "mep_high_uv": high_uv,
        "mep_low_uv": low_uv,
        "mep_u": u,
        "mep_p_value": p_value,
    }


def logistic(log_odds: Floats | float) -> Floats:
    """1 / (1 + exp(-x)), without overflow."""
    return np.asarray((1 + np.tanh(np.asarray(log_odds) / 2)) / 2)


def log_odds_slope(scores: Floats, labels: Bools) -> float:
    """The b ≥ 0 for which logistic(b · score) best predicts held-out labels (Platt 1999)."""
    n = len(labels)
    target = np.where(labels, (n + 2) / (n + 4), 2 / (n + 4))  # keeps b finite when separable
    slope = 0.0
    for _ in range(50):  # Newton's steps rise to the maximum from zero
        probability = logistic(slope * scores)
        curvature = (probability * (1 - probability)) @ scores**2
        slope = max(slope + float((target - probability) @ scores / (curvature + 1e-12)), 0.0)
    return slope
