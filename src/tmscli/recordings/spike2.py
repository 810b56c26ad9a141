"""CED Spike2 files, through neo. Stretches of sampling are laid end to end, with breaks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tmscli.arrays import Array
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.extras import import_extra
from tmscli.recordings.limits import check_channel_count
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import channels_of


class Spike2Recording(Recording):
    """Channels of one rate are a stream of neo's, and each stretch is a segment."""

    format = "Spike2"

    def __init__(self, path: Path) -> None:
        self._io = import_extra("neo.rawio", "spike2", path).Spike2RawIO(str(path))
        self._io.parse_header()
        signals, stream_ids = (
            self._io.header["signal_channels"],
            self._io.header["signal_streams"]["id"],
        )
        check_channel_count(len(signals), path)
        self._streams = [list(stream_ids).index(own) for own in signals["stream_id"]]
        rates = signals["sampling_rate"].tolist()
        segments = range(self._io.segment_count(0))
        durations = [
            self._io.get_signal_size(0, own, self._streams[0]) / rates[0] for own in segments
        ]
        self._edges_s = np.cumsum([0, *durations])
        counts = [round(self._edges_s[-1] * rate) for rate in rates]
        channels = channels_of(signals["name"].tolist(), rates, counts, signals["units"].tolist())
        for index, own in enumerate(signals):
            ends = (-32768, 32767) if own["dtype"] == "int16" else None
            gain, offset = float(own["gain"]), float(own["offset"])
            channels[index] = replace(channels[index], gain=gain, offset=offset, stored_range=ends)
        markers = [marker for segment in segments for marker in self._events(segment)]
        super().__init__(path, channels, markers, self._edges_s[1:-1].tolist())

    def _events(self, segment: int) -> list[Marker]:
        start, end = self._edges_s[segment : segment + 2]
        shift = start - self._io.get_signal_t_start(0, segment, self._streams[0])
        markers = []
        for index, name in enumerate(self._io.header["event_channels"]["name"].tolist()):
            ticks, _, _ = self._io.get_event_timestamps(0, segment, index)
            times = self._io.rescale_event_timestamp(ticks, "float64", index) + shift
            markers += [Marker(time, name) for time in np.clip(times, start, end).tolist()]
        return markers

    def _read(self, picks: Sequence[int], start: int, stop: int) -> Array:
        values = np.full((len(picks), stop - start), np.nan)
        edges = np.rint(self._edges_s * self.channels[picks[0]].sfreq).astype(int)
        for segment in np.flatnonzero((edges[:-1] < stop) & (edges[1:] > start)).tolist():
            origin, end = edges[segment : segment + 2].tolist()
            for row, pick in zip(values, picks, strict=True):
                stream = self._streams[pick]
                size = self._io.get_signal_size(0, segment, stream)
                low, high = max(start, origin), min(stop, end, origin + size)
                if low < high:
                    row[low - start : high - start] = self._io.get_analogsignal_chunk(
                        0,
                        segment,
                        low - origin,
                        high - origin,
                        stream,
                        [self._streams[:pick].count(stream)],
                    )[:, 0]
        return values


def read(path: Path, options: ReadOptions) -> Recording:
    """Open a .smr file."""
    return Spike2Recording(path)
