"""How every figure looks. The colours stay distinct with any common colour blindness."""

from typing import Any

import numpy as np
from matplotlib.image import AxesImage
from matplotlib.rcsetup import cycler

from tmscli.arrays import Array

# Okabe & Ito's palette, with Tol's wine in the place of its yellow, which is faint on white.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, WINE, BLACK = "#CC79A7", "#56B4E9", "#882255", "#000000"
GREY, LIGHT_GREY = "#707070", "#D9D9D9"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, WINE)
MARKERS, LINES = "os^DvPX*", ("-", "--", "-.", ":")  # so that colour is never the only cue
SEQUENTIAL, DIVERGING, CYCLIC = "viridis", "RdBu_r", "twilight"
PRINT_DPI = 300

STYLE: dict[str, Any] = {
    "axes.prop_cycle": cycler(color=list(COLOURS)),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "figure.dpi": 72,  # of the layout, which is the same for every format
    "image.cmap": SEQUENTIAL,
    "legend.borderaxespad": 0.2,
    "legend.borderpad": 0.2,
    "legend.columnspacing": 1.2,
    "legend.frameon": False,
    "legend.handlelength": 1.8,
    "legend.handletextpad": 0.3,
    "legend.labelspacing": 0.3,
    "savefig.dpi": 150,
    "text.hinting": "no_hinting",  # so that text is as wide at every resolution
    # Names come from users' files, and a dollar sign in one is a dollar sign.
    "text.parse_math": False,
    # Text stays text, which a journal can edit, and the same table gives the same bytes.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "tmscli",
}


def font_size(size: tuple[float, float] | None) -> float:
    """In points, for a page of so many inches: 7 in a journal's column, and 8 across its page."""
    if size is None:
        return 10
    side = min(size[0], 2 * size[1])
    return 7 if side < 5 else 8 if side < 8 else max(10, round(side * 0.8))


def sized_style(size: tuple[float, float] | None) -> dict[str, Any]:
    """Text, lines and marks in proportion to each other, for a page of so many inches."""
    at_ten_points = {"font.size": 10, "lines.linewidth": 1.5, "lines.markersize": 5}
    at_ten_points |= {"axes.labelpad": 4, "axes.titlepad": 6, "axes.linewidth": 0.8}
    for axis in "xy":
        at_ten_points |= {f"{axis}tick.major.{part}": 3.5 for part in ("size", "pad")}
        at_ten_points[f"{axis}tick.major.width"] = 0.8
    return {name: value * font_size(size) / 10 for name, value in at_ten_points.items()}


def series_style(index: int) -> dict[str, Any]:
    """The colour and the marker of one of a page's curves."""
    return {"color": COLOURS[index], "marker": MARKERS[index]}


def ink_on(image: AxesImage, values: Array) -> Array:
    """Black or white for each value, whichever can be read on its colour in the image."""
    colours = image.to_rgba(values)
    is_light = (colours[..., :3] @ [0.3, 0.6, 0.1] > 0.5) | (colours[..., 3] == 0)
    return np.where(is_light, "black", "white")
