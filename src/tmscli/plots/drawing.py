"""What the figures of several commands draw."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from numpy.typing import ArrayLike

from tmscli.eeg import montage
from tmscli.eeg.bands import NAMED_BANDS, POWER_COLUMN, SPECTRAL_BANDS
from tmscli.plots import lettering
from tmscli.plots.lettering import short
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import BLACK, BLUE, GREY, LIGHT_GREY, LINES, VERMILION, ink_on, series_style
from tmscli.plots.topography import draw_topography

FEWEST_FOR_A_MAP = 4
STATES = {"high": (VERMILION, "-"), "low": (BLUE, "--")}  # the colour and line of their trials
SHADE: dict[str, Any] = {"color": LIGHT_GREY, "alpha": 0.5, "linewidth": 0}
GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 0.8, "zorder": 1}


def key(axes: Axes, label: str, *format: str, **style: Any) -> None:
    """An entry for the legend alone."""
    axes.plot([], [], *format, label=f" {label}", **style)  # Matplotlib skips a name like _a


def band_name(band: str) -> str:
    """A band as a reader writes it: ``low gamma``, ``8-13 Hz``."""
    return band.replace("hz", " Hz").replace("_", " ")


def draw_band(
    axes: Axes, x: ArrayLike, mean: ArrayLike, spread: ArrayLike, label: str, **style: Any
) -> None:
    """A curve in a band of ± its spread."""
    middle, half = np.array(mean, dtype=float), np.array(spread, dtype=float)
    [line] = axes.plot(x, middle, label=f" {label}", **style)
    axes.fill_between(x, middle - half, middle + half, color=line.get_color(), alpha=0.2, lw=0)


def draw_detection(axes: Axes, curves: Sequence[tuple[str, Any, Any]], test: str) -> None:
    """Each curve is a name, numbers of trials, and the share of tests that found the effect (%)."""
    for index, (name, counts, shares) in enumerate(curves):
        line = LINES[index % len(LINES)]
        axes.plot(counts, shares, **series_style(index), linestyle=line, label=f" {name}")
    axes.axhline(80, **GUIDE)
    axes.set(xlabel="Trials in each condition", ylabel=f"{test} tests with p ≤ 0.05 (%)")
    axes.set(xlim=(0, None), ylim=(0, 104))


def write_cells(sheet: Sheet, axes: Axes, image: AxesImage, *choices: ArrayLike) -> None:
    """Text on each cell of a matrix: the first of these matrices of texts that has room."""

    def write() -> None:
        inks = ink_on(image, np.asarray(image.get_array()))
        wide, high = np.divide(axes.bbox.size, inks.shape[::-1]) / axes.figure.dpi / sheet.em
        for texts in map(np.asarray, choices):
            if all(
                lettering.width(t) + 0.3 < wide and lettering.height(t) < high for t in texts.flat
            ):
                for (row, column), text in np.ndenumerate(texts):
                    axes.text(column, row, text, ha="center", va="center", color=inks[row, column])
                return

    sheet.page_of(axes).last_touches.append(write)


def draw_confusions(sheet: Sheet, matrices: Sequence[tuple[str, ArrayLike, ArrayLike]]) -> None:
    """Each is a title, the shares (%) of true low and of true high trials, and a note a cell."""
    panels = sheet.panels(len(matrices), (4.4, 3.6), least=(19, 15))
    for axes, (title, shares_pct, notes) in zip(panels, matrices, strict=True):
        image = axes.imshow(shares_pct, cmap="Blues", vmin=0, vmax=100)
        shares = np.char.mod("%.1f %%", np.asarray(shares_pct))
        noted = np.char.add(np.char.add(shares, "\n"), np.asarray(notes))
        write_cells(sheet, axes, image, noted, shares)
        axes.set_xticks([0, 1], ["low", "high"])
        axes.set_yticks([0, 1], ["low", "high"])
        axes.set_title(title)
    sheet.label(panels, "Predicted state", "True state")
    sheet.colour_bar(panels, image, "Share of the true state's trials (%)")


def draw_features(
    sheet: Sheet,
    values: Mapping[str, Mapping[str, float]],
    label: str,
    limits: tuple[float, float],
    used: Collection[str] = (),
) -> None:
    """A value for each feature, by condition: a head for each band, and bars for the others.

    The features that a model has ``used`` are ringed, or their bars coloured.
    """
    bands = {condition: _by_band(features) for condition, features in values.items()}
    if heads := [(condition, band) for condition in bands for band in bands[condition]]:
        counts = set(map(len, bands.values()))
        in_rows = len(bands) > 1 and len(counts) == 1
        across = max(counts) if in_rows else 3
        least = (10.0, 8.0) if len(bands) == 1 else (12.0, 13.0)
        size = (2.1, 2.2) if across > 3 else (2.7, 2.4)
        panels = sheet.panels(len(heads), size, across, in_rows=in_rows, least=least)
        for axes, (condition, band) in zip(panels, heads, strict=True):
            columns = bands[condition][band]
            sizes = [values[condition][name] for name in columns.values()]
            ringed = [channel for channel, name in columns.items() if name in used]
            image = draw_topography(axes, list(columns), sizes, limits=limits, ringed=ringed)
            axes.set_title(f"{short(condition)}\n{band_name(band)}".strip())
            if used:
                key(axes, "used by the saved model", "o", color="white", markeredgecolor=BLACK)
        sheet.colour_bar(panels, image, label)
    for condition, features in values.items():
        mapped = {name for columns in bands[condition].values() for name in columns.values()}
        if others := {name: value for name, value in features.items() if name not in mapped}:
            for axes in _draw_bars(sheet, others, used):
                axes.set(xlabel=label, title=short(condition), xlim=1.05 * np.array(limits))


def _by_band(values: Mapping[str, float]) -> dict[str, dict[str, str]]:
    """The columns of each band that has enough channels for a map, by channel."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for name in values:
        if (parts := POWER_COLUMN.fullmatch(name)) and montage.has_position(parts[1]):
            found[parts[2]][parts[1]] = name
    bands = [*NAMED_BANDS, *SPECTRAL_BANDS, *found]
    return {band: found[band] for band in bands if len(found[band]) >= FEWEST_FOR_A_MAP}


def _draw_bars(sheet: Sheet, values: Mapping[str, float], used: Collection[str]) -> list[Axes]:
    columns = sorted(values, key=lambda name: -abs(values[name]))
    names = [short(_feature_name(column)) for column in columns]
    runs = sheet.split(names, "y")
    longest = sorted(names, key=lettering.width, reverse=True)[runs[0]]
    panels = sheet.panels(len(runs), (4.2, 3), y_names=longest)
    for axes, run in zip(panels, runs, strict=True):
        colours = [BLUE if name in used or not used else LIGHT_GREY for name in columns[run]]
        axes.barh(range(len(colours)), [values[name] for name in columns[run]], color=colours)
        axes.axvline(0, **GUIDE)
        axes.set_ylim(len(longest) - 0.5, -0.5)
        sheet.name_ticks(axes.yaxis, names[run])
        if used:
            key(axes, "used by the saved model", "s", color=BLUE)
    return panels


def _feature_name(column: str) -> str:
    if parts := POWER_COLUMN.fullmatch(column):
        return f"{parts[1]} {band_name(parts[2])}"
    return column.replace("_", " ")
