"""Options that mean the same in every command."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import click

from tmscli.cli.base import OutputFile
from tmscli.presets import PRESETS

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]


class Seconds(click.ParamType):  # type: ignore[type-arg]  # generic only in newer click
    """A time in seconds, written ``0.02``, ``0.02s`` or ``20ms``."""

    name = "time"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        text = str(value).strip()
        try:
            seconds = float(text[:-2]) / 1000 if text.endswith("ms") else float(text.rstrip("s"))
        except ValueError:
            seconds = math.nan
        if not math.isfinite(seconds):
            self.fail(f"{value!r} is not a time; write seconds (0.02) or 20ms", param, ctx)
        return seconds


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


SECONDS = Seconds()
POSITIVE = Number(min=0, min_open=True)
# A missing input is the command's failure (exit 1), not wrong usage, so click does not check it.
INPUT_FILE = click.Path(readable=False, allow_dash=True, path_type=Path)


def increasing(ctx: click.Context, param: click.Parameter, pair: Any) -> Any:
    """Callback for ``nargs=2`` options such as ``--window A B`` and ``--band LO HI``."""
    if pair is not None and not pair[0] < pair[1]:
        raise click.BadParameter(f"{pair[0]:g} must be less than {pair[1]:g}")
    return pair


def combine(*decorators: Decorator) -> Decorator:
    """One decorator that applies several, in the order in which they are listed."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def preset_option(command: str) -> Decorator:
    """``--preset``: a paper's values become the defaults of the command's other options."""

    def apply(ctx: click.Context, param: click.Parameter, paper: str | None) -> str | None:
        if paper:
            ctx.default_map = PRESETS[paper][command]
        return paper

    return click.option(
        "--preset",
        type=click.Choice([paper for paper, commands in PRESETS.items() if command in commands]),
        is_eager=True,
        callback=apply,
        help="Use a paper's parameters, exactly. Other options override them.",
    )


def usable_cpus() -> int:
    """The CPUs that this process may use, by its affinity and its Slurm allocation."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allocated = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return max(1, min(count or 1, int(allocated)) if allocated.isdecimal() else count or 1)


table_argument = click.argument("source", metavar="[TABLE]", type=INPUT_FILE, required=False)
seed_option = click.option(
    "--seed",
    type=click.IntRange(0, 2**32 - 1),
    default=0,
    show_default=True,
    metavar="N",
    help="Seed of every random choice.",
)
save_model_option = click.option(
    "--save-model",
    type=OutputFile(".npz"),
    help="Write a self-contained model to this .npz file.",
)
jobs_option = click.option(
    "--jobs",
    type=click.IntRange(min=1),
    default=usable_cpus,
    envvar="TMSCLI_JOBS",
    show_envvar=True,
    metavar="N",
    help="CPUs to use; results do not depend on it. Default: all that this process may use.",
)
null_options = combine(
    click.option(
        "--null",
        type=click.Choice(["blocks", "shuffle"]),
        default="blocks",
        show_default=True,
        help="Shuffle labels within runs of consecutive trials, or freely, which drift fools.",
    ),
    click.option(
        "--block-trials",
        "block",
        type=click.IntRange(min=2),
        default=20,
        show_default=True,
        metavar="N",
        help="Trials in each run of --null blocks.",
    ),
)
