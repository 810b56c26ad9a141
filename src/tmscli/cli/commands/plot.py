"""``tmscli plot``: a figure of a table's results, or a report of them all."""

from pathlib import Path
from typing import Any

import click

from tmscli.cli.base import Command, OutputFile, current, say
from tmscli.cli.main import COMMANDS, command_module
from tmscli.cli.options import INPUT_FILE
from tmscli.cli.piping import is_stdin, read_input
from tmscli.cli.summary import Lines
from tmscli.errors import TmscliError, listing


@click.command("plot", cls=Command)
@click.argument("sources", metavar="[TABLE...]", type=INPUT_FILE, nargs=-1)
@click.option(
    "-o",
    "--output",
    type=OutputFile(".png", ".svg", ".pdf", ".html"),
    help="The figure to write (.png, .svg or .pdf), or the report (.html).",
)
@click.option(
    "--kind",
    metavar="NAME",
    help="Which figure to draw. Default: the main figure of the table's latest result.",
)
@click.option("--list", "list_kinds", is_flag=True, help="List the figures that suit the table.")
def command(
    sources: tuple[Path, ...], output: Path | None, kind: str | None, list_kinds: bool
) -> None:
    """Draw a table's results. No display is needed.

    With -o FILE.html, write one self-contained page of every result and figure in the tables.

    \b
    Examples:
      tmscli plot sub-01.parquet --list
      tmscli spectrum rest.vhdr --spatial hjorth:C3 | tmscli plot -o spectrum.png
      tmscli plot sub-01.parquet -o report.html
    """
    if list_kinds == bool(output) or (list_kinds and kind):
        raise click.UsageError("give -o FILE to draw a figure, or --list alone to name them")
    if output and output.suffix.lower() == ".html":
        if kind:
            raise click.UsageError("a report holds every figure; drop --kind, or write a .png")
        _report(sources, output)
    elif len(sources) > 1:
        raise click.UsageError("a figure is of one table; use group first, or write a .html report")
    else:
        _draw(sources[0] if sources else None, output, kind)


def _report(sources: tuple[Path, ...], output: Path) -> None:
    from tmscli.plots import report
    from tmscli.tables.atomic import whole_file

    def part(source: Path | None) -> report.Part:
        table, name = read_input(source), "stdin" if is_stdin(source) else str(source)
        if not table.results:
            raise TmscliError(
                f"{name} holds no results; pass Parquet or NPZ, as CSV and TSV drop them"
            )
        return report.Part(name, table, _summaries(table.results))

    data = report.page(output.stem, map(part, sources or [None]))
    with whole_file(output) as file:
        file.write(data)


def _summaries(results: dict[str, Any]) -> dict[str, Lines]:
    """Each result in the words of the command that made it."""
    modules = {name: command_module(name) for name in results if name in COMMANDS}
    return {
        name: module.summarize(results[name])
        for name, module in modules.items()
        if hasattr(module, "summarize")
    }


def _draw(source: Path | None, output: Path | None, kind: str | None) -> None:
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
