"""``tmscli clean``: bad channels, eye components and bad trials."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tmscli.cli.base import Command
from tmscli.cli.eeg_options import eeg_sources, exclude_option
from tmscli.cli.options import SECONDS, Number, increasing, preset_option
from tmscli.cli.piping import Output, output_options
from tmscli.cli.progress import progress
from tmscli.cli.reading import pulse_options, trials_and_pulses
from tmscli.cli.summary import Lines
from tmscli.errors import listing

if TYPE_CHECKING:
    from tmscli.recordings.options import ReadOptions

RATIO = Number(min=1, min_open=True)


def component_numbers(ctx: click.Context, param: click.Parameter, text: str) -> list[int] | None:
    """None for ``auto``, and no numbers for ``none``."""
    if text in ("auto", "none"):
        return None if text == "auto" else []
    words = [word.strip() for word in text.split(",")]
    if not all(word.isdecimal() and int(word) > 0 for word in words):
        raise click.BadParameter(f"{text!r} is not auto, none, or numbers from 1 such as 1,3")
    return [int(word) for word in words]


@click.command("clean", cls=Command)
@eeg_sources
@preset_option("clean")
@click.option(
    "--window",
    type=SECONDS,
    nargs=2,
    default=(-1.005, -0.005),
    callback=increasing,
    metavar="A B",
    help="The EEG to judge, in seconds from the pulse. Default: -1.005 -0.005.",
)
@exclude_option
@click.option(
    "--max-channel-noise",
    type=RATIO,
    default=4.0,
    show_default=True,
    metavar="RATIO",
    help="Leave out a channel with more than this times the noise of the median channel.",
)
@click.option(
    "--max-trial-noise",
    type=RATIO,
    default=5.0,
    show_default=True,
    metavar="RATIO",
    help="Reject a trial in which a channel has more than this times its median RMS.",
)
@click.option(
    "--eye-components",
    default="auto",
    show_default=True,
    callback=component_numbers,
    metavar="auto|none|N,N",
    help="The independent components to remove. show lists the largest, by number.",
)
@pulse_options
@output_options
def command(
    sources: tuple[Path, ...],
    eeg: tuple[Path, ...],
    reading: ReadOptions,
    output: Output,
    window: tuple[float, float],
    preset: str | None,
    **options: Any,
) -> None:
    """Find bad channels, eye components and bad trials in the EEG before the pulses.

    Bad trials are rejected. The good channels and the projection that removes the eyes go into
    the metadata: features applies them, and a saved model carries them to trigger. The recording
    is not changed.

    \b
    Examples:
      tmscli mep sub-01.vhdr --emg FDI | tmscli clean | tmscli label | tmscli features -o f.parquet
      tmscli clean sub-01.vhdr --exclude T7,T8 --eye-components none -o cleaned.parquet
    """
    from tmscli.workflows import clean

    table, pulses = trials_and_pulses(sources, eeg, reading)
    with pulses, progress("reading windows", len(table)) as advance:
        result = clean.clean(table, pulses, clean.Settings(window, **options), advance)
        pulses.remember(table, "eeg")
    output.write(table, result)


def summarize(result: dict[str, Any]) -> Lines:
    bad = [f"{name} ({why})" for name, why in result["bad_channels"].items()]
    lines = [
        ("trials", f"{result['n_kept']} kept, {result['n_rejected']} rejected here"),
        ("channels", f"{len(result['channels'])} good; bad: {listing(bad)}"),
    ]
    return lines + [
        (
            f"component {part['component']}",
            f"{'removed' if part['removed'] else 'kept'}: {part['peak_uv']:.0f} µV at "
            f"{part['peak_channel']}, {part['slow_pct']:.0f} % below 5 Hz",
        )
        for part in result["components"]
        if part["removed"] or part["component"] <= 5
    ]
