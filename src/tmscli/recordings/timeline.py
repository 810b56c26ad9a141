"""The one model of time: from a file's own clock to the axis of a ``Recording``."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tmscli.arrays import Array, Floats
from tmscli.errors import warn
from tmscli.recordings.base import Channel, Recording
from tmscli.recordings.events import Marker, is_bad_span


class Timeline:
    """Stretches of sampling, which start at these times of a file's clock, laid end to end."""

    def __init__(self, starts_s: Sequence[float] | Floats, durations_s: Sequence[float] | Floats):
        self.starts_s, self.durations_s = np.asarray(starts_s), np.asarray(durations_s)
        self.edges_s: Floats = np.append(0.0, np.cumsum(durations_s))

    @property
    def breaks_s(self) -> list[float]:
        return list(map(float, self.edges_s[1:-1]))

    def place(self, events: Sequence[Marker], path: Path, tolerance_s: float) -> list[Marker]:
        """Events of the file's clock on the recording's axis.

        One in a gap keeps its place in the order, on the break, where no window can be read.
        """
        onsets = np.array([event.onset_s for event in events])
        starts, lost = self._on_axis(onsets, tolerance_s)
        stops, _ = self._on_axis(onsets + [event.duration_s for event in events], tolerance_s)
        if lost.any():
            warn(f"{lost.sum()} markers of {path} lie in gaps where nothing was recorded")
        return [
            replace(event, onset_s=round(start, 9), duration_s=round(stop - start, 9))
            for event, start, stop in zip(events, starts.tolist(), stops.tolist(), strict=True)
        ]

    def _on_axis(self, times_s: Floats, tolerance_s: float) -> tuple[Floats, Array]:
        stretch = np.maximum(np.searchsorted(self.starts_s, times_s + tolerance_s) - 1, 0)
        within, lasts = times_s - self.starts_s[stretch], self.durations_s[stretch]
        lost = (within >= lasts) & (stretch < len(self.starts_s) - 1)
        return self.edges_s[stretch] + np.where(lost, lasts, within), lost


def in_sweep(events: Iterable[Marker], start_s: float, length_s: float) -> list[Marker]:
    """Events that are timed from a sweep's start, on the axis; bad spans are cut to the sweep."""
    placed = []
    for event in events:
        first, last = max(event.onset_s, 0), min(event.onset_s + event.duration_s, length_s)
        if 0 <= round(event.onset_s, 9) < round(length_s, 9) or (
            is_bad_span(event) and last - first > 1e-9
        ):
            placed.append(replace(event, onset_s=start_s + first, duration_s=max(last - first, 0)))
    return placed


@dataclass(frozen=True)
class Piece:
    """What one channel holds of one block of sampling."""

    start_s: float  # of its first sample, on the file's clock
    n_samples: int
    read: Callable[[int, int], Array]  # the stored numbers from start to stop
    stored_range: tuple[float, float] | None = None  # where it can differ between blocks

    @classmethod
    def of(
        cls, signal: Array, start_s: float = 0.0, stored_range: tuple[float, float] | None = None
    ) -> "Piece":
        """A piece whose samples are in memory."""
        return cls(start_s, len(signal), lambda start, stop: signal[start:stop], stored_range)


class PiecedRecording(Recording):
    """Blocks of sampling, in which each channel starts at its own time, or is off.

    ``blocks`` has, for each block, a ``Piece`` or None for each channel. The channels' lengths are
    set here. ``timeline`` places the file's events.
    """

    def __init__(
        self, path: Path, channels: Sequence[Channel], blocks: Sequence[Sequence[Piece | None]]
    ) -> None:
        rates = [channel.sfreq for channel in channels]
        starts_s, durations_s = zip(*(_extent(block, rates) for block in blocks), strict=True)
        self.timeline, self._blocks = Timeline(starts_s, durations_s), blocks
        total_s = self.timeline.edges_s[-1]
        channels = [replace(c, n_samples=round(total_s * c.sfreq)) for c in channels]
        super().__init__(path, channels, breaks_s=self.timeline.breaks_s)

    def _read(self, picks: Sequence[int], start: int, stop: int) -> Array:
        values, sfreq = np.full((len(picks), stop - start), np.nan), self.channels[picks[0]].sfreq
        edges = np.rint(self.timeline.edges_s * sfreq).astype(int)
        for block in np.flatnonzero((edges[:-1] < stop) & (edges[1:] > start)).tolist():
            for row, pick in zip(values, picks, strict=True):
                if piece := self._blocks[block][pick]:
                    late = _samples_late(piece.start_s - self.timeline.starts_s[block], sfreq)
                    origin = int(edges[block]) + late
                    low = max(start, origin)
                    high = min(stop, int(edges[block + 1]), origin + piece.n_samples)
                    if low < high:
                        row[low - start : high - start] = piece.read(low - origin, high - origin)
        return values

    def _stored_range(self, pick: int, time_s: float) -> tuple[float, float] | None:
        block = int(np.searchsorted(self.timeline.edges_s[1:-1], time_s, "right"))
        piece = self._blocks[block][pick]
        return (piece and piece.stored_range) or self.channels[pick].stored_range


def _samples_late(delay_s: float, sfreq: float) -> int:
    """A delay of under one sample is that of a converter which takes its channels in turn."""
    return round(delay_s * sfreq) if delay_s * sfreq > 1 - 1e-6 else 0


def _extent(block: Sequence[Piece | None], rates: Sequence[float]) -> tuple[float, float]:
    """When a block starts and how long it lasts, both in whole samples of its fastest channel."""
    pieces = [(piece, rate) for piece, rate in zip(block, rates, strict=True) if piece]
    fastest = max(rate for _, rate in pieces)
    anchor_s = min(piece.start_s for piece, rate in pieces if rate == fastest)
    earliest_s = min(piece.start_s for piece, _ in pieces)
    start_s = anchor_s - _samples_late(anchor_s - earliest_s, fastest) / fastest
    # A slower channel's last sample may outlast the block; its earlier ones may not.
    n_samples = max(
        round((_samples_late(piece.start_s - start_s, rate) + piece.n_samples - 1) / rate * fastest)
        for piece, rate in pieces
    )
    return start_s, (n_samples + 1) / fastest
