"""The result of ``stack``: as it is stored, and in words."""

from typing import TypedDict

from tmscli.arrays import Json
from tmscli.commands.shared.outdated_results import unchanged
from tmscli.commands.shared.summary import Lines
from tmscli.errors import listing


class Stacked(TypedDict):
    """One input as it was, with its own history and results."""

    source: str
    people: list[str]
    conditions: list[str]
    n_rows: int
    n_kept: int
    history: list[Json]
    recordings: Json
    results: Json


class StackResult(TypedDict):
    people: list[str]
    conditions: list[str]
    tables: list[Stacked]


def summarize(result: StackResult) -> Lines:
    n_rows = sum(table["n_rows"] for table in result["tables"])
    return [
        ("tables", f"{len(result['tables'])}, with {n_rows} rows"),
        ("people", f"{len(result['people'])}: {listing(result['people'], 6)}"),
        ("conditions", listing(result["conditions"])),
    ]


recount = unchanged
