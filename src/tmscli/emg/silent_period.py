"""The pause in voluntary EMG that follows an MEP."""

import numpy as np

from tmscli.arrays import Floats
from tmscli.emg.sweeps import Span, Sweeps, smooth

LONGEST_S = 0.4
SHORTEST_S = 0.02
LATEST_START_S = 0.04  # after the MEP's peak
HISS_S, SLOW_WAVE_S = 0.001, 0.004
ENVELOPE_S = 0.005
RETURN_S = 0.02
SILENT_SHARE = 0.35  # of the mean activity before the pulse


def silent_periods(sweeps: Sweeps, baseline_s: Span, window_s: Span) -> tuple[Floats, Floats]:
    """Each silent period's start (the MEP's end) and end, in seconds from the pulse.

    Both are NaN where the activity does not pause, or does not come back within the sweep.
    """
    # The MEP's slow tail and the amplifier's hiss go on through the silence, so neither counts.
    uv = smooth(sweeps.uv, HISS_S * sweeps.sfreq) if HISS_S * sweeps.sfreq >= 3 else sweeps.uv
    activity = np.abs(uv - smooth(uv, SLOW_WAVE_S * sweeps.sfreq))
    level = activity[:, sweeps.columns(baseline_s)].mean(axis=1, keepdims=True)
    envelope = smooth(activity / np.where(level > 0, level, np.inf), ENVELOPE_S * sweeps.sfreq)
    window = sweeps.columns(window_s)
    peaks = window.start + envelope[:, window].argmax(axis=1)
    bounds = [at + _pause(own[at:], sweeps.sfreq) for own, at in zip(envelope, peaks, strict=True)]
    start_s, end_s = (np.transpose(bounds) + sweeps.first) / sweeps.sfreq
    return start_s, end_s


def _pause(envelope: Floats, sfreq: float) -> Floats:
    """The samples, from an MEP's peak, at which it has died down and at which activity is back."""
    # The running sum climbs through the silence and falls once activity lasts. Capping the
    # envelope keeps one breakthrough spike from ending it.
    credit = np.cumsum(SILENT_SHARE - np.minimum(envelope, 2 * SILENT_SHARE))
    quiet = int(credit[: round(LATEST_START_S * sfreq)].argmin())
    credit = credit[quiet:]
    fall = np.maximum.accumulate(credit) - credit
    back = np.flatnonzero(fall > SILENT_SHARE * RETURN_S * sfreq)
    length = int(credit[: back[0]].argmax()) if back.size else 0
    if length < SHORTEST_S * sfreq:
        return np.full(2, np.nan)
    start = np.flatnonzero(envelope[:quiet] >= 1).max(initial=-1) + 1
    return np.array([start, quiet + length], dtype=float)
