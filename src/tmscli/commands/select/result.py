"""The result of ``select``: as it is stored, and in words."""

from typing import TypedDict

from tmscli.commands.shared.outdated_results import unchanged
from tmscli.commands.shared.summary import Lines


class SelectResult(TypedDict):
    where: list[str]
    n_rows: int
    n_rows_before: int
    n_columns: int
    n_columns_before: int


def summarize(result: SelectResult) -> Lines:
    rules = f", where {' and '.join(result['where'])}" if result["where"] else ""
    return [
        ("rows", f"{result['n_rows']} of {result['n_rows_before']}{rules}"),
        ("columns", f"{result['n_columns']} of {result['n_columns_before']}"),
    ]


recount = unchanged
