"""The result of ``phase-sim`` as a person reads it."""

from typing import Any

from tmscli.cli.summary import Lines, figure

UNITS = {"uv": " µV", "uv2": " µV²", "hz2": " Hz²"}


def summarize(result: dict[str, Any]) -> Lines:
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
        ("method", f"{result['method']}, {calibrated}scored on {result['scored_s']:.0f} s"),
        ("all estimates", _accuracy(result)),
        ("gated", f"{_accuracy(gated)}; {figure(gated['passed_pct'], '.0f')} % pass"),
        (
            f"pulses at {result['firing']['target_deg']:g}°",
            f"{_accuracy(fired)}; {fired['n']} pulses, "
            f"median {figure(fired['median_interval_s'], '.2f')} s apart",
        ),
        *((f"{name} gate", _gate(gate)) for name, gate in result["gates"].items()),
    ]
    if len(methods := result.get("methods", {})) > 1:
        lines += [(name, _comparison(scores)) for name, scores in methods.items()]
    if result["filtered_offline"]:
        lines.append(("doubt", "calibrated on data that look filtered offline"))
    return lines


def _accuracy(scores: dict[str, Any]) -> str:
    if not scores["n"]:
        return "none"
    return (
        f"{scores['within_45_pct']:.0f} % within ±45°, error {scores['mean_error_deg']:+.0f}° "
        f"± {figure(scores['circular_sd_deg'], '.0f')}°"
    )


def _gate(gate: dict[str, Any]) -> str:
    unit = UNITS.get(gate["measure"].rpartition("_")[2], "")
    return (
        f"{gate['threshold']:.3g}{unit}: passes {gate['passed_pct']:.0f} %, "
        f"costs {figure(gate['pulses_lost_pct'], '.0f')} % of pulses, "
        f"{figure(gate['within_45_gain_pct'], '+.1f')} points within ±45°"
    )


def _comparison(scores: dict[str, Any]) -> str:
    return f"{_accuracy(scores)}; gated {figure(scores['gated']['within_45_pct'], '.0f')} %"
