"""Noticing the rows of totals and means that people add to a sheet, which would pass for trials."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from tmscli.errors import listing, warn
from tmscli.tables.cells import is_number
from tmscli.tables.table import Table

_STATISTIC = re.compile(
    r"(?<![^\W_])((sub)?totals?|sum|means?|averages?|avg|median|overall|s\.?d|st(d\.? ?)?dev|std"
    r"|sem|summe|gesamt|mittelwert|moyenne|somme|promedio|media|totaal|gemiddelde)(?![^\W_])",
    re.IGNORECASE,
)
MOST_LAST_ROWS = 4  # as for a mean, an SD, an SEM and a count
FEWEST_SUMMED = 3


def warn_of_totals(
    table: Table, cells: Sequence[Sequence[str]], lines: Sequence[int], source: str
) -> None:
    """``cells`` has the text of each of the table's columns, and ``lines`` each row's line."""
    if len(table) < FEWEST_SUMMED:
        return
    found = dict(_labelled(cells)) or dict(_unlabelled(table, cells))
    if found:
        where = listing((f"{lines[row]} ({found[row]})" for row in sorted(found)), 4)
        warn(
            f"{source} seems to have a row of totals or means on line {where}, which is read as "
            "data like any other; if it is one, delete it"
        )


def _labelled(cells: Sequence[Sequence[str]]) -> Iterator[tuple[int, str]]:
    """Rows that a statistic's name leads, and that stand out from the data around them."""
    n_rows = len(cells[0])
    for at, column in enumerate(cells):
        names = {cell for cell in set(column) if len(cell) < 40 and _STATISTIC.search(cell)}
        rows = [row for row, cell in enumerate(column) if cell in names] if names else []
        others = [row for row, cell in enumerate(column) if cell not in names] if rows else []
        if len(rows) > len(others) or not others:  # a column of such names, as of references
            continue
        among_numbers = all(is_number(column[row]) for row in others if column[row])
        among_numbers &= any(column[row] for row in others)
        always_filled = [other for other in cells if all(other[row] for row in others)]
        # A condition that is called "mean" comes back; a total does not.
        at_the_end = rows[0] >= n_rows - MOST_LAST_ROWS and len(rows) == len(names) and at == 0
        for row in rows:
            has_gaps = not all(other[row] for other in always_filled)
            has_number = any(is_number(other[row]) for other in cells)
            if has_number and (among_numbers or has_gaps or at_the_end):
                yield row, column[row]


def _unlabelled(table: Table, cells: Sequence[Sequence[str]]) -> Iterator[tuple[int, str]]:
    """A last row with a gap that no other row has, and the sum or the mean of a column above."""
    if not any(all(column[:-1]) and not column[-1] for column in cells):
        return
    for name in (name for name in table if table[name].dtype.kind in "iuf"):
        values = table.numbers(name)
        above = values[:-1][np.isfinite(values[:-1])]
        if len(np.unique(above)) >= FEWEST_SUMMED:
            for what, total in (("sum", above.sum()), ("mean", above.mean())):
                if np.isclose(values[-1], total, rtol=1e-3, atol=0):
                    yield len(table) - 1, f"the {what} of {name}"
