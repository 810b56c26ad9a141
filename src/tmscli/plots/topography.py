"""Values at electrodes as a round map of the head, seen from above with the nose up."""

from collections.abc import Collection, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.patches import Arc, Circle
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike

from tmscli.arrays import Array, Floats
from tmscli.eeg import montage
from tmscli.errors import TmscliError, listing, warn
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import BLACK, CYCLIC, DIVERGING, SEQUENTIAL, ink_on

PIXELS = 160
MARGIN = 0.1  # between the outermost electrodes and the outline; Cz to T7 is 1
RIM_POINTS = 24
DENSE_CAP = 32  # on a cap with more electrodes, only the three strongest are named
LEAST_HEAD = (12.0, 10.0)  # a panel with a map and its colour bar, in ems


def draw_topography(
    axes: Axes,
    channels: Sequence[str],
    values: ArrayLike,
    label: str | None = None,
    limits: tuple[float, float] | None = None,
    phase: bool = False,
    ringed: Collection[str] = (),
) -> AxesImage:
    """Map one value a channel, with a colour bar if it has a ``label``. NaN is interpolated.

    Signed values get a scale centred on zero. With ``phase`` they are degrees, and wrap round.
    """
    if unknown := [name for name in channels if not montage.has_position(name)]:
        warn(f"the map leaves out {listing(unknown)}, whose place on the head is unknown")
    shown, points, numbers = _placed(channels, values)
    radius = max(1.0, float(np.hypot(*points.T).max())) + MARGIN
    if phase:
        field = np.angle(interpolate(points, np.exp(1j * np.radians(numbers)), radius), deg=True)
        colours, limits = CYCLIC, (-180, 180)
    else:
        field, top = interpolate(points, numbers, radius), float(np.abs(numbers).max()) or 1.0
        limits = limits or ((-top, top) if numbers.min() < 0 else (numbers.min(), top))
        colours = DIVERGING if limits[0] < 0 else SEQUENTIAL
    extent = (-radius, radius, -radius, radius)
    image = axes.imshow(field, colours, origin="lower", extent=extent, interpolation="bilinear")
    image.set(clim=limits, interpolation_stage="rgba")  # to blend 179° with -179° as colours
    image.set_clip_path(draw_head(axes, radius))
    axes.plot(*points.T, ".", color=BLACK, markersize=2, markeredgewidth=0.3)
    if any(rings := [name in ringed for name in shown]):
        axes.plot(*points[rings].T, "o", color="white", markeredgecolor=BLACK)
    if label is not None:
        ticks = range(-180, 181, 90) if phase else None
        axes.figure.colorbar(image, ax=axes, label=label, shrink=0.75, ticks=ticks)
    return image


def name_electrodes(sheet: Sheet, axes: Axes, channels: Sequence[str], values: ArrayLike) -> None:
    """Name a map's electrodes, the strongest first, as far as the names have room."""
    shown, points, numbers = _placed(channels, values)
    inks, reach = ink_on(axes.images[0], numbers), max(1.0, np.abs(points[:, 0]).max())

    def write() -> None:
        written: list[Bbox] = []
        for index in np.argsort(-np.abs(numbers)).tolist():
            if len(shown) > DENSE_CAP and len(written) == 3:
                return
            x = points[index, 0]
            # At the ears a name runs inwards, since white ink would vanish outside the head.
            side = "center" if abs(x) < 0.95 * reach else "right" if x > 0 else "left"
            text = axes.annotate(
                shown[index].strip(". "), points[index], (0, 2), textcoords="offset points", ha=side
            )
            text.set(size=max(6, 0.7 * 72 * sheet.em), color=inks[index])
            box = text.get_window_extent().padded(0.5)
            if box.count_overlaps(written):
                text.remove()
            else:
                written.append(box)

    sheet.page_of(axes).last_touches.append(write)


def _placed(channels: Sequence[str], values: ArrayLike) -> tuple[list[str], Floats, Floats]:
    """The channels that have a place and a value, their points, shape (n, 2), and their values."""
    numbers = np.asarray(values, dtype=float)
    known = np.flatnonzero([montage.has_position(name) for name in channels] & np.isfinite(numbers))
    if not known.size:
        raise TmscliError(f"no map can be drawn of {listing(channels)}; use 10-5 names, such as C3")
    shown = [channels[index] for index in known.tolist()]
    return shown, montage.flatten(montage.positions(shown)), numbers[known]


def draw_head(axes: Axes, radius: float = 1 + MARGIN) -> Circle:
    """A round head with its nose and ears. Returns the outline."""
    outline = Circle((0, 0), radius, fill=False, linewidth=1, zorder=2)
    axes.add_patch(outline)
    nose = radius * np.array([[-0.15, 0, 0.15], [0.99, 1.14, 0.99]])
    axes.plot(*nose, color=BLACK, linewidth=1)
    for side, turn in ((1, 0), (-1, 180)):
        centre, size = (side * 0.99 * radius, 0), (0.2 * radius, 0.36 * radius)
        axes.add_patch(Arc(centre, *size, angle=turn, theta1=-90, theta2=90, linewidth=1))
    axes.set(xlim=(-1.12 * radius, 1.12 * radius), ylim=(-1.04 * radius, 1.17 * radius))
    axes.set_aspect("equal")
    axes.set_axis_off()
    return outline


def interpolate(points: Floats, values: Array, radius: float) -> Array:
    """A thin-plate spline through values at points, shape (n, 2), on a square of ±``radius``.

    Beyond the electrodes a spline runs wild, so a ring outside the head ties it to the mean of
    the nearest ones, much as in MNE's maps. Returns shape (PIXELS, PIXELS), with y first.
    """
    angles = np.linspace(0, 2 * np.pi, RIM_POINTS, endpoint=False)
    rim = 1.2 * radius * np.column_stack([np.cos(angles), np.sin(angles)])
    nearness = ((rim[:, None] - points) ** 2).sum(axis=-1) ** -3
    values = np.append(values, nearness @ values / nearness.sum(axis=1))
    points = np.vstack([points, rim])

    def basis(at: Floats) -> Floats:
        squared = ((at[:, None] - points) ** 2).sum(axis=-1)
        return np.column_stack([squared * np.log(squared + 1e-300), np.ones(len(at)), at])

    at_points = basis(points)
    constraints = np.hstack([at_points[:, -3:].T, np.zeros((3, 3))])
    weights = np.linalg.lstsq(np.vstack([at_points, constraints]), np.append(values, [0, 0, 0]))[0]
    ticks = np.linspace(-radius, radius, PIXELS)
    rows = (basis(np.column_stack([ticks, np.full(PIXELS, y)])) @ weights for y in ticks)
    return np.array(list(rows))
