"""The options of ``join``."""

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Inputs, option, switch
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import Many
from tmscli.errors import UsageError


class JoinOptions(common.TableOutput):
    """Add the columns of other tables, such as a condition sheet or a trigger log.

    The first table keeps its rows; write - for stdin. Rows without a key, such as those of a
    trigger log at which no pulse was given, match nothing. A trial rejected in any table is
    rejected. A column whose name is taken by other values is added as NAME_2. Tables whose counts
    of trials or intervals between pulses differ are refused, as they may be out of step.

    \b
    Examples:
      tmscli features sub-01.vhdr -o eeg.parquet
      tmscli mep sub-01.vhdr --emg FDI | tmscli join - eeg.parquet -o both.parquet
    """

    takes = Inputs("TABLE OTHER...", "sources", several=True)

    on: Many[str] = option(multiple=True, metavar="COLUMN", stored_as="keys")
    """Column whose values must match; repeat it for several. Default: trial."""
    by_order: bool = switch()
    """Match row for row, for a sheet without a key."""
    by_time: bool = switch()
    """Match by onset_s, on different clocks: for a trigger log where pulses were missed."""
    partial: bool = switch()
    """Match by trial although the tables count different totals."""

    def check(self) -> None:
        super().check()
        if len(self.inputs) < 2:
            raise UsageError("name two tables or more; in a pipe, write - for the first")
        if bool(self.on) + self.by_order + self.by_time > 1:
            raise UsageError("give only one of --on, --by-order and --by-time")


join = Function(JoinOptions)
