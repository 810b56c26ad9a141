"""The figure of ``hunt``."""

import numpy as np
from matplotlib.figure import Figure

from tmscli.commands.hunt.result import stored
from tmscli.commands.shared.summary import group_name, with_interval
from tmscli.plots.kinds import kind
from tmscli.plots.style import COLOURS
from tmscli.tables.table import Table


@kind("hunt", "The hunt: filled marks drew an MEP, and crosses were spoiled", "hunt")
def hunt(figure: Figure, table: Table) -> None:
    axes, rows = figure.subplots(), stored(table)["thresholds"]
    pulse, intensity = np.arange(len(table)) + 1, table.numbers("intensity_pct")
    hit = table.numbers("hit")
    for row, colour in zip(rows, COLOURS, strict=False):
        ours = table["target"] == group_name(row)
        for chosen, marker, face in ((hit == 1, "o", colour), (hit == 0, "o", "none")):
            shown = ours & chosen
            axes.plot(pulse[shown], intensity[shown], marker, color=colour, mfc=face)
        axes.plot(pulse[ours & np.isnan(hit)], intensity[ours & np.isnan(hit)], "x", color=colour)
        value, low, high = (table.numbers(f"threshold{end}")[ours] for end in ("", "_low", "_high"))
        name = group_name(row) if rows[1:] else "threshold"
        label = f"{name}: {with_interval(row, 'threshold', '.1f')}"
        axes.plot(pulse[ours], value, color=colour, label=label)
        axes.fill_between(pulse[ours], low, high, color=colour, alpha=0.15, linewidth=0)
    if len(table):  # the first intervals are far wider than the hunt
        axes.set_ylim(float(intensity.min()) - 5, float(intensity.max()) + 5)
    axes.set(xlabel="Pulse", ylabel="Intensity (% of maximum output)")
    axes.legend(title="with its 95 % interval", title_fontsize="small")
