"""Options of the commands that measure or analyse MEPs."""

import math
from typing import Any

import click


class Number(click.FloatRange):
    """A number in a range. Click's own range lets NaN through."""

    def __init__(self, *args: Any, finite: bool = True, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.finite = finite

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if math.isnan(number) or (self.finite and math.isinf(number)):
            self.fail(f"{value} is not a finite number", param, ctx)
        return number


POSITIVE = Number(min=0, min_open=True)
amplitude_option = click.option(
    "--amplitude",
    default="mep_uv",
    show_default=True,
    metavar="COLUMN",
    help="The column of MEP sizes, in µV.",
)
