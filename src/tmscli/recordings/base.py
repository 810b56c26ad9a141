"""The interface that every reader offers: channels, markers, breaks and windowed reads."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from tmscli.arrays import Floats
from tmscli.channels import match_channels
from tmscli.errors import TmscliError, listing

Kind = Literal["eeg", "emg", "eog", "trigger", "other"]


@dataclass(frozen=True)
class Channel:
    """One signal. ``unit`` is as the file spells it; reads are always in µV."""

    name: str
    sfreq: float
    n_samples: int
    unit: str
    kind: Kind


@dataclass(frozen=True)
class Marker:
    """An event, in seconds from the first sample."""

    onset_s: float
    name: str


class Recording(ABC):
    """A recording that is read by window, never whole.

    Sweeps and epochs are laid end to end, with a break between each two and a marker at each
    one's time zero, so that they need no code of their own downstream.
    """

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
        self.markers = sorted(markers, key=lambda marker: marker.onset_s)
        self.breaks_s = sorted(breaks_s)  # the time of the first sample after each gap
        self.mains_hz = mains_hz  # where the file or its sidecar states it

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:  # noqa: B027
        """Release the file, if the reader holds it open."""

    @property
    def duration_s(self) -> float:
        return max(channel.n_samples / channel.sfreq for channel in self.channels)

    def names(self, kind: Kind | None = None) -> list[str]:
        """The channels' names, all or of one kind."""
        return [channel.name for channel in self.channels if kind in (None, channel.kind)]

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

    def segments(self, picks: Sequence[int]) -> list[tuple[int, int]]:
        """The unbroken stretches of these channels, as (start, stop) samples."""
        sfreq, end = self.sfreq(picks), self.channels[picks[0]].n_samples
        edges = sorted({0, end, *(min(round(time * sfreq), end) for time in self.breaks_s)})
        return list(zip(edges, edges[1:], strict=False))  # noqa: RUF007

    def segment_at(self, picks: Sequence[int], sample: int) -> tuple[int, int]:
        """The unbroken stretch that holds this sample, as (start, stop) samples."""
        sfreq, end = self.sfreq(picks), self.channels[picks[0]].n_samples
        after = bisect_right(self.breaks_s, sample, key=lambda time: round(time * sfreq))
        start = round(self.breaks_s[after - 1] * sfreq) if after else 0
        stop = round(self.breaks_s[after] * sfreq) if after < len(self.breaks_s) else end
        return start, min(stop, end)

    def read(self, picks: Sequence[int], start: int, stop: int) -> Floats:
        """Samples ``start`` to ``stop`` (exclusive) in µV, shape (len(picks), stop - start)."""
        self.sfreq(picks)
        if not 0 <= start <= stop <= self.channels[picks[0]].n_samples:
            raise TmscliError(f"samples {start} to {stop} lie outside {self.path}")
        return self._read(picks, start, stop)

    @abstractmethod
    def _read(self, picks: Sequence[int], start: int, stop: int) -> Floats:
        """``read``, once the window is known to be valid."""
