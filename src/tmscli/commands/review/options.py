"""The options of ``review``."""

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Options, option
from tmscli.commands.shared.running import Function, without_table
from tmscli.commands.shared.values import File, OutputFile


class ReviewOptions(Options):
    """Write one page for checking the sweeps of a table from mep by eye.

    The page opens in a browser, and needs no server, network or other file. Reject trials, restore
    them and move onsets there, save the edits, and give that file to mep --edits. Doubtful sweeps
    come first, and conditions are hidden until you ask for them.

    \b
    Examples:
      tmscli mep sub-01.vhdr --emg FDI | tmscli review -o sub-01.html
    """

    takes = common.TABLE

    output: File = option(OutputFile(".html"), required=True)
    """The page to write (.html)."""


review = without_table(Function(ReviewOptions))
