"""From a rest recording, or from several people's filters, to a table of weights."""

from collections.abc import Sequence
from pathlib import Path

from tmscli.commands.shared.running import progress
from tmscli.commands.shared.spatial import table_weights, weights_for
from tmscli.commands.shared.tables import finish, is_pipe, read_input
from tmscli.commands.spatial_filter import filters
from tmscli.commands.spatial_filter.lead_fields import read_lead_field, region_centre_mm
from tmscli.commands.spatial_filter.options import SpatialFilterOptions
from tmscli.commands.spatial_filter.result import SpatialFilterResult
from tmscli.commands.spatial_filter.snr_map import average_map, snr_map
from tmscli.eeg.montage import has_position
from tmscli.errors import TmscliError, UsageError, listing, warn
from tmscli.recordings.base import Recording
from tmscli.recordings.opening import is_recording, open_recording
from tmscli.tables.table import Table


def run(options: SpatialFilterOptions) -> Table:
    sources = options.inputs
    if options.method == "average":
        if len(sources) < 2 or any(not is_pipe(path) and is_recording(path) for path in sources):
            raise UsageError("--method average takes two or more weights tables")
        table, result = _average(sources, options.lead_field, options.compare)
    elif len(sources) > 1:
        raise UsageError("give one recording, or weights tables with --method average")
    else:
        with open_recording(sources[0], options.reading) as recording:
            table, result = _from_rest(recording, options)
    return finish(options, table, result | {"method": options.method})


def _average(
    sources: Sequence[Path], lead_field: Path | None, compare: Sequence[str]
) -> tuple[Table, SpatialFilterResult]:
    tables = [(str(path), read_input(path)) for path in sources]
    made = filters.average_filter([(name, table_weights(table, name)) for name, table in tables])
    maps = [table.results.get("spatial-filter", {}).get("snr_map") for _, table in tables]
    if mean_map := average_map(maps):
        made.details["snr_map"] = mean_map
    names = list(made.weights)
    others = {text: weights_for(text, names, names, "the average") for text in compare}
    return filters.describe(
        made, None, read_lead_field(lead_field, names) if lead_field else None, others
    )


def _from_rest(
    recording: Recording, options: SpatialFilterOptions
) -> tuple[Table, SpatialFilterResult]:
    names, path = filters.usable_channels(recording, options.exclude), options.lead_field
    field = read_lead_field(path, recording.names("eeg")) if path else None
    if options.method == "lcmv":
        region_centre_mm(options.region)  # a mistake shows before the recording is read
        if field and field.positions_mm is None and "region" in options.given:
            raise TmscliError(
                f"{path} has no positions_mm, so all of it is the region; drop --region"
            )
        if field and field.positions_mm is None and options.snr_map:
            raise TmscliError(f"{path} has no positions_mm, which --snr-map needs; add them to it")
        placed = [
            name for name in names if (name in field.channels if field else has_position(name))
        ]
        if unplaced := [name for name in names if name not in placed]:
            warn(f"the head model does not know {listing(unplaced)}, which is left out")
        names = placed
    with progress("reading", recording.duration_s) as advance:
        rest = filters.read_rest(recording, names, options.band, advance, options.snr_map)

    def weights(text: str) -> dict[str, float]:
        return weights_for(text, recording.names(), rest.channels, str(recording.path))

    if options.method == "lcmv":
        where = options.region, options.radius
        made = filters.lcmv_filter(rest, field, *where, options.regularization)
        if options.snr_map:
            made.details["snr_map"] = snr_map(rest, field, options.regularization)
    elif options.method == "ssd":
        guide = weights(options.spatial)
        made = filters.ssd_filter(rest, guide, options.components, options.regularization)
    else:
        made = filters.Filter(weights(options.spatial), {"spatial": options.spatial})
    return filters.describe(made, rest, field, {text: weights(text) for text in options.compare})
