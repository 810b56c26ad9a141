"""The analytic signal of a band, within one window (Ermolova et al. 2024)."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from tmscli.arrays import Complexes, Floats
from tmscli.dsp.filters import Band

MIRROR_S = 1.0
BUTTERWORTH_ORDER = 3  # of the low-pass prototype: the band-pass has order 6
MOST_FOLDED_WEIGHTS = 1_000_000  # beyond this, filtering is cheaper than one dense matrix


class AnalyticSignal:
    """Mirror both ends, band-pass, keep every ``down``-th sample, and Hilbert-transform.

    Only the last ``n_kept`` samples are returned; what precedes them lets the filter settle.
    Within about a cycle of either end the mirroring bends the phase, alike in every channel.
    """

    def __init__(
        self,
        n_samples: int,
        sfreq: float,
        bands: Sequence[Band],
        *,
        down: int,
        n_kept: int,
        zero_phase: bool,
    ) -> None:
        self._filters = [
            signal.butter(BUTTERWORTH_ORDER, band, "bandpass", fs=sfreq, output="sos")
            for band in bands
        ]
        self._down, self._zero_phase = down, zero_phase
        self._mirror = down * round(MIRROR_S * sfreq / down)
        stop = (self._mirror + n_samples) // down
        self._kept = slice(stop - n_kept, stop)
        self._matrices: Floats | None = None
        if n_samples * n_kept <= MOST_FOLDED_WEIGHTS:
            # Every step is linear, so the responses to impulses are the whole chain.
            impulses = np.array_split(np.eye(n_samples), 1 + n_samples // 128)
            responses = np.concatenate([self._step_by_step(part) for part in impulses], axis=1)
            self._matrices = np.ascontiguousarray(responses).view(float)

    def __call__(self, signals: Floats) -> Complexes:
        """(n_channels, n_samples) to (n_bands, n_channels, n_kept)."""
        if self._matrices is None:
            return self._step_by_step(signals)
        return np.asarray((signals @ self._matrices).view(complex))

    def _step_by_step(self, signals: Floats) -> Complexes:
        padded = np.pad(signals, [(0, 0), (self._mirror, self._mirror)], mode="symmetric")
        run_filter = signal.sosfiltfilt if self._zero_phase else signal.sosfilt
        narrow = np.array([run_filter(sections, padded) for sections in self._filters])
        resampled = signal.resample_poly(narrow, 1, self._down, axis=-1)
        return np.array(signal.hilbert(resampled)[..., self._kept])
