"""The options of ``summarize``."""

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import option
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import Many, Text, each_once


class SummarizeOptions(common.TableOutput):
    """Give the number, mean, median, SD and geometric mean of each group's kept trials.

    Writes a row for each group, or with --wide a row for each person, as JASP and SPSS want it.
    Run on its own output, it gives the same across people.

    \b
    Examples:
      tmscli summarize trials.parquet --measure mep_uv --measure latency_ms --format csv
      tmscli summarize trials.parquet --by muscle --wide label --control 0 -o summary.xlsx
    """

    takes = common.TABLE

    by: Many[str] = option(multiple=True, parse=each_once, metavar="COLUMN")
    """Give a row for each value of this column; repeatable. Default: person and condition, if the
    table has them."""
    measure: Many[str] = option(
        multiple=True, parse=each_once, metavar="COLUMN", stored_as="measures"
    )
    """The column to summarise; repeatable. Default: mep_uv; of a summary, its mean_ratio or else
    its mean."""
    wide: str | None = option(metavar="COLUMN")
    """Put the values of this column side by side, as in mean_pre_uv and mean_post_uv."""
    control: Text = option(metavar="VALUE")
    """Add the ratios to this value of --wide, or else of the last --by column that has it, among
    the rows that agree in the other columns."""
    unit: str | None = common.AMPLITUDE_UNIT


summarize = Function(SummarizeOptions)
