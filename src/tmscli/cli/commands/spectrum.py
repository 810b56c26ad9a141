"""``tmscli spectrum``: a rhythm's peak, signal-to-noise ratio and phase stability."""

from __future__ import annotations

from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tmscli.cli.base import Command
from tmscli.cli.options import INPUT_FILE, SECONDS, Number, preset_option
from tmscli.cli.piping import Output, output_options
from tmscli.cli.progress import progress
from tmscli.cli.reading import reading_options
from tmscli.cli.spatial import (
    DEFAULT_HELP,
    HELP,
    band_option,
    default_spatial,
    spatial_option,
    spatial_weights,
)
from tmscli.cli.summary import Lines, figure

if TYPE_CHECKING:
    from tmscli.recordings.options import ReadOptions


@click.command("spectrum", cls=Command)
@click.argument("source", metavar="REC", type=INPUT_FILE)
@preset_option("spectrum")
@spatial_option(multiple=True, help=f"{HELP} Repeat it to compare. {DEFAULT_HELP}")
@band_option()
@click.option(
    "--method",
    type=click.Choice(["irasa", "fit"]),
    default="irasa",
    show_default=True,
    help="How to find the aperiodic part: IRASA, or a power law through 0.5-8 and 30-40 Hz.",
)
@click.option(
    "--segment",
    "segment_s",
    type=SECONDS,
    default=2.0,
    show_default=True,
    help="Length of the segments whose spectra are averaged.",
)
@click.option(
    "--taper",
    type=click.Choice(["hann", "slepian"]),
    default="hann",
    show_default=True,
    help="One Hann window with half overlap, or five Slepian tapers with none.",
)
@click.option(
    "--min-snr",
    "min_snr_db",
    type=Number(min=0),
    default=5.0,
    show_default=True,
    metavar="DB",
    help="The height of the peak above the aperiodic part from which a person is included.",
)
@reading_options
@output_options
def command(
    source: Path,
    preset: str | None,
    spatial: tuple[str, ...],
    reading: ReadOptions,
    output: Output,
    **settings: Any,
) -> None:
    """Measure a rhythm in rest EEG: its peak, its SNR, and how long its phase stays stable.

    The table has a row for each filter and frequency.

    \b
    Examples:
      tmscli spectrum rest.vhdr --preset schaworonkow -o mu-spectrum.parquet
      tmscli spectrum rest.vhdr --band 5 8 --spatial Fz --spatial hjorth:Fz | tmscli show
    """
    from tmscli.recordings.opening import open_recording
    from tmscli.workflows.spectrum import Settings, analyse

    if not 0.5 <= settings["segment_s"] <= 60:
        raise click.UsageError(f"--segment {settings['segment_s']:g} must be from 0.5 to 60 s")
    with open_recording(source, reading) as recording:
        texts = dict.fromkeys(spatial or [default_spatial(recording)])
        filters = {text: spatial_weights(text, recording) for text in texts}
        with progress("reading", recording.duration_s) as advance:
            table, result = analyse(recording, filters, Settings(**settings), advance)
    output.write(table, result)


def summarize(result: dict[str, Any]) -> Lines:
    low, high = result["band_hz"]
    how = "IRASA" if result["method"] == "irasa" else "a 1/f fit"
    lines = [("band", f"{low:g}-{high:g} Hz in {result['duration_s']:.0f} s, against {how}")]
    for row in result["filters"]:
        verdict = f"{'meets' if row['included'] else 'below'} {result['min_snr_db']:g} dB"
        peak = f"peak {figure(row['peak_snr_db'], '.1f')} dB at {figure(row['peak_hz'], '.1f')} Hz"
        lines += [
            (row["spatial"], f"{peak} ({verdict})" if row["peak_hz"] else "no peak in the band"),
            (
                "",
                f"band {figure(row['band_snr_db'], '.1f')} dB; "
                f"median {figure(row['median_stable_s'], '.2f')} s between phase slips",
            ),
        ]
    names = [row["spatial"] for row in result["filters"]]
    for a, b in combinations(range(len(result.get("phase_locking", ()))), 2):
        r, locking = (
            figure(result[f"phase_{key}"][a][b], ".2f") for key in ("correlation", "locking")
        )
        lines.append(("phases", f"{names[a]} and {names[b]}: r {r}, locking {locking}"))
    return lines
