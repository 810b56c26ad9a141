"""The interface that every reader offers: channels, markers, breaks and windowed reads."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np

from tmscli.arrays import Array, Floats
from tmscli.channels import Kind as Kind
from tmscli.channels import match_channels, numbered_apart, unknown_channels
from tmscli.errors import TmscliError, listing, warn
from tmscli.recordings.events import Marker as Marker
from tmscli.recordings.events import is_bad_span, is_break
from tmscli.recordings.units import MICROVOLTS_PER, is_unknown, voltage_unit

# The typical deviation of EEG or EMG from its median lies far inside these; a wrong unit does not.
PLAUSIBLE_UV = (0.1, 2000.0)


@dataclass(frozen=True)
class Channel:
    """One signal. ``unit`` is as the file spells it; reads are always in µV."""

    name: str
    sfreq: float
    n_samples: int
    unit: str
    kind: Kind
    gain: float = 1.0  # a stored number times gain, plus offset, is in ``unit``
    offset: float = 0.0
    stored_range: tuple[float, float] | None = None  # the stored numbers at which it clips
    bad: bool = False  # as its file or sidecar marks it
    kind_is_stated: bool = False  # by its file or sidecar, rather than told from its name


class Recording(ABC):
    """A recording that is read by window, never whole.

    It has one time axis, on which sample ``n`` of every channel lies at ``n / sfreq``. A channel
    is NaN where it was not sampled, as before a late start. A gap takes no time, and is a break,
    as is any other discontinuity. Spans that are marked bad keep their samples.

    Sweeps and epochs are laid end to end, with a break between each two and a marker at each
    one's time zero, so that they need no code of their own downstream.
    """

    format = "recording"
    epoched = False
    damage: str | None = None  # why it may be described, but not analysed
    why_no_markers: str | None = None  # where the file has events that could not be placed

    def __init__(
        self,
        path: Path,
        channels: Sequence[Channel],
        markers: Sequence[Marker] = (),
        breaks_s: Sequence[float] = (),
        mains_hz: float | None = None,
    ) -> None:
        self.path = path
        self.channels = list(channels)
        self.markers: list[Marker] = []
        self.within_sweeps: list[Marker] = []  # the events of sweeps, whose markers are time zeros
        self.bad_spans: list[Marker] = []
        self.breaks_s = sorted(breaks_s)  # the time of the first sample after each gap
        self.mains_hz = mains_hz  # where the file or its sidecar states it
        self.files = [path]  # with its companions
        self._unit_asked: str | None = None
        self._scales: dict[tuple[int, ...], tuple[Floats, Floats | None]] = {}
        self._bad_samples: dict[tuple[int, ...], Array] = {}
        self.add_events(markers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:  # noqa: B027
        """Release the file, if the reader holds it open."""

    @property
    def duration_s(self) -> float:
        return max(channel.n_samples / channel.sfreq for channel in self.channels)

    @property
    def top_sfreq(self) -> float:
        """The rate of the fastest channel, on whose samples events and sweeps are placed."""
        return max(channel.sfreq for channel in self.channels)

    def add_events(self, events: Iterable[Marker]) -> None:
        """Take all the events of a file, and tell its breaks and bad spans from its markers."""
        for event in events:
            if is_break(event):
                self.breaks_s.append(event.onset_s)
            elif is_bad_span(event):
                self.bad_spans.append(event)
            else:
                self.markers.append(event)
        self.markers.sort(key=lambda marker: marker.onset_s)
        self.breaks_s = sorted({time for time in self.breaks_s if time > 0})
        self._bad_samples.clear()

    def settle(self, *, ignore_bad_spans: bool = False) -> None:
        """Sort out what the reader and the sidecars gave, and give each channel its own name."""
        events, self.markers = self.markers, []
        self.add_events(events)
        if ignore_bad_spans:
            self.bad_spans = []
        for index, name in enumerate(numbered_apart(self.names())):
            if name != self.channels[index].name:
                self.revise(index, name=name)

    def names(self, kind: Kind | None = None) -> list[str]:
        """The channels' names, all or of one kind."""
        return [channel.name for channel in self.channels if kind in (None, channel.kind)]

    def unknown_names(self) -> list[str]:
        """The channels that count as EEG only because nothing says what else they record."""
        unknown = unknown_channels(self.names("eeg"))
        return [c.name for c in self.channels if c.name in unknown and not c.kind_is_stated]

    def pick(self, names: Sequence[str]) -> list[int]:
        """The indices of the named channels; a missing one is an error."""
        return match_channels(names, self.names(), str(self.path))

    def sfreq(self, picks: Sequence[int]) -> float:
        """The rate that these channels share."""
        rates = {self.channels[pick].sfreq: self.channels[pick].name for pick in picks}
        if len(rates) != 1:
            found = listing(f"{name} at {rate:g} Hz" for rate, name in rates.items())
            raise TmscliError(f"{self.path} has {found}; choose channels of one rate")
        return next(iter(rates))

    def unbroken(self, picks: Sequence[int]) -> list[tuple[int, int]]:
        """The stretches of these channels between breaks, as (start, stop) samples."""
        sfreq, end = self.sfreq(picks), self.channels[picks[0]].n_samples
        return list(
            pairwise(sorted({0, end, *(min(round(time * sfreq), end) for time in self.breaks_s)}))
        )

    def segments(self, picks: Sequence[int]) -> list[tuple[int, int]]:
        """The stretches that can be analysed: those between breaks, less the spans marked bad."""
        stretches = self.unbroken(picks)
        inside = self._bad(picks).clip(0, self.channels[picks[0]].n_samples)
        edges = sorted({*(edge for ends in stretches for edge in ends), *inside.ravel().tolist()})
        return [ends for ends in pairwise(edges) if not self.is_marked_bad(picks, *ends)]

    def is_marked_bad(self, picks: Sequence[int], start: int, stop: int) -> bool:
        """Whether a bad span of any of these channels touches samples ``start`` to ``stop``."""
        if not self.bad_spans:
            return False
        first, last = self._bad(picks).T
        return bool(np.any((first < stop) & (last > start)))

    def _bad(self, picks: Sequence[int]) -> Array:
        """The bad spans of these channels as (start, stop) samples, shape (n_spans, 2)."""
        key = tuple(picks)
        if key not in self._bad_samples:
            times = [
                (span.onset_s, span.onset_s + span.duration_s)
                for span in self.bad_spans
                if not span.channels or set(span.channels) & set(picks)
            ]
            samples = np.rint(np.reshape(times, (-1, 2)) * self.sfreq(picks)).astype(np.int64)
            samples[:, 1] = np.maximum(samples[:, 1], samples[:, 0] + 1)
            self._bad_samples[key] = samples
        return self._bad_samples[key]

    def segment_at(self, picks: Sequence[int], sample: int) -> tuple[int, int]:
        """The unbroken stretch that holds this sample, as (start, stop) samples."""
        sfreq, end = self.sfreq(picks), self.channels[picks[0]].n_samples
        after = bisect_right(self.breaks_s, sample, key=lambda time: round(time * sfreq))
        start = round(self.breaks_s[after - 1] * sfreq) if after else 0
        stop = round(self.breaks_s[after] * sfreq) if after < len(self.breaks_s) else end
        return start, min(stop, end)

    def read(self, picks: Sequence[int], start: int, stop: int) -> Floats:
        """Samples ``start`` to ``stop`` (exclusive) in µV, shape (len(picks), stop - start)."""
        gain, offset = self._scale(picks)
        values = self.read_stored(picks, start, stop).astype(np.float64, order="C")
        values *= gain
        if offset is not None:
            values += offset
        return values

    def read_stored(self, picks: Sequence[int], start: int, stop: int) -> Array:
        """Like ``read``, but the numbers as stored, which need have no unit."""
        self.sfreq(picks)
        if not 0 <= start <= stop <= self.channels[picks[0]].n_samples:
            raise TmscliError(f"samples {start} to {stop} lie outside {self.path}")
        return self._read(picks, start, stop)

    def limits_uv(self, pick: int, time_s: float = 0.0) -> tuple[float, float] | None:
        """The lowest and highest value that a channel can hold at a time, where the format says."""
        channel, ends = self.channels[pick], self._stored_range(pick, time_s)
        if ends is None:
            return None
        factor = self._microvolts_per_unit(channel)
        low, high = sorted((end * channel.gain + channel.offset) for end in ends)
        return low * factor, high * factor

    def _stored_range(self, pick: int, time_s: float) -> tuple[float, float] | None:
        return self.channels[pick].stored_range

    def revise(self, index: int, **changes: Any) -> None:
        """Change fields of a channel, as a sidecar or an option says."""
        if "kind" in changes:
            changes.setdefault("kind_is_stated", True)
        self.channels[index] = replace(self.channels[index], **changes)
        self._scales.clear()

    def assume_unit(self, unit: str) -> None:
        """Give ``--unit`` to the channels without a known one; if there are none, to all."""
        self._unit_asked = unit
        signals = [
            (i, channel) for i, channel in enumerate(self.channels) if channel.kind != "trigger"
        ]
        chosen = [(i, channel) for i, channel in signals if is_unknown(channel.unit)]
        if not chosen:
            chosen = [
                (i, channel)
                for i, channel in signals
                if voltage_unit(channel.unit) not in (None, unit)
            ]
            if stated := sorted({channel.unit for _, channel in chosen}):
                warn(f"--unit {unit} overrides the {listing(stated)} that {self.path} states")
        for index, _ in chosen:
            self.revise(index, unit=unit)

    def _scale(self, picks: Sequence[int]) -> tuple[Floats, Floats | None]:
        """Gain and offset from stored numbers to µV, each of shape (len(picks), 1)."""
        key = tuple(picks)
        if key not in self._scales:
            channels = [self.channels[pick] for pick in picks]
            factor = np.array([[self._microvolts_per_unit(channel)] for channel in channels])
            gain = factor * [[channel.gain] for channel in channels]
            offset = factor * [[channel.offset] for channel in channels]
            self._scales[key] = gain, offset if offset.any() else None
            self._check_size(picks, gain)
        return self._scales[key]

    def _check_size(self, picks: Sequence[int], gain: Floats) -> None:
        """Warn if a second in the middle of these channels looks like a mistake of unit."""
        channel = self.channels[picks[0]]
        start = max(0, round(channel.n_samples - channel.sfreq) // 2)
        stop = min(channel.n_samples, start + max(100, round(channel.sfreq)))
        values = np.nan_to_num(self.read_stored(picks, start, stop) * gain)
        sizes = np.median(np.abs(values - np.median(values, axis=1, keepdims=True)), axis=1)
        size = float(np.median(sizes))
        if size and not PLAUSIBLE_UV[0] <= size <= PLAUSIBLE_UV[1]:
            names = listing((self.channels[pick].name for pick in picks), 3)
            warn(
                f"{names} of {self.path}, read as {channel.unit}, vary by about {size:.2g} µV, "
                "which is implausible; if the unit is wrong, give --unit"
            )

    def _microvolts_per_unit(self, channel: Channel) -> float:
        unit = voltage_unit(channel.unit)
        if unit is None:
            where = f"channel {channel.name} of {self.path}"
            if channel.kind == "trigger" or not is_unknown(channel.unit):
                what = "a trigger" if channel.kind == "trigger" else channel.unit
                raise TmscliError(f"{where} is not a voltage ({what}); choose another channel")
            what = f"the unknown unit {channel.unit!r}" if channel.unit.strip() else "no unit"
            raise TmscliError(f"{where} has {what}; give it with --unit uV, mV or V")
        if self._unit_asked not in (None, unit):
            warn(f"{self.path} states {unit} for some channels; --unit applies to the others only")
        return MICROVOLTS_PER[unit]

    @abstractmethod
    def _read(self, picks: Sequence[int], start: int, stop: int) -> Array:
        """``read_stored``, once the window is known to be valid."""
