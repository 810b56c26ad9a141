"""Options of the commands that measure or analyse MEPs."""

from typing import Any

import click

from tmscli.cli.options import Decorator
from tmscli.cli.summary import figure

FEWEST_DRAWS = 100

amplitude_option = click.option(
    "--amplitude",
    default="mep_uv",
    show_default=True,
    metavar="COLUMN",
    help="The column of MEP sizes, in µV.",
)
intensity_option = click.option(
    "--intensity",
    default="intensity_pct",
    show_default=True,
    metavar="COLUMN",
    help="The column of intensities. Results are in its unit.",
)
by_option = click.option(
    "--by",
    multiple=True,
    callback=lambda ctx, param, names: tuple(dict.fromkeys(names)),
    metavar="COLUMN",
    help="Analyse each value of this column apart. Repeat it for several.",
)


def draws_option(default: int, most: int, optional: bool = False) -> Decorator:
    """``-n``: how often to resample. If that is ``optional``, 0 turns it off."""

    def check(ctx: click.Context, param: click.Parameter, n: int) -> int:
        if n < FEWEST_DRAWS and not (optional and n == 0):
            raise click.BadParameter(f"{n} draws give no 95 % interval; use {FEWEST_DRAWS} or more")
        return n

    return click.option(
        "-n",
        "n_draws",
        type=click.IntRange(0, most),
        callback=check,
        default=default,
        show_default=True,
        metavar="N",
        help="Bootstrap draws; 0 for no intervals." if optional else "Bootstrap draws.",
    )


def with_interval(row: dict[str, Any], name: str, format: str, unit: str = "") -> str:
    """A result's estimate and its interval, such as ``52.1 [50.3, 54.0]``."""
    keys = (f"{name}{part}{unit}" for part in ("", "_low", "_high"))
    value, low, high = (figure(row[key], format) for key in keys)
    return value if low == high == "n/a" else f"{value} [{low}, {high}]"


def group_name(row: dict[str, Any]) -> str:
    """A group's values, as a label."""
    return " ".join(map(str, row["group"]))
