"""A state model on a stream: the score of the newest window, and how long a state has held."""

import math
from typing import TYPE_CHECKING

import numpy as np

from tmscli.arrays import Floats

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
        self.reset()
        model.score(np.random.default_rng(0).normal(size=self._buffer.shape)[:, ::2])  # warm caches

    def reset(self) -> None:
        self._n_held = 0
        self.forget()

    def forget(self) -> None:
        """Drop the score, as when windows go unscored, but keep the samples."""
        self.score, self.state = math.nan, ""
        self.scored_at = self.held_since = -self.n_step  # each is a count of samples

    def push(self, data_uv: Floats) -> None:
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
        self.score = self.model.score(self._buffer[:, self._n_held - self._n_window : self._n_held])
        state = "high" if self.score >= 0 else "low" if self.score < 0 else ""  # NaN is neither
        if state and self._confidence is not None:
            high = self.model.probability_high(self.score)
            state = state if (high if state == "high" else 1 - high) >= self._confidence else ""
        if state != self.state:
            self.state, self.held_since = state, stop
        self.scored_at = stop
        return True
