"""The result of ``contrast``: as it is stored, in words, and as ``group`` reads it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, TypedDict, cast

from tmscli.arrays import Json
from tmscli.commands.shared.conditions import in_natural_order
from tmscli.commands.shared.readings import Reading, by_group, numbers, text_of
from tmscli.commands.shared.summary import Lines, format_number, group_name, with_interval
from tmscli.tables.table import Table


class PhaseEffect(TypedDict):
    best_phase_deg: float
    margin_deg: float | None
    ratio: float
    r: float
    p_value: float
    n_trials: int
    n_shuffles: int
    bins: list[Json]


class GroupFindings(TypedDict):
    """What belongs to one group of trials, such as a person's."""

    plateau_uv: float | None
    plateau_from: str | None
    phase: PhaseEffect | None


class ContrastResult(GroupFindings):
    """With columns to be ``within``, the findings are those of each of the ``groups`` instead."""

    by: str
    within: Sequence[str]
    intensity: str | None
    control: object
    bootstrap: str
    n_draws: int
    power_trials: Sequence[int]
    contrasts: list[Json]  # the table's rows, with their ``group``
    groups: list[tuple[Sequence[Any], GroupFindings]]


def each_group(result: ContrastResult) -> Iterator[tuple[Json, GroupFindings, list[Json]]]:
    """Each group's values, its findings and its rows. A result of format 1 may name no groups."""
    for values, found in result.get("groups") or [([], result)]:
        rows = [row for row in result["contrasts"] if row.get("group", []) == values]
        yield {"group": values}, found, rows


def in_reading_order(rows: list[Json]) -> list[Json]:
    """Rows by their group, intensity and condition, with pre before post."""
    keyed = [
        {"group": [*row.get("group", ()), row["intensity"], row["condition"]], "row": row}
        for row in rows
    ]
    return [each["row"] for each in in_natural_order(keyed)]


def stored(table: Table) -> ContrastResult:
    return cast(ContrastResult, table.results["contrast"])


def summarize(result: ContrastResult) -> Lines:
    lines = [("control", f"{result['control']}, by {result['by']}")]
    groups = [group | {"found": found, "rows": rows} for group, found, rows in each_group(result)]
    for group in in_natural_order(groups):
        found, rows = group["found"], in_reading_order(group["rows"])
        told: Lines = []
        if found["plateau_uv"] is not None:
            told.append(("plateau", f"{found['plateau_uv']:.0f} µV ({found['plateau_from']})"))
        for row in rows:
            level = "" if row["intensity"] is None else f" at {row['intensity']:g}"
            told.append((f"{row['condition']}{level}", _describe(row, result["power_trials"])))
        if phase := found["phase"]:
            margin = "" if phase["margin_deg"] is None else f" ± {phase['margin_deg']:.0f}°"
            best = f"{phase['best_phase_deg']:.0f}°{margin}"
            effect = f"{phase['ratio']:.2f} times the opposite phase, p = {phase['p_value']:.2g}"
            doubt = "" if phase["p_value"] <= 0.05 else " (no better than chance)"
            told.append(("best phase", f"{best}: MEPs {effect}{doubt}"))
        lines += [(f"{group_name(group)} {label}".strip(), text) for label, text in told]
    return lines


def _describe(row: Json, power_trials: Sequence[int]) -> str:
    text = f"ratio {with_interval(row, 'ratio', '.2f')}, p = {format_number(row['p_value'], '.2g')}"
    text += f"; {row['difference_uv']:+.0f} µV"
    if row["difference_pct"] is not None:
        text += f" ({row['difference_pct']:+.1f} %)"
    if power_trials:
        needed = f"{row['trials_needed']:g}" if row["trials_needed"] else f"over {power_trials[-1]}"
        text += f"; {needed} trials for 80 % power"
    return text


def readings(table: Table, source: str) -> Iterator[Reading]:
    result = stored(table)
    for group, found, rows in each_group(result):
        for reading in _group_readings(found, rows, result["power_trials"]):
            yield by_group(result.get("within", ()), group, reading)


def _group_readings(
    found: GroupFindings, rows: list[Json], power_trials: Sequence[int]
) -> Iterator[Reading]:
    for row in rows:
        rates = [key for key in row if key.startswith("detected_")]
        keys = ["ratio", "difference_uv", "difference_pct", "difference_p_value", "pooled_cv"]
        values = numbers(row, [*keys, "cv", "control_cv", "trials_needed", *rates])
        values |= numbers(row, ["intensity", "pooled_median_pct"])
        values |= numbers(row, ["p_value"], "ratio_")
        if row["median_uv"] and not row["control_median_uv"]:
            values["ratio"] = math.inf  # stored as null, but the largest of effects is not missing
        if plateau := found["plateau_uv"]:
            for side in ("median", "control_median"):
                values[f"{side}_pct"] = 100 * row[f"{side}_uv"] / plateau
        main = ["ratio", "difference_pct" if plateau else "difference_uv"]
        sides = f"{text_of(row['condition'])}/{text_of(row['control'])}"
        reading = Reading("contrast", values, main, (sides, row["intensity"]))
        if "meps_uv" in row:
            reading.extras["power"] = power_trials, row["meps_uv"], row["control_meps_uv"]
        yield reading
    if phase := found.get("phase"):
        values = numbers(phase, ["ratio", "r"], "phase_") | numbers(phase, ["best_phase_deg"])
        values |= numbers(phase, ["p_value"], "phase_ratio_")
        yield Reading("phase effect", values, ["phase_ratio"])
