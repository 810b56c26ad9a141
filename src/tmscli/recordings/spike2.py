"""CED Spike2 files, through neo. Stretches of sampling are laid end to end, with breaks."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from tmscli.arrays import Array
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.events import level_events, reads_as_note
from tmscli.recordings.extras import import_extra
from tmscli.recordings.limits import check_channel_count
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import scaled_channels
from tmscli.recordings.timeline import Piece, PiecedRecording

LEVEL, MARKER, TEXT_MARK = 4, 5, 8  # kinds of channel
LONGEST_S = 1e9


def read(path: Path, options: ReadOptions) -> Recording:
    """Open a .smr file. Ungrouped, each channel is a stream of neo's, with its own start."""
    io = import_extra("neo.rawio", "spike2", path).Spike2RawIO(str(path), try_signal_grouping=False)
    io.parse_header()
    signals = io.header["signal_channels"]
    check_channel_count(len(signals), path)
    names, rates, units = (signals[field].tolist() for field in ("name", "sampling_rate", "units"))
    scales = [(float(s["gain"]), float(s["offset"]), s["dtype"] == "int16") for s in signals]
    channels = scaled_channels(names, rates, units, scales)
    blocks = [
        [
            Piece(
                float(io.get_signal_t_start(0, segment, stream)),
                int(io.get_signal_size(0, segment, stream)),
                partial(_samples, io, segment, stream),
            )
            for stream in range(len(channels))
        ]
        for segment in range(io.segment_count(0))
    ]
    recording = PiecedRecording(path, channels, blocks)
    recording.format = "Spike2"
    timeline = recording.timeline
    first_s, last_s = timeline.starts_s[0], timeline.starts_s[-1] + timeline.durations_s[-1]
    events = [event for event in _events(io) if first_s <= event.onset_s <= last_s]
    recording.add_events(timeline.place(events, path, 0.5 / max(rates)))
    return recording


def _samples(io: Any, segment: int, stream: int, start: int, stop: int) -> Array:
    values: Array = io.get_analogsignal_chunk(0, segment, start, stop, stream)[:, 0]
    return values


def _events(io: Any) -> list[Marker]:
    events = []
    for index, (title, number, _) in enumerate(io.header["event_channels"].tolist()):
        ticks, _, labels = io.get_event_timestamps(0, 0, index, 0.0, LONGEST_S)
        kind = io._channel_infos[int(number)]["kind"]  # neo's public header does not say
        events += channel_events(
            title,
            io.rescale_event_timestamp(ticks, "float64", index).tolist(),
            # Of a marker's four codes, the first is the one that Spike2 sets.
            codes=[int(label) & 0xFF for label in labels] if kind == MARKER else (),
            texts=labels.tolist() if kind == TEXT_MARK else (),
            is_level=kind == LEVEL,
        )
    return events


def channel_events(
    title: str,
    times_s: Sequence[float],
    *,
    codes: Sequence[int] = (),
    texts: Sequence[str] = (),
    is_level: bool = False,
) -> list[Marker]:
    """The events of one channel. Key presses and typed text are notes."""
    if is_level:
        return level_events(title, times_s)
    if texts:
        return [
            Marker(time, text or title, stream=title, is_note=reads_as_note(text, is_comment=True))
            for time, text in zip(times_s, (text.split("\0")[0] for text in texts), strict=True)
        ]
    is_keyboard = title == "Keyboard"
    spelt = [chr(code) if is_keyboard and 32 < code < 127 else str(code) for code in codes]
    return [
        Marker(time, title, stream=title, code=code, is_note=is_keyboard)
        for time, code in zip(times_s, spelt or [""] * len(times_s), strict=True)
    ]
