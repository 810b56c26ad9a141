"""The options of ``label``."""

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import needs, option, restricted, switch, without
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import Many, Text, each_once

BY_SIZE = without("by", "labels by a column, not by MEP size")


class LabelOptions(common.TableOutput):
    """Split the kept trials into high (label 1) and low (label 0).

    An MEP is high if it is above the median; a tie is low. Where intensity_pct varies, each
    intensity has its own median. Other rows get a null label. Results that were computed from
    earlier, different labels are dropped.

    \b
    Examples:
      tmscli mep sub-01.vhdr --emg FDI | tmscli label -o labelled.parquet
      tmscli label trials.parquet --method moving-median --extremes 10 -o extremes.parquet
    """

    takes = common.TABLE

    preset: str | None = restricted(common.preset("label"), BY_SIZE)
    method: str = option(["median", "moving-median"], default="median", when=BY_SIZE)
    """What an MEP must exceed to be high. A moving median follows slow drift."""
    width: int = common.count(
        default=150, least=3, when=(BY_SIZE, needs("method", "moving-median"))
    )
    """Kept trials in the moving median."""
    extremes: int | None = common.count(least=0, when=BY_SIZE)
    """Label only the N largest high and the N smallest low MEPs; 0 labels all."""
    within: Many[str] = option(multiple=True, parse=each_once, metavar="COLUMN", when=BY_SIZE)
    """Split each value of this column, such as run, at its own median; repeatable."""
    pool_intensities: bool = switch(when=BY_SIZE)
    """Split all intensities at one median, so that the labels follow the intensity."""
    amplitude: str = restricted(common.AMPLITUDE, BY_SIZE)
    unit: str | None = restricted(common.AMPLITUDE_UNIT, BY_SIZE)
    by: str | None = option(metavar="COLUMN", heading="Labelling by a column")
    """Label by this column's two values, not by MEP size."""
    high: Text = option(metavar="VALUE", when=needs("by"))
    """The high value. Default: the last by alphabet or number, so pre is high beside post."""
    low: Text = option(metavar="VALUE", when=needs("by"))
    """The low value. Default: the other one."""


label = Function(LabelOptions)
