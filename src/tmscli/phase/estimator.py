"""What every phase estimator offers, and what it is calibrated on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from tmscli.arrays import Complexes, Floats
from tmscli.dsp.filters import Band, as_real_columns, slowness

N_BIAS_WINDOWS = 4000  # enough to measure an estimator's mean error


class Estimator(Protocol):
    """A function of the last ``n_samples`` frames, with no other memory.

    That makes it causal and independent of chunk size, and bounds how long an artefact lasts.
    Each one is a frozen dataclass of numbers and arrays, which is how a model stores it.
    """

    @property
    def n_samples(self) -> int: ...

    def __call__(self, windows: Floats) -> Complexes:
        """One analytic value in µV for each of (n_windows, n_samples); NaN where it has NaN."""
        ...


@dataclass(frozen=True)
class Task:
    """What to estimate: the phase in ``band``, ``ahead_s`` after a window's last frame."""

    rate_hz: float
    band: Band
    frequency_hz: float  # the rhythm's mean frequency
    ahead_s: float = 0.0

    def n_frames(self, seconds: float) -> int:
        """A duration in frames."""
        return max(1, round(seconds * self.rate_hz))

    @property
    def window_s(self) -> float:
        """Enough past for a filter: 0.5 s for mu, 1 s for theta, longer below."""
        return 0.5 if sum(self.band) / 2 >= 8 else slowness(self.band)

    def turn(self, seconds: float) -> complex:
        """What advances an analytic value by this time."""
        return complex(np.exp(2j * np.pi * self.frequency_hz * seconds))


@dataclass(frozen=True)
class LinearEstimator:
    """One complex dot product with the demeaned window."""

    weights: Complexes  # oldest frame first

    @property
    def n_samples(self) -> int:
        return len(self.weights)

    @cached_property
    def _columns(self) -> Floats:
        return as_real_columns(self.weights)

    def __call__(self, windows: Floats) -> Complexes:
        return np.asarray(windows.dot(self._columns).view(complex).ravel())
