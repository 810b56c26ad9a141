"""What a table says of each trial's circumstances: its stretch of the sitting, and confounds."""

from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Bools, Floats, Ints
from tmscli.decoding.blocks import long_pauses
from tmscli.tables.table import Table

RUN_COLUMNS = ("run", "block", "session", "visit")
# A column that changes more often than this, on average, names something other than runs.
SHORTEST_RUN_TRIALS = 5
INTERVAL, PREVIOUS_MEP = "interval_s", "previous_mep_uv"


def read_stretches(table: Table) -> Ints:
    """For each row, the number of its stretch. A new one starts at every run and long pause."""
    order = _all_in_time_order(table)
    is_first = _starts_run(table, order) | long_pauses(_intervals_s(table, order))
    return np.cumsum(is_first.astype(int))[np.argsort(order)]


def read_confounds(table: Table, names: Sequence[str], meps: Floats | None) -> dict[str, Floats]:
    """Those of the named confounds that the table has, or that follow from it; NaN if unknown."""
    order, found = _all_in_time_order(table), {}
    for name in names:
        if name in table:
            values = table.numbers(name)
        elif name == INTERVAL and "onset_s" in table:
            values = _intervals_s(table, order)[np.argsort(order)]
        elif name == PREVIOUS_MEP and meps is not None:
            previous = np.where(_starts_run(table, order), np.nan, np.roll(meps[order], 1))
            values = previous[np.argsort(order)]
        else:
            continue
        found[name] = np.where(np.isfinite(values), values, np.nan)
    return found


def _all_in_time_order(table: Table) -> Ints:
    """Rejected trials had their pulses too, so they leave no pause."""
    return table.in_time_order(np.arange(len(table)))


def _starts_run(table: Table, order: Ints) -> Bools:
    is_first: Bools = np.arange(len(order)) == 0
    for name in (name for name in RUN_COLUMNS if name in table and table[name].ndim == 1):
        known = np.flatnonzero(~table.is_null(name)[order])
        values = np.asarray(table[name])[order[known]]
        changes = known[1:][values[1:] != values[:-1]]
        if len(changes) * SHORTEST_RUN_TRIALS <= len(order):
            is_first[changes] = True
    return is_first


def _intervals_s(table: Table, order: Ints) -> Floats:
    """Seconds since the pulse before; NaN at the start of a run, which has a clock of its own."""
    if "onset_s" not in table or table["onset_s"].dtype.kind not in "iuf":
        return np.full(len(order), np.nan)
    intervals = np.diff(table.numbers("onset_s")[order], prepend=np.nan)
    return np.where(_starts_run(table, order) | (intervals <= 0), np.nan, intervals)
