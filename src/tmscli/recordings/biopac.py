"""BIOPAC AcqKnowledge's own files, through bioread."""

import logging
from pathlib import Path
from typing import Any

from tmscli.errors import TmscliError
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.events import reads_as_note
from tmscli.recordings.extras import import_extra
from tmscli.recordings.limits import check_channel_count
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import block_lengths, mark_sweeps, scaled_channels
from tmscli.recordings.timeline import Piece, PiecedRecording
from tmscli.tables.limits import check_unpacked

BREAKS = ("apnd", "cmlb", "cmle")  # a segment was appended; the link was lost, and came back
STIMULUS = "stim"


def read(path: Path, options: ReadOptions) -> Recording:
    """Open an .acq file. Appended segments lie between breaks, and ``--tmin`` makes them sweeps."""
    file = _load(path)
    signals = [signal for signal in file.channels if signal.point_count]
    check_channel_count(len(signals), path)
    names, units = [signal.name for signal in signals], [signal.units for signal in signals]
    rates = [signal.samples_per_second for signal in signals]
    scales = [(s.raw_scale_factor, s.raw_offset, s.dtype.kind == "i") for s in signals]
    channels = scaled_channels(names, rates, units, scales)
    recording = PiecedRecording(path, channels, [[Piece.of(each.raw_data) for each in signals]])
    recording.format = "AcqKnowledge"
    recording.add_events(_event(marker, file.samples_per_second) for marker in file.event_markers)
    if options.tmin is not None:
        mark_sweeps(recording, block_lengths(recording), options.tmin)
    return recording


def _load(path: Path) -> Any:
    """bioread logs a damaged header and goes on, so the headers are checked first."""
    reader = import_extra("bioread.reader", "acq", path).Reader
    logging.getLogger("bioread").setLevel(logging.CRITICAL)
    headers, size = reader.read_headers(str(path)), path.stat().st_size
    if (
        headers.datafile is None
        or headers.datafile.event_markers is None
        or headers.data_start_offset + headers.data_length > size
    ):
        raise TmscliError(f"{path} is cut short, damaged or not AcqKnowledge's; copy it again")
    check_unpacked(size, sum(signal.data_length for signal in headers.datafile.channels), path)
    return reader.read(str(path)).datafile


def _event(marker: Any, sfreq: float) -> Marker:
    onset_s, text = marker.sample_index / sfreq, marker.text.strip()
    if marker.type_code in BREAKS:
        return Marker(onset_s, "boundary")
    is_note = marker.type_code != STIMULUS and reads_as_note(text, is_comment=True)
    return Marker(onset_s, text or marker.type, (f"{marker.type}/{text}",), is_note=is_note)
