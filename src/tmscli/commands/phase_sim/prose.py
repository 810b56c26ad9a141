"""What ``phase-sim`` found and how, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.phase_sim.result import PhaseSimResult
from tmscli.commands.shared.stages import Stage, pick, preset_sentence
from tmscli.commands.shared.wording import (
    ESTIMATORS,
    amount,
    hertz,
    joined,
    spread,
    weighted_signal,
)

HEADING = "Phase accuracy"
CHANGES = {
    "spatial": "the spatial filter",
    **dict.fromkeys(["band", "centre_on_peak", "truth_band"], "the band"),
    **dict.fromkeys(["method", "ar_lengths", "resample", "decimation"], "the estimator"),
    **dict.fromkeys(["min_amplitude", "min_power", "min_confidence", "follow"], "the gates"),
    **dict.fromkeys(["max_instability", "max_range", "max_blink"], "the gates"),
    **dict.fromkeys(["min_interval", "median_interval"], "the interval between pulses"),
}
GATES = {
    "amplitude": "an amplitude of at least {} µV",
    "power": "a band power of at least {} µV²",
    "confidence": "a probability of at least {} that the estimate was within ±45°",
    "instability": "a mean squared change of frequency of at most {} Hz²",
    "range": "a range of at most {} µV in every channel",
    "blink": "a summed range of at most {} µV in the eye leads",
}


def found(result: PhaseSimResult, results: Json) -> Iterator[str]:
    fired, band = result["fired"], hertz(result["band_hz"])
    text = f"no pulse would have been fired in {result['scored_s']:.0f} s"
    if fired["n"]:
        text = (
            f"{fired['within_45_pct']:.0f} % of {amount(fired['n'], 'simulated pulse')} fell "
            "within "
            f"±45° of the target phase ({result['firing']['target_deg']:g}°)"
        )
        if (noise_pct := fired.get("no_rhythm_within_45_pct")) and result["method"] != "rhythm":
            text += f", against {noise_pct:.0f} % for noise without a rhythm"
    if "has_rhythm" not in result:
        yield f"At {band}, {text}; whether there is a rhythm was not checked."
    elif result["has_rhythm"]:
        height = f"{result['rhythm_snr_db']:.1f} dB over the background"
        yield f"There was a clear {band} rhythm ({height}), and {text}."
    else:
        caution = ", which does not show that a brain rhythm was hit" * bool(fired["n"])
        yield f"There was no clear {band} rhythm; {text}{caution}."
    if result["filtered_offline"]:
        yield "The calibration data look filtered offline, which makes this optimistic."


def used(result: Json) -> Json:
    keys = ("method", "band_hz", "rate_hz", "truth_band_hz", "truth_length_s", "firing", "scored_s")
    return pick(result, *keys) | {
        "signal": weighted_signal(result["weights"]),
        "calibration_s": (result["calibration"] or {}).get("duration_s"),
        "levels": {
            name: pick(gate, "threshold", "percentile") for name, gate in result["gates"].items()
        },
    }


def methods(stage: Stage[Json]) -> Iterator[str]:
    if not (result := stage.result):
        yield "Real-time phase estimation was simulated on resting EEG."
        return
    options, firing = stage.options, result["firing"]
    yield from preset_sentence(stage, "Phase estimation", CHANGES)
    band, truth = (f"the {hertz(result[key])} band" for key in ("band_hz", "truth_band_hz"))
    if options["centre_on_peak"]:
        width_hz = result["band_hz"][1] - result["band_hz"][0]
        truth = "the same band" if truth == band else truth
        whose = (
            "each person's peak"
            if stage.peers[1:]
            else f"the person's peak ({hertz(result['band_hz'])})"
        )
        band = f"a {width_hz:.3g} Hz band centred on {whose}"
    yield (
        f"The signal was {result['signal']}. Its phase in {band} was estimated "
        f"{result['rate_hz']:g} times a second, by {ESTIMATORS[result['method']]}."
    )
    if others := [
        name
        for name in options["methods"] or ()
        if name != result["method"] and not options["model"]
    ]:
        yield f"It was compared with {joined(ESTIMATORS[name] for name in dict.fromkeys(others))}."
    calibration = f"on {spread(stage.each('calibration_s'), '.0f')} s of resting EEG"
    yield (
        f"The estimator was calibrated {calibration if result['calibration_s'] else 'beforehand'}, "
        f"and scored on another {spread(stage.each('scored_s'), '.0f')} s against the Hilbert "
        "phase "
        f"of the signal filtered forward and backward in {truth} (FIR, order "
        f"{result['truth_length_s']:g} s)."
    )
    gates = gates_text(stage)
    delay = f", allowing for a loop delay of {1000 * firing['loop_delay_s']:g} ms"
    yield (
        f"Pulses were simulated at {firing['target_deg']:g}° (0° at the peak), at least "
        f"{firing['min_interval_s']:g} s apart{delay if firing['loop_delay_s'] else ''}"
        f"{f', and required {gates}' if gates else ''}."
    )
    if interval_s := options["median_interval"]:
        yield f"One threshold was tuned to give a median interval of {interval_s:g} s."
    if follow_s := options["follow"]:
        yield (
            f"Amplitude and power thresholds kept their percentile of the preceding {follow_s:g} s."
        )


def gates_text(stage: Stage[Json]) -> str:
    """What the gates asked for, here or in ``trigger``; nothing if there were none."""
    return joined(_gate(stage, name) for name in stage.result.get("levels", ()))


def _gate(stage: Stage[Json], name: str) -> str:
    levels = stage.each(lambda result: result.get("levels", {}).get(name))
    percentiles = [level["percentile"] for level in levels if level.get("percentile")]
    origin = f" (percentile {spread(percentiles, '.0f')} in calibration)"
    thresholds = spread((level["threshold"] for level in levels), ".3g")
    return GATES[name].format(thresholds) + origin * (bool(percentiles) and name != "confidence")
