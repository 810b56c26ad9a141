"""Putting tables under one another, although their columns differ."""

from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Array
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.joining import Named
from tmscli.tables.table import Table, loose_spelling, nullable


def stack_rows(parts: Sequence[Named], first: Sequence[str] = ()) -> Table:
    """A table of all their rows and no metadata. Any of the columns ``first`` lead."""
    if any("keep" in part.table for part in parts):
        for part in parts:  # a table without that column keeps every row
            part.table["keep"] = part.table.kept()
    columns = _matched_columns(parts)
    leading = [name for key in first for name in columns if loose_spelling(name) == key]
    table = Table()
    for name in dict.fromkeys([*leading, *columns]):
        table.put(name, _stacked(name, parts, columns[name]))
    if partial := [name for name in table if len(columns[name]) < len(parts) and name != "reason"]:
        lacking = next(part for at, part in enumerate(parts) if at not in columns[partial[0]])
        warn(
            f"some tables lack the columns {listing(partial, 6)}, which are empty in their rows "
            f"({lacking.name} has no {partial[0]})"
        )
    return table


def repeats_trials(table: Table) -> bool:
    """Whether a table is a stack in which a trial's number may stand for several pulses."""
    if "stack" not in table.results or "trial" not in table:
        return False
    return len(set(table["trial"].tolist())) < len(table)


def _matched_columns(parts: Sequence[Named]) -> dict[str, dict[int, str]]:
    """For each column, its name in each part that has it: ``MEP (uV)`` goes under ``mep_uv``."""
    columns: dict[str, dict[int, str]] = {}
    by_spelling: dict[str, str] = {}
    for at, part in enumerate(parts):
        names = dict.fromkeys(part.table)
        for name in names:
            alike = by_spelling.setdefault(loose_spelling(name), name)
            is_apart = name in columns or alike in names or at in columns[alike]
            columns.setdefault(name if is_apart else alike, {})[at] = name
    return columns


def _stacked(name: str, parts: Sequence[Named], spelt: dict[int, str]) -> Array:
    """One column of all the parts. Where it is wholly null, it takes the type of the others."""
    held = {at: parts[at].table[spelling] for at, spelling in spelt.items()}
    nulls = {at: parts[at].table.is_null(spelling) for at, spelling in spelt.items()}
    held = {at: column for at, column in held.items() if not nulls[at].all()} or held
    shapes = {column.shape[1:]: parts[at].name for at, column in held.items()}
    if len(shapes) > 1:
        found = listing(
            (f"{shape or 'one value'} in {where}" for shape, where in shapes.items()), 3
        )
        raise TmscliError(
            f"the cells of column {name!r} differ in shape ({found}); leave it out with "
            "'tmscli select --columns'"
        )
    kinds = {_kind(column): parts[at].name for at, column in held.items()}
    if len(kinds) > 1:
        found = listing(f"{kind} in {where}" for kind, where in kinds.items())
        as_text = kinds.keys() != {"numbers", "true or false"}
        warn(f"column {name!r} has {found}; it is stacked as {'text' if as_text else 'numbers'}")
        held = {at: _as_text(column) for at, column in held.items()} if as_text else held
    [shape], dtype = shapes, np.result_type(*{column.dtype for column in held.values()})
    if shape and len(held) < len(parts):
        dtype = np.result_type(dtype, np.float32)  # an array cell has no null but NaN
    starts = np.cumsum([0, *(len(part.table) for part in parts)])
    values = np.zeros((starts[-1], *shape), dtype)
    null = np.ones(values.shape, dtype=bool)
    for at, column in held.items():
        values[starts[at] : starts[at + 1]], null[starts[at] : starts[at + 1]] = column, nulls[at]
    if dtype.kind == "U":
        return np.where(null, "", values)
    return nullable(values, null)


def _kind(column: Array) -> str:
    kinds = {"b": "true or false", "U": "text", "M": "dates"}
    return kinds.get(column.dtype.kind, "numbers")


def _as_text(column: Array) -> Array:
    if column.dtype.kind == "f":  # so that 30.0 is the condition 30
        return np.array([repr(value).removesuffix(".0") for value in column.tolist()])
    return np.asarray(column).astype(str)
