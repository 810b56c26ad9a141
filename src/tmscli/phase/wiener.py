"""The best linear estimate from a window of a signal whose spectrum is known (Wiener 1949).

A ``spectrum`` has shape (n_fft,), in the order of ``np.fft.fftfreq``. Its mean is the variance.
"""

from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Complexes, Floats


def window_covariance(spectrum: Floats, n_samples: int) -> Floats:
    """The covariance of a demeaned window, shape (n_samples, n_samples)."""
    lags = np.arange(n_samples)
    covariance: Floats = np.fft.ifft(spectrum).real[np.abs(lags[:, None] - lags)]
    covariance -= covariance.mean(axis=0)
    covariance -= covariance.mean(axis=1, keepdims=True)
    return covariance


def cross_covariance(spectrum: Floats, response: Complexes, n_samples: int) -> Complexes:
    """The covariance of each sample of a demeaned window, oldest first, with a filter's output.

    ``response`` is what that filter multiplies each bin by. The result has shape (n_samples,).
    """
    cross = np.fft.ifft(spectrum * response)[np.arange(n_samples)[::-1]]
    return np.asarray(cross - cross.mean())


def wiener_weights(
    spectrum: Floats, response: Complexes, n_samples: int, ridges: Sequence[float]
) -> list[Complexes]:
    """The weights (n_samples,) that best predict that output, for each ridge.

    A ridge is added white noise, relative to the spectrum where the filter passes it.
    """
    level = np.median(spectrum[np.abs(response) > np.abs(response).max() / 4])
    variances, axes = np.linalg.eigh(window_covariance(spectrum, n_samples))
    projected = axes.T @ cross_covariance(spectrum, response, n_samples)
    return [axes @ (projected / (np.maximum(variances, 0) + ridge * level)) for ridge in ridges]
