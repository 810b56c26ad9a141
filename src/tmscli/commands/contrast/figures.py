"""The figures of ``contrast``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tmscli.arrays import Floats, Json
from tmscli.commands.contrast.result import ContrastResult, PhaseEffect, each_group, stored
from tmscli.commands.shared.figure_parts import in_order, name_of, plain_name
from tmscli.plots.drawing import GUIDE, draw_detection, key
from tmscli.plots.kinds import kind
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import BLUE, GREY, LIGHT_GREY, VERMILION, series_style
from tmscli.tables.table import Table

PANEL = (4.5, 3.8)


@kind("contrast", "Median MEPs against the control", "contrast")
def contrast(sheet: Sheet, table: Table) -> None:
    result = stored(table)
    series = _by_series(sheet, result)
    names, rows = [_name(result, group) for group in series], list(series.values())
    levels = sorted({row["intensity"] for row in result["contrasts"]})
    for run in sheet.series(names) if levels[1:] else sheet.split(names, "x"):
        count = len(names[run])
        if levels[1:]:
            panels = sheet.panels(2, PANEL, least=(18, 12))
            sheet.label(panels, plain_name(str(result["intensity"])), "")
        else:
            panels = sheet.panels(2, PANEL, least=(18, 12), x_names=names[run])
            for axes in panels:
                sheet.name_ticks(axes.xaxis, names[run])
                axes.set_xlim(-0.5, count - 0.5)
        for index, (name, found) in enumerate(zip(names[run], rows[run], strict=True)):
            x, style = np.array([index], dtype=float), series_style(index if levels[1:] else 0)
            if levels[1:]:
                offset = 0.5 * np.diff(levels).min() * ((index + 0.5) / count - 0.5)
                x = _numbers(found, "intensity") + offset
            for axes, measure in zip(panels, ("ratio{}", "difference{}_uv"), strict=True):
                _draw_estimates(axes, x, found, measure, _has_null(result), style)
                if levels[1:]:
                    key(axes, name, **style)
        _explain(panels, result)


def _name(result: ContrastResult, group: Sequence[Any]) -> str:
    """Of a group's values, and then perhaps of its condition and its intensity."""
    return name_of(group, [*result.get("within", ()), result["by"], "intensity"])


def _has_null(result: ContrastResult) -> bool:
    """Only the pooled bootstrap's p rests on its null."""
    return result.get("bootstrap", "pooled") == "pooled"


def _explain(panels: Sequence[Axes], result: ContrastResult) -> None:
    ratio, difference = panels
    for axes, no_effect in ((ratio, 1), (difference, 0)):
        axes.axhline(no_effect, **GUIDE)
        key(axes, "95 % interval", "|", color=GREY, markersize=9)
        if _has_null(result):
            key(axes, "95 % of the null", color=LIGHT_GREY, linewidth=6)
    control = name_of([result["control"]], [result["by"]])
    if ratio.dataLim.ymin > 0:  # so that half and double are equally far from 1
        ratio.set_yscale("log")
    ratio.set_ylabel(f"Ratio to {control}")
    difference.set_ylabel(f"Difference from {control} (µV)")
    if plateau := result["plateau_uv"]:
        scales = (lambda uv: uv * 100 / plateau), (lambda pct: pct * plateau / 100)
        difference.secondary_yaxis("right", functions=scales).set_ylabel("% of the plateau")


def _by_series(sheet: Sheet, result: ContrastResult) -> dict[tuple[Any, ...], list[Json]]:
    """The rows of each group's condition, by rising intensity."""
    sheet.in_order([result["control"]])  # it has no place, but --order may name it
    series: dict[tuple[Any, ...], list[Json]] = {}
    for row in sorted(result["contrasts"], key=lambda row: row["intensity"] or 0):
        series.setdefault((*row.get("group", ()), row["condition"]), []).append(row)
    return {group: series[group] for group in in_order(sheet, list(series), tuple)}


def _numbers(rows: list[Json], name: str) -> Floats:
    return np.array([row[name] for row in rows], dtype=float)


def _draw_estimates(
    axes: Axes, x: Floats, rows: list[Json], name: str, with_null: bool, style: Json
) -> None:
    value, low, high, null_low, null_high = (
        _numbers(rows, name.format(part))
        for part in ("", "_low", "_high", "_null_low", "_null_high")
    )
    if with_null:
        axes.vlines(x, null_low, null_high, color=LIGHT_GREY, linewidth=6)
    axes.vlines(x, low, high, color=style["color"], linewidth=1)
    axes.plot(x, value, **style, linewidth=1)


def _phase_effects(table: Table) -> list[Json]:
    return [group | {**found} for group, found, _ in each_group(stored(table)) if found["phase"]]


@kind("best-phase", "MEP size by phase", "contrast", when=lambda table: bool(_phase_effects(table)))
def best_phase(sheet: Sheet, table: Table) -> None:
    groups = in_order(sheet, _phase_effects(table), lambda group: group["group"])
    size = (3.4, 2.8) if groups[1:] else (6.4, 3.8)
    panels = sheet.panels(len(groups), size, least=(20, 14))
    for axes, group in zip(panels, groups, strict=True):
        phase = group["phase"]
        _draw_phase_effect(axes, phase)
        found = f"Best at {phase['best_phase_deg']:.0f}°, p = {phase['p_value']:.2g}"
        axes.set_title(f"{_name(stored(table), group['group'])}\n{found}".strip())
    sheet.label(panels, "Phase at the pulse (°)", "MEP (% of neighbouring trials)")


def _draw_phase_effect(axes: Axes, phase: PhaseEffect) -> None:
    bins = phase["bins"] + [
        row | {"phase_deg": 360} for row in phase["bins"] if not row["phase_deg"]
    ]
    x, mean, sem = (_numbers(bins, name) for name in ("phase_deg", "mean_log", "sem_log"))
    bars = np.abs(np.exp([mean - sem, mean + sem]) - np.exp(mean))
    axes.errorbar(x, 100 * np.exp(mean), 100 * bars, fmt="o", color=BLUE, label="mean ± SEM")
    dense = np.linspace(0, 360, 181)
    fit = 100 * phase["ratio"] ** (np.cos(np.radians(dense - phase["best_phase_deg"])) / 2)
    axes.plot(dense, fit, color=VERMILION, label="fitted cosine")
    axes.axhline(100, **GUIDE)
    axes.set_xticks(range(0, 361, 90), ["0\npeak", "90", "180\ntrough", "270", "360\npeak"])


def _has_power(table: Table) -> bool:
    return bool(stored(table)["power_trials"])


@kind("detection", "Chance of detecting the effect", "contrast", when=_has_power)
def detection(sheet: Sheet, table: Table) -> None:
    result = stored(table)
    counts = result["power_trials"]
    series = _by_series(sheet, result)
    curves = [
        (
            _name(result, [*group, row["intensity"]]),
            counts,
            [row[f"detected_{n}_pct"] for n in counts],
        )
        for group, rows in series.items()
        for row in rows
    ]
    for run in sheet.series([name for name, _, _ in curves]):
        draw_detection(sheet.axes(), curves[run], "Rank-sum")
