"""The pause in voluntary EMG that follows an MEP."""

from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Array, Bools, Floats
from tmscli.emg.sweeps import Span, Sweeps, smooth

LONGEST_S = 0.4
SHORTEST_S = 0.02
LATEST_START_S = 0.04  # after the MEP's peak
HISS_S, SLOW_WAVE_S = 0.001, 0.004  # activity lies between moving averages of these lengths
ENVELOPE_S = 0.005
RETURN_S = 0.02  # activity must be back for about this long: a burst ends the silence, a spike not
SILENT_SHARE = 0.35  # of the voluntary activity
FLOOR_MULTIPLE = 1.8  # of the quietest 20 ms: noise that goes on through the silence stays below
LEAST_ACTIVITY_UV = 5.0  # about 15 µV RMS; below it, motor units pause by chance
CONTRACTION_S = 0.05  # over which the activity after the pause is averaged
LONGEST_GAP_S = 0.003  # of missing samples; a longer one would pass for silence

TOO_LITTLE = "too little activity"
NO_PAUSE = "no pause"
NO_RETURN = "no return within the sweep"
MISSING = "missing samples"


@dataclass(frozen=True)
class SilentPeriods:
    """One value per trial, in seconds from the pulse; NaN where ``reason`` says why."""

    start_s: Floats  # the MEP's end
    end_s: Floats
    reason: Array


def usual_activity(sweeps: Sweeps, baseline_s: Span) -> float:
    """The voluntary activity before a recording's typical pulse, in µV."""
    return float(np.median(_activity(sweeps)[:, sweeps.columns(baseline_s)].mean(axis=1)))


def silent_periods(
    sweeps: Sweeps, missing: Bools, baseline_s: Span, window_s: Span, usual_uv: float
) -> SilentPeriods:
    """Each cleaned sweep's silent period. ``missing`` marks the samples that were bridged.

    A weak contraction has few motor units, which a short baseline may happen to miss. So the
    activity counts as ``usual_uv`` if the sweep reaches that after the pause.
    """
    activity, sfreq = _activity(sweeps), sweeps.sfreq
    envelope, window = smooth(activity, ENVELOPE_S * sfreq), sweeps.columns(window_s)
    bounds, reasons = np.full((len(activity), 2), np.nan), []
    for trial, peak in enumerate(window.start + envelope[:, window].argmax(axis=1)):
        after = activity[trial, None, peak:]
        later = smooth(after, CONTRACTION_S * sfreq)[:, round(1.5 * CONTRACTION_S * sfreq) :]
        before = activity[trial, sweeps.columns(baseline_s)].mean()
        level = max(before, min(usual_uv, later.max(initial=0)))
        floor = smooth(after, SHORTEST_S * sfreq).min()
        if level < LEAST_ACTIVITY_UV:
            found, reason = None, TOO_LITTLE
        elif level < FLOOR_MULTIPLE * floor / (2 * SILENT_SHARE):
            found, reason = None, NO_PAUSE
        else:
            level = max(level, FLOOR_MULTIPLE * floor / SILENT_SHARE)
            found, reason = _pause(envelope[trial, peak:] / level, sfreq)
        searched = missing[trial, peak : peak + found[1] if found else None]
        if reason != TOO_LITTLE and searched.sum() > LONGEST_GAP_S * sfreq:
            reason = MISSING
        elif found:
            bounds[trial] = (np.add(found, peak) + sweeps.first) / sfreq
        reasons.append(reason)
    return SilentPeriods(bounds[:, 0], bounds[:, 1], np.array(reasons))


def _activity(sweeps: Sweeps) -> Floats:
    # The MEP's slow tail and the amplifier's hiss go on through the silence, so neither counts.
    uv = smooth(sweeps.uv, HISS_S * sweeps.sfreq) if HISS_S * sweeps.sfreq >= 3 else sweeps.uv
    return np.asarray(np.abs(uv - smooth(uv, SLOW_WAVE_S * sweeps.sfreq)))


def _pause(envelope: Floats, sfreq: float) -> tuple[tuple[int, int] | None, str]:
    """The samples, from an MEP's peak, at which it has died down and at which activity is back."""
    # The running sum climbs through the silence and falls once activity lasts. Capping the
    # envelope keeps one breakthrough spike from ending it.
    credit = np.cumsum(SILENT_SHARE - np.minimum(envelope, 2 * SILENT_SHARE))
    quiet = int(credit[: round(LATEST_START_S * sfreq)].argmin())
    credit = credit[quiet:]
    fall = np.maximum.accumulate(credit) - credit
    back = np.flatnonzero(fall > SILENT_SHARE * RETURN_S * sfreq)
    if not back.size:
        return None, NO_RETURN
    length = int(credit[: back[0]].argmax())
    if length < SHORTEST_S * sfreq:
        return None, NO_PAUSE
    start = int(np.flatnonzero(envelope[:quiet] >= 1).max(initial=-1)) + 1
    return (start, quiet + length), ""
