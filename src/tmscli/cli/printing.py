"""Tables and labelled lines, laid out for a terminal."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TextIO

from tmscli.commands.shared.summary import Section
from tmscli.errors import printable

if TYPE_CHECKING:
    from tmscli.tables.table import Table


def render(sections: Iterable[Section], table: Table | None, stdout: TextIO) -> list[str]:
    """The lines to print: a table's size and first rows, then each section."""
    from rich.console import Console
    from rich.padding import Padding
    from rich.table import Table as Grid

    width = None if stdout.isatty() else 100
    console = Console(file=stdout, width=width, markup=False, emoji=False, highlight=False)
    with console.capture() as capture:  # rich's own writer would turn a closed pipe into exit 1
        if table is not None:
            _print_rows(console, table)
        for title, lines in sections:
            grid = Grid.grid(padding=(0, 2))
            grid.add_column(style="dim", min_width=14, no_wrap=True)
            grid.add_column(overflow="fold")
            for label, text in lines:
                grid.add_row(printable(label), printable(text))
            console.print(printable(title), style="bold")
            console.print(Padding.indent(grid, 2))
    return [f"{line.rstrip()}\n" for line in capture.get().splitlines()]


def _print_rows(console: Any, table: Table) -> None:
    from rich.table import Table as Grid

    from tmscli.tables.preview import preview, size

    columns = preview(table, console.width)
    grid = Grid(box=None, header_style="dim", padding=(0, 0, 0, 2))
    for name, *_ in columns:
        grid.add_column(name, justify="right")
    for row in list(zip(*columns, strict=True))[1:]:
        grid.add_row(*row)
    whole = (grid.row_count, len(columns)) == (len(table), len(list(table)))
    console.print(size(table) + "; --format csv prints them all" * (not whole), style="bold")
    console.print(grid)
