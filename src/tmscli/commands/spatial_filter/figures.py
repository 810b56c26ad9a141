"""The figures of ``spatial-filter``."""

import numpy as np

from tmscli.arrays import Numbers
from tmscli.commands.spatial_filter.result import stored
from tmscli.plots.drawing import key
from tmscli.plots.kinds import kind
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import SEQUENTIAL, VERMILION
from tmscli.plots.topography import LEAST_HEAD, draw_topography, name_electrodes
from tmscli.tables.table import Table

AXIS_LABELS = ("x, left to right (mm)", "y, back to front (mm)", "z, upward (mm)")


@kind("filter", "Spatial filter", "spatial-filter", columns=("channel", "weight"))
def filter_maps(sheet: Sheet, table: Table) -> None:
    maps = {"weight": ("Weights", "Weight"), "pattern": ("Pattern", "µV per µV of output")}
    shown = [name for name in maps if name in table]
    panels = sheet.panels(len(shown), (4.2, 3.5), least=LEAST_HEAD)
    for axes, name in zip(panels, shown, strict=True):
        title, label = maps[name]
        channels = [str(channel) for channel in table["channel"]]
        draw_topography(axes, channels, table.numbers(name), label)
        name_electrodes(sheet, axes, channels, table.numbers(name))
        axes.set_title(title)


def _has_places(table: Table) -> bool:
    return bool(stored(table).get("sensitivity", {}).get("positions_mm"))


@kind("sensitivity", "Sensitivity profile", "spatial-filter", when=_has_places)
def sensitivity(sheet: Sheet, table: Table) -> None:
    profile, label = stored(table)["sensitivity"], "Sensitivity (z over all places)"
    _draw_places(sheet, table, profile["positions_mm"], profile["z"], label)


def _has_map(table: Table) -> bool:
    return "snr_map" in stored(table)


@kind("snr-map", "Signal-to-noise ratio over the cortex", "spatial-filter", when=_has_map)
def snr_map(sheet: Sheet, table: Table) -> None:
    found = stored(table)["snr_map"]
    label = "{:g}-{:g} Hz over the aperiodic part (dB)".format(*found["band_hz"])
    _draw_places(sheet, table, found["positions_mm"], found["band_snr_db"], label)


def _draw_places(
    sheet: Sheet, table: Table, positions_mm: Numbers, values: Numbers, label: str
) -> None:
    result = stored(table)
    places, colours = np.array(positions_mm, dtype=float), np.array(values, dtype=float)
    order = np.argsort(colours)  # the highest values on top, whichever side they are on
    panels = sheet.panels(2, (4.5, 3.9), least=(17, 14))
    size = min(90, 9e4 / len(colours)) * (min(panels[0].bbox.size) / 230) ** 2
    for axes, view, title in zip(
        panels, ([0, 1], [1, 2]), ("From above", "From the side"), strict=True
    ):
        across, up = places[order][:, view].T
        dots = axes.scatter(
            across, up, size, colours[order], cmap=SEQUENTIAL, linewidths=0, rasterized=True
        )
        if result.get("region_mm"):
            axes.plot(*np.array(result["region_mm"])[view], "+", color=VERMILION, ms=9, mew=1.5)
            key(axes, "the filter's target", "+", color=VERMILION, ms=9, mew=1.5)
        axes.set(
            title=title, xlabel=AXIS_LABELS[view[0]], ylabel=AXIS_LABELS[view[1]], aspect="equal"
        )
    sheet.colour_bar(panels, dots, label)
