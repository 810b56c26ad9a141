"""Keeping results true when the rows, labels or features that they came from change.

A table's metadata says which rows its results describe. When the table's rows differ from those,
each result goes through ``recount(result, table)`` in its command's ``result.py``, which returns
it as it is now. Without that function, or if it returns None, the result is dropped as soon as the
kept rows differ.
"""

import hashlib
import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TypeVar

import numpy as np

from tmscli.arrays import Bools, Json, count
from tmscli.commands import command_module
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.metadata import Rows, to_plain
from tmscli.tables.shapes import SHAPE_ERRORS
from tmscli.tables.table import Table

Result = TypeVar("Result")
# Each result that depends on labels and features, with the columns that it comes with.
DECODED = {
    "decode": ("fold", "score", "predicted"),
    "predict": ("score", "predicted"),
    "permtest": (),
}


def not_rejected(table: Table) -> Bools:
    """As ``Table.kept``, but a ``keep`` that cannot be read is left for a command to refuse."""
    with suppress(TmscliError):
        return table.kept()
    return np.ones(len(table), dtype=bool)


def rejections(table: Table) -> dict[str, int]:
    """How many rows are rejected for each reason, the commonest first."""
    rejected = ~not_rejected(table)
    reasons = table["reason"][rejected].tolist() if "reason" in table else [""] * count(rejected)
    texts = (reason if isinstance(reason, str) else "" for reason in reasons)
    return dict(Counter(text or "no reason given" for text in texts).most_common())


def describe_rows(table: Table) -> Rows:
    """How many rows a table has, and which trials it keeps, in whatever order."""
    kept, digest = not_rejected(table), None
    with suppress(TmscliError):
        digest = hashlib.sha256(np.sort(table.numbers("trial")[kept]).tobytes()).hexdigest()[:16]
    return {"n_rows": len(table), "n_kept": count(kept), "kept_trials": digest}


def follow_rows(table: Table) -> None:
    """Bring a table's results up to date, if its rows are not those that they describe."""
    before, now = table.meta.get("rows"), describe_rows(table)
    if before is None:
        update_results(table, table.results, outdated=_rejected_after_decoding(table))
    elif before != now:
        digests = {before["kept_trials"], now["kept_trials"]} - {None}
        changed = before["n_kept"] != now["n_kept"] or len(digests) > 1
        if changed or before["n_rows"] != now["n_rows"]:
            update_results(table, table.results, outdated=table.results if changed else ())
    table.meta["rows"] = now


def update_results(table: Table, names: Iterable[str], outdated: Iterable[str]) -> None:
    """Recount these results. Of those that cannot be recounted, drop the ``outdated`` ones."""
    outdated, dropped = set(outdated), []
    for name in list(names):
        result = None
        if recount := getattr(command_module(name, "result"), "recount", None):
            with suppress(TmscliError, *SHAPE_ERRORS):  # it lacks a column or a key that it needs
                result = recount(dict(table.results[name]), table)
        if result is not None:
            table.results[name] = to_plain(result)
        elif name in outdated:
            dropped.append(name)
            del table.results[name]
    if dropped:
        warn(
            f"the kept rows have changed, so the results of {listing(dropped)} were dropped; "
            "run that again on these rows"
        )


def _rejected_after_decoding(table: Table) -> Iterable[str]:
    """For tables that do not say which rows their results describe. Only kept trials get scores."""
    has_scores = "score" in table and table.results.keys() & DECODED
    return DECODED if has_scores and (~table.is_null("score") & ~not_rejected(table)).any() else ()


def unchanged(result: Result, table: Table) -> Result:
    """The ``recount`` of a result that says where rows came from, and nothing of their values."""
    return result


def remaining_groups(table: Table, by: Sequence[str], rows: list[Json]) -> list[Json]:
    """Of a result's rows, one for each ``group`` in these columns, those that the table keeps."""
    columns = [table[name].tolist() for name in by]
    left = [[column[row] for column in columns] for row in np.flatnonzero(table.kept())]
    return [row for row in rows if list(row["group"]) in left]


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
