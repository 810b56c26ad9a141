"""Splitting trials into folds."""

import numpy as np

from tmscli.arrays import Bools, Floats, Ints

CHANCE = 0.5  # of an AUC or an accuracy
TRIALS_PER_CLASS_AND_FOLD = 2  # the fewest with which a decoder is validated


def assign_folds(labels: Bools, cv: str, n_folds: int, rng: np.random.Generator) -> Ints:
    """The fold, from 0, of each trial in time order.

    ``blocked`` folds are contiguous, so slow drift cannot pass for a link between EEG and MEP.
    ``shuffled`` folds are random, with the same share of each class in each.
    """
    position = np.arange(len(labels))
    if cv == "blocked":
        return position * n_folds // len(labels)
    folds = np.empty(len(labels), dtype=int)
    folds[np.lexsort((rng.permutation(len(labels)), labels))] = position % n_folds
    return folds


def has_both_classes(labels: Bools) -> bool:
    """Whether a decoder can be trained, or an AUC computed, on these trials."""
    return bool(0 < np.count_nonzero(labels) < len(labels))


def mean_over_folds(scores: Floats) -> Floats:
    """Average along the first axis, leaving out folds that could not be scored (NaN).

    Rounding makes equal scores compare equal, whatever order their sums were taken in.
    """
    scored = ~np.isnan(scores)
    mean = np.where(scored, scores, 0).sum(axis=0) / np.maximum(scored.sum(axis=0), 1)
    return np.round(np.where(scored.any(axis=0), mean, CHANCE), 12)
