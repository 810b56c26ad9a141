"""The non-causal phase against which estimates are calibrated and scored."""

from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Complexes, Floats
from tmscli.dsp.filters import (
    Band,
    analytic_gains,
    check_band,
    finite_runs,
    fir_bandpass,
    true_runs,
)
from tmscli.errors import TmscliError

FLAT_S = 0.1  # a signal that stands still for this long is no EEG


@dataclass(frozen=True)
class Reference:
    """A Hamming FIR of order ``length_s``, forward and backward, then the Hilbert transform."""

    band: Band
    length_s: float = 1.0

    def response(self, n_fft: int, rate_hz: float, ahead_s: float = 0.0) -> Complexes:
        """What it multiplies each FFT bin by, to give the value ``ahead_s`` after each sample.

        The shape is (n_fft,), in the order of ``np.fft.fftfreq``.
        """
        check_band(self.band, rate_hz)
        if self.length_s * self.band[1] < 1:
            raise TmscliError(
                f"a filter of {self.length_s:g} s is shorter than a cycle at {self.band[1]:g} Hz, "
                "and cannot define the true phase; raise --truth-length"
            )
        taps = fir_bandpass(round(self.length_s * rate_hz), self.band, rate_hz)
        shift = np.exp(2j * np.pi * np.fft.fftfreq(n_fft, 1 / rate_hz) * ahead_s)
        return np.asarray(np.abs(np.fft.fft(taps, n_fft)) ** 2 * analytic_gains(n_fft) * shift)

    def analytic(self, signal: Floats, rate_hz: float, ahead_s: float = 0.0) -> Complexes:
        """The value ``ahead_s`` after each sample; NaN in the filter's reach of an end or NaN.

        The signal and its analytic values are in µV, shape (n_samples,).
        """
        order = round(self.length_s * rate_hz)
        reach = order + max(0, int(np.ceil(ahead_s * rate_hz)))
        values = np.full(len(signal), np.nan, dtype=complex)
        for start, stop in finite_runs(signal):
            if stop - start <= order + reach:
                continue
            run, n_fft = signal[start:stop], 1 << (stop - start + 2 * reach).bit_length()
            spectrum = np.fft.fft(run - run.mean(), n_fft) * self.response(n_fft, rate_hz, ahead_s)
            values[start + order : stop - reach] = np.fft.ifft(spectrum)[order : len(run) - reach]
        return values


def without_flat_stretches(signal: Floats, rate_hz: float) -> Floats:
    """A copy of (n_samples,) with NaN where it stands still, as in zero padding or at a rail."""
    usable = signal.copy()
    for start, stop in true_runs(np.abs(np.diff(signal)) < 1e-9):
        if stop - start >= FLAT_S * rate_hz:
            usable[start : stop + 1] = np.nan
    return usable


def mean_frequency_hz(values: Complexes, rate_hz: float) -> float:
    """How fast an analytic signal of shape (n_samples,) turns, weighted by its amplitude."""
    steps = values[1:] * values[:-1].conj()
    steps = steps[np.abs(steps) > 0]
    return float(np.angle(np.sum(steps / np.sqrt(np.abs(steps)))) * rate_hz / (2 * np.pi))
