"""The result of ``join``: as it is stored, and in words."""

from typing import NotRequired, TypedDict

from tmscli.commands.shared.outdated_results import unchanged
from tmscli.commands.shared.summary import Lines
from tmscli.errors import listing
from tmscli.tables.joining import Added


class JoinResult(TypedDict):
    matched_by: list[str]
    tables: list[Added]
    warnings: NotRequired[list[tuple[str, str]]]  # the other tables', each after whose it is


def summarize(result: JoinResult) -> Lines:
    """What each table added."""
    lines = [("matched by", listing(result["matched_by"]))]
    for added in result["tables"]:
        counts = f"{added['n_matched']} of {added['n_matched'] + added['n_unmatched']} rows matched"
        lines.append(("from", f"{added['source']}: {counts}; added {listing(added['columns'], 8)}"))
    return lines


recount = unchanged
