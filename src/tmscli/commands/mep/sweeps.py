"""Reading the EMG around every pulse, as far as the recordings reach."""

from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Array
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


def read_sweeps(pulses: Pulses, muscle: str, span_s: Span) -> tuple[Sweeps, Array]:
    """One muscle's sweeps, and why each could not be read ("" if it could; else it is NaN).

    The span is cut to what most pulses have, as in files of short sweeps.
    """
    sfreq = pulses.sfreq([muscle])
    before, after = _reach(pulses, muscle, sfreq)
    first = max(round(span_s[0] * sfreq), -before)
    n_samples = max(min(round(span_s[1] * sfreq) + 1, after) - first, 1)
    uv = np.full((len(pulses), n_samples), np.nan)
    reasons = []
    for row in range(len(pulses)):
        window, reason = pulses.window(row, [muscle], first, n_samples)
        if window is not None and np.ptp(window) == 0:
            reason = "flat EMG"
        elif window is not None:
            uv[row] = window[0]
        reasons.append(reason)
    return Sweeps(uv, sfreq, first), np.array(reasons, dtype=str)


def _reach(pulses: Pulses, muscle: str, sfreq: float) -> tuple[int, int]:
    """How many unbroken samples lie before, and from, a typical pulse."""
    room = np.array([pulses.reach(row, [muscle]) for row in range(len(pulses))]) * [-1, 1]
    before, after = np.quantile(room, 0.5, axis=0, method="higher")
    # Sweeps aligned on a detected pulse differ by a few samples, which must not cost trials.
    slack = 0.003 * sfreq
    return (
        int(min(own for own, _ in room if own >= before - slack)),
        int(min(own for _, own in room if own >= after - slack)),
    )
