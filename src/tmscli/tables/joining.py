"""Adding one table's columns to another, without ever misaligning them silently."""

import copy
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NotRequired, TypedDict

import numpy as np

from tmscli.arrays import Array, Ints, Json
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.table import Table, nullable
from tmscli.tables.timing import out_of_step, pair_by_time

NO_ROW = -1


@dataclass(frozen=True)
class Named:
    """A table, and what messages call it."""

    name: str
    table: Table


class Added(TypedDict):
    """What one table gave to another."""

    source: str
    n_matched: int
    n_unmatched: int
    n_unused: int
    n_rejected: NotRequired[int]  # kept until then; the first release did not count them
    columns: list[str]
    history: list[Json]


def rows_by_key(first: Named, other: Named, keys: Sequence[str], partial: bool) -> Ints:
    """For each row of ``first``, the row of ``other`` with its key. Null keys match nothing."""
    ours, theirs = _keys(first, keys), _keys(other, keys)
    row_of: dict[Hashable, int] = {}
    for row, key in enumerate(theirs):
        if key is not None and row_of.setdefault(key, row) != row:
            raise TmscliError(
                f"rows {row_of[key] + 1} and {row + 1} of {other.name} both have "
                f"{_describe(keys, key)}; tell them apart with a further --on column"
            )
    rows = np.array([row_of.get(key, NO_ROW) for key in ours], dtype=np.int64)
    if not (rows != NO_ROW).any():
        raise TmscliError(f"{first.name} and {other.name} share no {listing(keys)}; check --on")
    if _only_rejects(other.table, keys) and set(theirs) <= set(ours):
        return rows
    if "trial" in map(str.lower, keys):
        if not partial:
            _check_counts(first, other)
        _check_intervals(first, other, rows)
    if missing := [key for key in dict.fromkeys(ours) if key is not None and key not in row_of]:
        more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
        warn(f"{other.name} has no row for {_describe(keys, missing[0])}{more}; they get nulls")
    return rows


def rows_by_order(first: Named, other: Named) -> Ints:
    """Row for row, which is safe only while no row has been removed or moved."""
    if len(first.table) != len(other.table):
        raise TmscliError(
            f"{first.name} has {len(first.table)} rows but {other.name} has {len(other.table)}; "
            "--by-order needs as many in each"
        )
    for own in (first, other):
        if "trial" in own.table and not np.all(np.diff(own.table.numbers("trial")) >= 0):
            raise TmscliError(f"{own.name} is not in the order of its trials; join it with --on")
    rows = np.arange(len(first.table))
    _check_intervals(first, other, rows)
    return rows


def rows_by_time(first: Named, other: Named) -> Ints:
    """By ``onset_s`` on two clocks, so that either table may lack some pulses."""
    for own in (first, other):
        if "onset_s" not in own.table or len(set(_runs(own.table).tolist())) > 1:
            raise TmscliError(f"--by-time needs the onset_s of one run, which {own.name} lacks")
    rows = pair_by_time(first.table.numbers("onset_s"), other.table.numbers("onset_s"))
    if missing := int(np.sum(rows == NO_ROW)):
        warn(f"{other.name} has no row at the time of {missing} rows; they get nulls")
    return rows


def add_columns(table: Table, other: Named, rows: Ints, keys: Sequence[str]) -> Added:
    """Add the columns, rejections and results of ``other``, and say what was done."""
    found = rows != NO_ROW
    theirs = other.table.take(np.where(found, rows, 0))
    _add_metadata(table, theirs)
    n_rejected = 0
    if "keep" in theirs:
        n_rejected = int(np.sum(table.kept() & found & ~theirs.kept()))
        reasons = np.full(len(table), f"rejected in {other.name}")
        if "reason" in theirs:
            reasons = np.where(theirs.is_null("reason"), reasons, theirs["reason"].astype(str))
        table.reject(np.where(found & ~theirs.kept(), reasons, ""))
    skipped = {*map(str.lower, keys), *(("keep", "reason") if "keep" in theirs else ())}
    added, renamed = [], []
    for name in theirs:
        if name.lower() in skipped or (name in table and _agree(table, theirs, name, found)):
            continue
        new = next(own for own in _names(name) if own not in table)
        table[new] = _with_nulls(theirs[name], ~found)
        if name in theirs.arrow_originals:
            indices = np.ma.masked_array(np.arange(len(table)), ~found)
            table.arrow_originals[new] = theirs.arrow_originals[name].take(indices)
        added.append(new)
        renamed += [f"{name} as {new}"] if new != name and name not in ("onset_s", "run") else []
    if renamed:
        warn(f"{other.name} has other values in columns of the same name; added {listing(renamed)}")
    return {
        "source": other.name,
        "n_matched": int(found.sum()),
        "n_unmatched": int((~found).sum()),
        "n_unused": len(other.table) - len(set(rows[found].tolist())),
        "n_rejected": n_rejected,
        "columns": added,
        "history": theirs.meta["history"],
    }


def _only_rejects(table: Table, keys: Sequence[str]) -> bool:
    """Whether it is a list of what to reject, which is not meant to have a row for every trial."""
    columns = {table.spelling_of(name) for name in (*keys, "keep", "reason") if name in table}
    return columns == set(table) and not table.kept().any()


def _names(name: str) -> list[str]:
    return [name, *(f"{name}_{number}" for number in range(2, 1000))]


def _keys(own: Named, keys: Sequence[str]) -> list[tuple[Hashable, ...] | None]:
    columns = []
    for key in keys:
        if key not in own.table or own.table[key].ndim > 1:
            raise TmscliError(
                f"{own.name} has no column {key!r} to match by (it has {listing(own.table)}); "
                "name another with --on, or use --by-order"
            )
        columns.append(_comparable(own.table, key))
    return [None if None in key else key for key in zip(*columns, strict=True)]


def _comparable(table: Table, name: str) -> list[Hashable]:
    """Values under which 7, 7.0 and the text 007 are one."""
    values = nullable(table[name], table.is_null(name)).tolist()
    return [int(v) if isinstance(v, str) and v.strip().isdecimal() else v for v in values]


def _describe(keys: Sequence[str], values: Sequence[Hashable]) -> str:
    return ", ".join(f"{key} {value}" for key, value in zip(keys, values, strict=True))


def _trial_range(table: Table) -> tuple[int, int] | None:
    """The first and last trial, if they are an unbroken count, or were one before a filter."""
    if origin := [own for own in table.meta["recordings"].values() if not own.get("by_order")]:
        return 1, origin[0]["n_pulses"]
    trials = set(_comparable(table, "trial")) - {None}
    numbers = [int(trial) for trial in trials if isinstance(trial, int | float)]
    unbroken = numbers and max(numbers) - min(numbers) + 1 == len(trials)
    return (min(numbers), max(numbers)) if unbroken else None


def _check_counts(first: Named, other: Named) -> None:
    """If one side missed a pulse, or counts from 0, equal numbers are different trials."""
    ours, theirs = _trial_range(first.table), _trial_range(other.table)
    zero = [0 in _comparable(own.table, "trial") for own in (first, other)]
    if zero[0] != zero[1]:
        raise TmscliError(f"{(first if zero[0] else other).name} counts trials from 0; add 1")
    if ours and theirs and ours != theirs:
        timed = "match with --by-time, " * all("onset_s" in own.table for own in (first, other))
        raise TmscliError(
            f"{first.name} has trials {ours[0]} to {ours[1]} but {other.name} has {theirs[0]} to "
            f"{theirs[1]}, so they may be out of step; {timed}drop extra pulses with "
            "mep --drop-pulses, or give --partial if equal numbers are the same trial"
        )


def _runs(table: Table) -> Array:
    return np.asarray(table["run"]) if "run" in table else np.ones(len(table))


def _check_intervals(first: Named, other: Named, rows: Ints) -> None:
    for own in (first.table, other.table):
        has_sweeps = any(entry.get("epoched") for entry in own.meta["recordings"].values())
        if has_sweeps or "onset_s" not in own or own["onset_s"].dtype.kind != "f":
            return
    _, ours = np.unique(rows, return_index=True)  # in the other's order, each of its rows once
    ours = ours[rows[ours] != NO_ROW]
    sides = (first.table, ours), (other.table, rows[ours])
    differs = out_of_step(*((own.numbers("onset_s")[at], _runs(own)[at]) for own, at in sides))
    if differs.any():
        message = (
            f"{differs.sum()} of {len(differs)} intervals between pulses differ between "
            f"{first.name} and {other.name}, first before row {ours[1:][differs][0] + 1}"
        )
        if differs.sum() > max(1, 0.02 * len(differs)):
            raise TmscliError(f"{message}, so they are out of step; match with --by-time")
        warn(f"{message}; unless the recording was paused there, match with --by-time")


def _agree(table: Table, theirs: Table, name: str, found: Array) -> bool:
    if table[name].ndim > 1 or theirs[name].ndim > 1:
        return np.array_equal(table[name][found], theirs[name][found], equal_nan=True)
    pairs = zip(_comparable(table, name), _comparable(theirs, name), found, strict=True)
    return all(ours == other for ours, other, matched in pairs if matched)


def _with_nulls(column: Array, null: Array) -> Array:
    if not null.any():
        return column
    mask = np.ma.getmaskarray(column).copy()
    mask[null] = True
    if column.ndim > 1 and column.dtype.kind in "biu":
        column = column.astype(float)  # an array cell has no null but NaN
    return nullable(np.asarray(column), mask)


def _add_metadata(table: Table, theirs: Table) -> None:
    """Results describe columns, such as how features were made, so they come along."""
    for name, result in theirs.results.items():
        table.results.setdefault(name, copy.deepcopy(result))
    for role, entry in theirs.meta["recordings"].items():
        by_order = entry.get("by_order") or "onset_s" in table
        table.meta["recordings"].setdefault(role, entry | {"by_order": by_order})
