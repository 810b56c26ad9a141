"""The groups of trials that ``label`` splits one by one, and the size at which it splits each."""

from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Floats, Ints
from tmscli.commands.shared.comparisons import warn_of_pooled_people
from tmscli.commands.shared.conditions import groups
from tmscli.commands.shared.readings import person_column
from tmscli.emg.labels import moving_median
from tmscli.tables.table import Table

INTENSITY = "intensity_pct"


def columns_to_split_within(table: Table, named: Sequence[str], pool: bool) -> list[str]:
    """The named columns, after the intensity if that varies and is not to be pooled."""
    for name in named:
        table.require(name, "give --within one of them")
    if pool or INTENSITY not in table or any(table[name] is table[INTENSITY] for name in named):
        return list(named)
    intensities = np.asarray(table[INTENSITY])[table.kept() & ~table.is_null(INTENSITY)]
    return [INTENSITY] * (len(np.unique(intensities)) > 1) + list(named)


def trial_groups(table: Table, sizes: Floats, within: Sequence[str]) -> list[Ints]:
    """The rows that have a size, in time order, for each combination of those columns' values."""
    members = groups(table, within, ~np.isnan(sizes)).values()
    warn_of_pooled_people(table, within, members, f"give --within {person_column(table)}")
    return [table.in_time_order(rows) for rows in members]


def split_level(sizes: Floats, width: int | None) -> Floats:
    """What each of one group's sizes must exceed to be high: the median, moving or not."""
    return moving_median(sizes, width) if width else np.full(len(sizes), np.median(sizes))
