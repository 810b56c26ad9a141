"""The covariance of many channels within frequency bands, and the space that it spans."""

from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Floats
from tmscli.dsp.filters import Band
from tmscli.dsp.spectra import SpectrumEstimator, within

SEGMENT_S = 2.0
RANK_TOLERANCE = 1e-9  # of the largest variance


class BandCovariances:
    """Sums the cross-spectra of Hann segments, block by block, so that memory stays flat."""

    def __init__(self, n_channels: int, sfreq: float, bands: Sequence[Sequence[Band]]) -> None:
        """Each entry of ``bands`` lists the ranges that go into one covariance."""
        self._welch = welch = SpectrumEstimator.welch(sfreq, SEGMENT_S)
        self._bins = [
            np.any([within(welch.frequencies_hz, band) for band in ranges], axis=0)
            for ranges in bands
        ]
        self._sums = np.zeros((len(bands), n_channels, n_channels))
        self._held: Floats = np.empty((n_channels, 0))
        self.n_segments = 0

    def add(self, block: Floats, follows_on: bool) -> None:
        """Take (n_channels, n) samples, which continue the last block or start after a break."""
        samples, size = np.hstack([self._held, block]) if follows_on else block, self._welch.size
        while samples.shape[1] >= size:
            segment, samples = samples[:, :size], samples[:, self._welch.step :]
            if np.isfinite(segment).all():
                centred = segment - segment.mean(axis=1, keepdims=True)
                spectra = np.fft.rfft(centred * self._welch.tapers)
                for total, bins in zip(self._sums, self._bins, strict=True):
                    parts = np.ascontiguousarray(spectra[:, bins]).view(float)
                    total += parts @ parts.T
                self.n_segments += 1
        self._held = samples

    @property
    def seconds(self) -> float:
        """How much signal has gone in."""
        return (self.n_segments + 1) * SEGMENT_S / 2 if self.n_segments else 0.0

    def densities(self) -> Floats:
        """Each band's mean cross-spectral density in µV²/Hz, shape (n_bands, n, n)."""
        n_bins = np.sum(self._bins, axis=1)[:, None, None]
        return np.asarray(2 * self._sums / (n_bins * self.n_segments * self._welch.sfreq))


def average_referenced_basis(covariance: Floats) -> tuple[Floats, Floats]:
    """The variances and directions (n_channels, rank) that remain under the average reference.

    Every direction sums to zero, so a filter built of them ignores the recording's reference.
    """
    centring = np.eye(len(covariance)) - 1 / len(covariance)
    variances, directions = np.linalg.eigh(centring @ covariance @ centring)
    kept = variances > RANK_TOLERANCE * variances[-1]
    return variances[kept], directions[:, kept]


def pattern(weights: Floats, covariance: Floats) -> Floats:
    """The average-referenced scalp map of a filter's output, per unit of it (Haufe et al. 2014)."""
    spread = covariance @ weights
    return np.asarray((spread - spread.mean()) / (weights @ spread))
