"""A table or a model as a person reads it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

from tmscli.cli.base import current
from tmscli.cli.main import COMMANDS, command_module

if TYPE_CHECKING:
    from tmscli.tables.table import Table

# What a command's ``summarize(result)`` returns: (label, text) lines.
Lines: TypeAlias = list[tuple[str, str]]
PREVIEW_ROWS = 5
WHOLE_TABLE_ROWS = 20
CONTROL_CHARACTERS = dict.fromkeys([*range(10), *range(11, 32), *range(127, 160)], "?")


def figure(value: float | None, format: str = ".3g") -> str:
    """Format a number from a result, in which NaN is stored as null."""
    return "n/a" if value is None else f"{value:{format}}"


def print_section(title: str, lines: Iterable[tuple[str, str]]) -> None:
    """Print labelled lines under a heading, on stdout."""
    from rich.padding import Padding
    from rich.table import Table as Grid

    grid = Grid.grid(padding=(0, 2))
    grid.add_column(style="dim", min_width=14, no_wrap=True)
    grid.add_column(overflow="fold")
    for label, text in lines:
        grid.add_row(_printable(label), _printable(text))
    _print(_printable(title), style="bold")
    _print(Padding.indent(grid, 2))


def print_results(results: dict[str, Any]) -> None:
    """Print each command's result, in that command's own words."""
    for name, result in results.items():
        summarize = getattr(command_module(name), "summarize", None) if name in COMMANDS else None
        if summarize:
            print_section(name, summarize(result))


def print_summary(table: Table) -> None:
    """Print the table's size, its first rows, and every result in it."""
    from rich.table import Table as Grid

    names = list(table)
    n_rows = len(table) if len(table) <= WHOLE_TABLE_ROWS else PREVIEW_ROWS
    grid, room = Grid(box=None, header_style="dim", padding=(0, 0, 0, 2)), _console().width
    for name in names:
        room -= 2 + max(map(len, [name, *_cells(table, name, n_rows)]))
        if room < 0 and grid.columns:
            break
        grid.add_column(_printable(name), justify="right")
    shown = names[: len(grid.columns)]
    for row in zip(*(_cells(table, name, n_rows) for name in shown), strict=True):
        grid.add_row(*row)
    part = "" if (n_rows, shown) == (len(table), names) else "; --format csv prints them all"
    rows = "1 row" if len(table) == 1 else f"{len(table)} rows"
    _print(f"{rows}, {len(names)} columns{part}", style="bold")
    _print(grid)
    print_results(table.results)


def _cells(table: Table, name: str, n_rows: int) -> list[str]:
    column = table[name][:n_rows]
    if column.ndim > 1:
        return ["×".join(map(str, column.shape[1:]))] * len(column)
    return [
        "" if null else f"{value:.5g}" if isinstance(value, float) else _printable(str(value))
        for value, null in zip(column.tolist(), table.is_null(name), strict=False)
    ]


def _printable(text: str) -> str:
    """Names come from users' files, and must not steer the terminal."""
    return text.translate(CONTROL_CHARACTERS)


def _console() -> Any:
    from rich.console import Console

    stdout = current().stdout
    width = None if stdout.isatty() else 100
    return Console(file=stdout, width=width, markup=False, emoji=False, highlight=False)


def _print(item: Any, style: str | None = None) -> None:
    console = _console()
    with console.capture() as capture:  # rich's own writer would turn a closed pipe into exit 1
        console.print(item, style=style)
    current().stdout.writelines(f"{line.rstrip()}\n" for line in capture.get().splitlines())
