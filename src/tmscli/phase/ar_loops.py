"""The AR forecast's loops, compiled: its recursions cannot be vectorised within one window."""

import numpy as np

from tmscli.arrays import Complexes, Floats
from tmscli.compiled import compiled


@compiled
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@compiled
def _reflect(window: Floats, order: int) -> Floats:
    """The demeaned window with ``order`` samples of odd reflection at each end."""
    n = len(window)
    padded = np.empty(n + 2 * order)
    mean = window.sum() / n
    for index in range(n):
        padded[order + index] = window[index] - mean
    for lag in range(1, order + 1):
        padded[order - lag] = 2 * window[0] - window[lag] - mean
        padded[order + n - 1 + lag] = 2 * window[n - 1] - window[n - 1 - lag] - mean
    return padded


@compiled
def _yule_walker(signal: Floats, n_lags: int) -> Floats:
    """Levinson-Durbin on the biased autocorrelation; the weights come oldest lag first."""
    n = len(signal)
    products = np.empty(n_lags + 1)
    for lag in range(n_lags + 1):
        products[lag] = _dot(signal[lag:], signal[: n - lag])
    weights, previous, error = np.zeros(n_lags), np.zeros(n_lags), products[0]
    for order in range(n_lags):
        if error <= 0:  # a flat window
            break
        first = n_lags - order
        reflection = (products[order + 1] - _dot(weights[first:], products[1 : order + 1])) / error
        for index in range(order):
            previous[index] = weights[n_lags - 1 - index]
        for index in range(order):
            weights[first + index] -= reflection * previous[index]
        weights[first - 1] = reflection
        error *= 1 - reflection * reflection
    return weights


@compiled
def ar_forecast(
    windows: Floats, taps: Floats, n_edge: int, n_lags: int, n_forecast: int, hilbert: Complexes
) -> Complexes:
    """``ArEstimator``, on contiguous (n_windows, n_samples)."""
    n_kept = windows.shape[1] - 2 * n_edge
    signal = np.empty(n_kept + n_forecast)
    values = np.zeros(len(windows), dtype=np.complex128)
    for row in range(len(windows)):
        padded = _reflect(windows[row], len(taps) // 2)
        for index in range(n_kept):
            signal[index] = _dot(taps, padded[n_edge + index :])
        weights = _yule_walker(signal[:n_kept], n_lags)
        for index in range(n_kept, len(signal)):
            signal[index] = _dot(weights, signal[index - n_lags :])
        for index in range(len(hilbert)):
            values[row] += hilbert[index] * signal[len(signal) - len(hilbert) + index]
    return values
