"""The result of ``mep``: as it is stored, in words, and as ``group`` reads it."""

from collections.abc import Iterator
from typing import NotRequired, TypedDict, cast

from tmscli.arrays import Json
from tmscli.commands.shared.readings import Reading, numbers, text_of
from tmscli.commands.shared.summary import Lines, format_number
from tmscli.tables.table import Table


class PairedCondition(TypedDict):
    condition: object
    n_kept: int
    mean_uv: float | None
    median_uv: float | None
    mean_ratio: float | None
    median_ratio: float | None


class MepResult(TypedDict):
    muscle: str
    n_trials: int
    n_kept: int
    n_rejected: int
    rejected: dict[str, int]
    n_responded: int
    n_clipped: int
    median_uv: float | None
    median_latency_ms: float | None
    window_s: tuple[float, float]
    baseline_s: tuple[float, float]
    hum_hz: list[float]
    muscle_median_uv: dict[str, float]
    settings: Json
    n_silent: NotRequired[int]
    median_silent_ms: NotRequired[float | None]
    by: NotRequired[str]
    control: NotRequired[object]
    conditions: NotRequired[list[PairedCondition]]


def stored(table: Table) -> MepResult:
    return cast(MepResult, table.results["mep"])


def summarize(result: MepResult) -> Lines:
    why = ", ".join(f"{count} {reason}" for reason, count in result["rejected"].items())
    others = [
        f"{name} {format_number(median, '.0f')} µV"
        for name, median in result["muscle_median_uv"].items()
        if name != result["muscle"]
    ]
    lines = [
        ("muscle", result["muscle"] + (f" (larger than {', '.join(others)})" if others else "")),
        (
            "kept",
            f"{result['n_kept']} of {result['n_trials']}, {result['n_responded']} with an MEP",
        ),
        ("rejected", why or "none"),
        ("median MEP", f"{format_number(result['median_uv'], '.0f')} µV"),
        ("median latency", f"{format_number(result['median_latency_ms'], '.1f')} ms"),
    ]
    if result["n_clipped"]:
        lines.append(("clipped", f"{result['n_clipped']} MEPs"))
    if result["hum_hz"]:
        lines.append(("hum removed", ", ".join(f"{hz:g} Hz" for hz in result["hum_hz"])))
    if "n_silent" in result:
        median = format_number(result["median_silent_ms"], ".0f")
        lines.append(("silent period", f"median {median} ms in {result['n_silent']} trials"))
    for pair in result.get("conditions", []):
        ratio, mean = (
            format_number(pair["mean_ratio"], ".2f"),
            format_number(pair["mean_uv"], ".0f"),
        )
        lines.append(
            (str(pair["condition"]), f"ratio {ratio}, mean {mean} µV in {pair['n_kept']} trials")
        )
    return lines


def readings(table: Table, source: str) -> Iterator[Reading]:
    result = stored(table)
    values = numbers(result, ["median_uv", "median_latency_ms", "median_silent_ms"])
    values["rejected_pct"] = 100 * result["n_rejected"] / max(result["n_trials"], 1)
    yield Reading("mep", values, ["median_uv", "median_silent_ms"])
    for pair in result.get("conditions", ()):
        if pair["condition"] != result["control"]:
            ratios = numbers(pair, ["mean_ratio", "median_ratio"])
            yield Reading("mep ratios", ratios, ["mean_ratio"], (text_of(pair["condition"]),))
