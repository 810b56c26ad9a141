"""XDF, as LabRecorder writes it: one stream of samples, and the markers of all the others."""

import io
import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tmscli.arrays import Floats, Ints, Json
from tmscli.channels import numbered_apart, stated_kind
from tmscli.errors import TmscliError, listing, warn
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.events import reads_as_note
from tmscli.recordings.extras import import_extra
from tmscli.recordings.files import BinaryFile
from tmscli.recordings.limits import check_channel_count
from tmscli.recordings.mat_file import as_text
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import loaded
from tmscli.recordings.time_stamps import smoothed, stretch_starts
from tmscli.tables.limits import check_unpacked

HEADER, FOOTER = b"\2\0", b"\6\0"  # the tags of a stream's first and last chunks
SPARSE = 10  # a stream with this many times fewer samples than its rate gives holds events


def read(path: Path, options: ReadOptions) -> Recording:
    """Open the stream that ``--variable`` names, or the only one with samples."""
    streams = _load(path)
    stream = _choose({name: s for name, s in streams.items() if _is_signal(s)}, path, options)
    info, signals = stream["info"], stream["time_series"].T
    described = _child(_child(info, "desc"), "channels").get("channel", [])
    if len(described) != len(signals):
        described = [{}] * len(signals)
    names = [_text(channel, "label") or str(n + 1) for n, channel in enumerate(described)]
    units, sfreq = [_text(channel, "unit") for channel in described], _rate(stream)
    recording = loaded(path, names, list(signals), sfreq, units)
    recording.format = "XDF"
    for index, channel in enumerate(described):
        kind = stated_kind(_text(channel, "type") or _text(info, "type"))
        # Amplifiers call all their channels EEG, so that does not overrule a name.
        if kind and (kind != "eeg" or recording.channels[index].kind == "eeg"):
            recording.revise(index, kind=kind)
    starts = stretch_starts(stream["time_stamps"], sfreq)
    stamps = smoothed(stream["time_stamps"], starts, sfreq)
    _warn_of_losses(stamps, starts, sfreq, path)
    recording.breaks_s = (starts[1:] / sfreq).tolist()
    for name, other in streams.items():
        if not _is_signal(other):
            _add_events(recording, _events(name, other), stamps, starts)
    if recording.why_no_markers and (recording.markers or recording.names("trigger")):
        warn(f"{path}: {recording.why_no_markers}")
    return recording


def _load(path: Path) -> dict[str, Json]:
    """The streams that are not empty, by distinct names, each with its own time stamps."""
    pyxdf = import_extra("pyxdf", "xdf", path)
    whole = _check_chunks(path)
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    source = str(path) if whole is None else io.BytesIO(path.read_bytes()[:whole])
    # pyxdf's dejittering draws one line through gaps of up to a second, and through markers.
    streams = pyxdf.load_xdf(source, dejitter_timestamps=False)[0]
    streams = [stream for stream in streams if len(stream["time_stamps"])]
    names = numbered_apart([_text(stream["info"], "name") for stream in streams])
    return dict(zip(names, streams, strict=True))


def _check_chunks(path: Path) -> int | None:
    """Refuse a file that is cut short, which pyxdf would not; give where a cut footer starts."""
    file, offset, in_footers = BinaryFile(path), 4, False
    if file.bytes_at(0, 4) != b"XDF:":
        raise TmscliError(f"{path} is not an XDF file, whatever its name")
    check_unpacked(file.size, file.size, path)
    while offset < file.size:
        start = file.bytes_at(offset, min(11, file.size - offset))
        width = start[0]
        length, tag = int.from_bytes(start[1 : 1 + width], "little"), start[1 + width : 3 + width]
        end = offset + 1 + width + length
        in_footers = tag == FOOTER or (in_footers and len(tag) < 2)
        if width in (1, 4, 8) and end > file.size and in_footers:
            warn(f"{path} is cut short within a footer, which holds no samples; reading the rest")
            return offset
        if width not in (1, 4, 8) or end > file.size:
            raise TmscliError(f"{path} is cut short or damaged; copy it again")
        if tag == HEADER:
            count = re.search(rb"<channel_count>\s*(\d+)", file.bytes_at(end - length, length))
            check_channel_count(max(1, int(count[1])) if count else 1, path)
        offset = end
    return None


def _child(element: Json, name: str) -> Json:
    return (element.get(name) or [None])[0] or {}


def _text(element: Any, name: str) -> str:
    return str(_child(element or {}, name) or "").strip()


def _rate(stream: Json) -> float:
    return float(_text(stream["info"], "nominal_srate"))


def _is_sampled(stream: Json) -> bool:
    """Whether it keeps to the rate that it states, which many marker streams do not."""
    stamps, rate = stream["time_stamps"], _rate(stream)
    return bool(rate > 0 and len(stamps) > 1 and np.median(np.diff(stamps)) * rate < SPARSE)


def _is_signal(stream: Json) -> bool:
    info = stream["info"]
    is_text = _text(info, "channel_format") == "string"
    is_marks = re.search(r"marker|event|trigger", _text(info, "type").lower())
    return _is_sampled(stream) and not is_text and not is_marks


def _choose(streams: dict[str, Json], path: Path, options: ReadOptions) -> Json:
    types = {name: _text(stream["info"], "type") for name, stream in streams.items()}
    chosen = [name for name in streams if options.variable in ((), (name,))] or [
        name for name in streams if options.variable == (types[name],)
    ]
    if len(chosen) != 1:
        found = listing(f"{name} ({types[name]}, {_rate(s):g} Hz)" for name, s in streams.items())
        raise TmscliError(
            f"{path} has these streams of samples: {found}; choose one with --variable"
        )
    return streams[chosen[0]]


def _warn_of_losses(stamps: Floats, starts: Ints, sfreq: float, path: Path) -> None:
    gaps_s = stamps[starts[1:]] - stamps[starts[1:] - 1]
    sampled_s = stamps[-1] - stamps[0] - gaps_s.sum()
    actual = (len(stamps) - len(starts)) / sampled_s if sampled_s > 0 else sfreq
    if abs(actual / sfreq - 1) > 0.01:
        warn(f"{path} states {sfreq:g} Hz, which is used, but its clock gives {actual:.5g} Hz")
    if gaps_s.size:
        lost_s = np.maximum(gaps_s - 1 / sfreq, 0).sum()
        warn(f"{path} lacks {lost_s:.3g} s of samples in {len(gaps_s)} gaps, which are breaks")


def _events(name: str, stream: Json) -> list[Marker]:
    """Its events on the file's clock. Those of a sampled stream are its changes from rest."""
    times, series = stream["time_stamps"], stream["time_series"]
    is_text = isinstance(series, list)
    values = np.array([row[0] for row in series], object) if is_text else series[:, 0]
    is_event = values != "" if is_text else np.ones(len(values), bool)
    if _is_sampled(stream) and not is_text:
        levels, counts = np.unique(values, return_counts=True)
        is_event = (values != levels[counts.argmax()]) & np.append(False, np.diff(values) != 0)
    return [
        Marker(time, text, stream=name, is_note=reads_as_note(text))
        for time, text in zip(
            times[is_event].tolist(), map(as_text, values[is_event].tolist()), strict=True
        )
    ]


def _add_events(recording: Recording, events: list[Marker], stamps: Floats, starts: Ints) -> None:
    """Each at the sample with its time stamp, since the nominal rate drifts from the clock."""
    sfreq, times = recording.channels[0].sfreq, np.array([event.onset_s for event in events])
    samples, recorded = np.full(len(times), np.nan), np.zeros(len(times), bool)
    for first, line in zip(starts.tolist(), np.split(stamps, starts[1:]), strict=True):
        inside = ~recorded & (times > line[0] - 1 / sfreq) & (times < line[-1] + 1 / sfreq)
        samples[inside] = first + np.rint(np.interp(times[inside], line, np.arange(len(line))))
        recorded |= inside
        if first:  # one in a gap keeps its place in the order, on the break
            samples[~recorded & (times > stamps[first - 1]) & (times < line[0])] = first
    placed = np.isfinite(samples)
    if events and not placed.any():
        recording.why_no_markers = (
            f"the markers of stream {events[0].stream} lie outside the recording, starting "
            f"{times[0] - stamps[0]:.6g} s from its start, so they are probably on another clock; "
            "use --find-artefacts, --trigger-channel or --events-table"
        )
    elif not recorded.all():
        warn(f"{np.sum(~recorded)} markers of {recording.path} lie where nothing was recorded")
    recording.add_events(
        replace(event, onset_s=sample / sfreq)
        for event, sample in zip(events, samples.tolist(), strict=True)
        if np.isfinite(sample)
    )
