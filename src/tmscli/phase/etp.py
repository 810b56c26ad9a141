"""Educated temporal prediction (Shirinpour et al. 2020): the last peak, and a learned period."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tmscli.arrays import Complexes, Floats
from tmscli.dsp.filters import finite_windows
from tmscli.phase.estimator import N_BIAS_WINDOWS, Task
from tmscli.phase.reference import Reference
from tmscli.stats.circular import circular_mean_deg

EDGE_CYCLES = 1 / 3  # the paper's 32 ms, for 8-13 Hz


@dataclass(frozen=True)
class EtpEstimator:
    """Phase runs evenly from the last peak of the brick-wall-filtered window. Times in frames."""

    n_samples: int
    first_bin: int
    last_bin: int
    n_edge: int
    period: float
    ahead: float

    @cached_property
    def _brick_wall(self) -> Floats:
        spectra = np.fft.rfft(np.eye(self.n_samples))
        spectra[:, : self.first_bin] = spectra[:, self.last_bin + 1 :] = 0
        return np.fft.irfft(spectra, self.n_samples)[:, : self.n_samples - self.n_edge].copy()

    def last_peaks(self, windows: Floats) -> tuple[Floats, Floats]:
        """How long before the wanted instant each window last peaked, and how high.

        Windows (n_windows, n_samples) give frames and µV, each of shape (n_windows,).
        """
        filtered = windows @ self._brick_wall
        inner = filtered[:, 1:-1]
        is_peak = (inner > filtered[:, :-2]) & (inner >= filtered[:, 2:]) & (inner > 0)
        index, rows = inner.shape[1] - is_peak[:, ::-1].argmax(axis=1), np.arange(len(windows))
        before, peak, after = (filtered[rows, index + offset] for offset in (-1, 0, 1))
        # A parabola places the peak between frames: the paper had 1 ms steps.
        between = (after - before) / np.maximum(2 * (2 * peak - before - after), 1e-300)
        found = is_peak.any(axis=1)
        age = self.n_samples - 1 + self.ahead - index - np.where(found, between, 0)
        return age, peak * found

    def __call__(self, windows: Floats) -> Complexes:
        age, height = self.last_peaks(windows)
        return np.asarray(height * np.exp(2j * np.pi * age / self.period))


def fit_etp(signal: Floats, task: Task, reference: Reference) -> EtpEstimator:
    """Start from the mean time between peaks, and move it until the mean error is least.

    ``signal`` is in µV, shape (n_frames,), with NaN where it is unusable.
    """
    n = task.n_frames(task.window_s)
    low, high = (edge * n / task.rate_hz for edge in task.band)
    first_bin = max(1, round(low))
    estimator = EtpEstimator(
        n_samples=n,
        first_bin=first_bin,
        last_bin=max(first_bin, int(high + 1e-9)),
        n_edge=task.n_frames(EDGE_CYCLES / (sum(task.band) / 2)),
        period=_peak_period(reference.analytic(signal, task.rate_hz).real, task),
        ahead=task.ahead_s * task.rate_hz,
    )
    truth = reference.analytic(signal, task.rate_hz, task.ahead_s)
    windows, ends = finite_windows(signal, n, 1 + len(signal) // N_BIAS_WINDOWS)
    known = np.isfinite(truth[ends])
    age, true_deg = estimator.last_peaks(windows[known])[0], np.angle(truth[ends][known], deg=True)
    periods = estimator.period * np.linspace(0.75, 1.3, 221)
    biases = [abs(circular_mean_deg(360 * age / period - true_deg)) for period in periods]
    return replace(estimator, period=float(periods[np.argmin(biases)]))


def _peak_period(filtered: Floats, task: Task) -> float:
    """The geometric mean of the plausible intervals between peaks (62.5-149 ms for 8-13 Hz)."""
    inner = filtered[1:-1]
    intervals = np.diff(np.flatnonzero((inner > filtered[:-2]) & (inner >= filtered[2:])))
    hertz = task.rate_hz / intervals
    plausible = intervals[(hertz >= 0.84 * task.band[0]) & (hertz <= 1.23 * task.band[1])]
    if not plausible.size:
        return task.rate_hz / task.frequency_hz
    return float(np.exp(np.log(plausible).mean()))
