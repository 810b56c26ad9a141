"""How near a model's estimates, and the pulses that they would fire, come to the reference."""

from dataclasses import dataclass, replace
from typing import NotRequired, TypedDict

import numpy as np

from tmscli.arrays import Bools, Complexes, Floats, Json, Numbers
from tmscli.phase.firing import FiringRule, simulate_firing
from tmscli.phase.gates import COLUMNS
from tmscli.phase.tracker import FLAT_UV, Estimates
from tmscli.stats.circular import angle_deg, circular_mean_deg, circular_sd_deg, wrap_deg

N_ERROR_BINS = 24
AVERAGE_WINDOWS = (-1.5, 1.0)  # the trigger-locked average's span, in the task's windows


@dataclass(frozen=True)
class Rehearsal:
    """A model's estimates beside the truth, frame by frame."""

    estimates: Estimates
    signal: Floats
    truth: Complexes  # for the instant of each estimate; NaN where it is not to be scored
    rule: FiringRule
    block_frames: int = 1

    def pulses(self, passed: Bools | None = None) -> tuple[Floats, Floats]:
        """On each frame that fires: when the pulse lands, and the true phase then. Else NaN.

        They are in seconds and degrees, each of shape (n_frames,).
        """
        estimates = self.estimates if passed is None else replace(self.estimates, passed=passed)
        rows, command_s = simulate_firing(self.rule, estimates, self.block_frames)
        pulse_s, true_deg = np.full((2, len(estimates)), np.nan)
        pulse_s[rows] = command_s + self.rule.loop_delay_s
        model = estimates.model
        later_s = pulse_s[rows] - estimates.time_s[rows] - model.lookahead_s
        true_deg[rows] = _phase_between(self.truth, rows + later_s * model.task.rate_hz)
        return pulse_s, true_deg


class Accuracy(TypedDict):
    """Phase errors, with their histogram where it is drawn."""

    n: int
    circular_sd_deg: float
    mean_error_deg: float
    within_45_pct: float
    error_counts: NotRequired[Numbers]
    # The same on noise like this signal without its rhythm; the second is for gated estimates.
    no_rhythm_within_45_pct: NotRequired[float]
    no_rhythm_passed_pct: NotRequired[float]


class Gated(Accuracy):
    passed_pct: float


class Fired(Accuracy):
    median_interval_s: float
    average: Json | None


class MethodScores(Accuracy):
    """Its own ``Accuracy`` is that of all estimates."""

    gated: Gated
    fired: Fired
    gates: dict[str, Json]
    confidence_quintiles: list[Json]


def accuracy(errors_deg: Floats) -> Accuracy:
    """The statistics of errors (n,), less any NaN. A positive mean is ahead of the truth."""
    errors = wrap_deg(errors_deg[np.isfinite(errors_deg)])
    return {
        "n": len(errors),
        "circular_sd_deg": circular_sd_deg(errors),
        "mean_error_deg": circular_mean_deg(errors),
        "within_45_pct": _percent(np.abs(errors) <= 45),
    }


def score(rehearsal: Rehearsal) -> MethodScores:
    """Accuracy of all estimates, of gated ones and of pulses; each gate's part; reliability."""
    estimates = rehearsal.estimates
    errors = wrap_deg(estimates.phase_deg - angle_deg(rehearsal.truth))
    scored = np.isfinite(errors)
    stated = estimates.model.confidence(estimates.measures["amplitude"][scored])
    passed_pct = _percent(estimates.passed[scored])
    return {
        **_with_histogram(errors),
        "gated": {**_with_histogram(errors[estimates.passed]), "passed_pct": passed_pct},
        "fired": _fired(rehearsal),
        "gates": _gates(rehearsal, errors),
        "confidence_quintiles": reliability(stated, np.abs(errors[scored]) <= 45),
    }


def reliability(stated: Floats, hit: Bools) -> list[Json]:
    """The stated and the observed share within 45°, in each fifth of the stated probabilities.

    ``stated`` runs from 0 to 1; it and ``hit`` have shape (n_estimates,).
    """
    return [
        {"stated_pct": _percent(stated[rows]), "observed_pct": _percent(hit[rows])}
        for rows in np.array_split(np.argsort(stated, kind="stable"), 5)
    ]


def _percent(values: Floats | Bools) -> float:
    return float(100 * values.mean()) if values.size else np.nan


def _with_histogram(errors_deg: Floats) -> Accuracy:
    finite = wrap_deg(errors_deg[np.isfinite(errors_deg)])
    counts = np.histogram(finite, N_ERROR_BINS, (-180, 180))[0]
    return {**accuracy(finite), "error_counts": counts}


def _fired(rehearsal: Rehearsal) -> Fired:
    """A pulse's error is the target less its true phase, so a positive mean is early."""
    pulse_s, true_deg = rehearsal.pulses()
    intervals = np.diff(pulse_s[np.isfinite(pulse_s)])
    return {
        **_with_histogram(rehearsal.rule.target_deg - true_deg),
        "median_interval_s": float(np.median(intervals)) if intervals.size else np.nan,
        "average": _locked_average(rehearsal, pulse_s[np.isfinite(true_deg)]),
    }


def _gates(rehearsal: Rehearsal, errors: Floats) -> Json:
    """What each gate does alone, against no gates."""
    estimates, scored = rehearsal.estimates, np.isfinite(errors)
    sound = estimates.measures["amplitude"] > FLAT_UV

    def n_pulses(passed: Bools) -> int:
        return int(np.isfinite(rehearsal.pulses(passed)[1]).sum())

    n_ungated, ungated, report = n_pulses(sound), accuracy(errors), {}
    for gate, is_open in estimates.gates.items():
        threshold, alone = estimates.model.gates[gate], accuracy(errors[is_open])
        n_alone = n_pulses(sound & is_open)
        report[gate] = {
            **alone,
            "measure": COLUMNS[gate],
            "threshold": threshold.value,
            "percentile": threshold.percentile,
            "passed_pct": _percent(is_open[scored]),
            "n_pulses": n_alone,
            "pulses_lost_pct": 100 * (1 - n_alone / n_ungated) if n_ungated else np.nan,
            "within_45_gain_pct": alone["within_45_pct"] - ungated["within_45_pct"],
        }
    return report


def _phase_between(values: Complexes, positions: Floats) -> Floats:
    """The phase at fractional indices; NaN beyond the ends."""
    before = np.clip(np.floor(positions).astype(int), 0, len(values) - 2)
    share, turn = positions - before, np.angle(values[before + 1] * values[before].conj())
    phase = angle_deg(values[before] * np.exp(1j * turn * share))
    return np.where((share >= 0) & (share <= 1), phase, np.nan)


def _locked_average(rehearsal: Rehearsal, pulse_s: Floats) -> Json | None:
    """The mean and standard error of the unfiltered signal around the pulses, each demeaned."""
    model = rehearsal.estimates.model
    first, last = (round(n * model.task.window_s * model.task.rate_hz) for n in AVERAGE_WINDOWS)
    lags_s = np.arange(first, last + 1, max(1, (last - first) // 250)) / model.task.rate_hz
    frame_s = rehearsal.estimates.time_s - model.sensors.delay_s
    epochs = np.interp(pulse_s[:, None] + lags_s, frame_s, rehearsal.signal, np.nan, np.nan)
    epochs = epochs[np.isfinite(epochs).all(axis=1)]
    if len(epochs) < 2:
        return None
    epochs -= epochs.mean(axis=1, keepdims=True)
    return {
        "n": len(epochs),
        "time_s": lags_s.round(6),
        "mean_uv": epochs.mean(axis=0),
        "sem_uv": epochs.std(axis=0, ddof=1) / np.sqrt(len(epochs)),
    }
