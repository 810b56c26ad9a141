"""The figure of ``threshold``."""

import math

import numpy as np
from matplotlib.axes import Axes

from tmscli.arrays import Json
from tmscli.commands.shared.figure_parts import curve_panels, plain_name
from tmscli.commands.threshold.result import stored
from tmscli.plots.drawing import key
from tmscli.plots.kinds import kind
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import GREY
from tmscli.tables.table import Table


@kind("threshold", "Motor threshold, with its 95 % interval", "threshold")
def threshold(sheet: Sheet, table: Table) -> None:
    result = stored(table)
    criterion, across = result["criterion_uv"], plain_name(result["intensity"])
    up = f"MEPs of {criterion:g} µV or more (%)" if criterion else "Responses (%)"
    panels = curve_panels(sheet, result["thresholds"], result["by"], _with_threshold, (across, up))
    for axes, rows in panels:
        for row, style in rows:
            trials = np.array(row["trials"])
            area = (0.1 + 0.4 * trials / trials.max()) * (72 * sheet.em) ** 2
            share = 100 * np.array(row["hits"]) / trials
            axes.scatter(row["intensities"], share, area, **style, alpha=0.8, linewidth=0)
            if row["threshold"] is not None:
                _draw_fit(axes, row, result["spread"], style["color"])
            if np.ptp(trials):
                key(axes, "larger marks: more pulses", "o", color=GREY)
        axes.set_ylim(-5, 105)


def _with_threshold(name: str, row: Json) -> str:
    found = "" if row["threshold"] is None else f" {row['threshold']:.1f}"
    return f"{name or 'threshold'}:{found}" + (
        "" if row["status"] == "ok" else f" ({row['status']})"
    )


def _draw_fit(axes: Axes, row: Json, spread: float, colour: str) -> None:
    at, tried = row["threshold"], row["intensities"]
    dense = np.linspace(
        min(tried[0], at * (1 - 2 * spread)), max(tried[-1], at * (1 + 2 * spread)), 200
    )
    share = [50 * math.erfc((1 - x / at) / spread / math.sqrt(2)) for x in dense]
    axes.plot(dense, share, color=colour)
    low, high = row["threshold_low"] or dense[0], row["threshold_high"] or dense[-1]
    axes.plot([low, high], [50, 50], "|-", color=colour, linewidth=2, markersize=8)
