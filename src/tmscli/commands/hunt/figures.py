"""The figure of ``hunt``."""

import numpy as np
from matplotlib.axes import Axes

from tmscli.arrays import Json
from tmscli.commands.hunt.result import stored
from tmscli.commands.shared.figure_parts import curve_panels, plain_name
from tmscli.commands.shared.summary import group_name, with_interval
from tmscli.plots.drawing import key
from tmscli.plots.kinds import kind
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import GREY
from tmscli.tables.table import Table


@kind("hunt", "Threshold hunt: the estimate and its 95 % interval", "hunt")
def hunt(sheet: Sheet, table: Table) -> None:
    rows = stored(table)["thresholds"]

    def describe(name: str, row: Json) -> str:
        return f"{name if rows[1:] else 'threshold'}: {with_interval(row, 'threshold', '.1f')}"

    labels = "Pulse", plain_name("intensity_pct")
    for axes, hunts in curve_panels(sheet, rows, ["target"], describe, labels):
        for row, style in hunts:
            _draw_hunt(axes, table, group_name(row), style)
        key(axes, "MEP", "o", color=GREY)
        key(axes, "no MEP", "o", color=GREY, markerfacecolor="none")
        if table.is_null("hit").any():
            key(axes, "spoiled", "x", color=GREY)
        axes.locator_params(axis="x", integer=True)


def _draw_hunt(axes: Axes, table: Table, target: str, style: Json) -> None:
    pulse, intensity = np.arange(len(table)) + 1, table.numbers("intensity_pct")
    hit, ours, colour = table.numbers("hit"), table["target"] == target, style["color"]
    for chosen, marker, face in (
        (hit == 1, style["marker"], colour),
        (hit == 0, style["marker"], "none"),
        (np.isnan(hit), "x", colour),
    ):
        axes.plot(pulse[ours & chosen], intensity[ours & chosen], marker, color=colour, mfc=face)
    value, low, high = (table.numbers(f"threshold{end}")[ours] for end in ("", "_low", "_high"))
    axes.plot(pulse[ours], value, color=colour)
    axes.fill_between(pulse[ours], low, high, color=colour, alpha=0.15, linewidth=0)
    if len(table):  # the first intervals are far wider than the hunt
        axes.set_ylim(float(intensity.min()) - 5, float(intensity.max()) + 5)
