"""Rows of a table grouped by the values of its columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tmscli.arrays import Bools, Floats, Ints
from tmscli.errors import TmscliError, listing
from tmscli.tables.table import Table


def groups(table: Table, by: Sequence[str], rows: Bools) -> dict[tuple[Any, ...], Ints]:
    """The chosen rows by their values in these columns, sorted. Nulls are in no group."""
    for name in by:
        if table[name].ndim > 1 or table[name].dtype.kind == "c":
            raise TmscliError(f"column {name!r} holds arrays; group by one of names or numbers")
        rows = rows & ~table.is_null(name)
    columns = [table[name].tolist() for name in by]
    found: dict[tuple[Any, ...], list[int]] = {}
    for row in np.flatnonzero(rows).tolist():
        found.setdefault(tuple(column[row] for column in columns), []).append(row)
    return {key: np.array(found[key]) for key in sorted(found)}


def levels(table: Table, column: str, rows: Bools) -> dict[Any, Ints]:
    """The chosen rows by their value in one column."""
    return {key[0]: members for key, members in groups(table, [column], rows).items()}


def find_level(text: str, values: Sequence[Any], option: str) -> Any:
    """The value that the user typed: ``1`` finds 1.0, and ``s1`` finds the marker ``S  1``."""
    for same in (str, _spelling):
        found = [value for value in values if same(str(value)) == same(text)]
        if len(found) == 1:
            return found[0]
    raise TmscliError(f"{option} {text} is not among the conditions; choose from {listing(values)}")


def amplitudes(table: Table, column: str) -> Floats:
    """A column of MEP sizes, NaN in rejected rows."""
    table.require(column, "run 'tmscli mep' first, or name the column with --amplitude")
    return kept_numbers(table, column)


def kept_numbers(table: Table, column: str) -> Floats:
    """A column of finite numbers, NaN in null and rejected rows."""
    values = np.where(table.kept(), table.numbers(column), np.nan)
    if (infinite := np.flatnonzero(np.isinf(values))).size:
        raise TmscliError(
            f"column {column!r} is infinite in row {infinite[0] + 1}; correct or empty that cell"
        )
    if np.isnan(values).all():
        raise TmscliError(
            f"no kept trial has a value in {column!r} ({table.kept().sum()} of {len(table)} rows "
            "are kept); see the column 'reason', and loosen the rule that rejected them"
        )
    return values


def _spelling(text: str) -> str:
    try:
        return repr(float(text))
    except ValueError:
        return "".join(text.split()).casefold()
