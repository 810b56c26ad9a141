"""Band power of a short window, as quadratic forms that are worked out once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Floats, Ints
from tmscli.dsp.filters import Band
from tmscli.errors import TmscliError

GRID_HZ = 0.25
MAINS_HALF_WIDTH_HZ = 2.0
LONGEST_SEGMENT_S = 1.0
N_SINE_TAPERS = 2


@dataclass(frozen=True)
class Segments:
    """Where each segment starts, and the unit-energy tapers (n_tapers, length) laid over it."""

    starts: Ints
    tapers: Floats


def welch_segments(n_samples: int) -> Segments:
    """MATLAB's ``pwelch`` defaults: about eight symmetric Hamming windows, half overlapping."""
    length = int(n_samples / 4.5)
    taper = np.hamming(length)
    starts = np.arange(0, n_samples - length + 1, length - length // 2)
    return Segments(starts, taper[None] / np.linalg.norm(taper))


def multitaper_segments(n_samples: int, sfreq: float) -> Segments:
    """Sine tapers (Riedel & Sidorenko 1995) over the whole window, or over each second of it.

    Two tapers resolve ±1.5 / duration Hz, and together give nearly every sample the same weight.
    """
    length = min(n_samples, round(LONGEST_SEGMENT_S * sfreq) + 1)
    count = 1 + math.ceil(2 * (n_samples - length) / length)
    starts = np.linspace(0, n_samples - length, count).round().astype(int)
    angles = np.outer(np.arange(1, N_SINE_TAPERS + 1), np.arange(1, length + 1)) / (length + 1)
    return Segments(starts, np.sqrt(2 / (length + 1)) * np.sin(np.pi * angles))


def mains_lines(mains_hz: Sequence[float], top_hz: float) -> list[float]:
    """The mains frequencies and their harmonics, up to ``top_hz``."""
    return sorted({n * hz for hz in mains_hz for n in range(1, math.floor(top_hz / hz) + 1)})


def band_frequencies(band: Band, mains_hz: Sequence[float]) -> Floats:
    """The multiples of 0.25 Hz in a band, edges included, but for those near a mains line."""
    grid = GRID_HZ * np.arange(math.ceil(band[0] / GRID_HZ), math.floor(band[1] / GRID_HZ) + 1)
    lines = mains_lines(mains_hz, band[1] + MAINS_HALF_WIDTH_HZ)
    return np.asarray(grid[np.all(abs(grid[:, None] - lines) >= MAINS_HALF_WIDTH_HZ, axis=1)])


def usable_frequencies(name: str, band: Band, mains_hz: Sequence[float]) -> Floats:
    """``band_frequencies``, of which there must be some."""
    if not (frequencies := band_frequencies(band, mains_hz)).size:
        raise TmscliError(
            f"band {name} holds no multiple of {GRID_HZ:g} Hz clear of the mains; "
            "widen it, or set --mains"
        )
    return frequencies


class BandPower:
    """The mean one-sided power spectral density in each band, in µV²/Hz.

    A band's mean over its frequencies is a quadratic form of the segment, of a rank near twice
    bandwidth times duration. Its square root replaces the zero-padded FFT by a thin matrix.
    """

    def __init__(
        self, segments: Segments, sfreq: float, bands: Mapping[str, Band], mains_hz: Sequence[float]
    ) -> None:
        roots = []
        for name, band in bands.items():
            frequencies = usable_frequencies(name, band, mains_hz)
            roots.append(_square_root(_density_form(segments.tapers, frequencies, sfreq)))
        self._samples = segments.starts[:, None] + np.arange(segments.tapers.shape[1])
        self._roots = np.hstack(roots)
        membership = np.repeat(np.eye(len(roots)), [root.shape[1] for root in roots], axis=0)
        self._sums = np.tile(membership, (len(segments.starts), 1)) / len(segments.starts)

    def __call__(self, signals: Floats) -> Floats:
        """(n_channels, n_samples) in µV to (n_channels, n_bands)."""
        segments = signals.take(self._samples, axis=1).reshape(-1, len(self._roots))
        parts = (segments @ self._roots).reshape(len(signals), -1)
        return np.asarray(np.square(parts, out=parts) @ self._sums)


def _density_form(tapers: Floats, frequencies: Floats, sfreq: float) -> Floats:
    """Q such that x'Qx is the density of segment x, averaged over tapers and frequencies."""
    lags = np.arange(tapers.shape[1])
    sides = np.where(frequencies == 0, 1, 2)
    kernel = np.mean(sides * np.cos(2 * np.pi * np.outer(lags, frequencies) / sfreq), axis=1)
    return np.asarray(kernel[abs(lags[:, None] - lags)] * (tapers.T @ tapers) / len(tapers) / sfreq)


def _square_root(form: Floats) -> Floats:
    values, vectors = np.linalg.eigh(form)
    real = values > 1e-14 * values[-1]  # the rest is rounding error
    return np.asarray(vectors[:, real] * np.sqrt(values[real]))
