"""Which figures there are, and which of them suit a table."""

from pathlib import Path

from tmscli.commands import command_module
from tmscli.errors import TmscliError, listing
from tmscli.plots.kinds import Kind
from tmscli.tables.metadata import HOW_TO_KEEP
from tmscli.tables.table import Table


def all_kinds() -> dict[str, Kind]:
    """Every figure, by the name that ``--kind`` takes."""
    found: dict[str, Kind] = {}
    for path in sorted(Path(__file__).parents[1].glob("*/*figures.py")):
        for item in vars(command_module(path.parent.name.replace("_", "-"), path.stem)).values():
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
            remedy = HOW_TO_KEEP
            if table.results:
                remedy = "they have nothing to draw; tmscli show gives them and their warnings"
                if "trigger" in table.results and "mep_uv" in table:
                    remedy = "to draw its MEPs, pipe it through summarize --by target first"
            raise TmscliError(
                f"no figure suits this table (results: {listing(table.results)}); {remedy}"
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
