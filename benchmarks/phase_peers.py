"""Phase estimators that are not part of tmscli: outside peers, and candidates that it dropped.

Each takes (calibration signal, rate, band) and returns (window length, function of windows).
"""

import warnings
from unittest import mock

import numpy as np
from scipy import signal as dsp

from tmscli.phase.ar import ArSettings
from tmscli.phase.estimator import Task
from tmscli.phase.learned import fit_learned
from tmscli.phase.reference import Reference


def true_analytic(signal, sfreq, band):
    """The reference by SciPy alone: a 1 s FIR both ways, and the Hilbert transform."""
    taps = dsp.firwin(round(sfreq) + 1, band, pass_zero=False, fs=sfreq)
    return dsp.hilbert(dsp.filtfilt(taps, 1, signal - signal.mean()))


def windows_ending(signal, ends, n):
    windows = np.lib.stride_tricks.sliding_window_view(signal, n)[ends - n + 1]
    return windows - windows.mean(axis=1, keepdims=True)


def _task(sfreq, band):
    return Task(sfreq, band, sum(band) / 2)


def _training_rows(calibration, sfreq, band, n):
    margin = round(sfreq)
    ends = np.arange(margin, len(calibration) - margin, max(1, round(sfreq / 200)))
    return windows_ending(calibration, ends, n), true_analytic(calibration, sfreq, band)[ends]


def meegkit_echt(calibration, sfreq, band):
    from meegkit.phase import ECHT

    def estimate(windows):
        echt = ECHT(*band, sfreq, n_fft=windows.shape[1])
        return np.array([echt.transform(window)[-1, 0] for window in windows])

    return round(_task(sfreq, band).window_s * sfreq), estimate


def eegphasepy_ar(calibration, sfreq, band):
    """PHASTIMATE with the papers' filter, and the edge and order that did best on person S001.

    It returns only a decision, so its analytic value is tapped on the way.
    """
    from EEGPhasePy.estimators import PHASTIMATE

    lengths = ArSettings.for_band(band)
    taps = dsp.firwin(round(lengths.filter_s * sfreq) + 1, band, pass_zero=False, fs=sfreq)
    window_ms, edge_ms = round(1000 * lengths.window_s), 40 if band[0] >= 8 else 90
    peer = PHASTIMATE(taps, taps, round(sfreq), window_ms, edge_ms, round(sfreq / 80))

    def estimate(windows):
        values, hilbert = [], dsp.hilbert

        def tapped(forecast):
            analytic = hilbert(forecast)
            values.append(analytic[-int(edge_ms / 1000 * sfreq)])
            return analytic

        with mock.patch.object(dsp, "hilbert", tapped), warnings.catch_warnings(action="ignore"):
            for window in windows:
                peer.predict(window, 0)
        return np.array(values)

    return round(lengths.window_s * sfreq), estimate


def direct_ridge(calibration, sfreq, band):
    """Ridge regression straight from the samples, its ridge chosen on five contiguous folds."""
    from sklearn.linear_model import RidgeCV
    from sklearn.model_selection import KFold

    n = round(_task(sfreq, band).window_s * sfreq)
    windows, truth = _training_rows(calibration, sfreq, band, n)
    ridges = np.square(windows).sum() / n * np.logspace(-4, 0, 5)
    ridge = RidgeCV(ridges, fit_intercept=False, cv=KFold(5))
    ridge.fit(windows, np.column_stack([truth.real, truth.imag]))
    return n, lambda windows: ridge.predict(windows) @ [1, 1j]


def scheduled(calibration, sfreq, band):
    """``learned``, corrected by terms in the current amplitude, frequency and first harmonic."""
    task = _task(sfreq, band)
    base = fit_learned(calibration, task, Reference(band))
    age_s = np.arange(base.n_samples - 1)[::-1, None] / sfreq

    def resonators(steps, hertz, decays_s):
        return steps @ (np.exp((2j * np.pi * hertz - 1 / np.array(decays_s)) * age_s) / decays_s)

    def terms(windows):
        value, steps = base(windows)[:, None], np.diff(windows)
        rhythm = resonators(steps, task.frequency_hz, (0.03, 0.08, 0.25))
        harmonic = resonators(steps, 2 * task.frequency_hz, (0.02, 0.05, 0.12))
        strength = np.log(np.square(np.abs(rhythm[:, 1:])).sum(axis=1) / steps.var(axis=1))
        detuning = np.sin(np.angle(rhythm[:, 2:] * rhythm[:, 1:2].conj()))
        linear = np.hstack([rhythm, value])
        return value, strength[:, None], linear, detuning, harmonic * value.conj() / np.abs(value)

    def features(windows):
        value, strength, linear, detuning, harmonic = terms(windows)
        return np.hstack([(strength - usual) * linear, detuning * linear, harmonic, value])

    windows, truth = _training_rows(calibration, sfreq, band, base.n_samples)
    usual = terms(windows)[1].mean()
    scale = features(windows).std(axis=0)
    rows, weights = features(windows) / scale, 1 / windows.var(axis=1)
    weighted = rows.conj().T * weights / weights.sum()
    gram = weighted @ rows + 0.3 * np.eye(len(scale))
    correction = np.linalg.solve(gram, weighted @ (truth - base(windows))) / scale
    return base.n_samples, lambda windows: base(windows) + features(windows) @ correction


OUTSIDERS = {
    "meegkit ecHT": meegkit_echt,
    "eegphasepy PHASTIMATE": eegphasepy_ar,
    "ridge on the samples": direct_ridge,
    "learned, scheduled": scheduled,
}
