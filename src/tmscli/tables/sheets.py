"""From the rows of a sheet, as people lay them out, to a table."""

import re
from collections import Counter
from collections.abc import Sequence
from statistics import median_low
from typing import NamedTuple

from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.cells import is_number, typed_columns, unguard
from tmscli.tables.table import Table
from tmscli.tables.totals import warn_of_totals

LONGEST_PREAMBLE = 50  # rows
_UNIT = re.compile(r"[(\[].+[)\]]|[mnuµμ]?[Vs]|sec|Hz|deg|%( ?\w+)?")


class Row(NamedTuple):
    """The cells of a row that is not blank, and its line in the file."""

    line: int
    cells: list[str]

    @property
    def extent(self) -> int:
        """How far its filled cells reach."""
        return next((n for n in range(len(self.cells), 0, -1) if self.cells[n - 1]), 0)


def table_from_rows(rows: Sequence[Row], source: str, mark: str | None = None) -> Table:
    """Find the header under any title, and type the columns. ``mark`` is the decimal mark."""
    if not rows:
        raise TmscliError(f"{source} is empty: it has no header row")
    first = _header_index(rows)
    header = rows[first]
    if first:
        warn(f"{source}: taking line {header.line} as the header, and the lines above as a title")
    if all(is_number(cell) for cell in header.cells if cell):
        raise TmscliError(
            f"{source} has numbers on line {header.line} where a table has its header; "
            "add a row of column names"
        )
    body = [row for row in rows[first + 1 :] if row.cells != header.cells]  # as from cat
    if len(body) > 1 and _is_units(body[0], body[1]):
        units = listing(filter(None, body[0].cells))
        warn(f"{source}: leaving out the units on line {body.pop(0).line} ({units}), unconverted")
    width = len(header.cells)
    for row in body:
        if len(row.cells) < header.extent or (len(row.cells) > width and row.extent > width):
            _refuse_row(row, header, source)
    columns = zip(*((row.cells + [""] * width)[:width] for row in body), strict=True)
    cells = list(columns) or [()] * width
    names = [unguard(name) or f"column_{n + 1}" for n, name in enumerate(header.cells)]
    used = [n for n in range(width) if header.cells[n] or any(cells[n])]
    if twice := [name for name, count in Counter(names[n] for n in used).items() if count > 1]:
        raise TmscliError(f"{source} has two columns named {twice[0]!r}; rename one")
    table = Table(typed_columns({names[n]: cells[n] for n in used}, source, mark))
    warn_of_totals(table, [cells[n] for n in used], [row.line for row in body], source)
    return table


def _is_units(row: Row, below: Row) -> bool:
    """Whether a row holds no numbers, and a unit above at least one."""
    pairs = zip(row.cells, below.cells, strict=False)
    labelled = any(_UNIT.fullmatch(unit) and is_number(value) for unit, value in pairs)
    return labelled and not any(map(is_number, row.cells))


def _refuse_row(row: Row, header: Row, source: str) -> None:
    cause = "it is cut short, or a cell is missing"
    if len(row.cells) > len(header.cells):
        cause = "quote any cell that holds the separator, as a decimal comma may"
    raise TmscliError(
        f"{source} line {row.line} has {len(row.cells)} fields, but the header on line "
        f"{header.line} has {len(header.cells)}; {cause}"
    )


def _header_index(rows: Sequence[Row]) -> int:
    """The first row of names that is as wide as the rows below it."""
    extents = [row.extent for row in rows[: 4 * LONGEST_PREAMBLE]]
    for index, row in enumerate(rows[:LONGEST_PREAMBLE]):
        below = extents[index + 1 :] or [0]
        is_title = row.extent == 1 < max(below) or row.extent < median_low(below)
        if not is_title and not (row.cells[0].startswith("# ") and row.extent != below[0]):
            # Numbers here are data under a header that is too short, unless only a title is above.
            only_titles = max(extents[:index], default=1) == 1
            numeric = [is_number(cell) for cell in row.cells if cell]
            return index if not any(numeric) or (only_titles and not numeric[0]) else 0
    return 0
