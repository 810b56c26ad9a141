"""From a stretch of rest EEG to a model: the estimator, its confidence and its thresholds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tmscli.arrays import Complexes, Floats
from tmscli.dsp.filters import Band, finite_runs
from tmscli.errors import TmscliError, warn
from tmscli.phase.ar import ArSettings, design_ar
from tmscli.phase.confidence import Confidence, fit_confidence
from tmscli.phase.echt import design_echt
from tmscli.phase.estimator import Estimator, Task
from tmscli.phase.etp import fit_etp
from tmscli.phase.firing import FiringRule, simulate_firing
from tmscli.phase.frontend import SIGNAL, Sensors
from tmscli.phase.gates import Threshold, passes
from tmscli.phase.learned import fit_learned
from tmscli.phase.model import PhaseModel
from tmscli.phase.peak import find_peak
from tmscli.phase.reference import Reference, mean_frequency_hz, without_flat_stretches
from tmscli.phase.rhythm import fit_rhythm
from tmscli.phase.sspe import fit_sspe
from tmscli.phase.tracker import FLAT_UV, Estimates, Tracker

MIN_WINDOWS = 20  # of calibration data: 10 s for mu, 20 s for theta
TUNED_PERCENTILES = np.arange(0, 99, 2.0)


@dataclass(frozen=True)
class Level:
    """A threshold as it is asked for: a value, a percentile, or with neither, to be tuned."""

    value: float | None = None
    percentile: float | None = None


@dataclass(frozen=True)
class Recipe:
    """How to calibrate. ``block_frames`` is how many frames reach the loop at once."""

    band: Band
    reference: Reference
    rule: FiringRule
    block_frames: int = 1
    gates: Mapping[str, Level] = field(default_factory=dict)
    median_interval_s: float | None = None  # what a tuned gate aims for
    follow_s: float | None = None
    ar: ArSettings | None = None


def calibrate(method: str, frames: Floats, sensors: Sensors, recipe: Recipe) -> PhaseModel:
    """Make a model from (3, n) frames of the front end."""
    frames = frames.copy()
    frames[SIGNAL] = signal = without_flat_stretches(frames[SIGNAL], sensors.rate_hz)
    task = _task(signal, sensors, recipe)
    unset = {gate: Threshold(0, 0) for gate in recipe.gates}
    estimator: Estimator
    if method == "rhythm":
        peak = find_peak(signal, task)
        estimator, confidence = fit_rhythm(signal, task, peak)
        task = replace(task, frequency_hz=peak.mean_frequency_hz(task.rate_hz))
    else:
        estimator, confidence = _estimator(method, signal, task, recipe), None
    model = PhaseModel(method, sensors, task, estimator, gates=unset)
    estimates = Tracker(model).push_frames(frames, 0)
    if confidence is None:
        truth = recipe.reference.analytic(signal, task.rate_hz, task.ahead_s)
        confidence = fitted_confidence(estimates, truth)
    estimates.measures["confidence"] = confidence(estimates.measures["amplitude"])
    gates = _thresholds(estimates, recipe)
    return replace(model, confidence=confidence, gates=gates, follow_s=recipe.follow_s)


def fitted_confidence(estimates: Estimates, truth: Complexes) -> Confidence:
    """The curve that fits these estimates' hits on the analytic ``truth``, shape (n,)."""
    amplitude, errors = estimates.measures["amplitude"], np.angle(estimates.values * truth.conj())
    known = np.isfinite(errors) & (amplitude > FLAT_UV)
    hit = np.abs(errors[known]) <= np.pi / 4
    return fit_confidence(amplitude[known], hit, is_mean=estimates.model.method == "learned")


def _task(signal: Floats, sensors: Sensors, recipe: Recipe) -> Task:
    # A pulse is commanded, on average, half a block after the estimate that it rests on.
    lookahead_s = recipe.rule.loop_delay_s + (recipe.block_frames - 1) / 2 / sensors.rate_hz
    task = Task(sensors.rate_hz, recipe.band, sum(recipe.band) / 2, sensors.delay_s + lookahead_s)
    shortest_s = 4 * max(task.window_s, recipe.reference.length_s)
    lengths_s = [(stop - start) / task.rate_hz for start, stop in finite_runs(signal)]
    usable_s = sum(length for length in lengths_s if length > shortest_s)
    if usable_s < MIN_WINDOWS * task.window_s:
        raise TmscliError(
            f"too little calibration data: {usable_s:.1f} s in unbroken stretches of over "
            f"{shortest_s:g} s, where {MIN_WINDOWS * task.window_s:g} s are needed; raise "
            "--calibrate, or give it a longer rest recording"
        )
    frequency_hz = mean_frequency_hz(recipe.reference.analytic(signal, task.rate_hz), task.rate_hz)
    return replace(task, frequency_hz=float(np.clip(frequency_hz, *recipe.band)))


def _estimator(method: str, signal: Floats, task: Task, recipe: Recipe) -> Estimator:
    match method:
        case "learned":
            return fit_learned(signal, task, recipe.reference)
        case "ar":
            return design_ar(task, recipe.ar)
        case "echt":
            return design_echt(task)
        case "etp":
            return fit_etp(signal, task, recipe.reference)
        case "sspe":
            return fit_sspe(signal, task, recipe.reference)
    raise TmscliError(f"there is no method {method!r}; use learned, rhythm, ar, echt, etp or sspe")


def _thresholds(estimates: Estimates, recipe: Recipe) -> dict[str, Threshold]:
    """Set the given thresholds first: a tuned one has to allow for what they block."""
    thresholds, is_open = {}, estimates.measures["amplitude"] > FLAT_UV
    for gate, level in sorted(recipe.gates.items(), key=lambda item: item[1] == Level()):
        measure = estimates.measures[gate]
        known = measure[np.isfinite(measure)]
        if level.value is not None:
            threshold = Threshold(level.value, float(100 * np.mean(known < level.value)))
        elif level.percentile is not None:
            threshold = Threshold(float(np.percentile(known, level.percentile)), level.percentile)
        else:
            threshold = _tuned(gate, replace(estimates, passed=is_open), recipe)
        thresholds[gate] = threshold
        is_open = is_open & passes(gate, measure, threshold.value)
    return thresholds


def _tuned(gate: str, estimates: Estimates, recipe: Recipe) -> Threshold:
    """The threshold at which the median time between pulses is nearest to the wanted one."""
    measure, wanted_s = estimates.measures[gate], recipe.median_interval_s or 0.0
    values = np.nanpercentile(measure, TUNED_PERCENTILES)
    medians_s = np.full(len(values), np.inf)
    for index, value in enumerate(values):
        gated = replace(estimates, passed=estimates.passed & passes(gate, measure, value))
        _, command_s = simulate_firing(recipe.rule, gated, recipe.block_frames)
        if len(command_s) > 2:
            medians_s[index] = np.median(np.diff(command_s))
    # The median can only rise with the threshold; a dip is chance, and must not be chosen.
    rising_s = (np.maximum.accumulate(medians_s) + np.minimum.accumulate(medians_s[::-1])[::-1]) / 2
    best = int(np.abs(rising_s - wanted_s).argmin())
    if np.isinf(medians_s[best]):
        raise TmscliError(
            f"fewer than 3 pulses fit in the calibration data, too few to tune the {gate} gate; "
            "calibrate on more data, or relax the other gates"
        )
    if abs(medians_s[best] / wanted_s - 1) > 0.15:
        warn(
            f"no {gate} threshold gives a median interval of {wanted_s:g} s on the calibration "
            f"data; the nearest is {medians_s[best]:.2f} s"
        )
    return Threshold(float(values[best]), float(TUNED_PERCENTILES[best]))
