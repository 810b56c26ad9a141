"""A state model on a stream: the score of the newest window, and how long a state has held."""

import math
from typing import TYPE_CHECKING

import numpy as np

from tmscli.arrays import Floats
from tmscli.decoding.centring import ReferenceWindows, RunningCentre
from tmscli.live.recent import RecentSamples
from tmscli.memory import keep_freed_memory

if TYPE_CHECKING:
    from tmscli.decoding.state import StateModel

STEP_S = 0.02


class StateTracker:
    """Scores with the code behind ``features`` and ``predict``, at most once a step."""

    def __init__(self, model: "StateModel", confidence: float | None = None) -> None:
        self.model, self._confidence = model, confidence
        extractor = model.extractor
        self.n_step = max(1, round(STEP_S * extractor.sfreq))
        # From the last sample of a window to the pulse, in the trials that the model learned from.
        self.lead_s = (1 - extractor.first_sample - extractor.n_samples) / extractor.sfreq
        self._samples = RecentSamples(len(extractor.channels), extractor.n_samples)
        self._centre, self._last_pulse = RunningCentre(), -math.inf
        self._references = ReferenceWindows(extractor.sfreq, extractor.n_samples)
        self.reset()
        keep_freed_memory()
        model.score(np.random.default_rng(0).normal(size=self._samples.window.shape))  # warm caches

    def reset(self, next_sample: int = 0) -> None:
        """Drop the samples and the score. The centre stays, as drift is slower than any gap."""
        self._samples.reset()
        self._stop = next_sample
        self.forget()

    def note_pulse(self, sample: int) -> None:
        """Keep what follows a pulse out of the centre."""
        self._last_pulse = sample

    def forget(self) -> None:
        """Drop the score, as when windows go unscored, but keep the samples."""
        self.score, self.state = math.nan, ""
        self.scored_at = self.held_since = -self.n_step  # each is a count of samples

    def push(self, data_uv: Floats) -> None:
        """Take the next samples (n_channels, n), and keep a drift-free model's centre current."""
        first, done = self._stop, 0
        self._stop += data_uv.shape[1]
        for stop in self._references.stops(first, self._stop) if self.model.is_centred else ():
            self._samples.push(data_uv[:, done : stop - first])
            done = stop - first
            if self._samples.is_full and self._references.is_settled(stop, self._last_pulse):
                self._centre.add(self.model.score(self._samples.window))
        self._samples.push(data_uv[:, done:])

    def update(self, stop: int) -> bool:
        """Score the window that ends with the newest of ``stop`` samples, if one is due."""
        if stop // self.n_step == self.scored_at // self.n_step or not self._samples.is_full:
            return False
        self.score = self.model.score(self._samples.window) - self._centre.value
        state = "high" if self.score >= 0 else "low" if self.score < 0 else ""  # NaN is neither
        if state and self._confidence is not None:
            high = self.model.probability_high(self.score)
            state = state if (high if state == "high" else 1 - high) >= self._confidence else ""
        if state != self.state:
            self.state, self.held_since = state, stop
        self.scored_at = stop
        return True
