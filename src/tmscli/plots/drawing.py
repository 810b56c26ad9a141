"""What the figures of one decoder and of a group both draw."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from tmscli.eeg import montage
from tmscli.eeg.bands import NAMED_BANDS, POWER_COLUMN
from tmscli.plots.style import BLACK, BLUE, LIGHT_GREY
from tmscli.plots.topography import draw_topography

FEWEST_FOR_A_MAP = 4
MOST_BARS = 20


def short(name: str, longest: int = 28) -> str:
    """A user's name for something, cut in the middle so that it cannot crowd out the figure."""
    half = longest // 2
    return name if len(name) <= longest else f"{name[:half]}…{name[1 - half :]}"


def panels(figure: Figure, count: int, size: tuple[float, float], across: int = 3) -> list[Axes]:
    """``count`` axes of about this size in inches, in rows. The figure is resized to hold them."""
    rows = -(-count // across)
    columns = -(-count // rows)
    figure.set_size_inches(max(size[0] * columns, 5), size[1] * rows + 0.5)
    return [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def name_ticks(axes: Axes, names: Sequence[str]) -> None:
    """Put a name at each whole x, slanted if they would not fit side by side."""
    names = [short(name) for name in names]
    crowded = len(names) * max(map(len, names)) > 40
    axes.set_xticks(range(len(names)), names, fontsize=10 if len(names) <= 12 else 7)
    for text in axes.get_xticklabels() if crowded else ():
        text.set(rotation=40, ha="right", rotation_mode="anchor")


def write_cells(axes: Axes, image: AxesImage, texts: Sequence[Sequence[str]], size: float) -> None:
    """Text on each cell of a matrix, in black or white, whichever can be read there."""
    brightness = image.to_rgba(np.asarray(image.get_array()))[..., :3] @ [0.3, 0.6, 0.1]
    for (row, column), light in np.ndenumerate(brightness > 0.5):
        colour = "black" if light else "white"
        axes.text(column, row, texts[row][column], ha="center", va="center", c=colour, size=size)


def draw_confusion(axes: Axes, shares_pct: ArrayLike, notes: Sequence[Sequence[str]]) -> None:
    """Rows are true low and high. Each cell shows its share of the row, above its note."""
    shares = np.asarray(shares_pct)
    image = axes.imshow(shares, cmap="Blues", vmin=0, vmax=100)
    texts = [[f"{shares[r, c]:.1f} %\n{notes[r][c]}" for c in range(2)] for r in range(2)]
    write_cells(axes, image, texts, 11)
    axes.set_xticks([0, 1], ["low", "high"])
    axes.set_yticks([0, 1], ["low", "high"])
    axes.set(xlabel="Predicted state", ylabel="True state")
    axes.figure.colorbar(image, ax=axes, label="Share of the true state's trials (%)", shrink=0.8)


def draw_features(
    figure: Figure,
    values: Mapping[str, Mapping[str, float]],
    label: str,
    limits: tuple[float, float],
    marked: Collection[str] = (),
) -> None:
    """A value for each feature, by condition: a head for each band, or else bars of the largest.

    ``marked`` features are ringed, or their bars coloured.
    """
    bands = {condition: _by_band(own) for condition, own in values.items()}
    if not all(bands.values()):
        for axes, condition in zip(panels(figure, len(values), (6, 4.5), 2), values, strict=True):
            _draw_bars(axes, values[condition], marked)
            axes.set(xlabel=label, title=short(condition), xlim=limits)
        return
    heads = [(condition, band) for condition, own in bands.items() for band in own]
    across = 3 if len(values) == 1 else max(map(len, bands.values()))
    every = panels(
        figure, len(heads), (2.8 if across == 3 else 2, 2.5 if across == 3 else 2), across
    )
    for axes, (condition, band) in zip(every, heads, strict=True):
        own = bands[condition][band]
        sizes = [values[condition][name] for name in own.values()]
        image = draw_topography(axes, list(own), sizes, limits=limits)
        axes.set_title(f"{short(condition)}\n{band.replace('_', ' ')}".strip())
        if ringed := [channel for channel, name in own.items() if name in marked]:
            points, halo = (
                montage.flatten(montage.positions(ringed)),
                withStroke(linewidth=2.5, foreground="white"),
            )
            axes.plot(*points.T, "o", markerfacecolor="none", color=BLACK, path_effects=[halo])
    figure.colorbar(image, ax=every, label=label, shrink=0.7)


def _by_band(values: Mapping[str, float]) -> dict[str, dict[str, str]]:
    """Each band's columns by channel; nothing unless most features have a place on the head."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for name in values:
        if (parts := POWER_COLUMN.fullmatch(name)) and montage.has_position(parts[1]):
            found[parts[2]][parts[1]] = name
    mapped = {band: own for band, own in found.items() if len(own) >= FEWEST_FOR_A_MAP}
    if 2 * sum(map(len, mapped.values())) < len(values):
        return {}
    return {band: mapped[band] for band in [*NAMED_BANDS, *sorted(mapped)] if band in mapped}


def _draw_bars(axes: Axes, values: Mapping[str, float], marked: Collection[str]) -> None:
    names = sorted(values, key=lambda name: -abs(values[name]))[:MOST_BARS][::-1]
    colours = [BLUE if name in marked or not marked else LIGHT_GREY for name in names]
    axes.barh(range(len(names)), [values[name] for name in names], color=colours)
    axes.set_yticks(range(len(names)), map(short, names), fontsize=8)
    axes.axvline(0, color=BLACK, linewidth=0.8)
