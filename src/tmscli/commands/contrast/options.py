"""The options of ``contrast``."""

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import option, switch
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import POSITIVE, Many, Text, each_once


class ContrastOptions(common.TableOutput):
    """Compare MEPs between conditions, at each intensity.

    Writes one row a comparison: the ratio and the difference of the medians, with bootstrap
    intervals and p-values. By phase_deg, it compares the half-cycles around trough and peak, and
    finds the best phase by circular-linear regression.

    \b
    Examples:
      tmscli simulate --pulses 60 --target peak --target trough -o mu.vhdr --truth mu.csv
      tmscli mep mu.vhdr --emg FDI | tmscli join - mu.csv | tmscli contrast --power
      tmscli features trials.parquet --kind phase --spatial hjorth:C3 | tmscli contrast
    """

    takes = common.TABLE

    preset: str | None = common.preset("contrast")
    by: Many[str] = option(multiple=True, parse=each_once, metavar="COLUMN")
    """The column of conditions, or phase_deg. Given several times, the last holds the conditions,
    and each value of the others is analysed apart. Default: target if it varies, else phase_deg."""
    control: Text = option(metavar="VALUE")
    """The condition that the others are compared with. Default: one with a control's usual name,
    such as peak, baseline, pre or sham, or else the first of two."""
    intensity: str | None = option(metavar="COLUMN")
    """The column of intensities, or none to pool them. Default: intensity_pct, if it is there."""
    amplitude: str = common.AMPLITUDE
    unit: str | None = common.AMPLITUDE_UNIT
    plateau: float | None = option(POSITIVE, metavar="UV")
    """What differences are a share of. Default: the plateau of these trials' own curve."""
    bootstrap: str = option(["apart", "pooled"], default="apart")
    """Resample each condition apart for the intervals and p-values, or both from the two pooled,
    which understates the evidence for a large effect."""
    n: int = common.draws(100_000, 2_000_000)
    seed: int = common.SEED
    power: bool = switch(negatable=True, heading="Power analysis")
    """Resample to find how often a rank-sum test detects the effect with so many trials."""
    power_trials: Many[int] = common.count(least=2, most=10_000, multiple=True)
    """Trials a condition to try; repeatable, and implies --power. Default: 10 to 500."""


contrast = Function(ContrastOptions)
