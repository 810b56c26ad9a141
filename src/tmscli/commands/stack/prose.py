"""What ``stack`` did, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.shared.stages import Stage, pick
from tmscli.commands.shared.wording import amount, joined
from tmscli.commands.stack.result import StackResult

HEADING = "People and conditions"
UNDONE_BY = ()


def found(result: StackResult, results: Json) -> Iterator[str]:
    tables = result["tables"]
    n_rows, n_kept = sum(t["n_rows"] for t in tables), sum(t["n_kept"] for t in tables)
    yield (
        f"Stacked {amount(len(tables), 'table')} of {_whose(result)}: "
        f"{amount(n_rows, 'row')}, {n_kept:,} of them kept."
    )


def methods(stage: Stage[StackResult]) -> Iterator[str]:
    if stage.result:
        yield f"The data of {_whose(stage.result)} were combined."
        tables = stage.result["tables"]
        if 0 < (n_unknown := sum(not table["history"] for table in tables)) < len(tables):
            yield (
                f"For {n_unknown} of these {len(tables)} data sets, no record was kept of how they "
                "were measured, and the counts above leave them out."
            )


def inputs(result: StackResult) -> Iterator[tuple[str, Json]]:
    for table in result["tables"]:
        yield table["source"], pick(table, "history", "recordings", "results")


def _whose(result: StackResult) -> str:
    people, names = amount(len(result["people"]), "person", "people"), result["conditions"]
    if not names:
        return people
    return f"{people} in {amount(len(names), 'condition')} ({joined(names, most=6)})"
