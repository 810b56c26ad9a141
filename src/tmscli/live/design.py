"""What each trial aims at, and in which order."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tmscli.errors import TmscliError
from tmscli.tables.table import Table
from tmscli.targets import Target

MARKER_ONLY = 0  # as an intensity


@dataclass(frozen=True)
class Condition:
    """An intensity of None is whatever the stimulator's panel says."""

    target: Target
    intensity_pct: int | None


@dataclass(frozen=True)
class Design:
    """``conditions`` in order, once; or, if ``endless``, over and over, shuffled each time."""

    conditions: Sequence[Condition]
    endless: bool = False

    def trials(self, rng: np.random.Generator) -> Iterator[Condition]:
        if not self.endless:
            yield from self.conditions
        while self.endless:
            yield from (self.conditions[index] for index in rng.permutation(len(self.conditions)))

    @property
    def targets(self) -> set[Target]:
        return {condition.target for condition in self.conditions}

    @property
    def intensities(self) -> set[int | None]:
        """Those of the pulses, without the marker-only trials."""
        return {condition.intensity_pct for condition in self.conditions} - {MARKER_ONLY}


def factorial(
    targets: Sequence[Target], intensities: Sequence[int], repeats: int | None, seed: int
) -> Design:
    """Each target at each intensity ``repeats`` times, in random order; without end for None."""
    levels: Sequence[int | None] = intensities or [None]
    cells = [Condition(*cell) for cell in itertools.product(targets, levels)]
    if repeats is None:
        return Design(cells, endless=True)
    order = np.random.default_rng(seed).permutation(len(cells) * repeats)
    return Design([cells[index % len(cells)] for index in order])


def scheduled(table: Table, intensity_pct: int | None) -> Design:
    """A trial for each row of a table, in order. ``intensity_pct`` stands in for that column."""
    table.require("target", "a schedule has the columns target and intensity_pct")
    if not len(table):
        raise TmscliError("the schedule has no rows")
    if table.is_null("target").any():
        raise TmscliError(
            f"row {table.is_null('target').argmax() + 1} of the schedule has no target"
        )
    targets = [Target.parse(str(text)) for text in table["target"].tolist()]
    if "intensity_pct" not in table:
        return Design([Condition(target, intensity_pct) for target in targets])
    if intensity_pct is not None:
        raise TmscliError("the schedule has a column intensity_pct; drop --intensity")
    levels = table.numbers("intensity_pct")
    odd = np.flatnonzero(~np.isin(levels, np.arange(101)))
    if odd.size:
        raise TmscliError(
            f"row {odd[0] + 1} of the schedule has intensity_pct {levels[odd[0]]:g}; "
            "stimulators take whole numbers up to 100, and 0 is a marker without a pulse"
        )
    return Design([Condition(*cell) for cell in zip(targets, map(int, levels), strict=True)])
