"""The result of ``threshold``: as it is stored, in words, and as ``group`` reads it."""

import math
from collections.abc import Iterator, Sequence
from typing import TypedDict, cast

from tmscli.arrays import Json
from tmscli.commands.shared.conditions import in_natural_order
from tmscli.commands.shared.outdated_results import remaining_groups
from tmscli.commands.shared.readings import Reading, by_group, numbers
from tmscli.commands.shared.summary import Lines, format_number, group_name, with_interval
from tmscli.tables.table import Table

MOST_SHOWN = 8


class ThresholdResult(TypedDict):
    intensity: str
    by: Sequence[str]
    criterion_uv: float | None  # None if the table had no sizes
    response: str | None
    spread: float
    thresholds: list[Json]  # the table's rows, with their ``group`` and the hits at each intensity


def stored(table: Table) -> ThresholdResult:
    return cast(ThresholdResult, table.results["threshold"])


def recount(result: ThresholdResult, table: Table) -> ThresholdResult | None:
    """The thresholds whose rows are left."""
    result["thresholds"] = remaining_groups(table, result["by"], result["thresholds"])
    return result if result["thresholds"] else None


def summarize(result: ThresholdResult) -> Lines:
    rows = result["thresholds"]
    if len(rows) > MOST_SHOWN:
        found = sum(row["status"] == "ok" for row in rows)
        return [("thresholds", f"{found} found in {len(rows)} groups")]
    lines = []
    for row in in_natural_order(rows):
        name = group_name(row)
        estimate = with_interval(row, "threshold", ".1f")
        estimate += "" if row["status"] == "ok" else f" ({row['status']})"
        lines += [
            (name or "trials", f"{row['n_hits']} of {row['n_trials']} pulses drew an MEP"),
            ("  " * bool(name) + "threshold", estimate),
            ("  " * bool(name) + "try next", format_number(row["next_intensity"], "g")),
            ("  " * bool(name) + "5 of 10", format_number(row["five_of_ten"], "g")),
        ]
    return lines


def readings(table: Table, source: str) -> Iterator[Reading]:
    result = stored(table)
    for row in result["thresholds"]:
        values = {"threshold": row["threshold"] if row["status"] == "ok" else math.nan}
        values |= numbers(row, ["five_of_ten"])
        yield by_group(result["by"], row, Reading("threshold", values, ["threshold"]))
