"""The options of ``plot``."""

import math
import re
from collections.abc import Sequence

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Options, Parsed, only, option, switch
from tmscli.commands.shared.running import Function, without_table
from tmscli.commands.shared.values import Count, File, Many, OutputFile, Text, comma_list
from tmscli.errors import UsageError

PER_INCH = {"": 1, "in": 1, "cm": 2.54, "mm": 25.4}
SHORTEST_SIDE, LONGEST_SIDE = 1, 50  # in inches
FOR_FILE = only("-o FILE", lambda options: options.output)
FOR_FIGURE = only(
    "-o FILE.png, .svg or .pdf", lambda options: options.output and not options.is_report
)


def _in_inches(sides: tuple[str, str]) -> tuple[float, ...]:
    inches = []
    for side in sides:
        parts = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?(in|cm|mm|)", side.strip().lower())
        inches.append(float(parts[1]) / PER_INCH[parts[2]] if parts else math.nan)
        if not SHORTEST_SIDE <= inches[-1] <= LONGEST_SIDE:
            raise UsageError(
                f"{side} is not a length from {SHORTEST_SIDE} to {LONGEST_SIDE} inches; "
                "write inches as 3.5, or add a unit, as in 85mm or 8.5cm"
            )
    return tuple(inches)


def _figure_names() -> list[str]:
    from tmscli.commands.plot.catalogue import all_kinds  # which loads Matplotlib

    return sorted(all_kinds())


class PlotOptions(Options):
    """Draw a table's results. No display is needed.

    What does not fit on one page goes on to further pages: those of a PDF, or FILE-page2.png and
    so on. With -o FILE.html, write one self-contained report of every result and figure.

    \b
    Examples:
      tmscli plot sub-01.parquet --list
      tmscli spectrum rest.vhdr --spatial hjorth:C3 | tmscli plot -o spectrum.png
      tmscli plot sub-01.parquet --size 85mm 60mm --title '' -o figure.pdf
      tmscli plot sub-01.parquet -o report.html
    """

    takes = common.TABLES

    output: File = option(OutputFile(".png", ".svg", ".pdf", ".html"))
    """The figure to write (.png, .svg or .pdf), or the report (.html)."""
    kind: str | None = option(metavar="NAME", offers=_figure_names)
    """Which figure to draw. Default: the main figure of the table's latest result."""
    list: bool = switch()
    """List the figures that suit the table."""
    size: Parsed[Sequence[float | str] | None, tuple[float, float] | None] = option(
        nargs=2, metavar="W H", parse=_in_inches, when=FOR_FIGURE, heading="Looks"
    )
    """Each page's width and height: in inches, or as 85mm or 8.5cm. Default: what suits it."""
    title: Text = option(metavar="TEXT", when=FOR_FILE)
    """The title of the figure or the report; '' for a figure without one."""
    order: Many[str] = option(multiple=True, parse=comma_list, metavar="A,B", when=FOR_FILE)
    """The conditions to put first on axes, in legends and among panels. The others follow in
    their natural order: pre before post, and 2 before 10."""
    dpi: int | None = option(Count(50, 2400), metavar="N", when=FOR_FIGURE)
    """Dots per inch of a PNG, and of the maps and sweeps in an SVG or a PDF. Default: 150, or 300
    with --size."""

    def check(self) -> None:
        if self.list == bool(self.output) or (self.list and self.kind):
            raise UsageError("give -o FILE to draw a figure, or --list alone to name them")
        if self.is_report and self.kind:
            raise UsageError("a report holds every figure; drop --kind, or write a .png")
        if self.inputs[1:] and not self.is_report:
            raise UsageError("a figure is of one table; use group first, or write a .html report")
        super().check()

    @property
    def is_report(self) -> bool:
        return self.output is not None and self.output.suffix.lower() == ".html"


plot = without_table(Function(PlotOptions))
