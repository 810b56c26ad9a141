"""``tmscli iocurve``."""

from pathlib import Path
from typing import Any

import click

from tmscli.cli import meps
from tmscli.cli.base import Command, OutputFile, current, was_given
from tmscli.cli.options import Number, seed_option, table_argument
from tmscli.cli.piping import FORMATS, Output, output_options, read_input
from tmscli.cli.summary import Lines, figure

MOST_CURVES_SHOWN = 4
SCHEDULE_OPTIONS = ("level", "target", "repeats", "rmt")


def _targets(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> Any:
    for text in set(texts) - {"peak", "trough", "random"}:
        try:
            Number(-360, 360).convert(text, param, ctx)
        except click.BadParameter:
            raise click.BadParameter(f"{text!r} is not peak, trough, random or degrees") from None
    return tuple(dict.fromkeys(texts))


@click.command("iocurve", cls=Command)
@table_argument
@meps.intensity_option
@meps.amplitude_option
@meps.by_option
@click.option(
    "--control",
    metavar="VALUE",
    help="The value of --by from whose curve shifts are measured. "
    "Default: the first, if the last --by has two.",
)
@meps.draws_option(1000, 100_000, optional=True)
@click.option(
    "--save-schedule",
    type=OutputFile(*(f".{name}" for name in FORMATS)),
    help="Write a table of pulses in random order, for 'trigger --schedule'.",
)
@click.option(
    "--level",
    type=Number(0, 100, min_open=True, max_open=True),
    multiple=True,
    default=(10, 30, 50, 70, 90),
    show_default=True,
    metavar="PCT",
    help="Schedule: a share of the plateau to stimulate at. Repeatable.",
)
@click.option(
    "--target",
    multiple=True,
    default=("peak", "trough"),
    show_default=True,
    callback=_targets,
    metavar="peak|trough|random|DEGREES",
    help="Schedule: a phase to stimulate at. Repeatable.",
)
@click.option(
    "--repeats",
    type=click.IntRange(1, 10_000),
    default=60,
    show_default=True,
    metavar="N",
    help="Schedule: pulses for each level and target.",
)
@click.option(
    "--rmt",
    type=Number(0, 100, min_open=True),
    metavar="PCT",
    help="Schedule: the motor threshold in % of output, if the intensities are in % of it.",
)
@seed_option
@output_options
def command(
    source: Path | None,
    intensity: str,
    amplitude: str,
    by: tuple[str, ...],
    control: str | None,
    n_draws: int,
    save_schedule: Path | None,
    level: tuple[float, ...],
    target: tuple[str, ...],
    repeats: int,
    rmt: float | None,
    seed: int,
    output: Output,
) -> None:
    """Fit plateau_uv / (1 + exp(-slope (s - midpoint))) to the median MEP at each intensity s.

    Writes one row a curve, with 95 % bootstrap intervals and the intensities that give 10 to 90 %
    of the plateau and 1 mV. A curve that falls, is flat or has no plateau says so in its status.

    \b
    Examples:
      tmscli simulate --pulses 90 --intensity 45,55,65,75,85,95 -o io.vhdr --truth io.csv
      tmscli mep io.vhdr --emg FDI | tmscli join - io.csv | tmscli iocurve -o curve.csv
      tmscli iocurve io.csv --amplitude true_FDI_uv --level 20 --save-schedule schedule.csv
    """
    from tmscli.tables import formats, metadata
    from tmscli.workflows.iocurves import fit_curves, make_schedule

    _check_usage(intensity, by, control, save_schedule, rmt)
    trials = read_input(source)
    table, result, curves = fit_curves(trials, intensity, amplitude, by, control, n_draws, seed)
    if save_schedule:
        schedule = make_schedule(curves, sorted(set(level)), target, repeats, rmt or 100, seed)
        entry = metadata.to_plain(current().history_entry())
        schedule.meta["history"] = [*table.meta["history"], entry]
        formats.write_table(schedule, save_schedule)
    output.write(table, result)


def _check_usage(
    intensity: str,
    by: tuple[str, ...],
    control: str | None,
    schedule: Path | None,
    rmt: float | None,
) -> None:
    if control is not None and not by:
        raise click.UsageError("--control names a value of a column; add --by COLUMN")
    if not schedule:
        for name in filter(was_given, SCHEDULE_OPTIONS):
            raise click.UsageError(f"--{name} describes a schedule; add --save-schedule FILE")
    elif rmt is None and intensity != "intensity_pct":
        # Taking % of threshold for % of output would about double every pulse.
        raise click.UsageError(
            f"a schedule needs the unit of {intensity!r}: give --rmt PCT if it is % of threshold, "
            "or --rmt 100 if it is % of the stimulator's output"
        )


def summarize(result: dict[str, Any]) -> Lines:
    lines = [("curves", ", ".join(f"{n} {status}" for status, n in result["statuses"].items()))]
    for curve in result["curves"] if len(result["curves"]) <= MOST_CURVES_SHOWN else []:
        lines += [(meps.group_name(curve), curve["status"])] if curve["group"] else []
        lines += [("  " * bool(curve["group"]) + name, text) for name, text in _describe(curve)]
    return lines


def _describe(curve: dict[str, Any]) -> Lines:
    levels = ", ".join(figure(curve[f"intensity_{pct}"], ".1f") for pct in (10, 30, 50, 70, 90))
    lines = [
        ("midpoint", meps.with_interval(curve, "midpoint", ".1f")),
        ("slope", meps.with_interval(curve, "slope", ".3g")),
        ("plateau", meps.with_interval(curve, "plateau", ".0f", "_uv") + " µV"),
        ("10 to 90 % at", levels),
        ("20 % at", meps.with_interval(curve, "intensity_20", ".1f") + ", best for phase effects"),
        ("1 mV at", meps.with_interval(curve, "intensity_1mv", ".1f")),
    ]
    if curve.get("shift") is not None:
        shift = meps.with_interval(curve, "shift", "+.1f")
        lines.append(("shift", f"{shift}, p = {figure(curve['shift_p_value'], '.2g')}"))
    return lines
