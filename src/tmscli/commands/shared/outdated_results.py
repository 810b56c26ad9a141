"""Dropping what earlier commands derived from labels or features that have since changed."""

import itertools
from collections.abc import Iterable

from tmscli.errors import warn
from tmscli.tables.table import Table

# Each result that depends on both, with the columns that it comes with.
DECODED = {
    "decode": ("fold", "score", "predicted"),
    "predict": ("score", "predicted"),
    "permtest": (),
}


def drop_decoded(table: Table, commands: Iterable[str] = DECODED) -> list[str]:
    """Drop these commands' results and columns, and return those that the table had."""
    dropped = [name for name in commands if name in table.results]
    for name in dropped:
        del table.results[name]
        for column in set(DECODED[name]).intersection(table):
            del table[column]
    return dropped


def make_room(table: Table, command: str) -> None:
    """Drop what was decoded earlier, and rename a user's own column that this command would set."""
    drop_decoded(table)
    for name in (name for name in DECODED[command] if name in list(table)):
        spare = next(new for n in itertools.count(2) if (new := f"{name}_{n}") not in table)
        table.put(spare, table[name])
        del table[name]
        warn(f"the table had a column {name!r} of its own, which is now {spare!r}")
