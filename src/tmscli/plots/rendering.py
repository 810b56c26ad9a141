"""Turning a figure into the bytes of a PNG, SVG or PDF file, with no display."""

import io
import math
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogFormatterMathtext

from tmscli.errors import printable
from tmscli.plots.kinds import Kind
from tmscli.plots.style import STYLE
from tmscli.tables.atomic import whole_file
from tmscli.tables.shapes import refusing_damage
from tmscli.tables.table import Table

NO_DATE: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def render(kind: Kind, table: Table, format: str) -> bytes:
    """The figure as ``png``, ``svg`` or ``pdf``, whatever the user's matplotlibrc says."""
    origin = f"what the figure {kind.name} is drawn from"
    with matplotlib.style.context(["default", STYLE]), refusing_damage("the table", origin):
        figure = Figure(figsize=kind.size)
        figure.suptitle(kind.title)
        kind.draw(figure, table)
        for text in figure.findobj(Text):  # SVG cannot hold control characters
            text.set_text(printable(text.get_text()))
        for axis in figure.findobj(Axis):
            _label_plainly(axis)
            _label_printably(axis.get_major_formatter())
            _label_printably(axis.get_minor_formatter())
        data = io.BytesIO()
        figure.savefig(data, format=format, metadata=NO_DATE.get(format))
    return data.getvalue()


def save(kind: Kind, table: Table, path: Path) -> None:
    """Write the figure, whole or not at all, in the format that the extension names."""
    data = render(kind, table, path.suffix[1:].lower())
    with whole_file(path) as file:
        file.write(data)


def _label_printably(formatter: Any) -> None:
    """Tick labels are made anew while a figure is saved, so they are cleaned where they arise."""
    format_ticks = formatter.format_ticks
    formatter.format_ticks = lambda values: [printable(str(x)) for x in format_ticks(values)]


def _label_plainly(axis: Axis) -> None:
    """Give a log axis plain numbers, because its usual labels are mathtext."""
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low) if low > 0 else math.inf
    digits = "123456789" if decades < 0.7 else "25" if decades < 2.5 else ""
    if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
        axis.set_minor_formatter(
            FuncFormatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in digits else "")
        )
