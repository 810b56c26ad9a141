"""Periodograms, and their averages over a signal's segments."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tmscli.arrays import Bools, Floats
from tmscli.dsp.filters import Band, finite_windows
from tmscli.errors import TmscliError

BATCH = 32  # segments transformed at once


def periodogram(segments: Floats, tapers: Floats, n_fft: int | None = None) -> Floats:
    """The power of tapered segments (..., n_samples) at each ``rfft`` bin; white noise gives σ²."""
    energy = np.sum(tapers**2, axis=-1, keepdims=True)
    return np.asarray(np.abs(np.fft.rfft(segments * tapers, n_fft)) ** 2 / energy)


def hann_periodograms(signal: Floats, n_samples: int) -> Floats:
    """Those of a signal's demeaned, half-overlapping windows without NaN: (n_windows, n_bins)."""
    windows, _ = finite_windows(signal, n_samples, n_samples // 2)
    return periodogram(
        windows - windows.mean(axis=1, keepdims=True), np.hanning(n_samples + 1)[:-1]
    )


def within(frequencies_hz: Floats, band: Band) -> Bools:
    """Which frequencies lie in a band in Hz, both ends included, in their own shape."""
    return (frequencies_hz >= band[0] - 1e-9) & (frequencies_hz <= band[1] + 1e-9)


@dataclass(frozen=True)
class SpectrumEstimator:
    """Averaged, tapered periodograms of demeaned segments ``step`` samples apart."""

    sfreq: float
    tapers: Floats  # (n_tapers, n_samples), each of unit energy
    step: int

    @classmethod
    def welch(cls, sfreq: float, segment_s: float) -> "SpectrumEstimator":
        """Hann segments that overlap by half."""
        size = round(segment_s * sfreq)
        taper = np.hanning(size + 1)[None, :-1]
        return cls(sfreq, taper / np.linalg.norm(taper), size // 2)

    @classmethod
    def multitaper(cls, sfreq: float, segment_s: float) -> "SpectrumEstimator":
        """Contiguous segments under 5 Slepian tapers of time half-bandwidth 3 (Gordon et al.)."""
        from scipy.signal.windows import dpss

        size = round(segment_s * sfreq)
        return cls(sfreq, dpss(size, 3, 5), size)

    @property
    def size(self) -> int:
        return int(self.tapers.shape[1])

    @property
    def frequencies_hz(self) -> Floats:
        return np.fft.rfftfreq(self.size, 1 / self.sfreq)

    def segments(self, stretches: Sequence[Floats]) -> Iterator[Floats]:
        """Batches of demeaned segments, shape (n, size). None spans two stretches."""
        for stretch in stretches:
            if len(stretch) >= self.size:
                windows = sliding_window_view(stretch, self.size)[:: self.step]
                for start in range(0, len(windows), BATCH):
                    batch = windows[start : start + BATCH]
                    yield batch - batch.mean(axis=1, keepdims=True)

    def power(self, stretches: Sequence[Floats]) -> Floats:
        """The density in µV²/Hz, shape (n_frequencies,), of unbroken stretches (n,) in µV."""
        total, count = np.zeros(len(self.frequencies_hz)), 0
        for batch in self.segments(stretches):
            total += periodogram(batch[:, None], self.tapers).sum(axis=(0, 1))
            count += len(batch) * len(self.tapers)
        if not count:
            raise TmscliError(
                f"a spectrum needs {self.size / self.sfreq:g} s without a break, but the longest "
                f"stretch has {max(map(len, stretches), default=0) / self.sfreq:.3g} s; record more"
            )
        total[1 : (self.size + 1) // 2] *= 2
        return total / (count * self.sfreq)
