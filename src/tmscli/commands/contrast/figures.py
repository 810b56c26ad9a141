"""The figures of ``contrast``."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmscli.arrays import Floats, Json
from tmscli.commands.contrast.result import (
    ContrastResult,
    PhaseEffect,
    each_group,
    in_reading_order,
    stored,
)
from tmscli.commands.iocurve.figures import intensity_label, panel_grid
from tmscli.commands.shared.conditions import in_natural_order
from tmscli.commands.shared.summary import group_name
from tmscli.plots.drawing import name_ticks, short
from tmscli.plots.kinds import kind
from tmscli.plots.style import BLUE, COLOURS, GREY, LIGHT_GREY, LINES, MARKERS, VERMILION
from tmscli.tables.table import Table

MOST_SERIES = 24


@kind("contrast", "Median MEPs against the control", "contrast", size=(9, 4.4))
def contrast(figure: Figure, table: Table) -> None:
    result = stored(table)
    ratio, difference = figure.subplots(1, 2)
    series = _by_series(result)
    levels = sorted({row["intensity"] for row in result["contrasts"]})
    gap = np.diff(levels).min() if len(levels) > 1 else 0
    with_null = result.get("bootstrap", "pooled") == "pooled"  # only then is it what p rests on
    for index, ((name, rows), style) in enumerate(zip(series.items(), _styles(), strict=False)):
        offset = 0.5 * gap * ((index + 0.5) / len(series) - 0.5)
        x = _numbers(rows, "intensity") + offset if gap else np.array([index])
        for axes, measure in ((ratio, "ratio{}"), (difference, "difference{}_uv")):
            _draw_estimates(axes, x, rows, measure, with_null, style if gap else next(_styles()))
        if gap:
            ratio.plot([], [], **style, label=f" {short(name)}")
    ratio.plot([], [], "|", color=GREY, markersize=12, label=" 95 % interval")
    if with_null:
        ratio.plot([], [], color=LIGHT_GREY, linewidth=7, label=" 95 % of the null")
    for axes, none in ((ratio, 1), (difference, 0)):
        axes.axhline(none, color=GREY, linewidth=0.8)
        if gap:
            axes.set_xlabel(intensity_label(str(result["intensity"])))
        else:
            name_ticks(axes, list(series))
            columns = ", ".join([*result.get("within", ()), result["by"]])
            axes.set(xlabel=columns, xlim=(-0.5, len(series) - 0.5))
    ratio.set_ylabel(f"Ratio to {result['control']}")
    difference.set_ylabel(f"Difference from {result['control']} (µV)")
    if plateau := result["plateau_uv"]:
        scales = (lambda uv: uv * 100 / plateau), (lambda pct: pct * plateau / 100)
        difference.secondary_yaxis("right", functions=scales).set_ylabel("% of the plateau")
    if (n_series := len({_series(row) for row in result["contrasts"]})) > len(series):
        figure.suptitle(f"Median MEPs against the control: the first {len(series)} of {n_series}")
    figure.legend(loc="outside lower center", ncols=min(len(series) + 2, 5))


def _by_series(result: ContrastResult) -> dict[str, list[Json]]:
    """The rows of each group's condition, for as many as one figure can tell apart."""
    series: dict[str, list[Json]] = {}
    for row in in_reading_order(result["contrasts"]):
        series.setdefault(_series(row), []).append(row)
    return dict(itertools.islice(series.items(), MOST_SERIES))


def _series(row: Json) -> str:
    return " ".join(map(str, [*row.get("group", ()), row["condition"]]))


def _styles() -> Iterator[Json]:
    for colour, marker in zip(itertools.cycle(COLOURS[:-1]), itertools.cycle(MARKERS)):
        yield {"color": colour, "marker": marker}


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
        axes.vlines(x, null_low, null_high, color=LIGHT_GREY, linewidth=7)
    axes.vlines(x, low, high, color=style["color"], linewidth=1.2)
    axes.plot(x, value, **style, linewidth=1)


def _phase_effects(table: Table) -> list[Json]:
    groups = each_group(stored(table))
    return in_natural_order([group | {**found} for group, found, _ in groups if found["phase"]])


@kind("best-phase", "MEP size by phase", "contrast", when=lambda table: bool(_phase_effects(table)))
def best_phase(figure: Figure, table: Table) -> None:
    groups = _phase_effects(table)
    for axes, group in zip(
        panel_grid(figure, len(groups), "MEP size by phase"), groups, strict=False
    ):
        _draw_phase_effect(axes, group["phase"])
        axes.set_title(short(group_name(group)))
    figure.supxlabel("Phase at the pulse (°)", fontsize="medium")
    figure.supylabel("MEP (% of neighbours) ± SEM", fontsize="medium")


def _draw_phase_effect(axes: Axes, phase: PhaseEffect) -> None:
    bins = phase["bins"] + [
        row | {"phase_deg": 360} for row in phase["bins"] if not row["phase_deg"]
    ]
    x, mean, sem = (_numbers(bins, name) for name in ("phase_deg", "mean_log", "sem_log"))
    bars = np.abs(np.exp([mean - sem, mean + sem]) - np.exp(mean))
    axes.errorbar(x, 100 * np.exp(mean), 100 * bars, fmt="o", color=BLUE)
    dense, best = np.linspace(0, 360, 181), phase["best_phase_deg"]
    fit = 100 * phase["ratio"] ** (np.cos(np.radians(dense - best)) / 2)
    axes.plot(dense, fit, color=VERMILION, label=f"best at {best:.0f}°, p = {phase['p_value']:.2g}")
    axes.axhline(100, color=GREY, linewidth=0.8)
    axes.set_xticks(range(0, 361, 90), ["0\npeak", "90", "180\ntrough", "270", "360\npeak"])
    axes.margins(y=0.2)
    axes.legend(loc="upper right")


def _has_power(table: Table) -> bool:
    return bool(stored(table)["power_trials"])


@kind("detection", "Chance of detecting the effect", "contrast", when=_has_power, size=(7.4, 4.2))
def detection(figure: Figure, table: Table) -> None:
    result, axes = stored(table), figure.subplots()
    sizes, curves = result["power_trials"], {}
    for row in in_reading_order(result["contrasts"])[:MOST_SERIES]:
        level = "" if row["intensity"] is None else f" at {row['intensity']:g}"
        curves[f"{_series(row)}{level}"] = sizes, [row[f"detected_{n}_pct"] for n in sizes]
    if (n_rows := len(result["contrasts"])) > len(curves):
        figure.suptitle(f"Chance of detecting the effect: the first {len(curves)} of {n_rows}")
    draw_detection(axes, curves, "Rank-sum")
    figure.legend(loc="outside right center")


def draw_detection(axes: Axes, curves: Mapping[str, tuple[Any, Any]], test: str) -> None:
    """Each curve is (numbers of trials, the share of tests that found the effect in %)."""
    styles = zip(*map(itertools.cycle, (COLOURS[:-1], MARKERS, LINES)), strict=False)
    for (name, curve), (colour, marker, line) in zip(curves.items(), styles, strict=False):
        axes.plot(*curve, color=colour, marker=marker, ls=line, ms=4, label=f" {short(name)}")
    axes.axhline(80, color=GREY, linewidth=0.8)
    axes.set(xlabel="Trials in each condition", ylabel=f"{test} tests with p ≤ 0.05 (%)")
    axes.set(xlim=(0, None), ylim=(0, 103))
