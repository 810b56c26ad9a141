"""Fitting a drawn page's text into its room, so that none is clipped and none overlaps."""

import math
import warnings
from typing import cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import (
    FixedLocator,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    ScalarFormatter,
    StrMethodFormatter,
)

from tmscli.arrays import Floats
from tmscli.errors import printable
from tmscli.plots import lettering
from tmscli.plots.sheet import LEGEND_KEY, Page, Sheet

MOST_PASSES = 5  # wrapping a label changes the room of the others
LONG_WORD = 9  # in ems; a longer one is better broken than turned
LOG_STEPS = ((1, 2, 3, 4, 5, 6, 7, 8, 9), (1, 2, 3, 5), (1, 2, 5), (1, 3), (1,))


def fit(sheet: Sheet, page: Page, title: str) -> bool:
    """Give a page its title and legend, and lay it out for good. False if it is too small."""
    figure = page.figure
    FigureCanvasAgg(figure)
    if title:
        heading = figure.suptitle("")
        heading.set_text(lettering.wrap(title, 72 * figure.get_figwidth() / _points(heading) - 1))
    _add_legend(sheet, page)
    every = [cast(Axes, each) for axes in figure.axes for each in (axes, *axes.child_axes)]
    for text in (text for axes in figure.axes for text in axes.texts):
        text.set_text(printable(text.get_text()))  # SVG cannot hold control characters
    labels = {
        text: text.get_text()
        for axes in every
        for text in (axes.title, axes.xaxis.label, axes.yaxis.label)
    }
    rooms: dict[object, float] = {}
    before, fits = None, True
    for number in range(MOST_PASSES):
        if number == 1:  # the first pass had only a guess at the panels' sizes
            rooms.clear()
        state = [_fit_panel(sheet, page, axes, labels, rooms) for axes in every]
        if state == before and fits and _is_inside(figure):
            break
        before, fits = state, _lay_out(figure)
    else:
        fits = fits and _is_inside(figure)
    figure.set_layout_engine(None)
    for touch in page.last_touches:
        touch()
    return fits


def _lay_out(figure: Figure) -> bool:
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        ConstrainedLayoutEngine(w_pad=0.05, h_pad=0.04, wspace=0.05, hspace=0.05).execute(figure)
    return not any("collapsed" in str(complaint.message) for complaint in complaints)


def _is_inside(figure: Figure) -> bool:
    """Only panels of a fixed shape can be left sticking out by one pass of the layout."""
    if all(axes.get_aspect() == "auto" for axes in figure.axes):
        return True
    drawn = figure.get_tightbbox()
    return bool(min(*drawn.min, *(figure.get_size_inches() - drawn.max)) >= 0)


def _points(text: Text) -> float:
    return float(text.get_fontsize())


def _add_legend(sheet: Sheet, page: Page) -> None:
    """One legend under the panels, where it hides no data, in as many columns as fit."""
    figure = page.figure
    entries: dict[str, Artist] = {}
    for axes in page.panels:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            if label.strip():
                entries.setdefault(label.strip(), handle)
    if not entries:
        return
    room = figure.get_figwidth() / sheet.em
    texts = [lettering.wrap(label, room - LEGEND_KEY - 1) for label in entries]

    def is_narrow_enough(n: int) -> bool:
        return sum(max(map(lettering.width, texts[i::n])) + LEGEND_KEY for i in range(n)) <= room

    most = max(filter(is_narrow_enough, range(1, len(texts) + 1)), default=1)
    rows = math.ceil(len(texts) / most)
    columns = next(
        n for n in (math.ceil(len(texts) / rows), most) if n == most or is_narrow_enough(n)
    )
    # Matplotlib fills columns, and people read rows. The space keeps a name like _a in the legend.
    places = [place for column in range(columns) for place in range(column, len(texts), columns)]
    handles = list(entries.values())
    legend = figure.legend(
        [handles[place] for place in places],
        [" " + texts[place].replace("\n", "\n ") for place in places],
        loc="outside lower center",
        ncols=columns,
    )
    if not sheet.layout.size:
        figure.set_figheight(
            figure.get_figheight() + legend.get_window_extent().height / figure.dpi
        )


def _fit_panel(
    sheet: Sheet, page: Page, axes: Axes, labels: dict[Text, str], rooms: dict[object, float]
) -> list[object]:
    """Fit a panel's labels and ticks to its present size, and return what they have become.

    ``rooms`` keeps the least room that each has had, so that the passes come to an end.
    """
    figure = page.figure
    page_size = figure.get_size_inches() / sheet.em
    is_child = axes not in figure.axes
    cell = (
        axes.bbox.transformed(figure.transFigure.inverted())
        if is_child
        else axes.get_position(True)
    )
    lengths = (cell if is_child else axes.get_position()).size * page_size
    wide, high = cell.size * page_size
    if page.columns == 1 and len(figure.axes) == len(page.panels):
        middle = float(cell.intervalx.mean())
        wide = 2 * min(middle, 1 - middle) * page_size[0] - 1.5
    state: list[object] = []
    for text, room in (
        (axes.title, wide),
        (axes.xaxis.label, wide),
        (axes.yaxis.label, high + 1.5),
    ):
        rooms[text] = min(rooms.get(text, math.inf), max(room + 0.5, 6))
        text.set_text(lettering.wrap(labels[text], rooms[text]))
        state.append(text.get_text())
    for axis, length in zip((axes.xaxis, axes.yaxis), lengths, strict=True):
        rooms[axis] = length = min(rooms.get(axis, math.inf), length)
        if axis in page.names:
            state.append(_fit_names(sheet, axis, page.names[axis], length))
        elif axes.axison and axes.name != "polar":
            state.append(_fit_numbers(axis, length))
    return state


def _fit_names(sheet: Sheet, axis: Axis, names: list[str], length: float) -> list[str]:
    """Names stand side by side under an axis if their words fit, and are turned if not."""
    low, high = axis.get_view_interval()
    slot, along = length / abs(high - low) - 0.6, "x" if axis is axis.axes.xaxis else "y"
    texts = [lettering.wrap(name, slot) for name in names]
    longest = max(lettering.width(word.strip()) for name in names for word in lettering.words(name))
    is_level = (
        min(longest, LONG_WORD) <= slot and max(map(lettering.height, texts)) <= sheet.reach["x"]
    )
    if along == "y" or not is_level:
        texts = [lettering.wrap(name, sheet.reach[along]) for name in names]
    axis.set_ticks(range(len(names)), texts, rotation=90 * (along == "x" and not is_level))
    return texts


def _fit_numbers(axis: Axis, length: float) -> list[float]:
    """Plain numbers on an axis, as many as have room. Returns how far they reach out."""
    low, high = sorted(axis.get_view_interval())
    locator = axis.get_major_locator()
    if axis.get_scale() == "log":
        # Its usual labels are mathtext.
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
        axis.set_minor_locator(LogLocator(subs=LOG_STEPS[0], numticks=99))
        decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.log10(high) + 1)
        tries = [np.outer(decades, steps).ravel() for steps in LOG_STEPS]
        tries += [decades[::step] for step in range(2, len(decades))]
        if high < 3 * low:
            tries = [np.asarray(MaxNLocator(n).tick_values(low, high)) for n in (5, 3, 2)]
        for ticks in tries:
            if _have_room(axis, ticks := ticks[(low <= ticks) & (ticks <= high)], length, 1.0):
                break
        axis.set_major_locator(FixedLocator(ticks.tolist()))
    elif isinstance(locator, MaxNLocator):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)
        for count in range(min(8, max(2, int(length / 2))), 0, -1):
            locator.set_params(nbins=count, steps=[1, 2, 5, 10])
            if _have_room(axis, np.asarray(locator()), length, 0.8):
                break
    ticks = np.asarray(axis.get_majorticklocs())
    places, sizes, widths = _measured(axis, ticks[(low <= ticks) & (ticks <= high)], length)
    beyond = np.abs(places - length / 2) + sizes / 2 - length / 2
    return [beyond.max(initial=0).round(1), widths.max(initial=0) * (axis is axis.axes.yaxis)]


def _measured(axis: Axis, ticks: Floats, length: float) -> tuple[Floats, Floats, Floats]:
    """Each number's place along an axis of this length, its size that way, and its width."""
    scale = axis.get_transform().transform
    start, end = scale(axis.get_view_interval())
    texts = axis.get_major_formatter().format_ticks(ticks.tolist())
    widths = np.array([lettering.width(text) for text in texts])
    sizes = widths if axis is axis.axes.xaxis else np.ones(len(ticks))
    return (scale(ticks) - start) * length / (end - start), sizes, widths


def _have_room(axis: Axis, ticks: Floats, length: float, gap: float) -> bool:
    places, sizes, _ = _measured(axis, ticks, length)
    return bool((np.abs(np.diff(places)) >= (sizes[1:] + sizes[:-1]) / 2 + gap).all())
