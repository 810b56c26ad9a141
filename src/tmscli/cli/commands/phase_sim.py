"""``tmscli phase-sim``: calibrate real-time phase estimators, and score them offline."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tmscli.cli.base import Command, was_given
from tmscli.cli.options import (
    INPUT_FILE,
    POSITIVE,
    SECONDS,
    increasing,
    preset_option,
    save_model_option,
)
from tmscli.cli.phase_options import (
    GATE_PARAMETERS,
    above_zero,
    firing_options,
    gate_levels,
    gate_options,
)
from tmscli.cli.phase_summary import summarize
from tmscli.cli.piping import Output, output_options
from tmscli.cli.progress import progress
from tmscli.cli.reading import reading_options
from tmscli.cli.spatial import (
    DEFAULT_HELP,
    HELP,
    band_option,
    default_spatial,
    spatial_option,
    spatial_weights,
)

if TYPE_CHECKING:
    from tmscli.phase.firing import FiringRule
    from tmscli.phase.frontend import Sensors
    from tmscli.recordings.base import Recording
    from tmscli.recordings.options import ReadOptions
    from tmscli.workflows.phase_frames import Stretch
    from tmscli.workflows.phase_sim import Outcome

__all__ = ["command", "summarize"]

METHODS = ("learned", "ar", "echt", "etp", "sspe")
FIRING_DEFAULTS = {"target_deg": 180.0, "loop_delay_s": 0.0, "min_interval_s": 2.0, "block_s": 0.0}
FIXED_BY_MODEL = {
    *("preset", "spatial", "band", "centre_on_peak", "methods", "calibrate", "save_model"),
    *("resample", "decimation", "ar_lengths", "blink_leads", "median_interval"),
    *GATE_PARAMETERS.values(),
}


def _fraction_or_path(ctx: click.Context, param: click.Parameter, text: str) -> float | Path:
    try:
        fraction = float(text)
    except ValueError:
        return Path(text)
    if not 0 < fraction < 1:
        raise click.BadParameter(f"{text} is not a fraction between 0 and 1, or a recording")
    return fraction


@click.command("phase-sim", cls=Command)
@click.argument("source", metavar="REC", type=INPUT_FILE)
@preset_option("phase-sim")
@spatial_option(help=f"{HELP} {DEFAULT_HELP}")
@band_option()
@click.option(
    "--centre-on-peak",
    is_flag=True,
    help="Move the band so that the person's own spectral peak is at its centre.",
)
@click.option(
    "--method",
    "methods",
    type=click.Choice(METHODS),
    multiple=True,
    default=METHODS[:1],
    show_default=True,
    help="The estimator. Repeat it to compare several; the first is the one saved.",
)
@click.option(
    "--calibrate",
    default="0.5",
    show_default=True,
    callback=_fraction_or_path,
    metavar="FRACTION|REC",
    help="Calibrate on this first part of REC and score the rest, or on another recording.",
)
@click.option("--model", type=INPUT_FILE, help="Score this saved model instead of calibrating.")
@save_model_option
@gate_options
@firing_options
@click.option(
    "--truth-band",
    type=POSITIVE,
    nargs=2,
    callback=increasing,
    metavar="LO HI",
    help="Band of the zero-phase filter that defines the true phase. Default: --band.",
)
@click.option(
    "--truth-length",
    type=SECONDS,
    callback=above_zero,
    help="Order of that filter, as a time. Default: 1 s, or five cycles if that is longer.",
)
@click.option(
    "--resample",
    type=POSITIVE,
    metavar="HZ",
    help="Decimate by the whole factor that comes nearest to this rate. Default: 250 Hz.",
)
@click.option(
    "--decimation",
    type=click.Choice(["triangle", "mean"]),
    default="triangle",
    show_default=True,
    help="The causal average that decimates: a mean has half the delay, and more aliasing.",
)
@click.option(
    "--ar-lengths",
    type=SECONDS,
    nargs=5,
    callback=above_zero,
    metavar="WINDOW FILTER EDGE ORDER HILBERT",
    help="The lengths of --method ar, as times. Default: the paper's for mu or for theta.",
)
@reading_options
@output_options
def command(source: Path, reading: ReadOptions, output: Output, **params: Any) -> None:
    """Calibrate real-time phase estimators on rest EEG, and score them on data they have not seen.

    REC streams through the same estimator, gates and firing rule that trigger runs. The table has
    a row for each estimate, beside the true phase from a zero-phase filter. The result gives the
    accuracy of all estimates, of those that pass the gates, and of the pulses that would be fired.
    With --model, the options for firing and for the true phase default to the model's.

    \b
    Examples:
      tmscli phase-sim rest.vhdr --spatial hjorth:C3 --save-model c3.npz -o phase.parquet
      tmscli phase-sim rest.vhdr --method learned --method ar --loop-delay 8ms | tmscli show
      tmscli phase-sim rest.vhdr --preset schaworonkow | tmscli show
    """
    from tmscli.recordings.opening import open_recording
    from tmscli.tables.models import ModelFile

    for param in click.get_current_context().command.params:
        if params["model"] and param.name in FIXED_BY_MODEL and was_given(str(param.name)):
            raise click.UsageError(f"--model fixes what {param.opts[0]} sets; drop one of them")
    with open_recording(source, reading) as recording:
        if params["model"]:
            outcome = _score_saved(recording, params)
        else:
            outcome = _calibrate(recording, reading, params)
    saved = params["save_model"], ModelFile("phase", *outcome.model.to_stored())
    output.write(outcome.table, outcome.result, saved if params["save_model"] else None)


def _calibrate(recording: Recording, reading: ReadOptions, params: dict[str, Any]) -> Outcome:
    from tmscli.phase.ar import ArSettings
    from tmscli.phase.calibration import Recipe
    from tmscli.phase.filters import slowness
    from tmscli.phase.reference import Reference
    from tmscli.recordings.opening import open_recording
    from tmscli.workflows.phase_sim import band_at_peak, calibrate_and_score

    gates, band = gate_levels(params), params["band"]
    if params["follow"] and not gates.keys() & {"amplitude", "power"}:
        raise click.UsageError("--follow needs --min-amplitude or --min-power; add one")
    if was_given("ar_lengths") and "ar" not in params["methods"]:
        raise click.UsageError("--ar-lengths is for --method ar; add that")
    if isinstance(params["calibrate"], Path):
        with open_recording(params["calibrate"], reading) as other:
            calibration = _read(other, _sensors(other, set(gates), params))
        scored = _read_like(recording, calibration.sensors)
    else:
        sensors = _sensors(recording, set(gates), params)
        calibration, scored = _read(recording, sensors).split(params["calibrate"])
    truth_band = params["truth_band"] or band
    if params["centre_on_peak"]:
        band = band_at_peak(calibration, band)
        truth_band = truth_band if was_given("truth_band") else band
    reference = Reference(truth_band, params["truth_length"] or slowness(truth_band))
    rule, block_frames = _firing(params, FIRING_DEFAULTS, calibration.sensors.rate_hz)
    recipe = Recipe(
        band,
        reference,
        rule,
        block_frames,
        gates,
        params["median_interval"],
        params["follow"],
        params["ar_lengths"] and ArSettings(*params["ar_lengths"]),
    )
    return calibrate_and_score(list(dict.fromkeys(params["methods"])), calibration, scored, recipe)


def _score_saved(recording: Recording, params: dict[str, Any]) -> Outcome:
    from tmscli.phase.model import PhaseModel
    from tmscli.phase.reference import Reference
    from tmscli.tables.models import read_model
    from tmscli.workflows.phase_sim import score_saved

    stored = read_model(params["model"], "phase")
    model = PhaseModel.from_stored(stored.meta, stored.arrays)
    if params["follow"]:
        model = model.following(params["follow"])
    band = params["truth_band"] or model.reference.band
    reference = Reference(band, params["truth_length"] or model.reference.length_s)
    firing = model.validation.get("firing", FIRING_DEFAULTS)
    rule, block_frames = _firing(params, firing, model.task.rate_hz)
    scored = _read_like(recording, model.sensors)
    return score_saved(
        replace(model, sensors=scored.sensors), scored, reference, rule, block_frames
    )


def _sensors(recording: Recording, gates: set[str], params: dict[str, Any]) -> Sensors:
    from tmscli.phase.frontend import Sensors
    from tmscli.phase.model import decimation_factor
    from tmscli.workflows.phase_frames import blink_leads, range_channels

    weights = spatial_weights(params["spatial"] or default_spatial(recording), recording)
    sfreq = recording.sfreq(recording.pick(list(weights)))
    return Sensors(
        weights,
        sfreq,
        decimation_factor(sfreq, params["band"], params["resample"]),
        params["decimation"],
        blink_leads(recording, params["blink_leads"]) if "blink" in gates else [],
        range_channels(recording, weights) if "range" in gates else [],
    )


def _firing(
    params: dict[str, Any], defaults: dict[str, float], rate_hz: float
) -> tuple[FiringRule, int]:
    """The rule, and the frames in a block."""
    from tmscli.phase.firing import FiringRule

    options = {key: params[key.rpartition("_")[0]] for key in FIRING_DEFAULTS}
    chosen = {key: defaults[key] if value is None else value for key, value in options.items()}
    block_frames = max(1, round(chosen.pop("block_s") * rate_hz))
    if was_given("median_interval") and params["median_interval"] <= chosen["min_interval_s"]:
        raise click.UsageError(
            f"--median-interval {params['median_interval']:g} must be longer than "
            f"--min-interval {chosen['min_interval_s']:g}"
        )
    return FiringRule(**chosen), block_frames


def _read_like(recording: Recording, sensors: Sensors) -> Stretch:
    """Read with sensors that were made for another recording."""
    return _read(recording, sensors.at_rate(recording.sfreq(recording.pick(sensors.channels))))


def _read(recording: Recording, sensors: Sensors) -> Stretch:
    from tmscli.workflows.phase_frames import read_stretch

    with progress(f"reading {recording.path.name}", recording.duration_s) as advance:
        return read_stretch(recording, sensors, advance)
