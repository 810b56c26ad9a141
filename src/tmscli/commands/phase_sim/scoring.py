"""Calibrating phase models on one stretch of EEG, and scoring them on another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tmscli.arrays import Array
from tmscli.commands.phase_sim.frames import Stretch, screen
from tmscli.commands.phase_sim.result import PhaseSimResult, Provenance
from tmscli.dsp.filters import Band, finite_runs
from tmscli.eeg.spectra import peak_frequency
from tmscli.errors import TmscliError, listing, warn
from tmscli.phase.calibration import Recipe, calibrate
from tmscli.phase.firing import FiringRule
from tmscli.phase.gates import COLUMNS
from tmscli.phase.model import PhaseModel
from tmscli.phase.no_rhythm import beside_no_rhythm
from tmscli.phase.peak import Peak, find_peak
from tmscli.phase.reference import Reference
from tmscli.phase.rhythm import NoRhythmError
from tmscli.phase.scoring import Rehearsal, score
from tmscli.phase.tracker import Tracker
from tmscli.stats.circular import angle_deg
from tmscli.tables.table import Table

MIN_SCORED_S = 1.0


@dataclass(frozen=True)
class Outcome:
    """Each method's estimates, the result, and the first method's model with that result."""

    table: Table
    result: PhaseSimResult
    model: PhaseModel


def calibrate_and_score(
    recipes: Mapping[str, Recipe], calibration: Stretch, scored: Stretch
) -> Outcome:
    """Calibrate each method on one stretch, and score them on the same instants of another.

    The methods' recipes differ only in their gates.
    """
    if calibration.fingerprint() == scored.fingerprint() and not scored.first_frame:
        raise TmscliError(
            f"{calibration.source} and {scored.source} hold the same data, and scores must not "
            "come from the calibration data; use --calibrate 0.5, or another recording"
        )
    models: list[PhaseModel] = []
    for method, recipe in recipes.items():
        try:
            models.append(calibrate(method, calibration.frames, calibration.sensors, recipe))
        except NoRhythmError:
            if not models:  # no other method may be saved in place of the first
                raise
            warn(f"--method {method} finds no rhythm to estimate, and is left out")
    peak = _checked_peak(calibration, models[0])
    screened = [calibration, scored]
    if scored.first_frame:  # two parts of one recording
        screened = [replace(calibration, frames=np.hstack([calibration.frames, scored.frames]))]
    filtered = [screen(stretch, recipe.band) for stretch in screened]
    facts: Provenance = {
        "filtered_offline": filtered[0],
        "calibration": {
            "duration_s": calibration.frames.shape[1] / calibration.sensors.rate_hz,
            "fingerprint": calibration.fingerprint(),
        },
    }
    models = [model.at_rate(scored.sensors.sfreq) for model in models]
    rehearsals = _rehearse(models, scored, recipe.reference, recipe.rule, recipe.block_frames)
    if not scored.first_frame:  # another recording, in which the rhythm may have gone
        _checked_peak(scored, models[0])
    return _outcome(rehearsals, recipe.reference, peak, facts)


def score_saved(
    model: PhaseModel, scored: Stretch, reference: Reference, rule: FiringRule, block_frames: int
) -> Outcome:
    """Run a model through a whole recording, scoring none of what it was calibrated on."""
    facts = Provenance(
        filtered_offline=model.validation.get("filtered_offline"),
        calibration=model.validation.get("calibration"),
    )
    seen, n_seen = facts["calibration"] or {}, 0
    if seen.get("fingerprint") == scored.fingerprint():
        n_seen = round(seen["duration_s"] * model.task.rate_hz)
        if n_seen >= scored.frames.shape[1]:
            raise TmscliError(
                f"the model was calibrated on all of {scored.source}, and scores must not come "
                "from the calibration data; use another recording"
            )
        warn(
            f"the model was calibrated on the first {seen['duration_s']:.0f} s of {scored.source}, "
            "which are left out of the scores"
        )
    screen(scored, model.task.band)
    rehearsals = _rehearse([model], scored, reference, rule, block_frames, n_seen)
    return _outcome(rehearsals, reference, _checked_peak(scored, model), facts)


def band_at_peak(calibration: Stretch, band: Band) -> Band:
    """A band as wide as the given one, centred on the spectrum's peak within it."""
    signal = calibration.usable_signal()
    runs = [signal[start:stop] for start, stop in finite_runs(signal)]
    peak_hz = peak_frequency(runs, calibration.sensors.rate_hz, band)
    if peak_hz is None:
        warn(f"the calibration data have no peak in {band[0]:g}-{band[1]:g} Hz; keeping that band")
        return band
    half = min((band[1] - band[0]) / 2, 0.9 * peak_hz)
    return round(peak_hz - half, 3), round(peak_hz + half, 3)


def _checked_peak(stretch: Stretch, model: PhaseModel) -> Peak:
    peak, (low, high) = find_peak(stretch.usable_signal(), model.task), model.task.band
    if not peak.is_clear:
        warn(
            f"{stretch.source} has no clear rhythm in {low:g}-{high:g} Hz ({peak.snr_db:.1f} dB "
            "over the aperiodic spectrum). Filtered noise has a phase too, so a high score does "
            "not mean that a rhythm would be hit; look for one with spectrum"
        )
    return peak


def _rehearse(
    models: Sequence[PhaseModel],
    scored: Stretch,
    reference: Reference,
    rule: FiringRule,
    block_frames: int,
    n_unscored: int = 0,
) -> list[Rehearsal]:
    """Each model's estimates, beside a truth that is known only where all of them have one."""
    first, signal = models[0], scored.usable_signal()
    signal[:n_unscored] = np.nan
    runs = [Tracker(model).push_frames(scored.frames, scored.first_frame) for model in models]
    shared = np.all([np.isfinite(run.values) for run in runs], axis=0)
    truth = reference.analytic(signal, first.task.rate_hz, first.task.ahead_s)
    truth[~shared] = np.nan
    scored_s = np.isfinite(truth).sum() / first.task.rate_hz
    if scored_s < MIN_SCORED_S:
        raise TmscliError(
            f"too little of {scored.source} is left to score: {scored_s:.1f} s, as the true phase "
            f"needs {reference.length_s:g} s of signal on both sides; lower --calibrate, or use a "
            "longer recording"
        )
    return [Rehearsal(run, signal, truth, rule, block_frames) for run in runs]


def _outcome(
    rehearsals: Sequence[Rehearsal], reference: Reference, peak: Peak, facts: Provenance
) -> Outcome:
    first, rule = rehearsals[0].estimates.model, rehearsals[0].rule
    scores = {
        each.estimates.model.method: beside_no_rhythm(score(each), each, reference, peak.background)
        for each in rehearsals
    }
    result: PhaseSimResult = {
        "method": first.method,
        **scores[first.method],
        "weights": dict(first.sensors.weights),
        "band_hz": first.task.band,
        "frequency_hz": first.task.frequency_hz,
        "rhythm_snr_db": peak.snr_db,
        "has_rhythm": peak.is_clear,
        "rate_hz": first.task.rate_hz,
        "lookahead_s": first.lookahead_s,
        "truth_band_hz": reference.band,
        "truth_length_s": reference.length_s,
        "firing": {
            "target_deg": rule.target_deg,
            "loop_delay_s": rule.loop_delay_s,
            "min_interval_s": rule.min_interval_s,
            "block_s": rehearsals[0].block_frames / first.task.rate_hz,
        },
        "scored_s": np.isfinite(rehearsals[0].truth).sum() / first.task.rate_hz,
        **facts,
        "methods": scores,
    }
    if not result["gated"]["n"]:
        shares = (f"{name} {gate['passed_pct']:.0f} %" for name, gate in result["gates"].items())
        remedy = "relax the strictest"
        if first.method == "rhythm":
            remedy = f"look for a clearer signal with spatial-filter, or {remedy}"
        warn(
            f"no estimate passed all the gates (each alone passes: {listing(shares)}), so this "
            f"model would never fire; {remedy}"
        )
    shared = np.all([np.isfinite(each.estimates.values) for each in rehearsals], axis=0)
    parts = [_columns(rehearsal) for rehearsal in rehearsals]
    table = Table({name: np.concatenate([p[name][shared] for p in parts]) for name in parts[0]})
    validation = {key: value for key, value in result.items() if key != "methods"}
    return Outcome(table, result, replace(first, validation=validation))


def _columns(rehearsal: Rehearsal) -> dict[str, Array]:
    estimates = rehearsal.estimates
    pulse_s, pulse_deg = rehearsal.pulses()
    amplitude_uv = estimates.measures["amplitude"]
    return {
        "time_s": estimates.time_s,
        "method": np.full(len(estimates), estimates.model.method),
        "phase_deg": estimates.phase_deg,
        "true_phase_deg": angle_deg(rehearsal.truth),
        "amplitude_uv": amplitude_uv,
        "confidence": estimates.model.confidence(amplitude_uv),
        **{COLUMNS[gate]: values for gate, values in estimates.measures.items()},
        "passed": estimates.passed,
        "pulse_s": pulse_s,
        "pulse_phase_deg": pulse_deg,
    }
