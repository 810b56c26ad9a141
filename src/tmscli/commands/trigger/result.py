"""The result of ``trigger``: as it is stored, in words, and as ``group`` reads it."""

from collections.abc import Iterator

from tmscli.arrays import count
from tmscli.commands.shared.conditions import known_median
from tmscli.commands.shared.outdated_results import rejections
from tmscli.commands.shared.readings import PHASE_KEYS, Reading, numbers
from tmscli.commands.shared.summary import Lines, format_number
from tmscli.live.session import TriggerResult
from tmscli.tables.table import Table

ENDINGS = {
    "design": "the design was complete",
    "max-pulses": "--max-pulses was reached",
    "stream": "the stream ended",
    "key": "it was stopped from the keyboard",
    "panel": "the panel closed",
}


def recount(result: TriggerResult, table: Table) -> TriggerResult | None:
    """The result holds while all its pulses are there; that of their MEPs follows ``keep``."""
    if count(~table.is_null("trial") & ~table.is_null("status")) != result["n_pulses"]:
        return None
    if "muscle" in result:
        result["spoiled"] = rejections(table)
        result["median_mep_uv"] = known_median(table.numbers("mep_uv")[table.kept()])
    return result


def summarize(result: TriggerResult) -> Lines:
    """The run in a few lines."""
    how = (
        f"{result['stimulator']}, {result['n_confirmed']} confirmed"
        if result["armed"]
        else "dry run"
    )
    markers = f" and {result['n_markers']} markers" if result["n_markers"] else ""
    lines = [
        ("pulses", f"{result['n_pulses']} ({how}){markers} in {result['duration_s']:.0f} s"),
        ("targets", _counts(result["targets"])),
        ("source", f"{result['source']}, {result['sfreq']:g} Hz"),
        ("ended", ENDINGS.get(result["ended"], f"on {result['ended']}")),
    ]
    if "rmt_pct" in result:
        lines.append(("intensities", f"in % of a threshold of {result['rmt_pct']:.1f} %"))
    if "muscle" in result:
        median = format_number(result["median_mep_uv"], ".0f")
        lines.append(("MEPs", f"median {median} µV in {result['muscle']}"))
        lines.append(("spoiled", _counts(result["spoiled"])))
    if accuracy := result.get("accuracy"):
        spread_deg = format_number(accuracy["circular_sd_deg"], ".0f")
        text = (
            f"{accuracy['within_45_pct']:.0f} % of {accuracy['n']} within ±45° of the target; "
            f"error {accuracy['mean_error_deg']:+.0f}° ± {spread_deg}°"
        )
        lines.append(("true phase", text))
    for label, spread, unit in (
        ("interval", result["interval_s"], "s"),
        ("late by", result["late_ms"], "ms"),
        ("loop delay", result.get("delay_ms"), "ms"),
    ):
        if spread and abs(spread["max"]) > 1e-6:
            lines.append(
                (label, ", ".join(f"{n} {value:.3g} {unit}" for n, value in spread.items()))
            )
    lost = {"lost samples": result["n_lost_samples"]} if result["n_lost_samples"] else {}
    for label, counts in (("bad data", result["faults"] | lost), ("dropped", result["dropped"])):
        if counts:
            lines.append((label, _counts(counts)))
    return lines + ([("log", str(result["log"]))] if result["log"] else [])


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} ({count})" for name, count in counts.items()) or "none"


def readings(table: Table, source: str) -> Iterator[Reading]:
    result: TriggerResult = table.results["trigger"]
    times = {
        "interval_s": result.get("interval_s"),
        "age_ms": result.get("age_ms"),
        "delay_ms": result.get("delay_ms"),
    }
    values = {f"median_{name}": spread["median"] for name, spread in times.items() if spread}
    yield Reading("trigger", values | numbers(result, ["n_pulses"]), ["median_interval_s"])
    accuracy = result.get("accuracy") or {}
    for target, scores in (accuracy.get("targets") or {"": accuracy}).items():
        if values := numbers(scores, PHASE_KEYS, "trigger_"):
            yield Reading("trigger targets", values, list(values)[:2], (target,))
