"""The options of ``show``."""

from tmscli.commands.shared.declaring import Inputs, switch, without
from tmscli.commands.shared.reading_options import PulseOptions
from tmscli.commands.shared.running import Function, without_table
from tmscli.errors import UsageError


class ShowOptions(PulseOptions):
    """Describe a table, a model or a recording.

    A table or a model shows its results and its history. A recording shows its channels and
    markers and, given --event or another way to find them, its pulses.

    \b
    Examples:
      tmscli show sub-01.vhdr
      tmscli show sub-01.parquet
      tmscli show --json state.npz
      tmscli show --methods sub-01.parquet
    """

    takes = Inputs("[FILE]...", several=True)

    json: bool = switch()
    """Print one JSON object, for scripts."""
    methods: bool = switch(when=without("json", "prints the metadata instead"))
    """Print a methods paragraph for a paper, with its references. Several tables or models get
    one paragraph together."""

    def check(self) -> None:
        super().check()
        if self.inputs[1:] and not self.methods:
            raise UsageError(f"show takes one input, not {len(self.inputs)}, unless with --methods")
        if self.methods and self.reading.given():
            raise UsageError("--methods reads no recording; drop the options that say how to")


show = without_table(Function(ShowOptions))
