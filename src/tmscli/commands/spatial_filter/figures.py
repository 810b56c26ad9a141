"""The figures of ``spatial-filter``."""

import numpy as np
from matplotlib.figure import Figure

from tmscli.arrays import Numbers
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
    profile, label = stored(table)["sensitivity"], "Sensitivity (z over all places)"
    _draw_places(figure, table, profile["positions_mm"], profile["z"], label)


def _has_map(table: Table) -> bool:
    return "snr_map" in stored(table)


@kind("snr-map", "SNR over the cortex", "spatial-filter", when=_has_map, size=(9, 4.2))
def snr_map(figure: Figure, table: Table) -> None:
    found = stored(table)["snr_map"]
    label = "{:g}-{:g} Hz over the aperiodic part (dB)".format(*found["band_hz"])
    _draw_places(figure, table, found["positions_mm"], found["band_snr_db"], label)


def _draw_places(
    figure: Figure, table: Table, positions_mm: Numbers, values: Numbers, label: str
) -> None:
    result = stored(table)
    places, colours = np.array(positions_mm, dtype=float), np.array(values, dtype=float)
    order = np.argsort(colours)  # the highest values on top, whichever side they are on
    size = min(60, 5e4 / len(colours))
    panels = figure.subplots(1, 2, width_ratios=(1, 1.4))
    for axes, view, title in zip(
        panels, ([0, 1], [1, 2]), ("From above", "From the side"), strict=True
    ):
        across, up = places[order][:, view].T
        dots = axes.scatter(
            across, up, size, colours[order], cmap=SEQUENTIAL, linewidths=0, rasterized=True
        )
        if result.get("region_mm"):
            axes.plot(*np.array(result["region_mm"])[view], "+", color=VERMILION, markersize=12)
        axes.set(
            title=title, xlabel=AXIS_LABELS[view[0]], ylabel=AXIS_LABELS[view[1]], aspect="equal"
        )
    figure.colorbar(dots, ax=panels, label=label, shrink=0.7)
