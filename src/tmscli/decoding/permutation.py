"""The permutation test: the whole analysis, repeated on outcomes in another order."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import groupby

import numpy as np

from tmscli.arrays import Array, Ints, Json
from tmscli.decoding.blocks import Timeline
from tmscli.decoding.methods import make_procedure
from tmscli.decoding.procedure import BatchProcedure, Outcomes, Procedure

BATCH = 32


def shuffled_order(stretches: Ints, block: int | None, rng: np.random.Generator) -> Ints:
    """A random order of all trials, or one that keeps each in its block of ``block`` trials.

    ``stretches`` numbers each trial's stretch. Blocks keep the slow drift of the labels, so drift
    alone scores as well under the null as it did in the data.
    """
    order = rng.permutation(len(stretches))
    if not block:
        return order
    blocks = _blocks(stretches.astype(np.int64, copy=False).tobytes(), block)
    return order[np.argsort(blocks[order], kind="stable")]


@lru_cache(maxsize=64)
def _blocks(stretches: bytes, block: int) -> Ints:
    """Kept, as they cost more than a shuffle does; in few bits, which NumPy sorts by radix."""
    blocks = Timeline(np.frombuffer(stretches, np.int64), block).blocks
    return blocks.astype(np.min_scalar_type(len(blocks)))


def shuffled(
    outcomes: Outcomes, stretches: Ints, block: int | None, seed: int, number: int
) -> tuple[Outcomes, np.random.Generator]:
    """The outcomes of permutation ``number``, and the generator that its analysis goes on with.

    Each permutation has a generator of its own, so no split of the work can change it.
    """
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[number]))
    return outcomes.take(shuffled_order(stretches, block, rng)), rng


@dataclass
class Permutations:
    """Everything that a worker needs to score any permutation by its number."""

    description: Json
    features: Array = field(repr=False)
    outcomes: Outcomes = field(repr=False)
    stretches: Ints = field(repr=False)
    block: int | None  # trials in a block of shuffles; None shuffles freely
    seed: int

    @cached_property
    def procedure(self) -> Procedure:
        return make_procedure(self.description, self.features, self.stretches)

    @property
    def at_once(self) -> int:
        """How many consecutive permutations take no longer to score than one."""
        return BATCH if isinstance(self.procedure, BatchProcedure) else 1

    def __getstate__(self) -> Json:
        """Leave the procedure's caches behind: they are quicker to rebuild than to send."""
        return {name: value for name, value in vars(self).items() if name != "procedure"}

    def shuffled(self, number: int) -> tuple[Outcomes, np.random.Generator]:
        """The outcomes and the generator of one permutation."""
        return shuffled(self.outcomes, self.stretches, self.block, self.seed, number)

    def scores(self, numbers: Iterable[int]) -> list[float]:
        """The procedure's score in each of these permutations."""
        procedure, wanted = self.procedure, list(numbers)
        if not isinstance(procedure, BatchProcedure):
            return [procedure.statistic(*self.shuffled(number)) for number in wanted]
        scores: list[float] = []
        for _, together in groupby(wanted, lambda number: (number - wanted[0]) // BATCH):
            # A matrix product's rounding may depend on its size and on the row, so a permutation
            # always has the same row of a full batch, however the work is split.
            batch, rows = [self.outcomes] * BATCH, []
            for number in together:
                batch[number % BATCH] = self.shuffled(number)[0]
                rows.append(number % BATCH)
            scores += procedure.statistics(batch)[rows].tolist()
        return scores


def hopeless_after(observed: float, null: Sequence[float], n: int, alpha: float) -> int | None:
    """How many permutations it took to show that all ``n`` could not give p ≤ ``alpha``.

    Stopping there keeps ``p_value`` valid: it is no smaller than Besag & Clifford's (1991)
    sequential p-value, and always above ``alpha``.
    """
    needed = max(1, math.floor(alpha * (n + 1) + 1e-9))
    as_high = np.flatnonzero(np.asarray(null) >= observed)
    return int(as_high[needed - 1]) + 1 if len(as_high) >= needed else None
