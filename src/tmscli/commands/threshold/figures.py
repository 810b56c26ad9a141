"""The figure of ``threshold``."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmscli.arrays import Json
from tmscli.commands.iocurve.figures import intensity_label
from tmscli.commands.shared.conditions import in_natural_order
from tmscli.commands.threshold.result import stored
from tmscli.plots.kinds import kind
from tmscli.plots.style import COLOURS, MARKERS
from tmscli.tables.table import Table

MOST_GROUPS = 6


@kind("threshold", "Motor threshold, with its 95 % interval", "threshold")
def threshold(figure: Figure, table: Table) -> None:
    result = stored(table)
    rows, axes = in_natural_order(result["thresholds"]), figure.subplots()
    if len(rows) > MOST_GROUPS:
        figure.suptitle(f"Motor thresholds: the first {MOST_GROUPS} of {len(rows)}")
    for row, colour, marker in zip(rows[:MOST_GROUPS], COLOURS, MARKERS, strict=False):
        x, trials = np.array(row["intensities"]), np.array(row["trials"])
        name = " ".join(map(str, row["group"])) or "threshold"
        found = "" if row["threshold"] is None else f"{row['threshold']:.1f}"
        found = found if row["status"] == "ok" else f"{found} ({row['status']})".strip()
        area = 12 + 50 * trials / trials.max()
        share = 100 * np.array(row["hits"]) / trials
        axes.scatter(x, share, area, colour, marker=marker, alpha=0.8, label=f" {name}: {found}")
        if row["threshold"] is not None:
            _draw_fit(axes, row, result["spread"], colour)
    criterion = result["criterion_uv"]
    axes.set(
        xlabel=intensity_label(result["intensity"]),
        ylabel=f"MEPs of {criterion:g} µV or more (%)" if criterion else "Responses (%)",
        ylim=(-5, 105),
    )
    axes.legend(title="larger marks, more pulses", title_fontsize="small")


def _draw_fit(axes: Axes, row: Json, spread: float, colour: str) -> None:
    at, tried = row["threshold"], row["intensities"]
    dense = np.linspace(
        min(tried[0], at * (1 - 2 * spread)), max(tried[-1], at * (1 + 2 * spread)), 200
    )
    share = [50 * math.erfc((1 - x / at) / spread / math.sqrt(2)) for x in dense]
    axes.plot(dense, share, color=colour)
    low, high = row["threshold_low"] or dense[0], row["threshold_high"] or dense[-1]
    axes.plot([low, high], [50, 50], "|-", color=colour, linewidth=2, markersize=8)
