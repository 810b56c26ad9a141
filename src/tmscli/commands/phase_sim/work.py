"""From the options of ``phase-sim`` to the stretches of EEG that calibrate and score a model."""

from dataclasses import replace
from pathlib import Path

from tmscli.commands.phase_sim.frames import Stretch, blink_leads, range_channels, read_stretch
from tmscli.commands.phase_sim.options import DEFAULT_MIN_INTERVAL_S, PhaseSimOptions
from tmscli.commands.phase_sim.scoring import (
    Outcome,
    band_at_peak,
    calibrate_and_score,
    score_saved,
)
from tmscli.commands.shared.models import load_model
from tmscli.commands.shared.running import progress
from tmscli.commands.shared.spatial import default_spatial, spatial_weights
from tmscli.commands.shared.tables import finish
from tmscli.commands.shared.values import each_once
from tmscli.dsp.filters import slowness
from tmscli.errors import UsageError
from tmscli.phase.ar import ArSettings
from tmscli.phase.calibration import Level, Recipe
from tmscli.phase.firing import FiringRule
from tmscli.phase.frontend import Sensors
from tmscli.phase.gates import STRENGTHS
from tmscli.phase.model import PhaseModel, decimation_factor
from tmscli.phase.reference import Reference
from tmscli.recordings.base import Recording
from tmscli.recordings.opening import open_recording
from tmscli.tables.models import ModelFile
from tmscli.tables.table import Table

RHYTHM_CONFIDENCE = "0.9"  # pulses are rare, so waiting for a sure moment costs few of them
FIRING_DEFAULTS = {
    "target_deg": 180.0,
    "loop_delay_s": 0.0,
    "min_interval_s": DEFAULT_MIN_INTERVAL_S,
    "block_s": 0.0,
}


def run(options: PhaseSimOptions) -> Table:
    with open_recording(options.inputs[0], options.reading) as recording:
        if options.model:
            outcome = _score_saved(recording, load_model(options.model, "phase"), options)
        else:
            outcome = _calibrate(recording, options)
    stored = ModelFile("phase", *outcome.model.to_stored())
    return finish(
        options,
        outcome.table,
        outcome.result,
        (options.save_model, stored) if options.save_model else None,
    )


def _calibrate(recording: Recording, options: PhaseSimOptions) -> Outcome:
    gates = {method: _gate_levels(options, method) for method in each_once(options.method)}
    band, gate_names = options.band, {name for levels in gates.values() for name in levels}
    if options.follow and not all(levels.keys() & STRENGTHS for levels in gates.values()):
        raise UsageError("--follow needs --min-amplitude or --min-power; add one")
    if isinstance(options.calibrate, Path):
        with open_recording(options.calibrate, options.reading) as other:
            calibration = _read(other, _sensors(other, gate_names, options))
        scored = _read_like(recording, calibration.sensors)
    else:
        sensors = _sensors(recording, gate_names, options)
        calibration, scored = _read(recording, sensors).split(options.calibrate)
    truth_band = options.truth_band or band
    if options.centre_on_peak:
        band = band_at_peak(calibration, band)
        truth_band = truth_band if "truth_band" in options.given else band
    reference = Reference(truth_band, options.truth_length or slowness(truth_band))
    rule, block_frames = _firing(options, FIRING_DEFAULTS, calibration.sensors.rate_hz)
    recipe = Recipe(
        band,
        reference,
        rule,
        block_frames,
        median_interval_s=options.median_interval,
        follow_s=options.follow,
        ar=ArSettings(*options.ar_lengths) if options.ar_lengths else None,
    )
    recipes = {method: replace(recipe, gates=levels) for method, levels in gates.items()}
    return calibrate_and_score(recipes, calibration, scored)


def _score_saved(recording: Recording, model: PhaseModel, options: PhaseSimOptions) -> Outcome:
    if options.follow:
        model = model.following(options.follow)
    band = options.truth_band or model.reference.band
    reference = Reference(band, options.truth_length or model.reference.length_s)
    firing = model.validation.get("firing", FIRING_DEFAULTS)
    rule, block_frames = _firing(options, firing, model.task.rate_hz)
    scored = _read_like(recording, model.sensors)
    return score_saved(
        replace(model, sensors=scored.sensors), scored, reference, rule, block_frames
    )


def _sensors(recording: Recording, gates: set[str], options: PhaseSimOptions) -> Sensors:
    weights = spatial_weights(options.spatial or default_spatial(recording), recording)
    sfreq = recording.sfreq(recording.pick(list(weights)))
    return Sensors(
        weights,
        sfreq,
        decimation_factor(sfreq, options.band, options.resample),
        options.decimation,
        blink_leads(recording, options.blink_lead) if "blink" in gates else [],
        range_channels(recording, weights) if "range" in gates else [],
    )


def _read_like(recording: Recording, sensors: Sensors) -> Stretch:
    """Read with sensors that were made for another recording."""
    return _read(recording, sensors.at_rate(recording.sfreq(recording.pick(sensors.channels))))


def _read(recording: Recording, sensors: Sensors) -> Stretch:
    with progress(f"reading {recording.path.name}", recording.duration_s) as advance:
        return read_stretch(recording, sensors, advance)


def _gate_levels(options: PhaseSimOptions, method: str) -> dict[str, Level]:
    """The gates that the options ask for, and the method's default."""
    texts = {
        "amplitude": options.min_amplitude,
        "power": options.min_power,
        "confidence": options.min_confidence,
        "instability": options.max_instability,
        "range": options.max_range,
        "blink": options.max_blink,
    }
    tuning = options.median_interval is not None
    if "median_interval" in options.given and "auto" not in texts.values():
        if "min_amplitude" in options.given:
            raise UsageError(
                "--median-interval has no gate to tune; drop --min-amplitude, or set it or "
                "--min-power to auto"
            )
        texts["amplitude"] = "auto"
    if list(texts.values()).count("auto") > tuning:
        raise UsageError("auto needs --median-interval, which can tune one gate only")
    if method == "rhythm":
        texts["confidence"] = texts["confidence"] or RHYTHM_CONFIDENCE
    if not (texts["amplitude"] or texts["power"] or texts["confidence"]):
        texts["amplitude"] = "50%"

    def level(text: str) -> Level:
        if text == "auto":
            return Level()
        return Level(percentile=float(text[:-1])) if text.endswith("%") else Level(float(text))

    return {gate: level(text) for gate, text in texts.items() if text and text != "off"}


def _firing(
    options: PhaseSimOptions, defaults: dict[str, float], rate_hz: float
) -> tuple[FiringRule, int]:
    """The rule, and the frames in a block."""
    given = {
        "target_deg": options.target,
        "loop_delay_s": options.loop_delay,
        "min_interval_s": options.min_interval,
        "block_s": options.block,
    }
    chosen = {key: defaults[key] if value is None else value for key, value in given.items()}
    block_frames = max(1, round(chosen.pop("block_s") * rate_hz))
    return FiringRule(**chosen), block_frames
