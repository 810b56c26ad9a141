"""The figures of ``contrast``."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmscli.arrays import Floats, Json
from tmscli.commands.contrast.result import stored
from tmscli.commands.iocurve.figures import intensity_label
from tmscli.plots.drawing import short
from tmscli.plots.kinds import kind
from tmscli.plots.style import BLUE, COLOURS, GREY, LIGHT_GREY, LINES, MARKERS, VERMILION
from tmscli.tables.table import Table


@kind("contrast", "Median MEPs against the control", "contrast", size=(9, 4.4))
def contrast(figure: Figure, table: Table) -> None:
    result = stored(table)
    ratio, difference = figure.subplots(1, 2)
    names = list(dict.fromkeys(_series(row) for row in result["contrasts"]))
    levels = sorted({row["intensity"] for row in result["contrasts"]})
    gap = np.diff(levels).min() if len(levels) > 1 else 0
    styles = zip(itertools.cycle(COLOURS[:-1]), itertools.cycle(MARKERS))
    for index, (name, style) in enumerate(zip(names, styles, strict=False)):
        rows = [row for row in result["contrasts"] if _series(row) == name]
        offset = 0.5 * gap * ((index + 0.5) / len(names) - 0.5)
        x = _numbers(rows, "intensity") + offset if gap else np.array([index])
        _draw_estimates(ratio, x, rows, "ratio{}", *style)
        _draw_estimates(difference, x, rows, "difference{}_uv", *style)
        ratio.plot([], [], style[1], color=style[0], label=f" {name}, with 95 % interval")
    ratio.plot([], [], color=LIGHT_GREY, linewidth=7, label=" 95 % of the null")
    for axes, none in ((ratio, 1), (difference, 0)):
        axes.axhline(none, color=GREY, linewidth=0.8)
        if gap:
            axes.set_xlabel(intensity_label(str(result["intensity"])))
        else:
            axes.set_xticks(range(len(names)), list(map(str, names)))
            axes.set(xlabel=result["by"], xlim=(-0.5, len(names) - 0.5))
    ratio.set_ylabel(f"Ratio to {result['control']}")
    difference.set_ylabel(f"Difference from {result['control']} (µV)")
    if plateau := result["plateau_uv"]:
        scales = (lambda uv: uv * 100 / plateau), (lambda pct: pct * plateau / 100)
        difference.secondary_yaxis("right", functions=scales).set_ylabel("% of the plateau")
    figure.legend(loc="outside lower center", ncols=4)


def _series(row: Json) -> str:
    return " ".join(map(str, [*row.get("group", ()), row["condition"]]))


def _numbers(rows: list[Json], name: str) -> Floats:
    return np.array([row[name] for row in rows], dtype=float)


def _draw_estimates(
    axes: Axes, x: Floats, rows: list[Json], name: str, colour: str, marker: str
) -> None:
    value, low, high, null_low, null_high = (
        _numbers(rows, name.format(part))
        for part in ("", "_low", "_high", "_null_low", "_null_high")
    )
    axes.vlines(x, null_low, null_high, color=LIGHT_GREY, linewidth=7)
    axes.vlines(x, low, high, color=colour, linewidth=1.2)
    axes.plot(x, value, marker=marker, color=colour, linewidth=1)


@kind(
    "best-phase",
    "MEP size by phase",
    "contrast",
    when=lambda t: bool(t.results["contrast"]["phase"]),
)
def best_phase(figure: Figure, table: Table) -> None:
    phase, axes = stored(table)["phase"], figure.subplots()
    assert phase
    bins = phase["bins"] + [
        row | {"phase_deg": 360} for row in phase["bins"] if not row["phase_deg"]
    ]
    x, mean, sem = (_numbers(bins, name) for name in ("phase_deg", "mean_log", "sem_log"))
    bars = np.abs(np.exp([mean - sem, mean + sem]) - np.exp(mean))
    axes.errorbar(x, 100 * np.exp(mean), 100 * bars, fmt="o", color=BLUE, label="mean ± SEM")
    dense, best = np.linspace(0, 360, 181), phase["best_phase_deg"]
    fit = 100 * phase["ratio"] ** (np.cos(np.radians(dense - best)) / 2)
    axes.plot(dense, fit, color=VERMILION, label=f"best at {best:.0f}°, p = {phase['p_value']:.2g}")
    axes.axhline(100, color=GREY, linewidth=0.8)
    axes.set_xticks(range(0, 361, 90), ["0\npeak", "90", "180\ntrough", "270", "360\npeak"])
    axes.set(xlabel="Phase at the pulse (°)", ylabel="MEP (% of neighbours at that intensity)")
    figure.legend(loc="outside lower center", ncols=2)


def _has_power(table: Table) -> bool:
    return bool(stored(table)["power_trials"])


@kind("detection", "Chance of detecting the effect", "contrast", when=_has_power, size=(7.4, 4.2))
def detection(figure: Figure, table: Table) -> None:
    result, axes = stored(table), figure.subplots()
    sizes, curves = result["power_trials"], {}
    for row in result["contrasts"]:
        level = "" if row["intensity"] is None else f" at {row['intensity']:g}"
        curves[f"{row['condition']}{level}"] = sizes, [row[f"detected_{n}_pct"] for n in sizes]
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
