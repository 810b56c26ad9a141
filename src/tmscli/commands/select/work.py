"""Finding the rows that meet the rules, and the columns that match the globs."""

import math
from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Bools, count
from tmscli.commands.select.options import SelectOptions
from tmscli.commands.select.result import SelectResult
from tmscli.commands.select.rules import Rule, parse_rule
from tmscli.commands.shared.conditions import matching_levels, natural_order, warn_of_spellings
from tmscli.commands.shared.tables import finish, read_input
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.table import Table

ORDERS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
TRUTHS = {"true": 1.0, "false": 0.0}


def run(options: SelectOptions) -> Table:
    table = read_input(options.input)
    columns = _columns(table, options.columns)
    rows = np.ones(len(table), dtype=bool)
    for text in options.where:
        n_before = count(rows)
        rows &= _meets(table, parse_rule(text))
        if not rows.any():
            raise TmscliError(f"no rows are left: none of {n_before} has {text}; loosen --where")
    has_keep = any(name.casefold() == "keep" for name in columns)
    if not has_keep and (n_rejected := count(rows & ~table.kept())):
        if n_rejected == count(rows):
            raise TmscliError("only rejected rows are left; add --columns keep to have them")
        warn(
            f"left out {n_rejected} rejected rows, which would count again without the column "
            "'keep'; add --columns keep to have them"
        )
        rows &= table.kept()
    result = SelectResult(
        where=list(options.where),
        n_rows=count(rows),
        n_rows_before=len(table),
        n_columns=len(columns),
        n_columns_before=len(list(table)),
    )
    return finish(options, table.take(rows, columns), result)


def _columns(table: Table, patterns: Sequence[str]) -> list[str]:
    chosen = []
    for pattern in patterns:
        found = [table.spelling_of(pattern)] if pattern in table else table.matching(pattern)
        if not found:
            raise TmscliError(f"--columns {pattern!r} matches none of {listing(table, 40)}")
        chosen += found
    return list(dict.fromkeys(chosen or table))


def _meets(table: Table, rule: Rule) -> Bools:
    """Which rows meet a rule. An empty cell equals null alone, and is neither less nor more."""
    table.require(rule.column, "name one of them in --where")
    if table[rule.column].ndim > 1:
        raise TmscliError(f"column {rule.column!r} holds arrays; give --where another")
    if rule.operator in ORDERS:
        limit = _number(table, rule.column, rule.values[0])
        return np.asarray(ORDERS[rule.operator](table.numbers(rule.column), limit))
    equal = np.zeros(len(table), dtype=bool)
    for value in rule.values:
        equal |= table.is_null(rule.column) if value is None else _equals(table, rule.column, value)
    return equal if rule.operator == "==" else ~equal


def _equals(table: Table, name: str, value: str) -> Bools:
    column, known = np.asarray(table[name]), ~table.is_null(name)
    if column.dtype.kind in "biuf":
        equal = table.numbers(name) == _number(table, name, value)
    else:
        column = column.astype(str)
        names = np.unique(column[known]).tolist()
        warn_of_spellings(name, names)
        equal = known & np.isin(column, matching_levels(value, names))
    if not equal.any() and column.dtype.kind != "b":
        present = listing(natural_order(np.unique(column[known]).tolist()), 8)
        warn(f"no row has {value!r} in column {name!r}, which has {present}")
    return np.asarray(equal)


def _number(table: Table, name: str, text: str | None) -> float:
    """The value as the column would hold it, so that 0.1 is found among 32-bit floats too."""
    try:
        number = TRUTHS[text.lower()] if text and text.lower() in TRUTHS else float(text or "nan")
    except ValueError:
        number = math.nan
    dtype = table[name].dtype
    if math.isnan(number):
        wanted = "true or false" if dtype.kind == "b" else "a number, without its unit"
        raise TmscliError(
            f"--where cannot compare column {name!r} with {text or 'null'!r}; give {wanted}, or "
            "several after 'in'"
        )
    return float(dtype.type(number)) if dtype.kind == "f" else number
