"""``tmscli threshold``."""

from pathlib import Path
from typing import Any

import click

from tmscli.cli import meps
from tmscli.cli.base import Command
from tmscli.cli.options import POSITIVE, Number, table_argument
from tmscli.cli.piping import Output, output_options, read_input
from tmscli.cli.summary import Lines, figure

MOST_SHOWN = 8


@click.command("threshold", cls=Command)
@table_argument
@meps.intensity_option
@meps.amplitude_option
@meps.by_option
@click.option(
    "--criterion",
    type=POSITIVE,
    default=50,
    show_default=True,
    metavar="UV",
    help="The smallest MEP that is a hit; 200 is usual for an active muscle.",
)
@click.option(
    "--spread",
    type=Number(0.01, 0.5),
    default=0.07,
    show_default=True,
    metavar="SHARE",
    help="The threshold's SD from pulse to pulse, as a share of it.",
)
@output_options
def command(
    source: Path | None,
    intensity: str,
    amplitude: str,
    by: tuple[str, ...],
    criterion: float,
    spread: float,
    output: Output,
) -> None:
    """Estimate the motor threshold from rows of intensity and MEP size.

    Gives the maximum-likelihood threshold of adaptive PEST, with a 95 % interval and the next
    intensity to try, and the threshold by the 5-of-10 rule.

    \b
    Examples:
      printf 'intensity_pct,mep_uv\\n40,8\\n50,310\\n45,20\\n48,95\\n' | tmscli threshold
    """
    from tmscli.workflows.thresholds import find_thresholds

    output.write(*find_thresholds(read_input(source), intensity, amplitude, by, criterion, spread))


def summarize(result: dict[str, Any]) -> Lines:
    rows = result["thresholds"]
    if len(rows) > MOST_SHOWN:
        found = sum(row["status"] == "ok" for row in rows)
        return [("thresholds", f"{found} found in {len(rows)} groups")]
    lines = []
    for row in rows:
        name = meps.group_name(row)
        estimate = meps.with_interval(row, "threshold", ".1f")
        lines += [
            (name or "trials", f"{row['n_hits']} of {row['n_trials']} pulses drew an MEP"),
            ("  " * bool(name) + "threshold", estimate),
            ("  " * bool(name) + "try next", figure(row["next_intensity"], "g")),
            ("  " * bool(name) + "5 of 10", figure(row["five_of_ten"], "g")),
        ]
    return lines
