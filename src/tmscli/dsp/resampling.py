"""Downsampling without delay, of a window that has been cut or of a long signal's blocks."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import as_strided

from tmscli.arrays import Floats

OUTPUTS_PER_BLOCK = 12
HALF_TAPS = 10  # of the anti-aliasing filter, in samples at the low rate


def rate_ratio(sfreq: float, target_hz: float) -> Fraction:
    """``target_hz / sfreq`` as a small fraction, and never above 1."""
    ratio = min(target_hz / sfreq, 1.0)
    return Fraction(ratio).limit_denominator(max(2048, math.ceil(1 / ratio)))


class Downsampler:
    """Remove each row's straight line, then resample it as MATLAB's ``resample`` does.

    The result is that of ``scipy.signal.resample_poly(detrend(x), up, down)``, several times
    faster and without the import. Sinusoids at ``remove_hz`` are fitted and removed with the line.
    """

    def __init__(
        self, n_samples: int, sfreq: float, target_hz: float, remove_hz: Sequence[float] = ()
    ) -> None:
        ratio = rate_ratio(sfreq, target_hz)
        self.sfreq = float(sfreq * ratio.numerator / ratio.denominator)
        self.n_samples = math.ceil(n_samples * ratio)
        self._blocks = _BlockFilter(n_samples, ratio) if ratio < 1 else None
        self._nuisance = _nuisance_basis(n_samples, sfreq, remove_hz)
        self._resampled_nuisance = self._resample(self._nuisance)

    def __call__(self, window: Floats) -> Floats:
        """(n_rows, n_samples in) to (n_rows, n_samples out)."""
        # Both steps are linear, so the fit can be subtracted at the lower rate.
        return self._resample(window) - (window @ self._nuisance.T) @ self._resampled_nuisance

    def _resample(self, window: Floats) -> Floats:
        return self._blocks(window)[:, : self.n_samples] if self._blocks else window


def decimate(samples: Floats, factor: int) -> Floats:
    """Every ``factor``-th low-passed sample of (n_rows, n), less ``HALF_TAPS`` at each end."""
    if factor == 1:
        return samples
    n = samples.shape[1]
    return _BlockFilter(n, Fraction(1, factor))(samples)[:, HALF_TAPS : n // factor - HALF_TAPS]


class _BlockFilter:
    """Polyphase resampling as one small matrix that steps along the zero-padded signal."""

    def __init__(self, n_samples: int, ratio: Fraction) -> None:
        up, down = ratio.numerator, ratio.denominator
        half = HALF_TAPS * down
        taps = np.sinc(np.arange(-half, half + 1) / down) * np.kaiser(2 * half + 1, 5.0)
        taps *= up / taps.sum()
        periods = math.ceil(OUTPUTS_PER_BLOCK / up)
        self.step, self.lead = periods * down, half // up
        outputs = np.arange(periods * up) * down
        inputs = np.arange(-self.lead, (outputs[-1] + half) // up + 1) * up
        lags = outputs - inputs[:, None]
        self.matrix = np.where(abs(lags) <= half, taps[np.clip(lags + half, 0, 2 * half)], 0.0)
        self.n_blocks = math.ceil(n_samples / self.step)

    def __call__(self, window: Floats) -> Floats:
        n_rows, n_samples = window.shape
        span, end = len(self.matrix), self.lead + n_samples
        padded = np.empty((n_rows, self.n_blocks * self.step + span))
        padded[:, : self.lead] = padded[:, end:] = 0
        padded[:, self.lead : end] = window
        strides = (self.step * padded.itemsize, *padded.strides)
        blocks = as_strided(padded, (self.n_blocks, n_rows, span), strides, writeable=False)
        return np.asarray((blocks @ self.matrix).swapaxes(0, 1).reshape(n_rows, -1))


def _nuisance_basis(n_samples: int, sfreq: float, tones_hz: Sequence[float]) -> Floats:
    """Orthonormal rows that span a straight line and the tones."""
    angles = 2 * np.pi * np.outer(tones_hz, np.arange(n_samples) / sfreq)
    shapes = [np.ones(n_samples), np.linspace(-1, 1, n_samples), *np.cos(angles), *np.sin(angles)]
    _, sizes, rows = np.linalg.svd(np.array(shapes), full_matrices=False)
    return np.asarray(rows[sizes > 1e-9 * sizes[0]])
