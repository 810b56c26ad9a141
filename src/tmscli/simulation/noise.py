"""Endless Gaussian noise, one hop at a time, on a clock that no sampling rate changes."""

import numpy as np

from tmscli.arrays import Array, Floats

RATE_HZ = 1000
HOP = 2048  # samples
TOP_HZ = 125  # no source reaches this, so none aliases at 250 Hz
FREQUENCIES_HZ = np.arange(TOP_HZ * 2 * HOP // RATE_HZ) * RATE_HZ / (2 * HOP)
# Its square overlaps with itself to 1, so independent frames add up to a steady variance.
WINDOW = np.sin(np.pi * (np.arange(2 * HOP) + 0.5) / (2 * HOP)).astype(np.float32)
KNOTS = 32  # in each hop, for what varies slowly


def amplitudes(power: Floats) -> Floats:
    """What gives ``random_spectra`` this shape over ``FREQUENCIES_HZ``, and an RMS of 1."""
    tapered = power * np.clip((TOP_HZ - FREQUENCIES_HZ) / 40, 0, 1) * (FREQUENCIES_HZ > 0)
    return np.asarray(np.sqrt(tapered / tapered.sum(axis=-1, keepdims=True)), dtype=np.float32)


def random_spectra(rng: np.random.Generator, n_rows: int) -> Array:
    """White complex noise, shape (n_rows, n_frequencies)."""
    return rng.standard_normal((n_rows, 2 * len(FREQUENCIES_HZ)), np.float32).view(np.complex64)


class OverlapAdd:
    """Joins frames of two hops, given as spectra, into one real or analytic stream."""

    def __init__(self, analytic: bool = False) -> None:
        self._analytic = analytic
        self._tail: Array | float = 0.0

    def next_hop(self, spectra: Array) -> Array:
        """Shape (n_rows, HOP). The very first hop fades in."""
        frame: Array
        if self._analytic:
            frame = np.fft.ifft(spectra, 2 * HOP) * (WINDOW * 2 * HOP)
        else:
            frame = np.fft.irfft(spectra, 2 * HOP) * (WINDOW * HOP)
        hop, self._tail = frame[:, :HOP] + self._tail, frame[:, HOP:]
        return np.asarray(hop)


class SlowNoise:
    """Ornstein-Uhlenbeck processes with an SD of 1, one for each time constant."""

    def __init__(self, rng: np.random.Generator, time_constants_s: list[float]) -> None:
        self._rng = rng
        self._memory = np.exp(-HOP / KNOTS / RATE_HZ / np.array(time_constants_s))
        self._last = rng.standard_normal(len(time_constants_s))

    def next_knots(self) -> Floats:
        """Values at both ends of the next hop and evenly between, shape (n, KNOTS + 1)."""
        knots = self._rng.standard_normal((KNOTS + 1, len(self._last)))
        knots *= np.sqrt(1 - self._memory**2)
        knots[0] = self._last
        for index in range(KNOTS):
            knots[index + 1] += self._memory * knots[index]
        self._last = knots[-1]
        return knots.T


def between_knots(knots: Floats) -> Floats:
    """Knots joined by straight lines, shape (n, HOP)."""
    values = knots.astype(np.float32)[:, :, None]
    ramp = np.linspace(0, 1, HOP // KNOTS, endpoint=False, dtype=np.float32)
    return np.asarray(values[:, :-1] + np.diff(values, axis=1) * ramp).reshape(len(knots), HOP)
