"""The result of ``phase-sim``: as it is stored, in words, and as ``group`` reads it."""

from collections.abc import Iterator
from typing import NotRequired, TypedDict, cast

from tmscli.arrays import Json, Numbers
from tmscli.commands.shared.readings import PHASE_KEYS, Reading, numbers
from tmscli.commands.shared.summary import Lines, format_number
from tmscli.commands.shared.wording import unit_of
from tmscli.phase.scoring import Accuracy, MethodScores
from tmscli.tables.table import Table


class Provenance(TypedDict):
    """What a model was calibrated on."""

    filtered_offline: bool | None
    calibration: Json | None


class PhaseSimResult(MethodScores, Provenance):
    """Its own scores are the first method's. A model's validation is all but ``methods``."""

    method: str
    weights: dict[str, float]
    band_hz: Numbers
    frequency_hz: float
    rhythm_snr_db: NotRequired[float]  # these two are missing from the first release's results
    has_rhythm: NotRequired[bool]
    rate_hz: float
    lookahead_s: float
    truth_band_hz: Numbers
    truth_length_s: float
    firing: dict[str, float]
    scored_s: float
    methods: dict[str, MethodScores]


def stored(table: Table) -> PhaseSimResult:
    return cast(PhaseSimResult, table.results["phase-sim"])


def summarize(result: PhaseSimResult) -> Lines:
    """The signal, the three scores, what each gate does, and any other methods."""
    low, high = result["band_hz"]
    centre = max(result["weights"], key=lambda name: abs(result["weights"][name]))
    n_others = len(result["weights"]) - 1
    calibration = result["calibration"]
    calibrated = f"calibrated on {calibration['duration_s']:.0f} s, " if calibration else ""
    gated, fired = result["gated"], result["fired"]
    lines = [
        (
            "signal",
            f"{centre}{f' and {n_others} more channels' if n_others else ''}, {low:g}-{high:g} Hz, "
            f"mean frequency {result['frequency_hz']:.1f} Hz",
        ),
        *_rhythm(result),
        ("method", f"{result['method']}, {calibrated}scored on {result['scored_s']:.0f} s"),
        ("all estimates", _accuracy(result)),
        ("gated", f"{_accuracy(gated)}; {format_number(gated['passed_pct'], '.0f')} % pass"),
        (
            f"pulses at {result['firing']['target_deg']:g}°",
            f"{_accuracy(fired)}; {fired['n']} pulses, "
            f"median {format_number(fired['median_interval_s'], '.2f')} s apart",
        ),
        *_without_rhythm(result),
        *((f"{name} gate", _gate(gate)) for name, gate in result["gates"].items()),
    ]
    if len(methods := result.get("methods", {})) > 1:
        lines += [(name, _comparison(scores)) for name, scores in methods.items()]
    if result["filtered_offline"]:
        lines.append(("doubt", "calibrated on data that look filtered offline"))
    return lines


def _rhythm(result: PhaseSimResult) -> Lines:
    if "rhythm_snr_db" not in result:
        return []
    height = f"{format_number(result['rhythm_snr_db'], '.1f')} dB over the aperiodic spectrum"
    return [("rhythm", height if result["has_rhythm"] else f"no clear peak ({height})")]


def _without_rhythm(result: PhaseSimResult) -> Lines:
    if "no_rhythm_within_45_pct" not in result:
        return []
    every, gated, fired = (
        format_number(scores["no_rhythm_within_45_pct"], ".0f")
        for scores in (result, result["gated"], result["fired"])
    )
    passed_pct = result["gated"]["no_rhythm_passed_pct"]
    if result["method"] == "rhythm":  # it hardly fires on noise, which says more than where
        told = f"{every} % of all estimates within ±45°; {passed_pct:.1f} % pass"
    else:
        told = f"{every} % of all estimates within ±45°, {gated} % of gated, {fired} % of pulses"
    return [("with no rhythm", told)]


def _accuracy(scores: Accuracy) -> str:
    if not scores["n"]:
        return "none"
    return (
        f"{scores['within_45_pct']:.0f} % within ±45°, error {scores['mean_error_deg']:+.0f}° "
        f"± {format_number(scores['circular_sd_deg'], '.0f')}°"
    )


def _gate(gate: Json) -> str:
    unit = unit_of(gate["measure"])
    return (
        f"{gate['threshold']:.3g}{unit}: passes {gate['passed_pct']:.0f} %, "
        f"costs {format_number(gate['pulses_lost_pct'], '.0f')} % of pulses, "
        f"{format_number(gate['within_45_gain_pct'], '+.1f')} points within ±45°"
    )


def _comparison(scores: MethodScores) -> str:
    return f"{_accuracy(scores)}; gated {format_number(scores['gated']['within_45_pct'], '.0f')} %"


def readings(table: Table, source: str) -> Iterator[Reading]:
    result = stored(table)
    for method, scores in (result.get("methods") or {result["method"]: result}).items():
        keys = [*PHASE_KEYS, "no_rhythm_within_45_pct"]
        values = numbers(scores, keys) | numbers(result, ["rhythm_snr_db"])
        values |= numbers(scores.get("gated", {}), keys, "gated_")
        values |= numbers(scores.get("fired", {}), keys, "fired_")
        for gate, alone in scores.get("gates", {}).items():
            values |= numbers(alone, PHASE_KEYS, f"{gate}_gate_")
        yield Reading("phase-sim", values, PHASE_KEYS[:2], (method,))
