"""``tmscli contrast``."""

from pathlib import Path
from typing import Any

import click

from tmscli.cli import meps
from tmscli.cli.base import Command
from tmscli.cli.options import POSITIVE, preset_option, seed_option, table_argument
from tmscli.cli.piping import Output, output_options, read_input
from tmscli.cli.summary import Lines, figure


@click.command("contrast", cls=Command)
@table_argument
@preset_option("contrast")
@click.option(
    "--by",
    metavar="COLUMN",
    help="The column of conditions, or phase_deg. Default: target if it varies, else phase_deg.",
)
@click.option(
    "--control",
    metavar="VALUE",
    help="The condition that the others are compared with. Default: peak, or the first of two.",
)
@click.option(
    "--intensity",
    metavar="COLUMN",
    help="The column of intensities, or none to pool them. Default: intensity_pct, if it is there.",
)
@meps.amplitude_option
@click.option(
    "--plateau",
    type=POSITIVE,
    metavar="UV",
    help="What differences are a share of. Default: the plateau of these trials' own curve.",
)
@meps.draws_option(100_000, 2_000_000)
@click.option(
    "--power/--no-power",
    help="Resample to find how often a rank-sum test detects the effect with so many trials.",
)
@click.option(
    "--power-trials",
    type=click.IntRange(2, 10_000),
    multiple=True,
    metavar="N",
    help="Trials a condition to try; repeatable, and implies --power. Default: 10 to 500.",
)
@seed_option
@output_options
def command(
    source: Path | None,
    preset: str | None,
    by: str | None,
    control: str | None,
    intensity: str | None,
    amplitude: str,
    plateau: float | None,
    n_draws: int,
    power: bool,
    power_trials: tuple[int, ...],
    seed: int,
    output: Output,
) -> None:
    """Compare MEPs between conditions, at each intensity.

    Writes one row a comparison: the ratio and the difference of the medians, with bootstrap
    intervals and p-values. By phase_deg, it compares the half-cycles around trough and peak, and
    finds the best phase by circular-linear regression.

    \b
    Examples:
      tmscli simulate --pulses 60 --target peak --target trough -o mu.vhdr --truth mu.csv
      tmscli mep mu.vhdr --emg FDI | tmscli join - mu.csv | tmscli contrast --power
      tmscli features trials.parquet --kind phase --spatial hjorth:C3 | tmscli contrast
    """
    from tmscli.workflows.contrasts import POWER_SIZES, Settings, compare, default_column

    table = read_input(source)
    if intensity is None and "intensity_pct" in table:
        intensity = None if table.is_null("intensity_pct").all() else "intensity_pct"
    settings = Settings(
        by or default_column(table),
        None if intensity == "none" else intensity,
        amplitude,
        control,
        plateau,
        n_draws,
        sorted(set(power_trials)) or (POWER_SIZES if power else ()),
        seed,
    )
    output.write(*compare(table, settings))


def summarize(result: dict[str, Any]) -> Lines:
    lines = [("control", f"{result['control']}, by {result['by']}")]
    if result["plateau_uv"] is not None:
        lines.append(("plateau", f"{result['plateau_uv']:.0f} µV ({result['plateau_from']})"))
    for row in result["contrasts"]:
        level = "" if row["intensity"] is None else f" at {row['intensity']:g}"
        lines.append((f"{row['condition']}{level}", _describe(row, result["power_trials"])))
    if phase := result["phase"]:
        margin = "" if phase["margin_deg"] is None else f" ± {phase['margin_deg']:.0f}°"
        best = f"{phase['best_phase_deg']:.0f}°{margin}"
        effect = f"{phase['ratio']:.2f} times the opposite phase, p = {phase['p_value']:.2g}"
        doubt = "" if phase["p_value"] <= 0.05 else " (no better than chance)"
        lines.append(("best phase", f"{best}: MEPs {effect}{doubt}"))
    return lines


def _describe(row: dict[str, Any], power_trials: list[int]) -> str:
    text = f"ratio {meps.with_interval(row, 'ratio', '.2f')}, p = {figure(row['p_value'], '.2g')}"
    text += f"; {row['difference_uv']:+.0f} µV"
    if row["difference_pct"] is not None:
        text += f" ({row['difference_pct']:+.1f} %)"
    if power_trials:
        needed = f"{row['trials_needed']:g}" if row["trials_needed"] else f"over {power_trials[-1]}"
        text += f"; {needed} trials for 80 % power"
    return text
