"""The permutation test: the whole analysis, repeated on outcomes in another order."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tmscli.arrays import Array, Ints, Json
from tmscli.decoding.methods import make_procedure
from tmscli.decoding.procedure import Outcomes, Procedure


def shuffled_order(n_trials: int, block: int | None, rng: np.random.Generator) -> Ints:
    """A random order of all trials, or within runs of ``block`` consecutive ones.

    Runs keep the slow drift of the labels, so drift alone scores as well under the null as it did
    in the data.
    """
    order = rng.permutation(n_trials)
    return order[np.argsort(order // block, kind="stable")] if block else order


@dataclass
class Permutations:
    """Everything that a worker needs to score any permutation by its number."""

    description: Json
    features: Array = field(repr=False)
    outcomes: Outcomes = field(repr=False)
    block: int | None
    seed: int

    @cached_property
    def procedure(self) -> Procedure:
        return make_procedure(self.description, self.features)

    def __getstate__(self) -> Json:
        """Leave the procedure's caches behind: they are quicker to rebuild than to send."""
        return {name: value for name, value in vars(self).items() if name != "procedure"}

    def scores(self, numbers: Iterable[int]) -> list[float]:
        """Each permutation has a generator of its own, so no split of the work can change it."""
        scores = []
        for number in numbers:
            rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=[number]))
            order = shuffled_order(len(self.outcomes.labels), self.block, rng)
            scores.append(self.procedure.statistic(self.outcomes.take(order), rng))
        return scores


def hopeless_after(observed: float, null: Sequence[float], n: int, alpha: float) -> int | None:
    """How many permutations it took to show that all ``n`` could not give p ≤ ``alpha``.

    Stopping there keeps ``p_value`` valid: it is no smaller than Besag & Clifford's (1991)
    sequential p-value, and always above ``alpha``.
    """
    needed = max(1, math.floor(alpha * (n + 1) + 1e-9))
    as_high = np.flatnonzero(np.asarray(null) >= observed)
    return int(as_high[needed - 1]) + 1 if len(as_high) >= needed else None
