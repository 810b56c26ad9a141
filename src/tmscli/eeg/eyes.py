"""Independent components of the EEG, and which of them the eyes make."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Bools, Floats
from tmscli.dsp.spectra import periodogram
from tmscli.eeg import montage

MOST_COMPONENTS = 25  # the eyes are among the largest sources, so the rest need no unmixing
MOST_FITTED_SAMPLES = 40_000
RANK_TOLERANCE = 1e-8  # of variance; above the rounding error of float32 and of stored integers
SLOW_HZ = 5.0
LEAST_SLOW_SHARE = 0.6  # of an eye component's power, below SLOW_HZ
LEAST_PEAK_RATIO = 4.0  # of its largest swings to the typical channel's RMS
PEAK_PERCENTILE = 99.8  # stands for the largest swings, so that one outlier does not
LEAST_EOG_CORRELATION = 0.7


@dataclass(frozen=True)
class Components:
    """Sources, largest first. ``filters`` extract them, and ``patterns`` put them on the scalp.

    Both are (n_components, n_channels). The filters sum to zero, so they ignore the reference;
    the patterns are against the recorded reference, in µV for a source of unit variance.
    """

    filters: Floats
    patterns: Floats

    def take(self, chosen: Bools) -> "Components":
        return Components(self.filters[chosen], self.patterns[chosen])

    def projection(self) -> Floats:
        """The (n_channels, n_channels) matrix that removes these components."""
        return np.asarray(np.eye(self.filters.shape[1]) - self.patterns.T @ self.filters)


@dataclass(frozen=True)
class EyeSigns:
    """What tells an eye component from the brain's, for each component."""

    peak_channel: list[str]
    peak_uv: Floats  # its largest swings in that channel
    slow_share: Floats  # of its power, below 5 Hz
    eog_correlation: Floats  # with the closest EOG channel; NaN without any
    is_eye: Bools


def fit_components(epochs: Floats) -> Components:
    """FastICA within the rank of average-referenced (n_trials, n_channels, n_samples) epochs.

    Sources are found one by one, starting from the principal components, largest first. That needs
    no seed, and Gaussian sources, which never settle, cannot disturb the eyes found before them.
    """
    from sklearn.decomposition import fastica
    from sklearn.exceptions import ConvergenceWarning

    n_trials, n_channels, n_samples = epochs.shape
    step = min(n_samples, -(-n_trials * n_samples // MOST_FITTED_SAMPLES))
    samples = np.concatenate(epochs[:, :, step // 2 :: step], axis=1, dtype=float)
    samples -= samples.mean(axis=1, keepdims=True)
    covariance = samples @ samples.T / samples.shape[1]
    average = np.eye(n_channels) - 1 / n_channels
    variances, axes = np.linalg.eigh(average @ covariance @ average)
    kept = np.flatnonzero(variances > RANK_TOLERANCE * variances[-1])[::-1][:MOST_COMPONENTS]
    whitener = (axes[:, kept] / np.sqrt(variances[kept])).T @ average
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        _, rotation, _ = fastica(
            (whitener @ samples).T,
            whiten=False,
            algorithm="deflation",
            fun=_log_cosh,
            w_init=np.eye(len(kept)),
            max_iter=60,
        )
    filters = rotation @ whitener
    patterns = filters @ covariance
    order = np.argsort(-patterns.var(axis=1))
    return Components(filters[order], patterns[order])


def _log_cosh(source: Floats) -> tuple[Floats, Floats]:
    """FastICA's usual contrast. Older scikit-learn computes it one sample at a time."""
    slope = np.tanh(source)
    return slope, np.asarray(np.mean(1 - slope**2, axis=-1))


def eye_signs(
    components: Components, epochs: Floats, eog: Floats, channels: Sequence[str], sfreq: float
) -> EyeSigns:
    """An eye component is slow, and either follows the EOG or is large and peaks beside the eyes.

    ``eog`` is (n_trials, n_eog, n_samples), and may have no channels.
    """
    sources = components.filters.astype(epochs.dtype) @ epochs
    spectra = periodogram(sources, np.hanning(sources.shape[2])).mean(axis=0)
    slow = np.fft.rfftfreq(sources.shape[2], 1 / sfreq) < SLOW_HZ
    slow_share = spectra[:, slow].sum(axis=1) / spectra.sum(axis=1)
    maps = abs(components.patterns - np.median(components.patterns, axis=1, keepdims=True))
    peak_channel = [channels[index] for index in maps.argmax(axis=1)]
    peak_uv = maps.max(axis=1) * np.percentile(abs(sources), PEAK_PERCENTILE, axis=(0, 2))
    typical_uv = np.median([(epoch - epoch.mean(axis=0)).std(axis=1) for epoch in epochs])
    frontal = np.array([beside_the_eyes(name) for name in peak_channel])
    correlation = _closest_correlation(sources, eog)
    is_eye = (slow_share >= LEAST_SLOW_SHARE) & (
        frontal & (peak_uv >= LEAST_PEAK_RATIO * typical_uv)
        | (correlation >= LEAST_EOG_CORRELATION)
    )
    return EyeSigns(peak_channel, peak_uv, slow_share, correlation, is_eye)


def beside_the_eyes(name: str) -> bool:
    """Whether an electrode is on the forehead or the temples: Fp, AF7, F7, F9 and the like."""
    place = montage.position(name)
    return place is not None and bool(place[1] > 0.5 and place[2] < 0.25)


def _closest_correlation(sources: Floats, eog: Floats) -> Floats:
    if not eog.shape[1]:
        return np.full(sources.shape[1], np.nan)
    products = np.einsum("tcs,tes->ce", sources, eog, dtype=float)
    sizes = [np.sqrt(np.square(part).sum(axis=(0, 2), dtype=float)) for part in (sources, eog)]
    return np.asarray(abs(products / np.maximum(np.outer(*sizes), 1e-12)).max(axis=1))
