"""Recordings whose samples are one matrix: in a flat binary file, or in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tmscli.arrays import Array
from tmscli.channels import guess_kinds
from tmscli.errors import TmscliError
from tmscli.recordings.base import Channel, Marker, Recording
from tmscli.recordings.files import BinaryFile, blocks
from tmscli.recordings.limits import check_channel_count
from tmscli.recordings.units import is_other

INT16_RANGE = (-32768, 32767)


class FlatRecording(Recording):
    """Samples on disk, either sample after sample (multiplexed) or channel after channel."""

    n_unnamed = 0  # channels that are stored after those that the header names

    def __init__(
        self, path: Path, channels: Sequence[Channel], data: Path, dtype: str, multiplexed: bool
    ) -> None:
        super().__init__(path, channels)
        self.files.append(data)
        self._file, self._dtype, self._multiplexed = BinaryFile(data), np.dtype(dtype), multiplexed

    def close(self) -> None:
        self._file.close()

    def _read(self, picks: Sequence[int], start: int, stop: int) -> Array:
        size, width = self._dtype.itemsize, len(self.channels) + self.n_unnamed
        values = np.empty((len(picks), stop - start), self._dtype)
        if self._multiplexed:
            run = list(picks) == list(range(picks[0], picks[0] + len(picks)))
            rows = slice(picks[0], picks[0] + len(picks)) if run else list(picks)
            for first, last in blocks(start, stop, size * width):
                block = self._file.array_at(
                    first * size * width, (last - first) * width, self._dtype
                )
                chosen = block.reshape(-1, width).T[rows]
                if last - first == stop - start:
                    return chosen  # the usual case, which needs no copy
                values[:, first - start : last - start] = chosen
        else:
            for row, pick in zip(values, picks, strict=True):
                offset = (pick * self.channels[pick].n_samples + start) * size
                row[:] = self._file.array_at(offset, stop - start, self._dtype)
        return values


class LoadedRecording(Recording):
    """Samples in memory, one array for each channel."""

    def __init__(self, path: Path, channels: Sequence[Channel], signals: Sequence[Array]) -> None:
        super().__init__(path, channels)
        self._signals = signals

    def _read(self, picks: Sequence[int], start: int, stop: int) -> Array:
        return np.stack([self._signals[pick][start:stop] for pick in picks])


def loaded(
    path: Path,
    names: Sequence[str],
    signals: Sequence[Array],
    sfreq: float | Sequence[float],
    units: str | Sequence[str] = "",
) -> LoadedRecording:
    """A recording of these signals: each (n_samples,), or (n_sweeps, n_samples) end to end."""
    check_channel_count(len(signals), path)
    if len(names) != len(signals):
        raise TmscliError(f"{path} names {len(names)} channels but holds {len(signals)}")
    flat = [signal.reshape(-1) for signal in signals]
    return LoadedRecording(path, channels_of(names, sfreq, list(map(len, flat)), units), flat)


def channels_of(
    names: Sequence[str],
    sfreq: float | Sequence[float],
    counts: Sequence[int],
    units: str | Sequence[str],
) -> list[Channel]:
    """Channels whose kinds are told from their names and units."""
    rates = np.broadcast_to(sfreq, len(names)).astype(float).tolist()
    units = [units] * len(names) if isinstance(units, str) else units
    return [
        Channel(name, rate, count, unit, "other" if kind != "trigger" and is_other(unit) else kind)
        for name, rate, count, unit, kind in zip(
            names, rates, counts, units, guess_kinds(names), strict=True
        )
    ]


def scaled_channels(
    names: Sequence[str],
    rates: Sequence[float],
    units: Sequence[str],
    scales: Sequence[tuple[float, float, bool]],
) -> list[Channel]:
    """Channels of no length yet. A scale is a gain, an offset and whether 16 bits clip it."""
    channels = channels_of(names, rates, [0] * len(names), units)
    return [
        replace(channel, gain=gain, offset=offset, stored_range=INT16_RANGE if clips else None)
        for channel, (gain, offset, clips) in zip(channels, scales, strict=True)
    ]


def block_lengths(recording: Recording) -> list[int]:
    """The lengths of the stretches between breaks, as ``mark_sweeps`` counts them."""
    fastest = [channel.sfreq for channel in recording.channels].index(recording.top_sfreq)
    return [stop - start for start, stop in recording.unbroken([fastest])]


def mark_sweeps(
    recording: Recording,
    lengths: Sequence[int],
    tmin_s: float | Sequence[float],
    names: Sequence[str] | None = None,
    columns: Mapping[str, Sequence[Any]] | None = None,
) -> None:
    """Put a break between the sweeps, and mark each one's time zero.

    ``lengths`` count the fastest channel's samples.
    The markers that the recording has so far become its events ``within_sweeps``.
    """
    sfreq = recording.top_sfreq
    starts = np.cumsum([0, *lengths[:-1]])
    zeros = np.rint(-np.asarray(tmin_s) * sfreq)
    recording.epoched, recording.within_sweeps = True, recording.markers
    # Breaks number the sweeps, so a discontinuity within one is kept as a bad instant.
    edges = {0, *np.cumsum(lengths).tolist()}
    inner = [time for time in recording.breaks_s if round(time * sfreq) not in edges]
    recording.bad_spans += [Marker(time, "break") for time in inner]
    recording.breaks_s = (starts[1:] / sfreq).tolist()
    if np.any((zeros < 0) | (zeros >= lengths)):
        recording.markers = []
        return
    recording.markers = [
        Marker(
            onset,
            names[index] if names else "sweep",
            columns={name: values[index] for name, values in (columns or {}).items()},
        )
        for index, onset in enumerate(((starts + zeros) / sfreq).tolist())
    ]
