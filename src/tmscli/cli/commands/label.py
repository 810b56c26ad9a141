"""``tmscli label``."""

from pathlib import Path
from typing import Any

import click

from tmscli.cli.base import Command, was_given
from tmscli.cli.meps import amplitude_option
from tmscli.cli.options import preset_option, table_argument
from tmscli.cli.piping import Output, output_options, read_input
from tmscli.cli.summary import Lines, figure


@click.command("label", cls=Command)
@table_argument
@preset_option("label")
@click.option(
    "--method",
    type=click.Choice(["median", "moving-median"]),
    default="median",
    show_default=True,
    help="What an MEP must exceed to be high. A moving median follows slow drift.",
)
@click.option(
    "--width",
    type=click.IntRange(min=3),
    default=150,
    show_default=True,
    metavar="N",
    help="Kept trials in the moving median.",
)
@click.option(
    "--extremes",
    type=click.IntRange(min=0),
    metavar="N",
    help="Label only the N largest high and the N smallest low MEPs; 0 labels all.",
)
@amplitude_option
@click.option("--by", metavar="COLUMN", help="Label by this column's two values, not by MEP size.")
@click.option("--high", metavar="VALUE", help="The high value of --by. Default: the last in order.")
@click.option("--low", metavar="VALUE", help="The low value of --by. Default: the other one.")
@output_options
def command(
    source: Path | None,
    preset: str | None,
    method: str,
    width: int,
    extremes: int | None,
    amplitude: str,
    by: str | None,
    high: str | None,
    low: str | None,
    output: Output,
) -> None:
    """Split the kept trials into high (label 1) and low (label 0).

    An MEP is high if it is above the median; a tie is low. Other rows get a null label. Results
    that were computed from earlier, different labels are dropped.

    \b
    Examples:
      tmscli mep sub-01.vhdr --emg FDI | tmscli label -o labelled.parquet
      tmscli label trials.parquet --method moving-median --extremes 10 -o extremes.parquet
    """
    from tmscli.workflows.labels import label_by_amplitude, label_by_column

    if by is not None:
        for name in filter(was_given, ("preset", "method", "width", "extremes", "amplitude")):
            raise click.UsageError(f"--{name} is for labelling by MEP size; drop it or --by")
    elif high is not None or low is not None:
        raise click.UsageError("--high and --low name values of a column; add --by COLUMN")
    elif was_given("width") and method == "median":
        raise click.UsageError("--width needs --method moving-median")
    table = read_input(source)
    if by is not None:
        result = label_by_column(table, by, high, low)
    else:
        moving = width if method == "moving-median" else None
        result = label_by_amplitude(table, amplitude, moving, extremes or None)
    output.write(table, result)


def summarize(result: dict[str, Any]) -> Lines:
    if result["method"] == "column":
        split = f"by {result['by']}"
        detail = {side: str(result[side]) for side in ("high", "low")}
    else:
        split = f"at the median, {figure(result['median_uv'], '.0f')} µV"
        if result["width"]:
            split = f"at the moving median of {result['width']} trials"
        split += ", extremes only" if result["extremes"] else ""
        detail = {
            side: f"median {figure(result[f'{side}_median_uv'], '.0f')} µV"
            for side in ("high", "low")
        }
    classes = [(side, f"{result[f'n_{side}']} trials, {text}") for side, text in detail.items()]
    return [("split", split), *classes, ("unused", f"{result['n_unused']} trials")]
