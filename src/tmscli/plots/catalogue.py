"""Which figures there are, and which of them suit a table.

To add one, decorate a function in any module of ``plots.figures``::

    @kind("null", "Permutation test", result="permtest")
    def null(figure: Figure, table: Table) -> None:
        axes = figure.subplots()
        ...
"""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from matplotlib.figure import Figure

from tmscli.errors import TmscliError, listing
from tmscli.plots import figures
from tmscli.tables.table import Table

Draw: TypeAlias = Callable[[Figure, Table], None]


@dataclass(frozen=True)
class Kind:
    """A figure, and what a table must hold for it. ``size`` is in inches."""

    name: str
    title: str
    draw: Draw
    result: str | None
    columns: tuple[str, ...]
    when: Callable[[Table], bool] | None
    size: tuple[float, float]

    def lacks(self, table: Table) -> str | None:
        """What the table lacks for this figure, or None if it can be drawn."""
        if self.result and self.result not in table.results:
            return f"the result of {self.result}"
        if missing := [name for name in self.columns if name not in table]:
            return f"the column {listing(missing)}"
        if self.when and not self.when(table):
            return f"what {self.title!r} is drawn from"
        return None


def kind(
    name: str,
    title: str,
    result: str | None = None,
    columns: tuple[str, ...] = (),
    when: Callable[[Table], bool] | None = None,
    size: tuple[float, float] = (6.4, 4.2),
) -> Callable[[Draw], Kind]:
    """Declare a figure for tables with this command's ``result``, these ``columns``, and ``when``.

    Of one result's figures, the first in its module is the default.
    """
    return lambda draw: Kind(name, title, draw, result, columns, when, size)


def all_kinds() -> dict[str, Kind]:
    """Every figure, by the name that ``--kind`` takes."""
    found: dict[str, Kind] = {}
    for module in pkgutil.iter_modules(figures.__path__):
        for item in vars(importlib.import_module(f"{figures.__name__}.{module.name}")).values():
            if isinstance(item, Kind) and found.setdefault(item.name, item) is not item:
                raise RuntimeError(f"two figures are named {item.name!r}")
    return found


def kinds_for(table: Table) -> list[Kind]:
    """The figures that suit a table, in the order of the commands that made it."""
    suitable = [kind for kind in all_kinds().values() if kind.lacks(table) is None]
    return sorted(suitable, key=lambda kind: _stage(kind, table))


def choose(table: Table, name: str | None = None) -> Kind:
    """The figure of this name, or else the first figure of the latest result that has any."""
    suitable = kinds_for(table)
    if name is None:
        if not suitable:
            raise TmscliError(
                f"no figure suits this table (results: {listing(table.results)}); CSV and TSV "
                "hold no results, so pass Parquet or NPZ"
            )
        return max(suitable, key=lambda kind: _stage(kind, table))
    chosen = all_kinds()[name]
    if lacking := chosen.lacks(table):
        raise TmscliError(
            f"the table lacks {lacking}, which --kind {name} needs; "
            f"its figures are: {listing(kind.name for kind in suitable)}"
        )
    return chosen


def _stage(kind: Kind, table: Table) -> int:
    """When the figure's result was last made; -1 for a figure that needs none."""
    commands = [entry.get("command") for entry in table.meta["history"]]
    return max((i for i, command in enumerate(commands) if command == kind.result), default=-1)
