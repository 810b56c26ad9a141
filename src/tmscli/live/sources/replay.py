"""A recording as a stream, paced by the clock."""

import math
from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Floats
from tmscli.live.clock import Clock
from tmscli.live.sources.base import Block, EndOfStreamError, Source
from tmscli.recordings.base import Channel, Recording
from tmscli.recordings.units import is_unknown, voltage_unit

PAGE_S = 1.0


def _is_voltage(channel: Channel) -> bool:
    """One without a unit may be, given ``--unit``."""
    unit = channel.unit
    return channel.kind != "trigger" and (voltage_unit(unit) is not None or is_unknown(unit))


class Replay(Source):
    """Streams the channels that share the rate of ``like``, or of the first, in blocks."""

    sends_markers = False

    def __init__(
        self, recording: Recording, like: Sequence[str], clock: Clock, block_s: float | None = None
    ) -> None:
        super().__init__(str(recording.path), clock)
        self.recording = recording
        signals = [channel.name for channel in recording.channels if _is_voltage(channel)]
        wanted = recording.pick(like or signals[:1])
        self.sfreq = recording.sfreq(wanted)
        self._channels = [
            index
            for index, channel in enumerate(recording.channels)
            if index in wanted or (channel.sfreq == self.sfreq and _is_voltage(channel))
        ]
        self.names = [recording.channels[index].name for index in self._channels]
        self._length = recording.channels[wanted[0]].n_samples
        self._breaks = [start for start, _ in recording.segments(wanted)[1:]]
        self._n_block = max(1, round((block_s or 0) * self.sfreq))
        self._picks: list[int] = []
        self._page: Floats = np.empty((0, 0))
        self._page_start = 0
        self._started_at = math.nan

    def limits_uv(self, pick: int) -> tuple[float, float] | None:
        return self.recording.limits_uv(self._channels[pick])

    def start(self, picks: Sequence[int]) -> None:
        self._picks = [self._channels[pick] for pick in picks]
        self._started_at = self.clock.now()

    def read(self, wanted: int, deadline: float) -> Block | None:
        if self.n_samples >= self._length:
            raise EndOfStreamError
        stop = min(-(-wanted // self._n_block) * self._n_block, self._length)
        if self._time_of(stop - 1) > deadline:
            self.clock.sleep_until(deadline)
            return None
        self.clock.sleep_until(self._time_of(stop - 1))
        taken = int((self.clock.now() - self._started_at) * self.sfreq) + 1
        stop = min(max(stop, taken - taken % self._n_block), self._length)
        start, self.n_samples = self.n_samples, stop
        return Block(self._samples(start, stop), stop, self._time_of(stop - 1))

    def close(self) -> None:
        self.recording.close()

    def _time_of(self, sample: int) -> float:
        return self._started_at + sample / self.sfreq

    def _samples(self, start: int, stop: int) -> Floats:
        if stop > self._page_start + self._page.shape[1]:
            end = min(max(stop, start + round(PAGE_S * self.sfreq)), self._length)
            self._page, self._page_start = self.recording.read(self._picks, start, end), start
            for sample in self._breaks:  # nothing may be estimated across a break
                if start <= sample < end:
                    self._page[:, sample - start] = np.nan
        return self._page[:, start - self._page_start : stop - self._page_start]
