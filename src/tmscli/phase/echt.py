"""The endpoint-corrected Hilbert transform (Schreglmann 2021), calibrated (Osmers and Kolossa)."""

import numpy as np

from tmscli.arrays import Complexes, Floats
from tmscli.dsp.filters import analytic_gains
from tmscli.phase.estimator import LinearEstimator, Task

WINDOW_CYCLES = 2  # the best of 2 to 5 on the recordings used for tuning


def design_echt(task: Task) -> LinearEstimator:
    """The whole chain as one dot product, made exact for a tone at the rhythm's frequency."""
    n = task.n_frames(WINDOW_CYCLES / task.frequency_hz)
    gains = analytic_gains(n) * butterworth_response(np.fft.fftfreq(n, 1 / task.rate_hz), task)
    weights = np.fft.ifft(gains)[::-1]
    weights -= weights.mean()
    tone = np.exp(2j * np.pi * task.frequency_hz * np.arange(1 - n, 1) / task.rate_hz)
    wanted, image = weights @ tone / 2, weights @ tone.conj() / 2
    correction = wanted.conj() / (abs(wanted) ** 2 + abs(image) ** 2)
    return LinearEstimator(weights * correction * task.turn(task.ahead_s))


def butterworth_response(frequencies_hz: Floats, task: Task) -> Complexes:
    """The response of a causal Butterworth band-pass with two pole pairs, as in the paper.

    It has the shape of ``frequencies_hz``.
    """
    low, high = np.tan(np.pi * np.array(task.band) / task.rate_hz)
    s = 1j * np.tan(np.pi * frequencies_hz / task.rate_hz)
    width, detuning = (high - low) * s, s * s + low * high
    return np.asarray(width**2 / (detuning**2 + np.sqrt(2) * detuning * width + width**2))
