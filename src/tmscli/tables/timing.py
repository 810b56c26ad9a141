"""Comparing the times of the same pulses on two clocks."""

import numpy as np

from tmscli.arrays import Array, Bools, Floats, Ints
from tmscli.errors import TmscliError

TOLERANCE_S = 0.05  # above the jitter between a logged command and its marker
CLOCK_ERROR = 1e-3  # above the drift between two clocks
N_ANCHORS = 60


def out_of_step(first: tuple[Floats, Array], second: tuple[Floats, Array]) -> Bools:
    """Which intervals differ between two series of (onsets in s, runs), within their runs."""
    ours, theirs = np.diff(first[0]), np.diff(second[0])
    same_run = (first[1][1:] == first[1][:-1]) & (second[1][1:] == second[1][:-1])
    return np.asarray(same_run & (np.abs(ours - theirs) > TOLERANCE_S + CLOCK_ERROR * np.abs(ours)))


def pair_by_time(ours: Floats, theirs: Floats) -> Ints:
    """For each of our times, the index of the same moment among theirs, or -1."""
    order = np.argsort(theirs)[: np.isfinite(theirs).sum()]
    mine, others = np.unique(ours[np.isfinite(ours)]), theirs[order]
    offset, partner = _offset(mine, others), {}
    for time in mine.tolist():
        after = int(np.searchsorted(others, time + offset))
        first = max(after - 1, 0)
        near = first + int(np.abs(others[first : after + 1] - time - offset).argmin())
        if abs(error := others[near] - time - offset) <= TOLERANCE_S:
            partner[time] = order[near]
            offset += error / 2  # follow the drift
    return np.array([partner.get(time, -1) for time in ours.tolist()], dtype=np.int64)


def _offset(ours: Floats, theirs: Floats) -> float:
    """The shift at which far more of the earliest pulses coincide than at any other."""
    if len(theirs) < len(ours):
        return -_offset(theirs, ours)
    shifts = np.sort(np.subtract.outer(theirs, ours[:N_ANCHORS]), axis=None)
    votes = np.searchsorted(shifts, shifts + TOLERANCE_S) - np.arange(len(shifts))
    if votes.max(initial=0) >= max(3, min(len(ours), N_ANCHORS) / 2):
        best = int(votes.argmax())
        rivals = votes[np.abs(shifts - shifts[best]) > 2 * TOLERANCE_S]
        if rivals.max(initial=0) <= 0.6 * votes[best]:
            return float(np.median(shifts[best : best + votes[best]]))
    raise TmscliError(
        "the times do not tell which pulses are the same: the intervals are too regular, or the "
        "tables are of different sessions; match by trial instead"
    )
