"""The result of ``mep``: as it is stored, in words, and as ``group`` reads it."""

from collections.abc import Iterator
from typing import NotRequired, TypedDict, cast

import numpy as np

from tmscli.arrays import Json, count
from tmscli.commands.mep.paired_pulses import PairedCondition, describe_conditions, put_ratios
from tmscli.commands.shared.conditions import known_median
from tmscli.commands.shared.outdated_results import rejections
from tmscli.commands.shared.readings import Reading, numbers, text_of
from tmscli.commands.shared.summary import Lines, format_number
from tmscli.tables.table import Table

FROM_OPTIONAL_COLUMNS = (
    *("n_responded", "n_clipped", "n_spikes", "median_latency_ms"),
    *("n_silent", "median_silent_ms", "conditions"),
)


class MepResult(TypedDict):
    """Of amplitudes without waveforms, only the first keys are known."""

    muscle: str
    n_trials: int
    n_kept: int
    n_rejected: int
    rejected: dict[str, int]
    median_uv: float | None
    muscle_median_uv: dict[str, float]
    n_responded: NotRequired[int]
    n_clipped: NotRequired[int]
    median_latency_ms: NotRequired[float | None]
    sfreq: NotRequired[float]
    window_s: NotRequired[tuple[float, float]]
    baseline_s: NotRequired[tuple[float, float]]
    hum_hz: NotRequired[list[float]]
    settings: NotRequired[Json]
    rebound_removed: NotRequired[bool]
    artefact_delay_ms: NotRequired[float]
    n_spikes: NotRequired[int]
    n_silent: NotRequired[int]
    median_silent_ms: NotRequired[float | None]
    n_edited: NotRequired[int]  # by hand; the next three say how
    n_edit_rejected: NotRequired[int]
    n_edit_restored: NotRequired[int]
    n_edit_onsets: NotRequired[int]
    edits: NotRequired[list[Json]]  # as they were given, for the next review page
    by: NotRequired[str]
    control: NotRequired[object]
    conditions: NotRequired[list[PairedCondition]]


def stored(table: Table) -> MepResult:
    return cast(MepResult, table.results["mep"])


def counted(table: Table, muscle: str, medians: dict[str, float]) -> MepResult:
    """All that a table's columns say. ``medians`` has each muscle's, in µV."""
    kept = table.kept()
    result: MepResult = {
        "muscle": muscle,
        "n_trials": len(table),
        "n_kept": count(kept),
        "n_rejected": count(~kept),
        "rejected": rejections(table),
        "median_uv": known_median(table.numbers("mep_uv")[kept]),
        "muscle_median_uv": medians,
    }
    if "responded" in table:
        result["n_responded"] = count(table.numbers("responded")[kept] == 1)
    if "clipped" in table:
        result["n_clipped"] = count(table.numbers("clipped") == 1)
    if "spike" in table:
        result["n_spikes"] = count(table.numbers("spike") == 1)
    if "latency_ms" in table:
        result["median_latency_ms"] = known_median(table.numbers("latency_ms")[kept])
    if "silent_period_ms" in table:
        periods = table.numbers("silent_period_ms")[kept]
        result["n_silent"] = count(np.isfinite(periods))
        result["median_silent_ms"] = known_median(periods)
    return result


def recount(result: MepResult, table: Table) -> MepResult:
    """The result for the rows as they are. What their columns no longer say is left out."""
    columns = {name: f"mep_{name}_uv" for name in result["muscle_median_uv"]}
    medians = {
        name: known_median(table.numbers(column)) if column in table else np.nan
        for name, column in (columns | {result["muscle"]: "mep_uv"}).items()
    }
    how = {key: value for key, value in result.items() if key not in FROM_OPTIONAL_COLUMNS}
    now = cast(MepResult, how | counted(table, result["muscle"], medians))
    if "conditions" in result and result["by"] in table:
        now["conditions"] = describe_conditions(table, result["by"], result["control"])
        # Once rows have gone, the controls that are left may be a choice by this very ratio.
        if len(table) == result["n_trials"] and "mep_ratio" in table:
            put_ratios(table, now["conditions"], result["control"])
    return now


def summarize(result: MepResult) -> Lines:
    why = ", ".join(f"{n_trials} {reason}" for reason, n_trials in result["rejected"].items())
    others = [
        f"{name} {format_number(median, '.0f')} µV"
        for name, median in result["muscle_median_uv"].items()
        if name != result["muscle"]
    ]
    responded = f", {result['n_responded']} with an MEP" if "n_responded" in result else ""
    lines = [
        ("muscle", result["muscle"] + (f" (larger than {', '.join(others)})" if others else "")),
        ("kept", f"{result['n_kept']} of {result['n_trials']}{responded}"),
        ("rejected", why or "none"),
        ("median MEP", f"{format_number(result['median_uv'], '.0f')} µV"),
    ]
    if "median_latency_ms" in result:
        latency_ms = result["median_latency_ms"]
        lines.append(("median latency", "none" if latency_ms is None else f"{latency_ms:.1f} ms"))
    if "window_s" in result:
        lines.append(("window", " to ".join(f"{1000 * s:g}" for s in result["window_s"]) + " ms"))
    if "n_edited" in result:
        how = "{n_edit_rejected} rejected, {n_edit_restored} restored, {n_edit_onsets} onsets set"
        lines.append(("edited by hand", f"{result['n_edited']} trials: {how.format_map(result)}"))
    if result.get("n_clipped"):
        lines.append(("clipped", f"{result['n_clipped']} MEPs"))
    if result.get("hum_hz"):
        lines.append(("hum removed", ", ".join(f"{hz:g} Hz" for hz in result["hum_hz"])))
    if result.get("rebound_removed"):
        lines.append(("artefact", "its rebound was subtracted"))
    if result.get("n_spikes"):
        lines.append(("spikes", f"left out of {result['n_spikes']} windows"))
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
