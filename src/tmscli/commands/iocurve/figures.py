"""The figure of ``iocurve``."""

import itertools
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmscli.arrays import Json
from tmscli.commands.iocurve.result import stored
from tmscli.commands.shared.conditions import in_natural_order
from tmscli.emg.logistic import Logistic
from tmscli.plots import drawing
from tmscli.plots.kinds import kind
from tmscli.plots.style import COLOURS, GREY, MARKERS
from tmscli.tables.table import Table

MOST_PANELS = 16
CURVES_A_PANEL = 6


@kind("iocurve", "Recruitment curves: medians and quartiles", "iocurve")
def iocurve(figure: Figure, table: Table) -> None:
    result = stored(table)
    panels = _panels(in_natural_order(result["curves"]))
    for axes, curves in zip(
        panel_grid(figure, len(panels), "Recruitment curves"), panels, strict=False
    ):
        for number, curve in enumerate(curves):
            _draw_curve(axes, curve, number, dodge=0.012 * (number - (len(curves) - 1) / 2))
        if len(result["curves"]) == 1 and curves[0]["intensity_20"] is not None:
            at, size = curves[0]["intensity_20"], 0.2 * curves[0]["plateau_uv"]
            axes.plot([at, at], [0, size], ":", c=GREY, label=f" 20 % of the plateau: {at:.1f}")
        axes.set(title=" ".join(map(str, curves[0]["group"][:-1])), ylim=(0, None))
        falls = any(curve["status"] == "falling" for curve in curves)
        axes.legend(loc="upper right" if falls else "upper left")
    figure.supxlabel(intensity_label(result["intensity"]), fontsize="medium")
    figure.supylabel("MEP, peak to peak (µV)", fontsize="medium")


def panel_grid(figure: Figure, n_panels: int, title: str) -> list[Axes]:
    """Axes for so many panels, or for the first that fit, which the title then says."""
    if n_panels > MOST_PANELS:
        figure.suptitle(f"{title}: the first {MOST_PANELS} of {n_panels} panels")
    if n_panels == 1:
        return [figure.subplots()]
    n_panels = min(n_panels, MOST_PANELS)
    return drawing.panels(figure, n_panels, (3.4, 2.7), across=math.ceil(math.sqrt(n_panels)))


def intensity_label(column: str) -> str:
    """An axis label for a column of intensities, whose unit only its name can tell."""
    known = {"intensity_pct": "% of maximum output", "level_pct": "% of the plateau"}
    return f"Intensity ({known.get(column, f'as in column {column}')})"


def _panels(curves: list[Json]) -> list[list[Json]]:
    """Curves that differ in the last column only share a panel, as far as the colours last."""
    panels = []
    for _, group in itertools.groupby(curves, lambda curve: curve["group"][:-1]):
        alike = list(group)
        panels += [
            alike[start : start + CURVES_A_PANEL] for start in range(0, len(alike), CURVES_A_PANEL)
        ]
    return panels


def _draw_curve(axes: Axes, curve: Json, number: int, dodge: float) -> None:
    """``dodge`` moves the points aside by a share of the range, so that all bars show."""
    colour, marker = COLOURS[number], MARKERS[number]
    x, medians = np.array(curve["intensities"]), np.array(curve["medians_uv"])
    name = str(curve["group"][-1]) if curve["group"] else "MEPs"
    label = f" {name}" + ("" if curve["status"] == "ok" else f" ({curve['status']})")
    bars = np.abs(np.transpose(curve["quartiles_uv"]) - medians)
    at = x + dodge * np.ptp(x)
    axes.errorbar(at, medians, bars, fmt=marker, color=colour, ms=4, elinewidth=0.8, label=label)
    fitted = curve.get("fitted_uv")
    if fitted is None and curve["midpoint"] is not None:
        fit = Logistic(*np.array([[curve[name]] for name in ("midpoint", "slope", "plateau_uv")]))
        fitted = fit(np.linspace(x[0], x[-1], 200))[0]
    if fitted is not None:
        line = "-" if curve["status"] == "ok" else "--"
        axes.plot(np.linspace(x[0], x[-1], len(fitted)), fitted, line, color=colour)
