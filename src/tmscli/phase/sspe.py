"""The state-space phase estimator (Wodeyar et al. 2021): damped oscillators and a Kalman filter.

EM is taken in its steady state, where it needs only the spectrum. The filter starts afresh on
each window, which makes it a fixed dot product.
"""

from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Complexes, Floats
from tmscli.dsp.filters import finite_windows
from tmscli.dsp.spectra import hann_periodograms
from tmscli.phase.estimator import N_BIAS_WINDOWS, LinearEstimator, Task
from tmscli.phase.reference import Reference

N_ITERATIONS = 400  # frequencies settle long before the variances, so they are no sign to stop
MAX_DAMPING = 0.9999

RIVALS_HZ = (1.0, 5.0, 11.0, 22.0)  # where the other oscillators start, unless in the band


@dataclass(frozen=True)
class Oscillators:
    """Complex states x ← pole · x + noise, seen as the sum of their real parts plus noise."""

    poles: Complexes  # the first is the rhythm of interest
    state_variances: Floats  # of the real part, as of the imaginary
    noise_variance: float


def fit_sspe(signal: Floats, task: Task, reference: Reference) -> LinearEstimator:
    """Fit the oscillators, and turn their filter so that its mean error here is zero.

    The published method has no such step. Without it a weak rhythm's oscillator drifts to the
    edge of the band, and its phase is tens of degrees off that of the band-passed signal.
    ``signal`` is in µV, shape (n_frames,), with NaN where it is unusable.
    """
    n = task.n_frames(task.window_s)
    half = hann_periodograms(signal, 4 * n).mean(axis=0)
    oscillators = fit_oscillators(np.concatenate([half, half[-2:0:-1]]), task)  # all FFT bins
    estimator = kalman_filter(oscillators, n, task.ahead_s * task.rate_hz)
    windows, ends = finite_windows(signal, n, 1 + len(signal) // N_BIAS_WINDOWS)
    truth = reference.analytic(signal, task.rate_hz, task.ahead_s)[ends]
    offsets = np.exp(1j * np.angle(truth * estimator(windows).conj()))
    return LinearEstimator(estimator.weights * np.exp(1j * np.angle(np.nansum(offsets))))


def fit_oscillators(spectrum: Floats, task: Task) -> Oscillators:
    """Expectation-maximisation on a periodogram over all FFT bins. The first stays in the band.

    ``spectrum`` is in µV², shape (n_fft,), in the order of ``np.fft.fftfreq``.
    """
    to_radians = 2 * np.pi / task.rate_hz
    turns = np.exp(2j * np.pi * np.fft.fftfreq(len(spectrum)))
    mirror = -np.arange(len(spectrum))
    rivals = [hertz for hertz in RIVALS_HZ if not task.band[0] <= hertz <= task.band[1]]
    hertz = np.fft.fftfreq(len(spectrum), 1 / task.rate_hz)
    if (near_mains := (hertz > 45) & (hertz < 65)).any():  # or hum would count as white noise
        rivals.append(hertz[near_mains][spectrum[near_mains].argmax()])
    angles = np.minimum(np.array([task.frequency_hz, *rivals]) * to_radians, 0.9 * np.pi)
    poles = np.exp(-2 * to_radians + 1j * angles)
    at_peaks = spectrum[np.round(angles / (2 * np.pi) * len(spectrum)).astype(int)]
    floor = 1e-9 * spectrum.mean()
    variances, noise = 2 * at_peaks * (1 - np.abs(poles)) ** 2 + floor, np.median(spectrum) + floor
    for _ in range(N_ITERATIONS):
        prior = 2 * variances[:, None] / np.abs(1 - poles[:, None] / turns) ** 2
        total = noise + (prior + prior[:, mirror]).sum(axis=0) / 4
        surprise = (spectrum - total) / total**2
        posterior = prior + prior**2 / 4 * surprise
        power, lagged = posterior.mean(axis=1), (posterior * turns).mean(axis=1)
        angles = np.angle(lagged)
        angles[0] = np.clip(angles[0], task.band[0] * to_radians, task.band[1] * to_radians)
        along = (lagged * np.exp(-1j * angles)).real
        damping = np.clip(along / power, 0, MAX_DAMPING)
        poles = damping * np.exp(1j * angles)
        variances = (power * (1 + damping**2) - 2 * damping * along) / 2
        noise = max(floor, noise + noise**2 * surprise.mean())
    return Oscillators(poles, variances, float(noise))


def kalman_filter(model: Oscillators, n_samples: int, ahead: float) -> LinearEstimator:
    """The first oscillator's state, ``ahead`` frames on, by a filter started ``n_samples`` ago.

    That state is the conditional mean given the window, which one linear solve yields.
    """
    lags, poles = np.arange(n_samples), model.poles[:, None]
    crosses = model.state_variances[:, None] / (1 - np.abs(poles) ** 2) * poles**lags
    covariance = crosses.real.sum(axis=0)[np.abs(lags[:, None] - lags)]
    covariance += model.noise_variance * np.eye(n_samples)
    return LinearEstimator(np.linalg.solve(covariance, crosses[0, ::-1]) * model.poles[0] ** ahead)
