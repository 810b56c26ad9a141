"""The options of ``show``."""

from tmscli.commands.shared.declaring import Inputs, switch
from tmscli.commands.shared.reading_options import PulseOptions
from tmscli.commands.shared.running import Function, without_table


class ShowOptions(PulseOptions):
    """Describe a table, a model or a recording.

    A table or a model shows its results and its history. A recording shows its channels and
    markers and, given --event or another way to find them, its pulses.

    \b
    Examples:
      tmscli show sub-01.vhdr
      tmscli show sub-01.parquet
      tmscli show --json state.npz
    """

    takes = Inputs("[FILE]")

    json: bool = switch()
    """Print one JSON object, for scripts."""


show = without_table(Function(ShowOptions))
