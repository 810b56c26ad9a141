"""Decoders tested where they were not trained: on other people, or on other time windows.

Permutation ``number`` shuffles as ``permtest`` does, and repeats all the training and tuning.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from tmscli.arrays import Array, Floats, Ints
from tmscli.decoding import scoring
from tmscli.decoding.folds import mean_over_folds
from tmscli.decoding.permutation import Permutations, shuffled
from tmscli.decoding.procedure import Outcomes, Validation
from tmscli.stats.ranks import auc

# Modulation needs each fold's predictions, which cost up to seven times the score alone.
MOST_WITH_MODULATION = 100


@dataclass(frozen=True)
class Stranger:
    """Another person's trials. ``picks`` puts their features in the decoder's order."""

    features: Array
    outcomes: Outcomes
    stretches: Ints
    picks: Ints | slice


@dataclass
class Transfer:
    """The procedure of ``task``, and the AUCs of its decoders wherever they are tested.

    Each of ``windows`` holds other features of the same trials, so a trial is scored there only
    by the fold that held it out. ``strangers`` meet the decoder that was fitted on all trials.
    """

    task: Permutations
    windows: Sequence[Array] = field(repr=False)
    strangers: Sequence[Stranger] = field(default=(), repr=False)

    def observed(self) -> Floats:
        """The AUC in each window, then on each stranger."""
        task = self.task
        rng = np.random.default_rng(task.description["seed"])
        others = [stranger.outcomes for stranger in self.strangers]
        return self._aucs(task.procedure.validate(task.outcomes, rng), task.outcomes, others)

    def scores(self, numbers: Iterable[int]) -> list[Floats]:
        """The same for each permutation, in which everyone's labels are shuffled."""
        task, scores = self.task, []
        for number in numbers:
            outcomes, rng = task.shuffled(number)
            others = [
                shuffled(stranger.outcomes, stranger.stretches, task.block, task.seed, number)[0]
                for stranger in self.strangers
            ]
            scores.append(self._aucs(task.procedure.validate(outcomes, rng), outcomes, others))
        return scores

    def _aucs(self, validation: Validation, trained: Outcomes, others: list[Outcomes]) -> Floats:
        labels = trained.labels
        held_out = [
            [auc(fold.decoder.scores(w[fold.test]), labels[fold.test]) for w in self.windows]
            for fold in validation.folds
        ]
        foreign = [
            auc(validation.decoder.scores(stranger.features[:, stranger.picks]), outcomes.labels)
            for stranger, outcomes in zip(self.strangers, others, strict=True)
        ]
        return np.append(mean_over_folds(np.array(held_out)), np.round(foreign, 12))


@dataclass
class Subset:
    """What ``decode`` and ``permtest`` give on some trials: the score, then the MEP modulation."""

    task: Permutations

    def observed(self) -> Floats:
        return self._both(self.task.outcomes, np.random.default_rng(self.task.description["seed"]))

    def scores(self, numbers: Iterable[int]) -> list[Floats]:
        """The same for each permutation; the modulation is NaN in all but the first ones."""
        task = self.task
        return [
            self._both(*task.shuffled(number))
            if number < MOST_WITH_MODULATION and task.outcomes.mep_uv is not None
            else np.array([*task.scores([number]), np.nan])
            for number in numbers
        ]

    def _both(self, outcomes: Outcomes, rng: Generator) -> Floats:
        procedure, n_folds = self.task.procedure, self.task.description["settings"]["folds"]
        validation = procedure.validate(outcomes, rng)
        folds = validation.folds
        scores = [fold.decoder.scores(self.task.features[fold.test]) for fold in folds]
        found = scoring.score_folds(scores, [outcomes.labels[fold.test] for fold in folds])
        modulation: float | None = np.nan
        if outcomes.mep_uv is not None:  # of the first repeat, in which each trial comes once
            meps = np.concatenate([outcomes.mep_uv[fold.test] for fold in folds[:n_folds]])
            change = scoring.mep_modulation(meps, np.concatenate(scores[:n_folds]) >= 0)
            modulation = change["mep_modulation_pct"]
        return np.array([{**found, **validation.details}[procedure.metric], modulation])
