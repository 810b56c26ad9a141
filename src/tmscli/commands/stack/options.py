"""The options of ``stack``."""

from tmscli.commands.shared import common
from tmscli.commands.shared.running import Function


class StackOptions(common.TableOutput):
    """Put many tables under one another, with the columns 'person' and 'condition'.

    Both come from the files' names, as in sub-01_pre.parquet or ann/pre.csv, unless a table has
    them. A column that some tables lack is empty in their rows. Tables that were measured with
    different settings, or in different muscles, draw a warning.

    \b
    Examples:
      tmscli mep sub-01.vhdr --emg FDI -o sub-01_FDI.csv
      tmscli mep sub-01.vhdr --emg APB -o sub-01_APB.csv
      tmscli stack sub-01_FDI.csv sub-01_APB.csv | tmscli summarize
    """

    takes = common.TABLES

    names: str | None = common.NAMES


stack = Function(StackOptions)
