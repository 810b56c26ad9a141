"""Spike2's MAT export: a struct for each waveform, event, level, marker or text channel."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from tmscli.arrays import Array, Json
from tmscli.errors import TmscliError
from tmscli.recordings.base import Channel, Marker, Recording
from tmscli.recordings.limits import check_channel_count, check_rate
from tmscli.recordings.mat_file import as_texts
from tmscli.recordings.spike2 import channel_events
from tmscli.recordings.stored_samples import INT16_RANGE, channels_of
from tmscli.recordings.timeline import Piece, PiecedRecording

GAP_INTERVALS = 1.5  # a longer step between two samples' times is a pause


def waveforms_among(variables: Json, chosen: Sequence[str]) -> Json:
    """The structs that are Spike2's waveforms: all, or those that ``--variable`` names."""
    found = {
        name: struct
        for name, struct in variables.items()
        if isinstance(struct, dict) and {"title", "interval", "values"} <= struct.keys()
        if "codes" not in struct and np.ndim(struct["values"]) == 1 and len(struct["values"])
    }
    return {name: found[name] for name in chosen or found} if found.keys() >= set(chosen) else {}


def from_variables(path: Path, variables: Json, waveforms: Json) -> Recording:
    """Each channel has its own rate and start, and the export may give each sample's time."""
    check_channel_count(len(waveforms), path)
    channels = [_channel(name, struct, path) for name, struct in waveforms.items()]
    stretches = [_pieces(struct) for struct in waveforms.values()]
    if len(set(map(len, stretches))) > 1:
        raise TmscliError(f"the channels of {path} pause at different times; choose one --variable")
    recording = PiecedRecording(path, channels, list(zip(*stretches, strict=True)))
    recording.format = "Spike2 export"
    events = [
        event
        for name, struct in variables.items()
        if isinstance(struct, dict) and "times" in struct
        if "codes" in struct or "interval" not in struct
        for event in _events(_text(struct, "title") or name, struct)
    ]
    tolerance_s = 0.5 / max(channel.sfreq for channel in channels)
    recording.add_events(recording.timeline.place(events, path, tolerance_s))
    return recording


def _channel(name: str, struct: Json, path: Path) -> Channel:
    sfreq = float(f"{1 / struct['interval']:.12g}")
    check_rate(sfreq, path)
    [channel] = channels_of([_text(struct, "title") or name], sfreq, [0], _text(struct, "units"))
    if "scale" not in struct:
        return channel
    gain, offset, values = struct["scale"], struct.get("offset", 0.0), np.asarray(struct["values"])
    if values.dtype.kind == "i":  # exported as the converter's numbers
        return replace(channel, gain=gain, offset=offset, stored_range=INT16_RANGE)
    if np.abs(values - offset).max() > 32768.5 * abs(gain):  # a computed channel, without a range
        return channel
    return replace(channel, stored_range=(offset - 32768 * gain, offset + 32767 * gain))


def _text(struct: Json, field: str) -> str:
    return " ".join(as_texts(struct.get(field, "")))


def _pieces(struct: Json) -> list[Piece]:
    values: Array = np.asarray(struct["values"])
    times = np.ravel(struct.get("times", []))
    if len(times) != len(values):
        return [Piece.of(values, float(struct.get("start", 0)))]
    pauses = np.flatnonzero(np.diff(times) > GAP_INTERVALS * struct["interval"]) + 1
    return [Piece.of(values[a:b], float(times[a])) for a, b in pairwise([0, *pauses, len(values)])]


def _events(title: str, struct: Json) -> list[Marker]:
    times = np.ravel(struct["times"]).astype(float).tolist()
    if not times:
        return []
    codes = np.reshape(struct.get("codes", []), (len(times), -1))[:, :1].ravel().astype(int)
    texts = as_texts(struct.get("text", []))
    if "text" in struct and len(texts) != len(times):  # a character matrix without clear rows
        texts = ["typed text"] * len(times)
    return channel_events(
        title, times, codes=codes.tolist(), texts=texts, is_level="level" in struct
    )
