"""Values at electrodes as a map of the head, seen from above with the nose up."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.patches import Circle, Ellipse, Polygon
from numpy.typing import ArrayLike

from tmscli.arrays import Array, Floats
from tmscli.eeg import montage
from tmscli.errors import TmscliError, listing, warn
from tmscli.plots.style import BLACK, CYCLIC, DIVERGING, SEQUENTIAL

PIXELS = 160
MARGIN = 0.06  # of the head's radius
MOST_NAMES = 32
NAME_SIZE = (0.3, 0.1)  # of the head's radius
NAME_BOX = {"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.5}  # for dark colours


def draw_topography(
    axes: Axes,
    channels: Sequence[str],
    values: ArrayLike,
    label: str | None = None,
    limits: tuple[float, float] | None = None,
    phase: bool = False,
    names: bool = False,
) -> AxesImage:
    """Map one value a channel, with a colour bar if it has a ``label``. NaN is interpolated.

    Signed values get a scale centred on zero. With ``phase`` they are degrees, and wrap round.
    ``names`` labels the electrodes, or on a dense cap those with the largest values.
    """
    numbers = np.asarray(values, dtype=float)
    if unknown := [name for name in channels if not montage.has_position(name)]:
        warn(f"the map leaves out {listing(unknown)}, whose place on the head is unknown")
    known = np.flatnonzero([name not in unknown for name in channels] & np.isfinite(numbers))
    if not known.size:
        raise TmscliError(f"no map can be drawn of {listing(channels)}; use 10-5 names, such as C3")
    shown, numbers = [channels[index] for index in known.tolist()], numbers[known]
    points = montage.flatten(montage.positions(shown))
    radius = max(1.0, float(np.hypot(*points.T).max())) + MARGIN
    if phase:
        field = np.angle(interpolate(points, np.exp(1j * np.radians(numbers)), radius), deg=True)
        colours, limits = CYCLIC, (-180, 180)
    else:
        field, top = interpolate(points, numbers, radius), float(np.abs(numbers).max()) or 1.0
        limits = limits or ((-top, top) if numbers.min() < 0 else (numbers.min(), top))
        colours = DIVERGING if limits[0] < 0 else SEQUENTIAL
    extent = (-radius, radius, -radius, radius)
    image = axes.imshow(field, colours, origin="lower", extent=extent, interpolation="nearest")
    image.set_clim(*limits)
    image.set_clip_path(Polygon(_outline(points), transform=axes.transData))
    draw_head(axes, radius)
    axes.plot(*points.T, ".", color=BLACK, markersize=2)
    if names:
        for index in _named(points, numbers):
            x, y = points[index]
            axes.text(x, y + 0.05, shown[index], ha="center", fontsize=6, bbox=NAME_BOX)
    if label is not None:
        axes.figure.colorbar(image, ax=axes, label=label, shrink=0.7)
    return image


def _named(points: Floats, values: Floats) -> list[int]:
    """Every electrode, or on a dense cap the three largest whose names do not overlap."""
    if len(points) <= MOST_NAMES:
        return list(range(len(points)))
    chosen: list[int] = []
    for index in np.argsort(-np.abs(values)).tolist():
        if not (np.abs(points[chosen] - points[index]) < NAME_SIZE).all(axis=1).any():
            chosen.append(index)
    return chosen[:3]


def draw_head(axes: Axes, radius: float = 1.0) -> None:
    """The outline through Fpz, T7, Oz and T8, with room for a map of this radius."""
    axes.add_patch(Circle((0, 0), 1, fill=False, linewidth=1))
    axes.plot([-0.13, 0, 0.13], [0.99, 1.14, 0.99], color=BLACK, linewidth=1)
    for side in (-1, 1):
        axes.add_patch(Ellipse((side * 1.04, 0), 0.08, 0.3, fill=False, linewidth=1))
    reach = max(radius, 1.16)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set_axis_off()


def _outline(points: Floats) -> Floats:
    """A line round the head and every electrode, beyond which a spline runs wild."""
    angles = np.linspace(0, 2 * np.pi, 180, endpoint=False)
    outward = np.column_stack([np.cos(angles), np.sin(angles)])
    candidates = np.vstack([points, outward])
    return np.asarray(candidates[np.argmax(outward @ candidates.T, axis=1)] + MARGIN * outward)


def interpolate(points: Floats, values: Array, radius: float) -> Array:
    """A thin-plate spline through values at 2-D points, on a square grid of ±``radius``."""

    def basis(at: Floats) -> Floats:
        squared = ((at[:, None] - points) ** 2).sum(axis=-1)
        return np.column_stack([squared * np.log(squared + 1e-300), np.ones(len(at)), at])

    at_points = basis(points)
    constraints = np.hstack([at_points[:, -3:].T, np.zeros((3, 3))])
    weights = np.linalg.lstsq(np.vstack([at_points, constraints]), np.append(values, [0, 0, 0]))[0]
    ticks = np.linspace(-radius, radius, PIXELS)
    rows = (basis(np.column_stack([ticks, np.full(PIXELS, y)])) @ weights for y in ticks)
    return np.array(list(rows))
