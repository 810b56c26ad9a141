"""For docs/accuracy/phase.md: estimators that might have beaten ``learned``, and how far they are.

Each candidate takes a ``Case`` and returns its analytic values at ``case.test``. Their settings
are those that did best on the tuning person.
"""

import itertools
import warnings
from collections import defaultdict

import harness  # noqa: F401  # one BLAS thread

import numpy as np
import phase_peers as peers
from scipy import linalg
from scipy import signal as dsp
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import KFold
from sklearn.neural_network import MLPRegressor

from tmscli.eeg import spatial
from tmscli.phase.estimator import Task
from tmscli.phase.learned import RIDGES, fit_learned
from tmscli.phase.reference import Reference
from tmscli.recordings.opening import open_recording

SFREQ, N_FFT = 160, 2048


class Case:
    """A rhythm in one recording: rows to train on in its first half, and to test in its second."""

    def __init__(self, path, montage, band):
        with open_recording(path) as recording:
            names = recording.names("eeg")
            samples = recording.read(recording.pick(names), 0, recording.channels[0].n_samples)
        weights = spatial.weight_vector(spatial.parse_montage(montage, names, names, ""), names, "")
        self.signal = np.trim_zeros(weights @ samples, "b")
        self.channels, self.half = samples[:, : len(self.signal)], len(self.signal) // 2
        self.task = Task(SFREQ, band, sum(band) / 2)
        self.truth = peers.true_analytic(self.signal, SFREQ, band)
        self.train = np.arange(SFREQ, self.half - SFREQ)
        self.test = np.arange(self.half + SFREQ, len(self.signal) - SFREQ, SFREQ // peers.SCORED_HZ)
        self.filter = self.learn(self.half)

    def learn(self, stop):
        return fit_learned(self.signal[:stop], self.task, Reference(self.task.band))

    def windows(self, ends):
        return peers.windows_ending(self.signal, ends, self.filter.n_samples)

    def learned(self, ends):
        return self.filter(self.windows(ends))

    def corrected(self, features, ridge):
        """``learned``, plus a weighted ridge regression of its error on ``features(ends)``."""
        rows = features(self.train)
        scale = rows.std(axis=0)
        rows, errors = rows / scale, self.truth[self.train] - self.learned(self.train)
        weights = 1 / self.windows(self.train).var(axis=1)
        weighted = rows.conj().T * weights / weights.sum()
        solved = np.linalg.solve(weighted @ rows + ridge * np.eye(len(scale)), weighted @ errors)
        return self.learned(self.test) + features(self.test) / scale @ solved


def pairs(values):
    return np.column_stack([values.real, values.imag])


def resonators(signals, hertz, decays_s):
    """The states of damped oscillators that the signals' steps drive, as (n_samples, n)."""
    steps = np.diff(signals, prepend=signals[..., :1])
    poles = np.exp((2j * np.pi * hertz - 1 / np.array(decays_s)) / SFREQ)
    return np.vstack([dsp.lfilter([1 - abs(pole)], [1, -pole], steps) for pole in poles]).T


def ridge_on_samples(case):
    windows = case.windows(case.train)
    ridges = np.square(windows).sum(axis=0).mean() * np.logspace(-4, 0, 5)
    ridge = RidgeCV(ridges, fit_intercept=False, cv=KFold(5))
    ridge.fit(windows, pairs(case.truth[case.train]))
    return ridge.predict(case.windows(case.test)) @ [1, 1j]


def relearned(case):
    """Learned afresh every 10 s, from all of the recording so far."""
    parts = np.split(case.test, np.arange(0, len(case.test), 10 * peers.SCORED_HZ)[1:])
    return np.concatenate([case.learn(ends[0])(case.windows(ends)) for ends in parts])


def scheduled(case):
    """Corrected by terms in the current amplitude, frequency and first harmonic."""
    rhythm = resonators(case.signal, case.task.frequency_hz, (0.03, 0.08, 0.25))
    harmonic = resonators(case.signal, 2 * case.task.frequency_hz, (0.02, 0.05, 0.12))

    def strength(ends):
        noise = np.diff(case.windows(ends)).var(axis=1)
        return np.log(np.square(np.abs(rhythm[ends, 1:])).sum(axis=1) / noise)[:, None]

    def features(ends):
        value = case.learned(ends)[:, None]
        linear = np.hstack([rhythm[ends], value])
        detuning = np.sin(np.angle(rhythm[ends, 2:] / rhythm[ends, 1:2]))
        stronger = strength(ends) - strength(case.train).mean()
        shape = harmonic[ends] * value.conj() / np.abs(value)
        return np.hstack([stronger * linear, detuning * linear, shape, value])

    return case.corrected(features, ridge=0.3)


def filter_bank(case):
    """Wiener filters for nine heights and places of the peak, averaged by their likelihood."""
    n, windows = case.filter.n_samples, case.windows(case.test)
    lagged = peers.windows_ending(case.signal - case.signal.mean(), case.train, n)[:, n // 2 :]
    poles = np.r_[1, -np.linalg.lstsq(lagged[:, -2::-1], lagged[:, -1])[0]]
    spectrum = np.abs(np.fft.fft(poles, N_FFT)) ** -2
    hertz = np.abs(np.fft.fftfreq(N_FFT, 1 / SFREQ))
    response = Reference(case.task.band).response(N_FFT, SFREQ)
    peak_hz = np.average(hertz, weights=spectrum * np.abs(response) ** 2)
    loading = RIDGES[0] * np.median(spectrum[np.abs(response) > 0.5]) * np.eye(n)
    centring, values, logs = np.eye(n) - 1 / n, {}, []
    for gain, shift_hz in itertools.product((0.25, 1, 4), (-1.5, 0, 1.5)):
        tried = spectrum * gain ** np.exp(-0.5 * ((hertz - peak_hz - shift_hz) / 1.5) ** 2)
        covariance = centring @ linalg.toeplitz(np.fft.ifft(tried).real[:n]) @ centring + loading
        solved = np.linalg.solve(covariance, windows.T).T
        values[gain, shift_hz] = solved @ np.fft.ifft(tried * response)[n - 1 :: -1]
        distances = np.sum(solved * windows, axis=1)  # the window's own scale is left free
        logs.append(-(np.linalg.slogdet(covariance)[1] + (n - 1) * np.log(distances)) / 4)
    mixed = np.average(list(values.values()), axis=0, weights=np.exp(logs - np.max(logs, axis=0)))
    return case.learned(case.test) + mixed - values[1, 0]


def all_channels(case):
    """Corrected from 60 whitened components of the whole cap."""
    band_pass = dsp.butter(2, (4, 25), "band", fs=SFREQ, output="sos")
    broad = dsp.sosfilt(band_pass, case.channels[:, : case.half])
    variances, axes = np.linalg.eigh(np.cov(broad - broad.mean(axis=0)))
    components = (axes[:, -60:] / np.sqrt(variances[-60:])).T @ case.channels
    states = resonators(components, case.task.frequency_hz, (0.02, 0.06))
    return case.corrected(lambda ends: states[ends], ridge=2)


def network(case):
    """Corrected by a network on the last quarter of the window, in the estimate's own frame."""

    def frame(ends):
        windows, value = case.windows(ends), case.learned(ends)
        size = windows.std(axis=1)
        recent = windows[:, -windows.shape[1] // 4 :]
        return np.hstack([recent, pairs(value)]) / size[:, None], size * value / np.abs(value)

    rows, unit = frame(case.train)
    net = MLPRegressor(hidden_layer_sizes=32, alpha=10, max_iter=60, random_state=0)
    net.set_params(learning_rate_init=0.003, batch_size=500)
    with warnings.catch_warnings(action="ignore"):  # stopping early is part of the method
        net.fit(rows, pairs((case.truth[case.train] - case.learned(case.train)) / unit))
    rows, unit = frame(case.test)
    return case.learned(case.test) + unit * (net.predict(rows) @ [1, 1j])


CANDIDATES = (ridge_on_samples, relearned, scheduled, filter_bank, all_channels, network)


def main():
    changes = defaultdict(lambda: defaultdict(list))
    for (rhythm, settings), path in itertools.product(peers.RHYTHMS.items(), peers.EEGMMIDB):
        case = Case(path, *settings)
        truth, group = case.truth[case.test], f"{rhythm}, {peers.part_of(path)}"
        usual = peers.figures(case.learned(case.test), truth)
        for candidate in CANDIDATES:
            change = np.subtract(peers.figures(candidate(case), truth), usual)
            changes[candidate.__name__][group].append(change)
    rows = [
        [name, *("{:+.1f}°, {:+.1f}, {:+.1f}".format(*np.mean(row, axis=0)) for row in by.values())]
        for name, by in changes.items()
    ]
    peers.print_table(["Change in SD, within ±45°, the stronger half", *changes["network"]], rows)


if __name__ == "__main__":
    main()
