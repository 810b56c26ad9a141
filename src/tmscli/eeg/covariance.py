"""The covariance of many channels within frequency bands, and the space that it spans."""

from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Floats
from tmscli.dsp.filters import Band
from tmscli.dsp.spectra import SpectrumEstimator, within

SEGMENT_S = 2.0
RANK_TOLERANCE = 1e-9  # of the largest variance


class BandCovariances:
    """Sums the cross-spectra of tapered segments, block by block, so that memory stays flat."""

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        bands: Sequence[Sequence[Band]],
        estimator: SpectrumEstimator | None = None,
    ) -> None:
        """Each entry of ``bands`` lists the ranges that go into one covariance.

        The ``estimator`` is by default Welch's, with segments of 2 s.
        """
        self.estimator = estimator = estimator or SpectrumEstimator.welch(sfreq, SEGMENT_S)
        self._bins = [
            np.any([within(estimator.frequencies_hz, band) for band in ranges], axis=0)
            for ranges in bands
        ]
        self._sums = np.zeros((len(bands), n_channels, n_channels))
        self._held: Floats = np.empty((n_channels, 0))
        self.n_segments = 0

    def add(self, block: Floats, follows_on: bool) -> None:
        """Take (n_channels, n) samples, which continue the last block or start after a break."""
        samples = np.hstack([self._held, block]) if follows_on else block
        size = self.estimator.size
        while samples.shape[1] >= size:
            segment, samples = samples[:, :size], samples[:, self.estimator.step :]
            if np.isfinite(segment).all():
                centred = segment - segment.mean(axis=1, keepdims=True)
                spectra = np.fft.rfft(centred[:, None] * self.estimator.tapers)
                for total, bins in zip(self._sums, self._bins, strict=True):
                    parts = (
                        np.ascontiguousarray(spectra[..., bins])
                        .view(float)
                        .reshape(len(spectra), -1)
                    )
                    total += parts @ parts.T
                self.n_segments += 1
        self._held = samples

    @property
    def seconds(self) -> float:
        """How much signal has gone in."""
        n_samples = self.estimator.size + (self.n_segments - 1) * self.estimator.step
        return n_samples / self.estimator.sfreq if self.n_segments else 0.0

    def densities(self) -> Floats:
        """Each band's mean cross-spectral density in µV²/Hz, shape (n_bands, n, n)."""
        n_bins = np.sum(self._bins, axis=1)[:, None, None]
        n_spectra = self.n_segments * len(self.estimator.tapers)
        return np.asarray(2 * self._sums / (n_bins * n_spectra * self.estimator.sfreq))


def average_referenced_basis(covariance: Floats) -> tuple[Floats, Floats]:
    """The variances and directions (n_channels, rank) that remain under the average reference.

    Every direction sums to zero, so a filter built of them ignores the recording's reference.
    """
    centring = np.eye(len(covariance)) - 1 / len(covariance)
    variances, directions = np.linalg.eigh(centring @ covariance @ centring)
    kept = variances > RANK_TOLERANCE * variances[-1]
    return variances[kept], directions[:, kept]


def pattern(weights: Floats, covariance: Floats) -> Floats:
    """The average-referenced scalp map of a filter's output, per unit of it (Haufe et al. 2014).

    Weights (n_channels,) and a covariance (n_channels, n_channels) give (n_channels,).
    """
    spread = covariance @ weights
    return np.asarray((spread - spread.mean()) / (weights @ spread))
