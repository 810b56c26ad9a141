"""The pause in voluntary EMG that follows an MEP."""

import numpy as np

from tmscli.arrays import Floats
from tmscli.emg.sweeps import Span, Sweeps, smooth

LONGEST_S = 0.4
SHORTEST_S = 0.02
SLOW_WAVE_S = 0.004
ENVELOPE_S = 0.005
RETURN_S = 0.02
SILENT_SHARE = 0.35  # of the mean activity before the pulse


def silent_periods(sweeps: Sweeps, baseline_s: Span, onsets_s: Floats) -> tuple[Floats, Floats]:
    """Each silent period's start (the MEP's end) and end, in seconds from the pulse.

    The search starts at ``onsets_s``, the MEP latencies. Both are NaN where the activity does not
    pause, or does not come back within the sweep.
    """
    # The MEP's slow tail runs far into the silence, so only the fast part counts as activity.
    fast = np.abs(sweeps.uv - smooth(sweeps.uv, SLOW_WAVE_S * sweeps.sfreq))
    level = fast[:, sweeps.columns(baseline_s)].mean(axis=1, keepdims=True)
    activity = fast / np.where(level > 0, level, np.inf)
    envelope = smooth(activity, ENVELOPE_S * sweeps.sfreq)
    bounds = np.full((len(activity), 2), np.nan)
    for trial, onset in enumerate(onsets_s):
        if np.isfinite(onset):
            first = sweeps.columns((onset, onset)).start
            bounds[trial] = first + _pause(envelope[trial, first:], sweeps.sfreq)
    start_s, end_s = (bounds.T + sweeps.first) / sweeps.sfreq
    return start_s, end_s


def _pause(envelope: Floats, sfreq: float) -> Floats:
    """The samples at which an MEP has died down and at which activity is back."""
    peak = int(envelope[: round(SHORTEST_S * sfreq)].argmax())
    ended = np.flatnonzero(envelope[peak:] < 1)
    if not ended.size:
        return np.full(2, np.nan)
    start = peak + ended[0]
    # The running sum climbs through the silence and falls once activity lasts. Capping the
    # envelope keeps one breakthrough spike from ending it.
    credit = np.cumsum(SILENT_SHARE - np.minimum(envelope[start:], 2 * SILENT_SHARE))
    lasting = np.flatnonzero(
        np.maximum.accumulate(credit) - credit > SILENT_SHARE * RETURN_S * sfreq
    )
    length = int(credit[: lasting[0]].argmax()) if lasting.size else 0
    silent = length >= SHORTEST_S * sfreq
    return np.array([start, start + length], dtype=float) if silent else np.full(2, np.nan)
