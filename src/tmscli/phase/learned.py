"""The best causal approximation of the reference filter, learned from the person's own EEG.

The reference is linear, so this is ridge regression from a window to the reference's value.
The regression's covariances come from a fitted spectrum and not straight from the samples:
a spectrum has fewer numbers to get wrong, and uses that time can run either way.
"""

import numpy as np

from tmscli.arrays import Complexes, Floats
from tmscli.dsp.filters import finite_windows
from tmscli.phase.estimator import LinearEstimator, Task
from tmscli.phase.reference import Reference
from tmscli.phase.wiener import wiener_weights

# As white noise, relative to the spectrum in the band. The floor keeps the filter from
# amplifying an empty part of the spectrum, where offline filtering leaks the future.
RIDGES = (1e-3, 1e-2, 1e-1, 1.0)
ORDER_SHARES = (0.25, 0.5, 1.0)  # of the window; the spectra of these AR models are averaged
N_FOLDS = 4
MAX_CELLS = 4_000_000  # of one fold's windows; beyond it they are thinned


def fit_learned(signal: Floats, task: Task, reference: Reference) -> LinearEstimator:
    """Learn from frames (n,) in µV, NaN where unusable. Held-back stretches choose the ridge."""
    n = task.n_frames(task.window_s)
    n_fft = 1 << task.n_frames(max(60, 8 * reference.length_s)).bit_length()
    response = reference.response(n_fft, task.rate_hz, task.ahead_s)
    truth = reference.analytic(signal, task.rate_hz, task.ahead_s)
    usable = np.flatnonzero(np.isfinite(signal))
    folds = [slice(part[0], part[-1] + 1) for part in np.array_split(usable, N_FOLDS)]
    centred, step = signal - np.nanmean(signal), 1 + len(usable) * n // (N_FOLDS * MAX_CELLS)
    scatters = [_scatter(finite_windows(centred[fold], n + 1, step)[0]) for fold in folds]
    total = np.sum(scatters, axis=0)
    agreement = np.zeros(len(RIDGES))
    for fold, scatter in zip(folds, scatters, strict=True):
        windows, ends = finite_windows(centred[fold], n, step)
        filters = _filters(_spectrum(total - scatter, n_fft), response, n)
        for index, estimator in enumerate(filters):
            errors = np.angle(estimator(windows) * truth[fold][ends].conj())
            agreement[index] += np.nansum(np.cos(errors))
    return _filters(_spectrum(total, n_fft), response, n)[agreement.argmax()]


def _scatter(windows: Floats) -> Floats:
    """The windows' products, forward and backward, weighted so that artefacts count for less."""
    weighted = windows / np.sqrt(np.diff(windows).std(axis=1, keepdims=True) + 1e-12)
    scatter = weighted.T @ weighted
    return np.asarray(scatter + scatter[::-1, ::-1])


def _spectrum(scatter: Floats, n_fft: int) -> Floats:
    """The geometric mean of least-squares AR spectra of several orders, up to a factor."""
    logs = []
    for share in ORDER_SHARES:
        order = max(2, round(share * (len(scatter) - 1)))
        lagged = scatter[1 : order + 1, 1 : order + 1]
        loading = 1e-12 * np.trace(lagged) * np.eye(order)  # a pure tone is singular
        weights = np.linalg.solve(lagged + loading, scatter[0, 1 : order + 1])
        logs.append(-2 * np.log(np.abs(np.fft.fft(np.r_[1, -weights], n_fft)) + 1e-12))
    spectrum: Floats = np.exp(np.mean(logs, axis=0))
    spectrum[0] = 0  # windows are demeaned
    return spectrum


def _filters(spectrum: Floats, response: Complexes, n: int) -> list[LinearEstimator]:
    """The Wiener filter from a demeaned window to the reference, for each of ``RIDGES``."""
    return [LinearEstimator(weights) for weights in wiener_weights(spectrum, response, n, RIDGES)]
