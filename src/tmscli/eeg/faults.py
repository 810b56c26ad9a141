"""Windows from which no feature may be computed: missing samples and flat stretches."""

from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Bools, Floats

FLAT_S = 0.1
FEWEST_FLAT_SAMPLES = 16  # fewer equal samples in a row happen by chance in coarsely stored EEG
PROBES = 4  # samples within FLAT_S that a first, quick look compares


def flat_channels(window: Floats, sfreq: float) -> Bools:
    """Which rows hold one value for 0.1 s, or throughout: a dropout, clipping, a dead lead.

    A window (n_channels, n_samples) gives shape (n_channels,).
    """
    length = min(window.shape[1], max(FEWEST_FLAT_SAMPLES, round(FLAT_S * sfreq)))
    # Any such stretch holds several probes in a row, so most rows need no closer look.
    suspects = _repeats(window[:, :: max(1, length // PROBES)], min(PROBES, length))
    if suspects.any():
        suspects[suspects] = _repeats(window[suspects], length)
    return suspects


def unusable_channels(window: Floats, sfreq: float) -> Bools:
    """Which rows of (n_channels, n_samples) are flat or hold a sample that is not finite."""
    return np.asarray(~np.isfinite(window).all(axis=1) | flat_channels(window, sfreq))


def window_fault(window: Floats, sfreq: float, channels: Sequence[str]) -> str:
    """Why a window (n_channels, n_samples) in µV cannot be used, or ``""`` if it can."""
    if not (finite := np.isfinite(window)).all():
        return f"EEG has missing samples in {channels[int(finite.all(axis=1).argmin())]}"
    if (flat := flat_channels(window, sfreq)).any():
        return f"EEG is flat in {channels[int(flat.argmax())]}"
    return ""


def _repeats(rows: Floats, length: int) -> Bools:
    """Which rows hold ``length`` equal values in a row."""
    changes = np.zeros(rows.shape, dtype=int)
    np.cumsum(rows[:, 1:] != rows[:, :-1], axis=1, out=changes[:, 1:])
    return np.asarray((changes[:, length - 1 :] == changes[:, : rows.shape[1] - length + 1]).any(1))
