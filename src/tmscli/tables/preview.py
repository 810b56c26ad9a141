"""A table's first rows as text, for a terminal or a notebook."""

import html
from typing import Any

from tmscli.errors import listing, printable

PREVIEW_ROWS = 5
WHOLE_TABLE_ROWS = 20


def size(table: Any) -> str:
    """How many rows and columns a table has, in words."""
    return f"{len(table)} row{'s' * (len(table) != 1)}, {len(list(table))} columns"


def preview(table: Any, width: int) -> list[list[str]]:
    """The name and first cells of each column that fits into ``width`` characters."""
    n_rows = len(table) if len(table) <= WHOLE_TABLE_ROWS else PREVIEW_ROWS
    columns: list[list[str]] = []
    for name in table:
        cells = [printable(text) for text in (name, *_cells(table, name, n_rows))]
        width -= 2 + max(map(len, cells))
        if width < 0 and columns:
            break
        columns.append(cells)
    return columns


def as_text(table: Any) -> str:
    """The size, the first rows and the names of the results."""
    columns = [
        [cell.rjust(max(map(len, cells))) for cell in cells] for cells in preview(table, 100)
    ]
    rows = ("  ".join(row) for row in zip(*columns, strict=True))
    return "\n".join([_caption(table), *rows])


def as_html(table: Any) -> str:
    """The same for a notebook, which scrolls sideways."""
    rows = (
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for number, row in enumerate(zip(*preview(table, 600), strict=True))
        for tag in ["td" if number else "th"]
    )
    return f"<p>{html.escape(_caption(table))}</p><table>{''.join(rows)}</table>"


def _caption(table: Any) -> str:
    return f"Table of {size(table)}; results: {listing(table.results)}"


def _cells(table: Any, name: str, n_rows: int) -> list[str]:
    column = table[name][:n_rows]
    if column.ndim > 1:
        return ["×".join(map(str, column.shape[1:]))] * len(column)
    return [
        "" if null else f"{value:.5g}" if isinstance(value, float) else str(value)
        for value, null in zip(column.tolist(), table.is_null(name), strict=False)
    ]
