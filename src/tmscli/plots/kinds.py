"""Declaring a figure.

To add one, decorate a function in a command's module whose name ends in ``figures``::

    @kind("null", "Permutation test", result="permtest")
    def null(sheet: Sheet, table: Table) -> None:
        axes = sheet.axes()
        ...
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from tmscli.errors import listing
from tmscli.plots.sheet import Sheet
from tmscli.tables.shapes import refusing_damage
from tmscli.tables.table import Table

Draw: TypeAlias = Callable[[Sheet, Table], None]


@dataclass(frozen=True)
class Kind:
    """A figure, and what a table must hold for it."""

    name: str
    title: str
    draw: Draw
    result: str | None
    columns: tuple[str, ...]
    when: Callable[[Table], bool] | None

    def lacks(self, table: Table) -> str | None:
        """What the table lacks for this figure, or None if it can be drawn."""
        if self.result and self.result not in table.results:
            return f"the result of {self.result}"
        if missing := [name for name in self.columns if name not in table]:
            return f"the column {listing(missing)}"
        with refusing_damage("the table", f"results.{self.result}"):
            if self.when and not self.when(table):
                return f"what {self.title!r} is drawn from"
        return None


def kind(
    name: str,
    title: str,
    result: str | None = None,
    columns: tuple[str, ...] = (),
    when: Callable[[Table], bool] | None = None,
) -> Callable[[Draw], Kind]:
    """Declare a figure for tables with this command's ``result``, these ``columns``, and ``when``.

    Of one result's figures, the first in its module is the default.
    """
    return lambda draw: Kind(name, title, draw, result, columns, when)
