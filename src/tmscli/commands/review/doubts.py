"""Which sweeps deserve a look first, and why. A doubt rejects nothing."""

import numpy as np

from tmscli.arrays import Bools, Floats
from tmscli.commands.mep.trials import Trials
from tmscli.emg import measures, rejection

RESTLESS = 2.0  # times the lower quartile of the baselines' activity; mep rejects at 3
UNUSUAL_SDS = 3.5  # robust SDs from the median (Iglewicz & Hoaglin 1993)
LEAST_SHIFT_MS, LEAST_RATIO = 2.0, 2.0  # smaller departures are usual, however alike the trials
LEAST_CORRELATION = 0.4  # as Hussain & Quentin 2022 reject
FEWEST_TRIALS = 5  # from which to tell what is usual


def doubts_of(trials: Trials) -> list[list[str]]:
    """The doubts about each trial, as phrases. Only the EMG counts, never a condition."""
    doubts: list[list[str]] = [[] for _ in range(len(trials.table))]
    readable = np.flatnonzero(trials.chosen.faults == "")
    for phrase, applies in _tests(trials).items():
        for row in readable[applies]:
            doubts[row].append(phrase)
    return doubts


def _tests(trials: Trials) -> dict[str, Bools]:
    """Each doubt, and which of the readable sweeps raise it."""
    meps, window_s = trials.chosen.meps, trials.settings.window_s
    found, responded = meps.measures, meps.measures.responded
    resting_uv = float(np.quantile(found.pre_activity_uv, 0.25))
    restless = found.pre_activity_uv > max(RESTLESS * resting_uv, rejection.QUIET_UV)
    restless &= trials.table["reason"][trials.chosen.faults == ""] != rejection.ACTIVITY
    at_edge = measures.peaks_at_edge(meps.sweeps, window_s)
    log_size = np.log(np.where(responded, found.mep_uv, np.nan))
    unlike = np.zeros(len(responded), dtype=bool)
    if responded.sum() >= FEWEST_TRIALS:
        shapes = meps.sweeps.within(window_s)[responded]
        unlike[responded] = rejection.correlation_with_mean(shapes) < LEAST_CORRELATION
    tests = {
        "the baseline is more active than most": restless,
        "the MEP is clipped": meps.clipped,
        "a spike was taken out of the window": meps.spike,
        "a peak is at an end of the window": responded & at_edge,
        "the response began before the window": responded & np.isnan(found.latency_ms),
        "the onset is unusually early": _far_above(-found.latency_ms, LEAST_SHIFT_MS),
        "the onset is unusually late": _far_above(found.latency_ms, LEAST_SHIFT_MS),
        "the MEP is far larger than the others": _far_above(log_size, np.log(LEAST_RATIO)),
        "its shape is unlike the mean MEP": unlike,
    }
    if meps.silent:
        for reason in sorted(set(meps.silent.reason.tolist()) - {""}):
            tests[f"there is no silent period ({reason})"] = meps.silent.reason == reason
    return tests


def _far_above(values: Floats, least: float) -> Bools:
    known = values[~np.isnan(values)]
    if len(known) < FEWEST_TRIALS:
        return np.zeros(len(values), dtype=bool)
    spread = measures.noise_sd(known[None])[0]
    return np.asarray(values > np.median(known) + max(UNUSUAL_SDS * spread, least))
