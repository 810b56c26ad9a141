"""Reading the EMG around every pulse, as far as the recordings reach."""

from collections.abc import Iterator, Sequence

import numpy as np

from tmscli.arrays import Array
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
    n_needed = int(np.flatnonzero(needed).max(initial=0)) + 1
    unread = np.array([_fill(sweeps, row, pulses, muscle, n_needed) for row in range(len(pulses))])
    sweeps.uv[np.isinf(sweeps.uv)] = np.nan
    used = sweeps.uv[:, needed]
    is_missing, is_flat = np.isnan(used).any(axis=1), (used == used[:, :1]).all(axis=1)
    faults = [unread, np.array("missing samples"), np.array("flat EMG")]
    return sweeps, np.select([unread != "", is_missing, is_flat], faults, "")


def _fill(sweeps: Sweeps, row: int, pulses: Pulses, muscle: str, n_needed: int) -> str:
    """Read one sweep in place, or its first ``n_needed`` samples. Returns why it cannot, or ""."""
    skipped = 0 if sweeps.skipped is None else int(sweeps.skipped[row])

    def lengths() -> Iterator[int]:  # a break or a bad span after the window costs no trial
        yield (n_wanted := sweeps.uv.shape[1])
        yield max(min(pulses.reach(row, [muscle])[1] - sweeps.first, n_wanted), n_needed)
        yield n_needed

    for length in lengths():
        span = sweeps.first - skipped, length + skipped
        values, fault = pulses.window(row, [muscle], *span, missing_ok=True)
        if values is not None:
            n_before = min(max(-sweeps.first, 0), length)
            sweeps.uv[row, :n_before] = values[0, :n_before]
            sweeps.uv[row, n_before:length] = values[0, n_before + skipped :]
            break
    return fault


def typical_reach_s(pulses: Pulses, muscle: str) -> Span:
    """The times of the first and last unbroken sample around a typical pulse."""
    sfreq = pulses.sfreq([muscle])
    room = np.array([pulses.reach(row, [muscle]) for row in range(len(pulses))]) * [-1, 1]
    room[:, 0] -= np.round(pulses.lead_s * sfreq).astype(int)
    typical = np.quantile(room, 0.5, axis=0, method="higher")
    # Sweeps aligned on a detected pulse differ by a few samples, which must not cost trials.
    before, after = np.where(room >= typical - 0.003 * sfreq, room, typical).min(axis=0)
    return float(-before / sfreq), float((after - 1) / sfreq)
