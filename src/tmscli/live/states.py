"""A state model on a stream: the score of the newest window, and how long a state has held."""

import math
from typing import TYPE_CHECKING

import numpy as np

from tmscli.arrays import Floats
from tmscli.decoding.centring import ReferenceWindows, RunningCentre

if TYPE_CHECKING:
    from tmscli.decoding.state import StateModel

STEP_S = 0.02


class StateTracker:
    """Scores with the code behind ``features`` and ``predict``, at most once a step."""

    def __init__(self, model: "StateModel", confidence: float | None = None) -> None:
        self.model, self._confidence = model, confidence
        extractor = model.extractor
        self.n_step = max(1, round(STEP_S * extractor.sfreq))
        self._n_window = extractor.n_samples
        # From the last sample of a window to the pulse, in the trials that the model learned from.
        self.lead_s = (1 - extractor.first_sample - extractor.n_samples) / extractor.sfreq
        self._buffer = np.zeros((len(extractor.channels), 2 * self._n_window))
        self._centre, self._last_pulse = RunningCentre(), -math.inf
        self._references = ReferenceWindows(extractor.sfreq, self._n_window)
        self.reset()
        model.score(np.random.default_rng(0).normal(size=self._buffer.shape)[:, ::2])  # warm caches

    def reset(self, next_sample: int = 0) -> None:
        """Drop the samples and the score. The centre stays, as drift is slower than any gap."""
        self._n_held, self._stop = 0, next_sample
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
            self._hold(data_uv[:, done : stop - first])
            done = stop - first
            if self._n_held >= self._n_window and self._references.is_settled(
                stop, self._last_pulse
            ):
                self._centre.add(self._newest_score())
        self._hold(data_uv[:, done:])

    def _newest_score(self) -> float:
        return self.model.score(self._buffer[:, self._n_held - self._n_window : self._n_held])

    def _hold(self, data_uv: Floats) -> None:
        data_uv = data_uv[:, -self._n_window :]
        n_new, n_held = data_uv.shape[1], self._n_held
        if n_held + n_new > self._buffer.shape[1]:
            self._buffer[:, : self._n_window] = self._buffer[:, n_held - self._n_window : n_held]
            n_held = self._n_window
        self._buffer[:, n_held : n_held + n_new] = data_uv
        self._n_held = n_held + n_new

    def update(self, stop: int) -> bool:
        """Score the window that ends with the newest of ``stop`` samples, if one is due."""
        if stop // self.n_step == self.scored_at // self.n_step or self._n_held < self._n_window:
            return False
        self.score = self._newest_score() - self._centre.value
        state = "high" if self.score >= 0 else "low" if self.score < 0 else ""  # NaN is neither
        if state and self._confidence is not None:
            high = self.model.probability_high(self.score)
            state = state if (high if state == "high" else 1 - high) >= self._confidence else ""
        if state != self.state:
            self.state, self.held_since = state, stop
        self.scored_at = stop
        return True
