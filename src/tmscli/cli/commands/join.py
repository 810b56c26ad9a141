"""``tmscli join``: add the columns of other tables."""

from pathlib import Path
from typing import Any

import click

from tmscli.cli.base import Command
from tmscli.cli.options import INPUT_FILE
from tmscli.cli.piping import Output, is_stdin, output_options, read_input
from tmscli.cli.summary import Lines
from tmscli.errors import TmscliError, listing


@click.command("join", cls=Command)
@click.argument("sources", metavar="TABLE OTHER...", type=INPUT_FILE, nargs=-1)
@click.option(
    "--on",
    "keys",
    multiple=True,
    metavar="COLUMN",
    help="Column whose values must match; repeat it for several. Default: trial.",
)
@click.option("--by-order", is_flag=True, help="Match row for row, for a sheet without a key.")
@click.option(
    "--by-time",
    is_flag=True,
    help="Match by onset_s, on different clocks: for a trigger log where pulses were missed.",
)
@click.option(
    "--partial", is_flag=True, help="Match by trial although the tables count different totals."
)
@output_options
def command(
    sources: tuple[Path, ...],
    keys: tuple[str, ...],
    by_order: bool,
    by_time: bool,
    partial: bool,
    output: Output,
) -> None:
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
    if len(sources) < 2:
        raise click.UsageError("name two tables or more; in a pipe, write - for the first")
    if sum(map(is_stdin, sources)) > 1:
        raise click.UsageError("only one table can be stdin")
    if bool(keys) + by_order + by_time > 1:
        raise click.UsageError("give only one of --on, --by-order and --by-time")
    from tmscli.tables import joining

    first, *others = (
        joining.Named("stdin" if is_stdin(path) else str(path), read_input(path))
        for path in sources
    )
    keys = () if by_order or by_time else keys or ("trial",)
    joined = []
    for other in others:
        if not len(other.table):
            raise TmscliError(f"{other.name} has no rows")
        if keys:
            rows = joining.rows_by_key(first, other, keys, partial)
        else:
            rows = (joining.rows_by_order if by_order else joining.rows_by_time)(first, other)
        joined.append(joining.add_columns(first.table, other, rows, keys))
    matched_by = list(keys) or ["order" if by_order else "onset_s"]
    output.write(first.table, {"matched_by": matched_by, "tables": joined})


def summarize(result: dict[str, Any]) -> Lines:
    """What each table added."""
    lines = [("matched by", listing(result["matched_by"]))]
    for own in result["tables"]:
        counts = f"{own['n_matched']} of {own['n_matched'] + own['n_unmatched']} rows matched"
        lines.append(("from", f"{own['source']}: {counts}; added {listing(own['columns'], 8)}"))
    return lines
