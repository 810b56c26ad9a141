"""What each trial aims at, and in which order."""

import itertools
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tmscli.arrays import Json
from tmscli.emg.arriving import Response
from tmscli.errors import TmscliError, warn
from tmscli.tables.table import Table
from tmscli.targets import Target

MARKER_ONLY = 0  # as an intensity
MOST_RMT_PCT = 300  # the highest intensity, in % of threshold


@dataclass(frozen=True)
class Condition:
    """An intensity of None is whatever the stimulator's panel says."""

    target: Target
    intensity_pct: int | None
    intensity_rmt_pct: int | None = None  # what was asked for, in % of threshold

    @property
    def cells(self) -> Json:
        return vars(self) | {"target": str(self.target)}


class Trials:
    """A run's trials, one at a time. One that is spoiled comes again."""

    def __init__(self, conditions: Iterator[Condition]) -> None:
        self._conditions = conditions
        self._again: Condition | None = None
        self._sizes_uv: dict[Condition, list[float]] = defaultdict(list)
        self.n_spoiled = 0
        self.progress: list[tuple[str, str]] = []  # labelled lines for the operator

    def next(self) -> Condition | None:
        again, self._again = self._again, None
        return again or next(self._conditions, None)

    def hear(self, condition: Condition, response: Response, status: str) -> Json:
        """Take the response to a pulse whose row has this status, and return that row's cells."""
        if response.reason:
            self._again, self.n_spoiled = condition, self.n_spoiled + 1
        else:
            self._sizes_uv[condition].append(response.measures["mep_uv"])
            self.progress = list(self._medians())
        return response.cells

    def _medians(self) -> Iterator[tuple[str, str]]:
        by_target = defaultdict(list)
        for condition in sorted(self._sizes_uv, key=lambda each: each.intensity_pct or 0):
            level = condition.intensity_rmt_pct or condition.intensity_pct
            sizes_uv = self._sizes_uv[condition]
            median = f"{statistics.median(sizes_uv):.0f} µV ({len(sizes_uv)})"
            by_target[str(condition.target)].append(f"{level} %: {median}" if level else median)
        for target in sorted(by_target):
            yield f"median, {target}", ", ".join(by_target[target])


@dataclass(frozen=True)
class Design:
    """``conditions`` in order, once; or, if ``endless``, over and over, shuffled each time."""

    conditions: Sequence[Condition]
    endless: bool = False

    def trials(self, rng: np.random.Generator) -> Trials:
        return Trials(self._in_order(rng))

    @property
    def columns(self) -> tuple[str, ...]:
        """Those that it adds to the log."""
        is_relative = any(condition.intensity_rmt_pct for condition in self.conditions)
        return ("intensity_rmt_pct",) * is_relative

    def _in_order(self, rng: np.random.Generator) -> Iterator[Condition]:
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


def relative_to(design: Design, rmt_pct: float) -> Design:
    """The design with its intensities taken as % of this threshold, and rounded to whole points."""
    levels = {level: max(1, round(level * rmt_pct / 100)) for level in design.intensities if level}
    if not levels:
        raise TmscliError("--rmt scales the intensities, but there are none; give --intensity")
    if len(set(levels.values())) < len(levels):
        warn(f"at a threshold of {rmt_pct:.1f} %, some intensities round to the same output")
    conditions = [
        Condition(each.target, levels.get(each.intensity_pct or 0, 0), each.intensity_pct)
        for each in design.conditions
    ]
    return replace(design, conditions=conditions)


def scheduled(table: Table, intensity_pct: int | None, is_relative: bool = False) -> Design:
    """A trial for each row of a table, in order. ``intensity_pct`` stands in for that column.

    If ``is_relative``, the intensities are in % of threshold.
    """
    table.require("target", "a schedule has the columns target and intensity_pct")
    if not len(table):
        raise TmscliError("the schedule has no rows")
    if table.is_null("target").any():
        raise TmscliError(
            f"row {table.is_null('target').argmax() + 1} of the schedule has no target"
        )
    targets = [Target.parse(str(text)) for text in table["target"].tolist()]
    if is_relative and "level_pct" in table:
        raise TmscliError("iocurve's schedule is in % of the stimulator's output; drop --rmt")
    has_relative = "intensity_rmt_pct" in table
    column = "intensity_rmt_pct" if is_relative and has_relative else "intensity_pct"
    if column not in table and has_relative:
        raise TmscliError("the schedule's intensities are in % of threshold; give that as --rmt")
    if column not in table:
        return Design([Condition(target, intensity_pct) for target in targets])
    if intensity_pct is not None:
        raise TmscliError(f"the schedule has a column {column}; drop --intensity")
    levels, most = table.numbers(column), MOST_RMT_PCT if is_relative else 100
    odd = np.flatnonzero(~np.isin(levels, np.arange(most + 1)))
    if odd.size:
        raise TmscliError(
            f"row {odd[0] + 1} of the schedule has {column} {levels[odd[0]]:g}; "
            f"write whole numbers up to {most}, where 0 is a marker without a pulse"
        )
    return Design([Condition(*cell) for cell in zip(targets, map(int, levels), strict=True)])
