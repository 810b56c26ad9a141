"""Dropping what earlier commands derived from labels or features that have since changed."""

from collections.abc import Iterable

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
