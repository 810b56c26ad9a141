"""The non-causal phase against which estimates are calibrated and scored."""

import numpy as np

from tmscli.arrays import Complexes, Floats
from tmscli.phase.filters import Band, analytic_gains, finite_runs, fir_bandpass


def reference_analytic(
    signal: Floats, rate_hz: float, band: Band, length_s: float = 1.0, ahead_s: float = 0.0
) -> Complexes:
    """The analytic signal ``ahead_s`` after each sample: FIR both ways, then Hilbert.

    ``length_s`` is the FIR's order in seconds. Values that near to an end or a NaN are NaN.
    """
    order = round(length_s * rate_hz)
    taps = fir_bandpass(order, band, rate_hz)
    reach = order + int(np.ceil(ahead_s * rate_hz))
    values = np.full(len(signal), np.nan, dtype=complex)
    for start, stop in finite_runs(signal):
        if stop - start <= order + reach:
            continue
        n_fft = 1 << (stop - start + 2 * reach).bit_length()
        shift = np.exp(2j * np.pi * np.fft.fftfreq(n_fft, 1 / rate_hz) * ahead_s)
        response = np.abs(np.fft.fft(taps, n_fft)) ** 2 * analytic_gains(n_fft) * shift
        run = signal[start:stop]
        filtered = np.fft.ifft(np.fft.fft(run - run.mean(), n_fft) * response)
        values[start + order : stop - reach] = filtered[order : len(run) - reach]
    return values


def mean_frequency_hz(values: Complexes, rate_hz: float) -> float:
    """How fast an analytic signal turns, weighted by its amplitude."""
    steps = values[1:] * values[:-1].conj()
    steps = steps[np.abs(steps) > 0]
    return float(np.angle(np.sum(steps / np.sqrt(np.abs(steps)))) * rate_hz / (2 * np.pi))
