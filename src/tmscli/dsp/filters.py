"""Filters and windows of a signal, in NumPy alone: scipy.signal loads too slowly."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tmscli.arrays import Array, Complexes, Floats, Ints
from tmscli.errors import TmscliError

Band = tuple[float, float]  # the lower and upper edge, in Hz


def check_band(band: Band, sfreq: float, remedy: str = "a lower band") -> None:
    """Refuse a band that a signal at this rate cannot hold."""
    if not 0 < band[0] < band[1]:
        raise TmscliError(f"the band {band[0]:g}-{band[1]:g} Hz must rise from above 0 Hz")
    if band[1] >= sfreq / 2:
        raise TmscliError(
            f"the band {band[0]:g}-{band[1]:g} Hz reaches the Nyquist limit of {sfreq / 2:g} Hz; "
            f"choose {remedy}"
        )


def slowness(band: Band) -> float:
    """What stretches lengths that suit theta so that they suit a slower band; 1 from theta up."""
    return max(1.0, 5 / (sum(band) / 2))


def fir_bandpass(order: int, band: Band, sfreq: float) -> Floats:
    """``order + 1`` Hamming-windowed taps with unit gain at mid-band, as MATLAB's ``fir1``.

    The shape is (order + 1,); ``band`` and ``sfreq`` are in Hz.
    """
    lags = np.arange(order + 1) - order / 2
    low, high = (2 * edge / sfreq for edge in band)
    taps = (high * np.sinc(high * lags) - low * np.sinc(low * lags)) * np.hamming(order + 1)
    return np.asarray(taps / (taps @ np.cos(np.pi * (low + high) / 2 * lags)))


def two_pass_taps(order: int, band: Band, sfreq: float) -> Floats:
    """The ``2 * order + 1`` taps that equal one forward and one backward pass of the FIR."""
    taps = fir_bandpass(order, band, sfreq)
    return np.convolve(taps, taps[::-1])


def filtfilt_matrix(n_samples: int, order: int, band: Band, sfreq: float) -> Floats:
    """``window @ matrix`` is the window filtered both ways, with odd reflection at its ends.

    The matrix has shape (n_samples, n_samples); ``order`` is in samples.
    """
    padded = np.pad(np.eye(n_samples), ((0, 0), (order, order)), "reflect", reflect_type="odd")
    taps = two_pass_taps(order, band, sfreq)
    return np.array([np.convolve(row, taps, "valid") for row in padded])


def analytic_gains(n_samples: int) -> Floats:
    """What the Hilbert transform multiplies each FFT bin by, shape (n_samples,)."""
    gains = np.zeros(n_samples)
    gains[1 : (n_samples + 1) // 2] = 2
    gains[0] = 1
    if n_samples % 2 == 0:
        gains[n_samples // 2] = 1
    return gains


def analytic(signals: Floats) -> Complexes:
    """The analytic signals of (..., n_samples), in their unit, as ``scipy.signal.hilbert``."""
    return np.fft.ifft(np.fft.fft(signals) * analytic_gains(signals.shape[-1]))


def as_real_columns(weights: Complexes) -> Floats:
    """Complex (n_samples, k) weights that ignore a window's mean, as (n_samples, 2k) reals.

    ``(windows @ columns).view(complex)`` applies them without making the windows complex.
    """
    centred = (weights - weights.mean(axis=0)).reshape(len(weights), -1)
    return np.ascontiguousarray(centred, dtype=complex).view(float)


def every_window(signal: Floats, n_samples: int) -> Floats:
    """Every window of a signal, as contiguous (n_windows, n_samples)."""
    if len(signal) == n_samples:  # a live step, which making a view would slow by half
        return signal[None]
    return np.ascontiguousarray(sliding_window_view(signal, n_samples))


def finite_runs(signal: Array) -> list[tuple[int, int]]:
    """The (start, stop), in samples, of each stretch without NaN in a signal of shape (n,)."""
    return true_runs(np.isfinite(signal))


def true_runs(mask: Array) -> list[tuple[int, int]]:
    """The (start, stop) indices of each stretch in which a mask of shape (n,) holds."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def finite_windows(signal: Floats, n_samples: int, step: int = 1) -> tuple[Floats, Ints]:
    """Every ``step``-th window that has no NaN, and the index of each one's last sample.

    A signal of shape (n,) gives (n_windows, n_samples) and (n_windows,).
    """
    runs = [np.arange(start + n_samples - 1, stop, step) for start, stop in finite_runs(signal)]
    ends = np.concatenate([np.zeros(0, dtype=int), *runs])
    return signal[ends[:, None] + np.arange(1 - n_samples, 1)], ends
