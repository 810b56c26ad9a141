"""Where a recording's responses lie, whatever window they were measured in."""

import math

import numpy as np

from tmscli.emg.sweeps import ARTEFACT_S, LATEST_RESPONSE_S, Span, Sweeps, smooth

EARLIEST_S = 0.008  # after the artefact; the face answers this early
ENVELOPE_S = 0.005
SLOW_WAVE_S = 0.03  # what is slower is drift, or the tail of the artefact or of the MEP
CLEAR_MULTIPLE = 2.5  # of the envelope before the pulse
SMALLEST_UV = 5.0
EDGE_SHARE = 0.2  # of the envelope's peak
GRID_MS = 5  # the window's ends are round, and leave at least half of this around the response


def find_window(sweeps: Sweeps, baseline_s: Span, delay_s: float = 0.0) -> Span | None:
    """The span that holds the responses of cleaned sweeps, or None if none stands out.

    It follows the upper quartile of the trials' envelopes, so a quarter of them must respond.
    """
    searched = sweeps.columns((delay_s + ARTEFACT_S, LATEST_RESPONSE_S))
    uv, times_s = sweeps.uv[:, searched], sweeps.times_s[searched]
    if not (times_s >= delay_s + EARLIEST_S).any():
        return None
    fast = uv - smooth(uv, SLOW_WAVE_S * sweeps.sfreq)
    # The moving average spreads an MEP out, and the unfiltered sweep keeps slow waves.
    envelope = smooth(np.minimum(np.abs(uv), np.abs(fast)), ENVELOPE_S * sweeps.sfreq)
    profile = np.quantile(envelope, 0.75, axis=0) * (times_s >= delay_s + EARLIEST_S)
    before = smooth(np.abs(sweeps.within(baseline_s)), ENVELOPE_S * sweeps.sfreq)
    rest = float(np.quantile(before, 0.75))
    if profile.max() < max(CLEAR_MULTIPLE * rest, SMALLEST_UV):
        return None
    above = np.flatnonzero(profile > rest + EDGE_SHARE * (profile.max() - rest))
    bursts = np.split(above, np.flatnonzero(np.diff(above) > ENVELOPE_S * sweeps.sfreq) + 1)
    # A later burst may be a little larger: the next pulse's MEP, or the end of a silent period.
    burst = next(burst for burst in bursts if profile[burst].max() > 0.6 * profile.max())
    start_ms = GRID_MS * math.floor(1000 * times_s[burst[0]] / GRID_MS - 0.5)
    end_ms = GRID_MS * math.ceil(1000 * times_s[burst[-1]] / GRID_MS + 0.5)
    earliest_ms, latest_ms = round(1000 * (delay_s + EARLIEST_S)), int(1000 * sweeps.times_s[-1])
    return max(start_ms, earliest_ms) / 1000, min(end_ms, latest_ms) / 1000
