"""The options of ``plot``."""

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Options, option, switch
from tmscli.commands.shared.running import Function, without_table
from tmscli.commands.shared.values import File, OutputFile
from tmscli.errors import UsageError


def _figure_names() -> list[str]:
    from tmscli.commands.plot.catalogue import all_kinds  # which loads Matplotlib

    return sorted(all_kinds())


class PlotOptions(Options):
    """Draw a table's results. No display is needed.

    With -o FILE.html, write one self-contained page of every result and figure in the tables.

    \b
    Examples:
      tmscli plot sub-01.parquet --list
      tmscli spectrum rest.vhdr --spatial hjorth:C3 | tmscli plot -o spectrum.png
      tmscli plot sub-01.parquet -o report.html
    """

    takes = common.TABLES

    output: File = option(OutputFile(".png", ".svg", ".pdf", ".html"))
    """The figure to write (.png, .svg or .pdf), or the report (.html)."""
    kind: str | None = option(metavar="NAME", offers=_figure_names)
    """Which figure to draw. Default: the main figure of the table's latest result."""
    list: bool = switch()
    """List the figures that suit the table."""

    def check(self) -> None:
        if self.list == bool(self.output) or (self.list and self.kind):
            raise UsageError("give -o FILE to draw a figure, or --list alone to name them")
        if self.is_report and self.kind:
            raise UsageError("a report holds every figure; drop --kind, or write a .png")
        if self.inputs[1:] and not self.is_report:
            raise UsageError("a figure is of one table; use group first, or write a .html report")

    @property
    def is_report(self) -> bool:
        return self.output is not None and self.output.suffix.lower() == ".html"


plot = without_table(Function(PlotOptions))
