"""The figures of ``spatial-filter``."""

import numpy as np
from matplotlib.figure import Figure

from tmscli.commands.spatial_filter.result import stored
from tmscli.plots.kinds import kind
from tmscli.plots.style import SEQUENTIAL, VERMILION
from tmscli.plots.topography import draw_topography
from tmscli.tables.table import Table

AXIS_LABELS = ("x, left to right (mm)", "y, back to front (mm)", "z, upward (mm)")


@kind("filter", "Spatial filter", "spatial-filter", columns=("channel", "weight"), size=(8.4, 4))
def filter_maps(figure: Figure, table: Table) -> None:
    maps = {"weight": ("Weights", "Weight"), "pattern": ("What it sees", "µV per µV of output")}
    shown = [name for name in maps if name in table]
    for axes, name in zip(figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
        title, label = maps[name]
        channels = [str(channel) for channel in table["channel"]]
        draw_topography(axes, channels, table.numbers(name), label, names=True)
        axes.set_title(title)


def _has_places(table: Table) -> bool:
    return bool(stored(table).get("sensitivity", {}).get("positions_mm"))


@kind("sensitivity", "Sensitivity profile", "spatial-filter", when=_has_places, size=(9, 4.2))
def sensitivity(figure: Figure, table: Table) -> None:
    result = stored(table)
    places, z = (np.array(result["sensitivity"][key], dtype=float) for key in ("positions_mm", "z"))
    order = np.argsort(z)  # the most sensitive places on top, whichever side they are on
    size = min(60, 5e4 / len(z))
    panels = figure.subplots(1, 2, width_ratios=(1, 1.4))
    for axes, view, title in zip(
        panels, ([0, 1], [1, 2]), ("From above", "From the side"), strict=True
    ):
        across, up = places[order][:, view].T
        dots = axes.scatter(
            across, up, size, z[order], cmap=SEQUENTIAL, linewidths=0, rasterized=True
        )
        if result.get("region_mm"):
            axes.plot(*np.array(result["region_mm"])[view], "+", color=VERMILION, markersize=12)
        axes.set(
            title=title, xlabel=AXIS_LABELS[view[0]], ylabel=AXIS_LABELS[view[1]], aspect="equal"
        )
    figure.colorbar(dots, ax=panels, label="Sensitivity (z over all places)", shrink=0.7)
