"""The result of ``summarize``: as it is stored, in words, and as ``group`` reads it."""

from collections.abc import Iterator
from typing import TypedDict, cast

from tmscli.arrays import Json
from tmscli.commands.shared.readings import Reading, by_group, numbers
from tmscli.commands.shared.summary import Lines, format_number, group_name
from tmscli.errors import listing
from tmscli.tables.table import Table

MOST_SHOWN = 12


class Measure(TypedDict):
    """A summarised column. ``names`` has the long form's column for each statistic and ratio."""

    column: str
    unit: str  # as it ends a column's name; empty if there is none
    names: dict[str, str]


class SummarizeResult(TypedDict):
    """``groups`` has the rows of the long form, each with its ``group``: its values in ``by``."""

    by: list[str]  # ending with ``wide``
    wide: str | None
    control: object
    control_in: str | None
    measures: list[Measure]
    groups: list[Json]


def stored(table: Table) -> SummarizeResult:
    return cast(SummarizeResult, table.results["summarize"])


def recount(result: SummarizeResult, table: Table) -> SummarizeResult | None:
    """The groups whose rows are left."""
    columns = [table[name].tolist() for name in result["by"] if name != result["wide"]]
    left = {tuple(column[row] for column in columns) for row in table.kept().nonzero()[0]}
    result["groups"] = [row for row in result["groups"] if (*row["group"][: len(columns)],) in left]
    return result if result["groups"] else None


def is_control(result: SummarizeResult, row: Json) -> bool:
    """Whether a group is one that others are divided by."""
    column = result["control_in"]
    return column is not None and row["group"][result["by"].index(column)] == result["control"]


def summarize(result: SummarizeResult) -> Lines:
    rows, names = result["groups"], result["measures"][0]["names"]
    lines = [
        ("measure", listing(measure["column"] for measure in result["measures"])),
        ("groups", f"{len(rows)}, by {listing(result['by'])}"),
    ]
    if result["control_in"]:
        lines.append(("control", f"{result['control']} in {result['control_in']}"))
    for row in rows if len(rows) <= MOST_SHOWN else ():
        mean, sd = (format_number(row[names[name]], ".4g") for name in ("mean", "sd"))
        text = f"mean {mean}, SD {sd}, n = {row[names['n']]}"
        if result["control_in"] and not is_control(result, row):
            text += f", ratio {format_number(row[names['mean_ratio']])}"
        lines.append((group_name(row) or "all", text))
    return lines


def readings(table: Table, source: str) -> Iterator[Reading]:
    result = stored(table)
    names = [pair for measure in result["measures"] for pair in measure["names"].items()]
    main = [name for statistic, name in names if statistic in ("mean", "mean_ratio")]
    for row in result["groups"]:
        # The control's ratio to itself is 1 for everyone, which is nothing to test.
        left_out = "_ratio" if is_control(result, row) else ()
        values = numbers(row, [name for kind, name in names if not kind.endswith(left_out)])
        yield by_group(result["by"], row, Reading("summarize", values, main))
