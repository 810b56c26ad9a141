"""``tmscli spatial-filter``: channel weights that isolate a source."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tmscli.cli.base import Command, was_given
from tmscli.cli.eeg_options import channel_list
from tmscli.cli.options import INPUT_FILE, Number, preset_option
from tmscli.cli.piping import Output, is_stdin, output_options, read_input
from tmscli.cli.progress import progress
from tmscli.cli.reading import reading_options
from tmscli.cli.spatial import DEFAULT, band_option, spatial_option, table_weights, weights_for
from tmscli.cli.summary import Lines, figure
from tmscli.errors import TmscliError, listing, warn

if TYPE_CHECKING:
    from tmscli.arrays import Json
    from tmscli.recordings.base import Recording
    from tmscli.recordings.options import ReadOptions
    from tmscli.tables.table import Table

# The options that only some methods use: parameter -> (flag, methods).
USED_BY = {
    "spatial": ("--spatial", ("montage", "ssd")),
    "region": ("--region", ("lcmv",)),
    "radius_mm": ("--radius", ("lcmv",)),
    "components": ("--components", ("ssd",)),
    "regularization": ("--regularization", ("lcmv", "ssd")),
    "band": ("--band", ("montage", "lcmv", "ssd")),
    "exclude": ("--exclude", ("montage", "lcmv", "ssd")),
}


@click.command("spatial-filter", cls=Command)
@click.argument("sources", metavar="REC|TABLE...", type=INPUT_FILE, nargs=-1, required=True)
@preset_option("spatial-filter")
@click.option(
    "--method",
    type=click.Choice(["montage", "lcmv", "ssd", "average"]),
    default="montage",
    show_default=True,
    help="The weights of --spatial; a beamformer for --region; the part of --spatial in the "
    "strongest SSD components; or the mean of several weights tables.",
)
@spatial_option(default=DEFAULT, show_default=True)
@click.option(
    "--region",
    default="C3",
    show_default=True,
    metavar="CH|X,Y,Z",
    help="The source: under an electrode, or at a point in mm (MNI, or the lead field's MRI).",
)
@click.option(
    "--radius",
    "radius_mm",
    type=Number(0, 50, min_open=True),
    default=5.0,
    show_default=True,
    metavar="MM",
    help="Radius of the region.",
)
@click.option(
    "--lead-field",
    type=INPUT_FILE,
    metavar="FILE",
    help="An MNE forward .fif, or a matrix in .npz, .npy or .mat. Default: a template sphere.",
)
@band_option("Where the rhythm lies, in Hz: for SSD, for orienting free dipoles, and for the SNR.")
@click.option(
    "--components",
    type=click.IntRange(min=1),
    default=4,
    show_default=True,
    metavar="N",
    help="How many of the strongest SSD components to use; 1 gives the first alone.",
)
@click.option(
    "--regularization",
    type=Number(min=0),
    default=0.05,
    show_default=True,
    metavar="X",
    help="The share of the mean variance that is added to the covariance's diagonal.",
)
@click.option(
    "--exclude",
    multiple=True,
    callback=channel_list,
    metavar="CH,CH",
    help="Channels to leave out altogether; rim stands for those numbered 9 and 10.",
)
@click.option(
    "--compare",
    multiple=True,
    metavar="FILTER",
    help="Another filter, written as for --spatial, to compare in sensitivity and SNR. Repeatable.",
)
@reading_options
@output_options
def command(
    sources: tuple[Path, ...],
    preset: str | None,
    method: str,
    reading: ReadOptions,
    output: Output,
    **options: Any,
) -> None:
    """Make a table of channel weights, which --spatial takes in other commands.

    The input is one rest recording or, for --method average, the tables of several people.

    \b
    Examples:
      tmscli spatial-filter rest.vhdr --method lcmv --region C3 --compare hjorth:C3 -o c3.parquet
      tmscli spatial-filter rest.vhdr --method ssd --band 5 8 --spatial hjorth:Fz -o theta.csv
      tmscli spatial-filter rest.vhdr --method lcmv | tmscli spectrum rest.vhdr --spatial -
    """
    from tmscli.recordings.opening import is_recording, open_recording

    for parameter, (flag, methods) in USED_BY.items():
        if was_given(parameter) and method not in methods:
            raise click.UsageError(
                f"{flag} goes with --method {' or '.join(methods)}, not {method}"
            )
    recordings = [path for path in sources if not is_stdin(path) and is_recording(path)]
    if method == "average":
        if recordings or len(sources) < 2:
            raise click.UsageError("--method average takes two or more weights tables")
        table, result = _average(sources, options["lead_field"], options["compare"])
    elif len(sources) > 1:
        raise click.UsageError("give one recording, or weights tables with --method average")
    else:
        with open_recording(sources[0], reading) as recording:
            table, result = _from_rest(recording, method, options)
    output.write(table, {"method": method} | result)


def _average(
    sources: Sequence[Path], lead_field: Path | None, compare: Sequence[str]
) -> tuple[Table, Json]:
    from tmscli.workflows.lead_fields import read_lead_field
    from tmscli.workflows.spatial_filters import average_filter, describe

    made = average_filter([(str(p), table_weights(read_input(p), str(p))) for p in sources])
    names = list(made.weights)
    others = {text: weights_for(text, names, names, "the average") for text in compare}
    return describe(made, None, read_lead_field(lead_field, names) if lead_field else None, others)


def _from_rest(recording: Recording, method: str, options: dict[str, Any]) -> tuple[Table, Json]:
    from tmscli.eeg.montage import has_position
    from tmscli.workflows import spatial_filters as filters
    from tmscli.workflows.lead_fields import read_lead_field, region_centre_mm

    names, path = filters.usable_channels(recording, options["exclude"]), options["lead_field"]
    field = read_lead_field(path, recording.names("eeg")) if path else None
    if method == "lcmv":
        region_centre_mm(options["region"])  # a mistake shows before the recording is read
        if field and field.positions_mm is None and was_given("region"):
            raise TmscliError(
                f"{path} has no positions_mm, so all of it is the region; drop --region"
            )
        placed = [
            name for name in names if (name in field.channels if field else has_position(name))
        ]
        if unplaced := [name for name in names if name not in placed]:
            warn(f"the head model does not know {listing(unplaced)}, which is left out")
        names = placed
    with progress("reading", recording.duration_s) as advance:
        rest = filters.read_rest(recording, names, options["band"], advance)

    def weights(text: str) -> dict[str, float]:
        return weights_for(text, recording.names(), rest.channels, str(recording.path))

    if method == "lcmv":
        where = options["region"], options["radius_mm"]
        made = filters.lcmv_filter(rest, field, *where, options["regularization"])
    elif method == "ssd":
        guide = weights(options["spatial"])
        made = filters.ssd_filter(rest, guide, options["components"], options["regularization"])
    else:
        made = filters.Filter(weights(options["spatial"]), {"spatial": options["spatial"]})
    return filters.describe(made, rest, field, {text: weights(text) for text in options["compare"]})


def summarize(result: dict[str, Any]) -> Lines:
    lines = [
        ("filter", f"{result.get('spatial', result['method'])}, {result['n_channels']} channels")
    ]
    if "n_dipoles" in result:
        place = f" around {listing(result['region_mm'])} mm" if result["region_mm"] else ""
        lines.append(("region", f"{result['n_dipoles']} dipoles{place}"))
    if "n_components" in result:
        r = figure(result["guide_correlation"], ".2f")
        lines.append(("components", f"{result['n_components']}, r {r} with --spatial in the band"))
    if "n_filters" in result:
        lines.append(("averaged", f"{result['n_filters']} filters"))
    if "band_hz" in result:
        low, high = result["band_hz"]
        snr = figure(result["flank_snr_db"], ".1f")
        lines.append(("SNR", f"{snr} dB in {low:g}-{high:g} Hz over its flanks, on this recording"))
    for row in result["compared"]:
        r, snr = figure(row.get("sensitivity_correlation"), ".2f"), row.get("flank_snr_db")
        lines.append((row["spatial"], f"sensitivity r {r}; SNR {figure(snr, '.1f')} dB"))
    return lines
