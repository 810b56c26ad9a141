"""Telling a sender's uneven time stamps from samples that it lost.

Makers' programs stamp a chunk when they get round to it, which can be tens of ms late. The
amplifier's crystal is steady, though, so samples are timed by counting them. A stamp that is late
for its count is jitter if the next ones catch up, and a gap if they do not.

This follows the sources of Brain Products' and ANT's LSL connectors.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from tmscli.arrays import Floats, Ints

MEMORY_S = 2.0  # short, so that a rate that is 0.2 % off its nominal one does no harm
REFRESH_S = 0.1  # between estimates of the stamps' usual place and their jitter
CATCH_UP_S = 0.25  # how long late stamps are given to catch up
LONGEST_HOLD_S = 1.0  # the same, if the sender has fallen silent meanwhile
SHORTEST_GAP_S = 0.003
FEWEST_CHUNKS = 25  # to judge the jitter by, or to tell a lasting shift from chance


class Chunk(NamedTuple):
    """When sample 0 was taken: by a chunk's last stamp, and at the latest, given its arrival."""

    stamped_zero: float
    latest_zero: float
    arrived_at: float


class Timeline:
    """Takes stamped samples, and releases them with NaN for those lost. Times are the sender's."""

    def __init__(self, sfreq: float, max_age_s: float) -> None:
        self._sfreq, self._max_age_s = sfreq, max_age_s
        self.n_samples = self.n_held = 0  # released or lost, and awaiting judgement
        self._values: list[Floats] = []
        self._stamps: list[Floats] = []
        self._unjudged: list[Chunk] = []
        self._chunks: deque[Chunk] = deque()
        self._recent: deque[tuple[Ints, Floats]] = deque()  # released samples, and their stamps
        self._usual_zero, self._latest_zero = math.nan, math.inf
        self._tolerance_s = self._widest_s = max(max_age_s, 1 / sfreq) / 2
        self._late_since = self._shifted_since = math.inf
        self._n_shifted, self._refresh_at = 0, -math.inf

    @property
    def newest_at(self) -> float:
        """When the last released sample was taken, which cannot be after it arrived."""
        ahead_s = self._usual_zero - self._latest_zero
        # Stamps far in the future are left there, so that their samples never count as fresh.
        zero = self._latest_zero if 0 < ahead_s <= self._max_age_s else self._usual_zero
        return zero + (self.n_samples - 1) / self._sfreq

    def add(self, values: Floats, stamps: Floats, now: float) -> None:
        """Take samples of shape (n_channels, n), with their n stamps, that have just arrived."""
        if math.isnan(self._usual_zero):
            self._usual_zero = float(stamps[0])
        self._values.append(values)
        self._stamps.append(stamps)
        self.n_held += len(stamps)
        newest_s = (self.n_samples + self.n_held - 1) / self._sfreq
        self._unjudged.append(Chunk(float(stamps[-1]) - newest_s, now - newest_s, now))
        if self._unjudged[-1].stamped_zero - self._usual_zero > SHORTEST_GAP_S:
            self._n_shifted += 1
            self._shifted_since = min(self._shifted_since, now)
        else:
            self._n_shifted, self._shifted_since = 0, math.inf

    def release(self, now: float) -> tuple[Floats, Ints] | None:
        """The held samples, and how many were lost before each; None while that is in doubt."""
        if not self._unjudged:
            return None
        is_late = self._unjudged[-1].stamped_zero - self._usual_zero > self._tolerance_s
        self._late_since = min(self._late_since, now) if is_late else math.inf
        patience_s = CATCH_UP_S if self.n_held >= CATCH_UP_S * self._sfreq else LONGEST_HOLD_S
        if is_late and now - self._late_since < patience_s:
            return None
        # A gap that is shorter than the jitter shows only in that no stamp is early any more.
        is_shifted = self._n_shifted >= FEWEST_CHUNKS and now - self._shifted_since > 2 * CATCH_UP_S
        values, stamps = np.concatenate(self._values, axis=1), np.concatenate(self._stamps)
        samples = self.n_samples + np.arange(len(stamps))
        n_lost: Ints = np.zeros_like(samples)
        if is_late or is_shifted:
            n_lost = self._gaps(stamps - samples / self._sfreq)
            samples += n_lost.cumsum()
            self._start_afresh(n_lost.sum() / self._sfreq)
        self._remember(samples, stamps, now)
        return values, n_lost

    def place(self, stamp: float) -> float | None:
        """The stream time of a marker; None until the samples around it have been released.

        A marker shares the error of its chunk's stamps, so it goes by those and not by the count.
        """
        if not self._recent:
            return None
        samples, stamps = (np.concatenate(parts) for parts in zip(*self._recent, strict=True))
        nearest = np.abs(stamps - stamp).argmin()
        after_s = stamp - stamps[nearest]
        if abs(after_s) > 1e-6 and stamps[-1] < stamp + self._max_age_s:
            return None
        return float(samples[nearest] / self._sfreq + after_s)

    def _gaps(self, zeros: Floats) -> Ints:
        """The samples lost before each held one: the steps that no later stamp takes back."""
        steps_s = np.diff(np.minimum.accumulate(zeros[::-1])[::-1], prepend=self._usual_zero)
        steps_s[steps_s <= self._tolerance_s] = 0
        if not steps_s.any():
            last = [*self._chunks, *self._unjudged][-self._n_shifted :]
            steps_s[0] = np.median([chunk.stamped_zero for chunk in last]) - self._usual_zero
        return np.ceil(steps_s * self._sfreq - 0.5).clip(0).astype(np.int64)

    def _start_afresh(self, lost_s: float) -> None:
        """Time the samples after a gap by their own stamps, since its length is only estimated."""
        stamped_zero, latest_zero, arrived_at = self._unjudged[-1]
        self._unjudged = [Chunk(stamped_zero - lost_s, latest_zero - lost_s, arrived_at)]
        self._chunks.clear()
        self._n_shifted, self._shifted_since, self._late_since = 0, math.inf, math.inf

    def _remember(self, samples: Ints, stamps: Floats, now: float) -> None:
        self._recent.append((samples, stamps))
        self._chunks.extend(self._unjudged)
        self._latest_zero = min(self._latest_zero, *(each.latest_zero for each in self._unjudged))
        self.n_samples, self.n_held = int(samples[-1]) + 1, 0
        self._values, self._stamps, self._unjudged = [], [], []
        if now >= self._refresh_at or len(self._chunks) < FEWEST_CHUNKS:
            self._refresh_at = now + REFRESH_S
            self._refresh(now)

    def _refresh(self, now: float) -> None:
        while len(self._chunks) > FEWEST_CHUNKS and self._chunks[0].arrived_at < now - MEMORY_S:
            self._chunks.popleft()
        while self._recent[0][0][-1] < self.n_samples - 1 - MEMORY_S * self._sfreq:
            self._recent.popleft()
        zeros = np.array([chunk.stamped_zero for chunk in self._chunks])
        self._usual_zero = float(np.sort(zeros)[(len(zeros) - 1) // 2])
        self._latest_zero = min(chunk.latest_zero for chunk in self._chunks)
        if len(zeros) >= FEWEST_CHUNKS:
            jitter_s = float(np.sort(np.abs(np.diff(zeros)))[3 * len(zeros) // 4])
            self._tolerance_s = min(max(3 * jitter_s, SHORTEST_GAP_S), self._widest_s)
