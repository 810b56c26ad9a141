"""Decoders tested where they were not trained: on other people, or on other time windows.

Permutation ``number`` shuffles as ``permtest`` does, and repeats all the training and tuning.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.random import Generator

from tmscli.arrays import Array, Floats, Ints, Json
from tmscli.decoding.folds import mean_over_folds
from tmscli.decoding.methods import make_procedure
from tmscli.decoding.permutation import shuffled_order
from tmscli.decoding.procedure import Outcomes, Procedure, Validation
from tmscli.stats.ranks import auc


@dataclass(frozen=True)
class Stranger:
    """Another person's trials. ``picks`` puts their features in the decoder's order."""

    features: Array
    outcomes: Outcomes
    picks: Ints | slice


@dataclass
class Transfer:
    """A procedure trained on ``features``, and the AUCs of its decoders wherever they are tested.

    Each of ``windows`` holds other features of the same trials, so a trial is scored there only
    by the fold that held it out. ``strangers`` meet the decoder that was fitted on all trials.
    """

    description: Json
    features: Array = field(repr=False)
    outcomes: Outcomes = field(repr=False)
    block: int | None
    seed: int
    windows: Sequence[Array] = field(repr=False)
    strangers: Sequence[Stranger] = field(default=(), repr=False)

    @cached_property
    def procedure(self) -> Procedure:
        return make_procedure(self.description, self.features)

    def observed(self) -> Floats:
        """The AUC in each window, then on each stranger."""
        rng = np.random.default_rng(self.description["seed"])
        validation = self.procedure.validate(self.outcomes, rng)
        return self._aucs(validation, self.outcomes, [own.outcomes for own in self.strangers])

    def scores(self, numbers: Iterable[int]) -> list[Floats]:
        """The same for each permutation, in which everyone's labels are shuffled."""
        scores = []
        for number in numbers:
            outcomes, rng = self._shuffled(self.outcomes, number)
            others = [self._shuffled(own.outcomes, number)[0] for own in self.strangers]
            scores.append(self._aucs(self.procedure.validate(outcomes, rng), outcomes, others))
        return scores

    def _shuffled(self, outcomes: Outcomes, number: int) -> tuple[Outcomes, Generator]:
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=[number]))
        return outcomes.take(shuffled_order(len(outcomes.labels), self.block, rng)), rng

    def _aucs(self, validation: Validation, own: Outcomes, others: list[Outcomes]) -> Floats:
        held_out = [
            [auc(fold.decoder.scores(w[fold.test]), own.labels[fold.test]) for w in self.windows]
            for fold in validation.folds
        ]
        foreign = [
            auc(validation.decoder.scores(stranger.features[:, stranger.picks]), outcomes.labels)
            for stranger, outcomes in zip(self.strangers, others, strict=True)
        ]
        return np.append(mean_over_folds(np.array(held_out)), np.round(foreign, 12))
