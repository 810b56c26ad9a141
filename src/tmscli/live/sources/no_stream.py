"""What a run reads that has no amplifier: the passing of time, and no channels."""

from collections.abc import Sequence

import numpy as np

from tmscli.live.clock import Clock
from tmscli.live.sources.base import Block, Source


class NoStream(Source):
    """Gives an empty sample each millisecond, so that the loop keeps its usual pace."""

    sends_markers = False

    def __init__(self, clock: Clock) -> None:
        super().__init__("no stream", clock)
        self.sfreq = 1000.0

    def start(self, picks: Sequence[int]) -> None:
        self._started_at = self.clock.now()

    def read(self, wanted: int, deadline: float) -> Block | None:
        due = self._started_at + (wanted - 1) / self.sfreq
        self.clock.sleep_until(min(due, deadline))
        if due > deadline:
            return None
        stop = max(wanted, int((self.clock.now() - self._started_at) * self.sfreq) + 1)
        data, self.n_samples = np.empty((0, stop - self.n_samples)), stop
        return Block(data, stop, self._started_at + (stop - 1) / self.sfreq)
