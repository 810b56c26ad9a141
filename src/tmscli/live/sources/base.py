"""What the loop needs of a stream: its samples, and when they were taken."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tmscli.arrays import Floats
from tmscli.errors import TmscliError
from tmscli.live.clock import Clock
from tmscli.live.system import readable
from tmscli.recordings.base import Marker

MAX_DRIFT = 2e-4  # between an amplifier's crystal and the computer's
SETTLE_S = 1.0  # for which packets must keep real time before their samples' age is trusted
SPIN_S = 0.0007  # samples that are due this soon are waited for without sleeping
LONGEST_BLOCK_S = 1.0


class Block(NamedTuple):
    """Consecutive samples in µV, shape (n_channels, n). Samples that were lost are NaN."""

    data_uv: Floats
    stop: int  # the number of samples so far, these included
    newest_at: float  # the clock time of the last one; NaN if that is in doubt


class EndOfStreamError(Exception):
    """The stream said that it is over."""


@dataclass(frozen=True)
class StreamOptions:
    """What a user says about a stream that its protocol does not."""

    names: tuple[str, ...] = ()
    sfreq: float | None = None
    unit: str | None = None
    uv_per_count: float | None = None
    join: str | None = None
    block_s: float | None = None
    max_age_s: float = 0.05
    timeout_s: float = 5.0
    markers: str | None = None  # the name of an LSL stream


class Source(ABC):
    """An open stream. Call ``start`` once, and then ``read``."""

    sends_markers = True  # apart from its channels

    def __init__(self, description: str, clock: Clock) -> None:
        self.description, self.clock = description, clock
        self.names: list[str] = []
        self.sfreq = math.nan
        self.markers: list[Marker] = []  # as they come; the loop takes them away
        self.n_samples = 0  # received or lost
        self.n_lost = 0
        self.uv_per_count: dict[str, float] = {}  # where the protocol carries counts
        self.codes: set[int] = set()  # channels that are no voltages, such as markers or a counter

    def limits_uv(self, pick: int) -> tuple[float, float] | None:
        """The values at which a channel clips, where the protocol says."""
        return None

    @abstractmethod
    def start(self, picks: Sequence[int]) -> None:
        """Choose the channels that blocks will hold."""

    @abstractmethod
    def read(self, wanted: int, deadline: float) -> Block | None:
        """What has come, once that makes ``wanted`` samples in all; None at the deadline."""

    def close(self) -> None:  # noqa: B027
        """Release the stream."""

    def _count_lost(self, n_samples: int, longest_s: float) -> None:
        if n_samples > longest_s * self.sfreq:
            raise TmscliError(
                f"{self.description} skipped {n_samples / self.sfreq:.1f} s; check the network"
            )
        self.n_lost += n_samples


class ArrivalClock:
    """Tells when a sample was taken, from the packets that came soonest after their samples.

    A packet that waited in a queue is thus known to be old, however recently it was read.
    """

    def __init__(self, tolerance_s: float) -> None:
        self._tolerance_s = tolerance_s
        self._offset = self._anchor = math.inf  # clock time less stream time
        self._seen_at = self._steady_at = 0.0

    def observe(self, stream_s: float, now: float) -> float:
        """The clock time of the sample at ``stream_s``, which has just been received.

        It is NaN while samples come faster than real time, as from a backlog or a file.
        """
        drift = MAX_DRIFT * (now - self._seen_at)
        self._seen_at = now
        self._offset = min(self._offset + drift, now - stream_s)
        self._anchor = max(self._anchor - drift, self._offset)
        if not self._anchor - self._offset <= self._tolerance_s:
            self._anchor, self._steady_at = self._offset, now + SETTLE_S
        return stream_s + self._offset if now >= self._steady_at else math.nan


class DescriptorSource(Source):
    """A stream on a socket or a pipe, timed by its arrival."""

    def __init__(self, description: str, clock: Clock, options: StreamOptions) -> None:
        super().__init__(description, clock)
        self.options = options
        self._arrivals = ArrivalClock(options.max_age_s)
        self._descriptors: list[int] = []
        self._picks = np.empty(0, dtype=np.intp)
        self._parts: list[Floats] = []
        self._delivered = 0
        self._ended = False

    @abstractmethod
    def _receive(self) -> None:
        """Take what is waiting into ``_parts`` and ``n_samples``, or set ``_ended``."""

    def _decode(self) -> None:
        """Move into ``_parts`` whatever ``_receive`` has left undecoded."""

    def start(self, picks: Sequence[int]) -> None:
        self._picks = np.array(picks, dtype=np.intp)

    def read(self, wanted: int, deadline: float) -> Block | None:
        now, most = self.clock.now, self._delivered + LONGEST_BLOCK_S * self.sfreq
        if 0 < wanted - self.n_samples <= SPIN_S * self.sfreq:
            self._spin(wanted, min(deadline, now() + 2 * SPIN_S))
        while not self._ended and self.n_samples < most:
            left_s = deadline - now() if self.n_samples < wanted else 0.0
            if not readable(self._descriptors, left_s):
                break
            self._receive()
            if left_s < 0 and self.n_samples < wanted:  # a flood of junk must not hold the loop
                break
        if self._ended and self.n_samples == self._delivered:
            raise EndOfStreamError
        if self.n_samples < wanted and not self._ended:
            return None
        self._decode()
        parts, self._parts, self._delivered = self._parts, [], self.n_samples
        newest_at = self._arrivals.observe((self.n_samples - 1) / self.sfreq, now())
        data = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        return Block(data, self.n_samples, math.nan if self._ended else newest_at)

    def _spin(self, wanted: int, until: float) -> None:
        """Take samples that are about to come without sleeping, since waking up takes time."""
        while self.n_samples < wanted and not self._ended and self.clock.now() < until:
            if readable(self._descriptors, 0):
                self._receive()

    def _lose(self, n_samples: int) -> None:
        """Stand NaN in for samples that never came, so that later ones keep their times."""
        self._count_lost(n_samples, self.options.timeout_s)
        self._decode()
        self._parts.append(np.full((len(self._picks), n_samples), np.nan))
        self.n_samples += n_samples


def split_address(text: str, default_port: int | None = None) -> tuple[str, int]:
    """``HOST:PORT``, with a default for the port if there is one, and else for the host."""
    host, colon, port = text.rpartition(":")
    if not colon and default_port:
        host, port = port, str(default_port)
    if not (port.isdecimal() and 0 < int(port) < 2**16):
        raise TmscliError(f"{text!r} does not end in a port from 1 to 65535; write HOST:PORT")
    return host, int(port)
