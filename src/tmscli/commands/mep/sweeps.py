"""Reading the EMG around every pulse, as far as the recordings reach."""

from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Array, Bools
from tmscli.emg.measuring import Measuring
from tmscli.emg.sweeps import Span, Sweeps
from tmscli.errors import TmscliError, listing
from tmscli.recordings.pulses import Pulses


def choose_muscles(pulses: Pulses, names: Sequence[str]) -> list[str]:
    """The named channels as the recording spells them, or else its only EMG channel."""
    recording = pulses.recordings[0]
    if names:
        return list(dict.fromkeys(recording.names()[pick] for pick in recording.pick(names)))
    candidates = recording.names("emg") or recording.names()
    if len(candidates) != 1:
        raise TmscliError(
            f"{recording.path} has the channels {listing(candidates, 70)}; "
            "name the muscle with --emg"
        )
    return candidates


def read_sweeps(
    pulses: Pulses, muscle: str, settings: Measuring, until_s: float = 0
) -> tuple[Sweeps, Array]:
    """One muscle's sweeps, with NaN for missing samples, and why each is unusable ("" if not).

    They are cut to what most pulses have, as in files of short sweeps.
    """
    sfreq, (start_s, end_s) = pulses.sfreq([muscle]), typical_reach_s(pulses, muscle)
    first = round(max(settings.sweep_s[0], start_s) * sfreq)
    last = round(min(max(settings.sweep_s[1], until_s), end_s) * sfreq)
    skipped = np.round(pulses.lead_s * sfreq).astype(int)
    sweeps = Sweeps(np.full((len(pulses), max(last - first + 1, 1)), np.nan), sfreq, first, skipped)
    needed = np.zeros(sweeps.uv.shape[1], dtype=bool)
    spans = [settings.baseline_s, settings.window_s]
    for span in spans if settings.cleaning.bridge else [settings.span_s]:
        needed[sweeps.columns(span)] = True
    faults = [_fill(sweeps, row, pulses, muscle, needed) for row in range(len(pulses))]
    return sweeps, np.array(faults, dtype=str)


def _fill(sweeps: Sweeps, row: int, pulses: Pulses, muscle: str, needed: Bools) -> str:
    """Read one sweep in place. Returns why its ``needed`` samples cannot be used, or ""."""
    skipped = 0 if sweeps.skipped is None else int(sweeps.skipped[row])
    first, n_before = sweeps.first - skipped, max(-sweeps.first, 0)
    n_needed = int(np.flatnonzero(needed).max(initial=0)) + 1
    values, fault = pulses.window(row, [muscle], first, len(needed) + skipped, missing_ok=True)
    if values is None:  # a break or a bad span after the window costs no trial
        n_unbroken = min(pulses.reach(row, [muscle])[1] - sweeps.first, len(needed))
        for n_samples in (max(n_unbroken, n_needed), n_needed):
            if values is None:
                length = n_samples + skipped
                values, fault = pulses.window(row, [muscle], first, length, missing_ok=True)
    if values is None:
        return fault
    uv = np.delete(values[0], slice(n_before, n_before + skipped)) if skipped else values[0]
    sweeps.uv[row, : len(uv)] = np.where(np.isfinite(uv), uv, np.nan)
    used = sweeps.uv[row, needed]
    if np.isnan(used).any():
        return "missing samples"
    return "flat EMG" if used.size and np.ptp(used) == 0 else ""


def typical_reach_s(pulses: Pulses, muscle: str) -> Span:
    """The times of the first and last unbroken sample around a typical pulse."""
    sfreq = pulses.sfreq([muscle])
    room = np.array([pulses.reach(row, [muscle]) for row in range(len(pulses))]) * [-1, 1]
    room[:, 0] -= np.round(pulses.lead_s * sfreq).astype(int)
    typical = np.quantile(room, 0.5, axis=0, method="higher")
    # Sweeps aligned on a detected pulse differ by a few samples, which must not cost trials.
    before, after = np.where(room >= typical - 0.003 * sfreq, room, typical).min(axis=0)
    return float(-before / sfreq), float((after - 1) / sfreq)
