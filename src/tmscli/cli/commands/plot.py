"""``tmscli plot``: a figure of a table's results."""

from pathlib import Path

import click

from tmscli.cli.base import Command, OutputFile, current, say
from tmscli.cli.options import table_argument
from tmscli.cli.piping import read_input
from tmscli.errors import listing


@click.command("plot", cls=Command)
@table_argument
@click.option(
    "-o",
    "--output",
    type=OutputFile(".png", ".svg", ".pdf"),
    help="The figure to write: .png, .svg or .pdf.",
)
@click.option(
    "--kind",
    metavar="NAME",
    help="Which figure to draw. Default: the main figure of the table's latest result.",
)
@click.option("--list", "list_kinds", is_flag=True, help="List the figures that suit the table.")
def command(source: Path | None, output: Path | None, kind: str | None, list_kinds: bool) -> None:
    """Draw a table's results. No display is needed.

    \b
    Examples:
      tmscli plot sub-01.parquet --list
      tmscli spectrum rest.vhdr --spatial hjorth:C3 | tmscli plot -o spectrum.png
      tmscli spatial-filter rest.vhdr --method ssd | tmscli plot --kind filter -o filter.pdf
    """
    if list_kinds == bool(output) or (list_kinds and kind):
        raise click.UsageError("give -o FILE to draw a figure, or --list alone to name them")
    from tmscli.plots import catalogue, rendering

    if kind is not None and kind not in (known := sorted(catalogue.all_kinds())):
        raise click.UsageError(f"there is no --kind {kind}; choose from {listing(known, 99)}")
    table = read_input(source)
    suitable = catalogue.kinds_for(table)
    if output is None:
        width = max((len(each.name) for each in suitable), default=0)
        current().stdout.writelines(f"{each.name:{width}}  {each.title}\n" for each in suitable)
        return
    chosen = catalogue.choose(table, kind)
    rendering.save(chosen, table, output)
    if kind is None and (others := [each.name for each in suitable if each is not chosen]):
        say(f"drew {chosen.name}; --kind also takes {listing(others, 99)}")
