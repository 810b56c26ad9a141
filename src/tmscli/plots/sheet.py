"""The pages of a figure: how many panels, names and curves each one holds.

Nothing is left out for lack of room; what does not fit goes on to another page.
"""

import math
from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, Literal, TypeAlias

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from tmscli.plots import lettering
from tmscli.plots.layout import Layout
from tmscli.plots.style import COLOURS, font_size

Size: TypeAlias = tuple[float, float]
Direction: TypeAlias = Literal["x", "y"]

LARGEST_PAGE = (13.0, 11.5)  # in inches, unless the user gives a size
# The rest are in ems, so that they follow the size of the text.
LEAST_PANEL = (15.0, 12.0)  # with its ticks, labels and title
AXIS_MARGIN = 6.0  # an axis's numbers and label
PAGE_MARGIN = 5.0  # the title and a short legend
LEGEND_KEY = 4.0  # what a legend's entry takes besides its text


@dataclass
class Page:
    """A page's panels, in rows of ``columns``, and what is to be fitted around them."""

    figure: Figure
    panels: list[Axes]
    columns: int
    names: dict[Axis, list[str]] = field(default_factory=dict)
    last_touches: list[Callable[[], None]] = field(default_factory=list)


class Sheet:
    """What a figure draws on. Whatever it gives a ``label`` appears in its page's legend."""

    def __init__(self, title: str, layout: Layout) -> None:
        self.title, self.layout, self.in_order = title, layout, layout.order
        self.pages: list[Page] = []
        self.em = font_size(layout.size) / 72  # in inches
        self.width, self.height = (side / self.em for side in layout.size or LARGEST_PAGE)
        # How far a name may reach out from each axis.
        self.reach = {"x": min(0.3 * self.height, 12), "y": min(0.35 * self.width, 18)}
        self._legend_height = 0.0

    def axes(self, size: Size = (6.4, 3.7)) -> Axes:
        """A page of one panel."""
        return self.panels(1, size)[0]

    def panels(
        self,
        count: int,
        size: Size,
        across: int = 3,
        *,
        in_rows: bool = False,
        least: Size = LEAST_PANEL,
        x_names: Sequence[str] = (),
        y_names: Sequence[str] = (),
        **keywords: Any,
    ) -> list[Axes]:
        """``count`` panels, on as many new pages as they need.

        Unless the user sized the page, each is of about ``size`` inches, with ``across`` in a row.
        None is smaller than ``least`` ems, or too small for the names that its axes will get.
        ``in_rows`` says that each ``across`` panels belong together. Axes take the ``keywords``.
        """
        need = self._room_for(least, x_names, y_names)
        wide = max(size[0] / self.em, need[0])
        high = max(size[1] / self.em + self._extent(x_names, "x") / 2, need[1])
        if x_names:  # names are easiest to read side by side
            upright = max(lettering.width(lettering.wrap(name, 11)) for name in x_names) + 1
            if (length := len(x_names) * upright + AXIS_MARGIN) <= 0.75 * self.width:
                wide = max(wide, length)
        smallest = need if self.layout.size else (wide, high)
        free_height = self.height - PAGE_MARGIN - self._legend_height
        most_columns = max(1, int(self.width // smallest[0]))
        most_rows = max(1, int(free_height // smallest[1]))
        if in_rows or not self.layout.size:
            most_columns = min(most_columns, across)
        choices = [n for n in range(1, most_columns + 1) if not (in_rows and across % n)]
        n_pages = math.ceil(count / (choices[-1] * most_rows))

        def merit(columns: int) -> tuple[float, int]:
            rows = math.ceil(count / n_pages / columns)
            scale = min(self.width / columns / wide, free_height / rows / high)
            return (scale if self.layout.size else -rows) if rows <= most_rows else -1e9, -columns

        columns = max(choices, key=merit)
        rows = math.ceil(count / n_pages / columns)
        natural = max(columns * wide * self.em, 5), rows * high * self.em + 0.3
        panels: list[Axes] = []
        while (left := min(count - len(panels), rows * columns)) > 0:
            figure = Figure(figsize=self.layout.size or natural, layout="constrained")
            grid = figure.add_gridspec(rows, columns)
            added = [figure.add_subplot(grid[index], **keywords) for index in range(left)]
            self.pages.append(Page(figure, added, columns))
            panels += added
        return panels

    def split(self, names: Sequence[str], along: Direction, matrix: bool = False) -> list[slice]:
        """Runs of these names that fit along one panel's axis; a ``matrix`` has names on both."""
        length = self.width if along == "x" else self.height - PAGE_MARGIN
        if matrix:
            length -= self._extent(names, "y" if along == "x" else "x") + 2
        most = (length - AXIS_MARGIN) // self._slot(names, along)
        return even_runs(len(names), min(int(most), 40))

    def series(self, names: Sequence[str]) -> list[slice]:
        """Runs of these curves' names that one page's colours and legend can tell apart."""
        room = self.width if self.layout.size else 45
        entries = [lettering.wrap(name, room - LEGEND_KEY - 1) for name in names]
        columns = max(1, int(room // (max(map(lettering.width, entries)) + LEGEND_KEY)))
        heights = sorted((lettering.height(entry) + 0.3 for entry in entries), reverse=True)
        totals = list(accumulate(heights[: math.ceil(len(COLOURS) / columns)]))
        rows = max(1, bisect(totals, 0.33 * self.height))
        most = min(len(COLOURS), columns * rows)
        self._legend_height = totals[math.ceil(min(most, len(names)) / columns) - 1] - heights[0]
        return even_runs(len(names), most)

    def name_ticks(self, axis: Axis, names: Sequence[str]) -> None:
        """Put a name at each whole number. They are wrapped or turned once the room is known."""
        axis.set_ticks(range(len(names)))
        self.page_of(axis.axes).names[axis] = list(names)

    def label(self, panels: Sequence[Axes], x: str, y: str) -> None:
        """Label the axes that these panels share: under each column, and beside each row."""
        for page in self._pages_of(panels):
            for axes in page.panels[-page.columns :]:
                axes.set_xlabel(x)
            for axes in page.panels[:: page.columns]:
                axes.set_ylabel(y)

    def colour_bar(self, panels: Sequence[Axes], image: ScalarMappable, label: str) -> None:
        """One scale for these panels, on each of their pages."""
        for page in self._pages_of(panels):
            rows = math.ceil(len(page.panels) / page.columns)
            scale = ScalarMappable(image.norm, image.cmap)  # the image may be on another page
            page.figure.colorbar(scale, ax=page.panels, label=label, shrink=max(0.85 / rows, 0.6))

    def page_of(self, axes: Axes) -> Page:
        """The page that a panel is on."""
        return self._pages_of([axes])[0]

    def _pages_of(self, panels: Sequence[Axes]) -> list[Page]:
        figures = {axes.figure for axes in panels}
        return [page for page in self.pages if page.figure in figures]

    def _room_for(self, least: Size, x_names: Sequence[str], y_names: Sequence[str]) -> Size:
        wide, high = least
        if x_names:
            wide = max(wide, len(x_names) * self._slot(x_names, "x") + AXIS_MARGIN)
        if y_names:
            high = max(high, len(y_names) * self._slot(y_names, "y") + AXIS_MARGIN)
        return wide + self._extent(y_names, "y"), high + self._extent(x_names, "x")

    def _slot(self, names: Sequence[str], along: Direction) -> float:
        """The length of axis that each name needs if it is written across the axis."""
        wrapped = (lettering.wrap(name, self.reach[along]) for name in names)
        return max(map(lettering.height, wrapped)) + 0.4

    def _extent(self, names: Sequence[str], along: Direction) -> float:
        """How much further than numbers these names reach out from their axis."""
        return max(0, min(max(map(lettering.width, names), default=0), self.reach[along]) - 2)


def even_runs(count: int, most: int) -> list[slice]:
    """The fewest runs of at most so many items, alike in length."""
    length = math.ceil(count / math.ceil(count / max(most, 1)))
    return [slice(start, start + length) for start in range(0, count, length)]
