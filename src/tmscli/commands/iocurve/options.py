"""The options of ``iocurve``."""

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import needs, option
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import (
    TABLE_SUFFIXES,
    File,
    Many,
    Number,
    OutputFile,
    Targets,
    Text,
)
from tmscli.errors import UsageError

SCHEDULE = needs("save_schedule")


class IocurveOptions(common.TableOutput):
    """Fit a curve of MEP size against intensity.

    Writes one row a curve, with 95 % bootstrap intervals and the intensities that give 10 to 90 %
    of the plateau and 1 mV. A curve that falls, is flat or has no plateau says so in its status.
    Most real curves have none; --model flexible gives their threshold and steepest slope.

    \b
    Examples:
      tmscli simulate --pulses 90 --intensity 45,55,65,75,85,95 -o io.vhdr --truth io.csv
      tmscli mep io.vhdr --emg FDI | tmscli join - io.csv | tmscli iocurve --model flexible
      tmscli iocurve io.csv --amplitude true_FDI_uv --level 20 --save-schedule schedule.csv
    """

    takes = common.TABLE

    intensity: str = common.INTENSITY
    amplitude: str = common.AMPLITUDE
    unit: str | None = common.AMPLITUDE_UNIT
    model: str = option(["logistic", "flexible"], default="logistic")
    """Fit plateau_uv / (1 + exp(-slope (s - midpoint))) to the median MEP at each intensity s, or a
    curve with a floor and any asymmetry to the single trials."""
    by: Many[str] = common.BY
    control: Text = option(metavar="VALUE", when=needs("by"))
    """The value of --by from whose curve shifts are measured. Default: one with a control's usual
    name, such as baseline, pre or sham, or else the first if the last --by has two."""
    n: int = common.draws(1000, 100_000, optional=True)
    seed: int = common.SEED
    save_schedule: File = option(OutputFile(*TABLE_SUFFIXES), heading="Making a schedule")
    """Write a table of pulses in random order, for 'trigger --schedule'."""
    level: Many[float] = option(
        Number(0, 100, min_open=True, max_open=True),
        default=(10, 30, 50, 70, 90),
        multiple=True,
        metavar="PCT",
        when=SCHEDULE,
    )
    """A share of the plateau to stimulate at. Repeatable."""
    target: Targets = common.targets(default=("peak", "trough"), when=SCHEDULE)
    """A phase to stimulate at. Repeatable."""
    repeats: int = common.count(default=60, least=1, most=10_000, when=SCHEDULE)
    """Pulses for each level and target."""
    rmt: float | None = option(Number(0, 100, min_open=True), metavar="PCT", when=SCHEDULE)
    """The motor threshold in % of output, if the intensities are in % of it."""

    def check(self) -> None:
        super().check()
        if self.save_schedule and self.rmt is None and self.intensity != "intensity_pct":
            # Taking % of threshold for % of output would about double every pulse.
            raise UsageError(
                f"a schedule needs the unit of {self.intensity!r}: give --rmt PCT if it is % of "
                "threshold, or --rmt 100 if it is % of the stimulator's output"
            )


iocurve = Function(IocurveOptions)
