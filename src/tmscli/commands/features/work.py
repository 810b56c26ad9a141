"""From the options of ``features`` to a spec: all that is needed to repeat the features."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from tmscli.arrays import Json
from tmscli.channels import find_channel, match_channels
from tmscli.commands.features.options import FeaturesOptions
from tmscli.commands.shared import eeg_windows
from tmscli.commands.shared.common import DEFAULT_SPATIAL
from tmscli.commands.shared.feature_columns import add_features
from tmscli.commands.shared.models import load_model
from tmscli.commands.shared.running import progress
from tmscli.commands.shared.spatial import weights_for
from tmscli.commands.shared.tables import finish
from tmscli.dsp.resampling import rate_ratio
from tmscli.eeg import bands as frequency_bands
from tmscli.eeg.spatial import respell
from tmscli.eeg.specs import make_extractor
from tmscli.errors import TmscliError, listing, warn
from tmscli.recordings.pulses import Pulses
from tmscli.tables.table import Table

if TYPE_CHECKING:
    from tmscli.phase.model import PhaseModel

USABLE = "the usable EEG"
DEFAULT_WINDOW_S = (-0.505, -0.005)
DEFAULT_BANDS: dict[str, Sequence[tuple[float, float]]] = {
    "power": list(frequency_bands.NAMED_BANDS.values()),
    "spectral": list(frequency_bands.SPECTRAL_BANDS.values()),
    "analytic": [(8, 30)],
    "phase": [(8, 13)],
}


def run(options: FeaturesOptions) -> Table:
    model = load_model(options.model, "phase") if options.model else None
    if model and model.doubt:
        warn(model.doubt)
    table, pulses = eeg_windows.trials_and_pulses(options)
    with pulses, progress("reading windows", len(table)) as advance:
        extractor = make_extractor(build_spec(table, pulses, options, model))
        result = add_features(table, pulses, extractor, advance)
        pulses.remember(table, "eeg")
    return finish(options, table, result)


def build_spec(
    table: Table, pulses: Pulses, options: FeaturesOptions, model: PhaseModel | None
) -> Json:
    """Settle every choice against the recording, so that the spec alone repeats the features."""
    named = [*options.channels, *options.reference.split(",")]
    candidates = eeg_windows.eeg_channels(table, pulses, options.exclude, named)
    sfreq = pulses.sfreq(candidates)
    if options.kind == "phase":
        window_s, method = _phase_spec(options, model, sfreq)
    else:
        window_s = options.window or DEFAULT_WINDOW_S
        method = _band_spec(options, sfreq, window_s[1] - window_s[0])
    if options.kind == "power":
        mains_hz = eeg_windows.mains_of(pulses, options.mains)
        method |= {"psd": options.psd, "mains_hz": mains_hz}
    elif options.kind == "spectral":
        method["mains_hz"] = eeg_windows.mains_of(pulses, options.mains)
    elif options.kind == "analytic":
        method["filter"] = options.filter
    lead_in_s = options.lead_in if options.kind == "analytic" else 0.0
    span = eeg_windows.span_of(window_s, sfreq, lead_in_s)
    usable = _usable_channels(table, pulses, candidates, span)
    projection = _projection_onto(table, usable)
    if model:
        needed, outputs = _filtered_output(respell(model.sensors.weights, usable, USABLE))
    elif options.spatial or options.kind == "phase":
        text = options.spatial or (DEFAULT_SPATIAL if len(usable) > 1 else usable[0])
        needed, outputs = _filtered_output(weights_for(text, usable, usable, USABLE))
    else:
        needed, outputs = _referenced_outputs(usable, options)
    return {
        "kind": options.kind,
        "sfreq": sfreq,
        "window_s": list(window_s),
        "first_sample": span.first,
        "n_samples": span.n_samples,
        "channels": [name for name in usable if projection or name in needed],
        "projection": projection,
        **outputs,
        **method,
    }


def _usable_channels(
    table: Table, pulses: Pulses, candidates: Sequence[str], span: eeg_windows.Span
) -> list[str]:
    """The candidates that ``clean`` passed, if it has run, and that are not dead."""
    names = list(candidates)
    if cleaning := table.results.get("clean"):
        names = [name for name in names if find_channel(name, cleaning["channels"]) is not None]
        if len(names) < len(cleaning["channels"]) and (cleaning["projection"] or not names):
            lost = [name for name in cleaning["channels"] if find_channel(name, names) is None]
            raise TmscliError(
                f"clean used {listing(lost)}, which these features would lack; "
                "give clean the same --exclude and --eeg"
            )
    if dead := eeg_windows.dead_channels(pulses, names, span):
        if (cleaning and cleaning["projection"]) or len(dead) == len(names):
            raise TmscliError(f"the EEG is flat or missing in {listing(dead)}; check --window")
        warn(f"left out {listing(dead)}: flat or missing at most pulses")
    return [name for name in names if name not in dead]


def _projection_onto(table: Table, channels: Sequence[str]) -> Json | None:
    """The components that ``clean`` removes, with their weights in the order of ``channels``."""
    cleaning = table.results.get("clean")
    if not cleaning or not cleaning["projection"]:
        return None
    order = match_channels(channels, cleaning["channels"], "the cleaning")
    return {key: np.array(rows)[:, order].tolist() for key, rows in cleaning["projection"].items()}


def _filtered_output(weights: dict[str, float]) -> tuple[set[str], Json]:
    """The channels that a spatial filter needs, and its part of the spec."""
    return set(weights), {"weights": weights, "reference": [], "output_channels": ["spatial"]}


def _referenced_outputs(usable: list[str], options: FeaturesOptions) -> tuple[set[str], Json]:
    """The channels that the outputs and their reference need, and their part of the spec."""
    outputs = usable
    if options.channels:
        of_preset = "channels" not in options.given  # a paper's list, which the cap may not match
        outputs = _choose(options.channels, usable, "--channels", of_preset)
    if options.reference == "average" and len(usable) == 1:
        warn(f"{usable[0]} is the only EEG channel, so it keeps its recorded reference")
        reference = []
    elif options.reference in ("average", "none"):
        reference = usable if options.reference == "average" else []
    else:
        reference = _choose(options.reference.split(","), usable, "--reference")
    if len(reference) == 1:  # a channel against itself is zero
        outputs = [name for name in outputs if name not in reference]
        if not outputs:
            raise TmscliError(f"{reference[0]} is its own reference; change --reference")
    return {*outputs, *reference}, {
        "weights": None,
        "reference": reference,
        "output_channels": outputs,
    }


def _choose(
    wanted: Sequence[str], usable: Sequence[str], option: str, optional: bool = False
) -> list[str]:
    """The named channels, once each, as the recording spells them."""
    found = [find_channel(name, usable) for name in wanted]
    chosen = list(dict.fromkeys(usable[index] for index in found if index is not None))
    if missing := [name for name, index in zip(wanted, found, strict=True) if index is None]:
        if not optional or not chosen:
            raise TmscliError(
                f"no usable EEG channel is named {listing(missing)}; "
                f"set {option} to some of {listing(usable, 70)}"
            )
        warn(
            f"the preset's {listing(missing)} cannot be used; going on with {len(chosen)} channels"
        )
    return chosen


def _band_spec(options: FeaturesOptions, sfreq: float, duration_s: float) -> Json:
    usual = frequency_bands.SPECTRAL_BANDS if options.kind == "spectral" else {}
    bands = frequency_bands.name_bands(options.band or DEFAULT_BANDS[options.kind], usual)
    top_hz = max(high for _, high in bands.values())
    target = options.resample or frequency_bands.sufficient_rate(sfreq, top_hz)
    if target > sfreq:
        warn(f"the EEG is sampled at {sfreq:g} Hz, and is not resampled up to {target:g} Hz")
    ratio = rate_ratio(sfreq, target)
    rate = sfreq * ratio.numerator / ratio.denominator
    if duration_s * rate + 1 < eeg_windows.FEWEST_SAMPLES:
        raise TmscliError(
            f"{duration_s:g} s at {rate:g} Hz is under {eeg_windows.FEWEST_SAMPLES} samples; "
            "lengthen --window, or raise --resample"
        )
    bands = frequency_bands.below_nyquist(bands, rate)
    if slow := [name for name, (_, high) in bands.items() if high * duration_s < 1]:
        warn(f"a window of {duration_s:g} s is shorter than one cycle of {listing(slow)}")
    return {"output_sfreq": rate, "bands": {name: list(band) for name, band in bands.items()}}


def _phase_spec(
    options: FeaturesOptions, model: PhaseModel | None, sfreq: float
) -> tuple[tuple[float, float], Json]:
    """The window that the estimator needs, and its description."""
    from tmscli.eeg.pulse_phase import describe_model
    from tmscli.phase.model import uncalibrated_model
    from tmscli.phase.tracker import window_samples

    start_s, end_s = options.window or (-math.inf, DEFAULT_WINDOW_S[1])
    if end_s >= 0:
        raise TmscliError(
            f"the phase at the pulse comes from the EEG before it, not up to {end_s:g} s; "
            "end --window before 0"
        )
    if model:
        model = model.at_rate(sfreq)
    else:
        (band,) = options.band or DEFAULT_BANDS["phase"]
        model = uncalibrated_model({"signal": 1.0}, sfreq, band, end_s - start_s)
    needed_s = (math.floor(end_s * sfreq + 1e-6) + 1 - window_samples(model)) / sfreq
    if needed_s < start_s - 1e-9:
        raise TmscliError(
            f"the phase model needs the EEG from {needed_s:g} s, not {start_s:g} s; "
            "start --window earlier, or leave it out"
        )
    if -end_s * model.task.frequency_hz > 0.5:
        warn(f"the phase is carried on over {-end_s:g} s, more than half a cycle, to the pulse")
    bands = frequency_bands.name_bands([model.task.band])
    return (needed_s, end_s), {"bands": bands, "phase_model": describe_model(model)}
