"""The result of ``hunt``: as it is stored, in words, and as ``group`` reads it."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NotRequired, TypedDict, cast

from tmscli.arrays import Json
from tmscli.commands.shared.readings import Reading, by_group
from tmscli.commands.shared.summary import Lines, group_name, with_interval
from tmscli.commands.trigger import result as trigger
from tmscli.live.session import TriggerResult
from tmscli.tables.table import Table


class HuntResult(TypedDict):
    """Thresholds are in % of maximum output. The first three are NaN if there are several."""

    threshold: float
    threshold_low: float
    threshold_high: float
    thresholds: list[Json]  # for each target, a row as ``threshold`` makes them, with its ``group``
    criterion_uv: float
    n_pulses: int
    n_spoiled: int
    log: Path | None
    run: NotRequired[TriggerResult]  # of a hands-free hunt


def stored(table: Table) -> HuntResult:
    return cast(HuntResult, table.results["hunt"])


def summarize(result: HuntResult) -> Lines:
    lines, rows = [], result["thresholds"]
    for row in rows:
        doubt = "" if row["status"] == "ok" else f" ({row['status']})"
        lines.append(
            (
                f"threshold, {group_name(row)}" if rows[1:] else "threshold",
                f"{with_interval(row, 'threshold', '.1f')} % of output{doubt}; "
                f"{row['n_hits']} of {row['n_trials']} pulses drew an MEP",
            )
        )
    if run := result.get("run"):
        return lines + [line for line in trigger.summarize(run) if line[0] != "MEPs"]
    how = f"{result['n_pulses']} by hand, {result['n_spoiled']} spoiled"
    return [*lines, ("pulses", how), ("log", str(result["log"]))]


def readings(table: Table, source: str) -> Iterator[Reading]:
    rows = stored(table)["thresholds"]
    for row in rows:
        values = {"threshold": row["threshold"] if row["status"] == "ok" else math.nan}
        reading = Reading("hunt", values, ["threshold"])
        yield by_group(["target"], row, reading) if rows[1:] else reading
