"""The measures that ``group`` takes from each command's result, and what each is tested against."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from tmscli.arrays import Floats, Json
from tmscli.decoding.permutation import p_value
from tmscli.errors import TmscliError
from tmscli.tables.table import Table

PERSON_COLUMNS = ("person", "participant_id", "participant", "subject")
UNITS = {"uv": "µV", "pct": "%", "deg": "°", "db": "dB", "hz": "Hz", "ms": "ms", "s": "s"}
LABELS = {
    "ratio": "Ratio of median MEPs",
    "difference_pct": "Difference (% of the plateau)",
    "median_stable_s": "Median time between phase slips (s)",
    "median_silent_ms": "Median silent period (ms)",
}
SCORES = ("auc", "accuracy", "transfer_auc", "all_trials_auc")
RATIOS = ("ratio", "mean_ratio", "median_ratio")
ANGLE = "best_phase_deg"  # pooled on the circle, and kept out of the tests
# The value at which a measure shows no effect.
NO_EFFECT = (
    dict.fromkeys(SCORES, 0.5)
    | dict.fromkeys(RATIOS, 1.0)
    | dict.fromkeys(["mep_modulation_pct", "true_mep_modulation_pct", "shift"], 0.0)
    | dict.fromkeys(["difference_uv", "difference_pct"], 0.0)
)
DECODER_KEYS = (
    *("auc", "accuracy", "kappa", "nested", "n_trials", "n_features", "shrinkage"),
    *("mep_modulation_pct", "true_mep_modulation_pct", "mep_high_uv", "mep_low_uv"),
)
PHASE_KEYS = ("within_45_pct", "circular_sd_deg", "mean_error_deg")
ON_THE_WAY = ("mep", "trigger")  # results that later ones carry along


@dataclass
class Reading:
    """One set of numbers from a file. ``labels`` tell it from the others of its ``family``.

    ``main`` names the measures to test if the user names none. ``nulls`` are by measure, in
    permutation order. ``person`` is set where the file itself says whose the numbers are.
    """

    family: str
    values: dict[str, float]
    main: Sequence[str] = ()
    labels: tuple[Any, ...] = ()
    nulls: dict[str, Floats] = field(default_factory=dict)
    extras: Json = field(default_factory=dict)
    person: str | None = None


def companion(measure: str, what: str) -> str:
    """The column with a measure's ``p_value``, ``null_mean`` or ``null_95th``."""
    stem, _, unit = measure.rpartition("_")
    return f"{stem if stem and unit in UNITS else measure}_{what}"


def label(measure: str) -> str:
    """A measure's name and unit, for an axis."""
    if measure in LABELS:
        return LABELS[measure]
    stem, _, unit = measure.rpartition("_")
    text = f"{stem} ({UNITS[unit]})" if stem and unit in UNITS else measure
    text = (
        re.sub(r"median(?= \()", "median MEP", text)
        .replace("within_45", "within ±45°")
        .replace("_", " ")
    )
    text = re.sub(r"\b(auc|mep|snr|sd|cv)\b", lambda found: found[0].upper(), text)
    return text[:1].upper() + text[1:]


def against_null(measure: str, observed: float, null: Sequence[float]) -> dict[str, float]:
    """A score with the columns that place it in its permutation null."""
    return {
        measure: observed,
        companion(measure, "p_value"): p_value(observed, null),
        companion(measure, "null_mean"): float(np.mean(null)),
        companion(measure, "null_95th"): float(np.percentile(null, 95)),
    }


def read_measures(table: Table, source: str) -> list[Reading]:
    """All that a table holds for a group: its results' measures, or its own rows of people."""
    held = [name for name in READERS if name in table.results]
    readings = [own for name in held for own in READERS[name](table, source)]
    for reading in readings:
        if reading.family.startswith(ON_THE_WAY) and not reading.family.startswith(held[-1]):
            reading.main = ()
    if readings := readings or list(_own_rows(table)):
        return readings
    raise TmscliError(
        f"{source} holds no result of {', '.join(READERS)}, and no column 'person'; "
        "pass Parquet or NPZ, as CSV and TSV drop results"
    )


def numbers(result: Json, keys: Sequence[str], prefix: str = "") -> dict[str, float]:
    """Those of these keys that the result has, with NaN for null."""
    present = [key for key in keys if key in result]
    return {prefix + key: math.nan if result[key] is None else result[key] for key in present}


def decoder_values(result: Json) -> dict[str, float]:
    """The measures of a result of ``decode`` or ``predict``."""
    values = numbers(result, DECODER_KEYS)
    values |= numbers(result.get("all_trials") or {}, ["auc"], "all_trials_")
    if result.get("mep_p_value") is not None:
        values["mep_modulation_p_value"] = result["mep_p_value"]
    return values


def _mep(table: Table, source: str) -> Iterator[Reading]:
    result = table.results["mep"]
    values = numbers(result, ["median_uv", "median_latency_ms", "median_silent_ms"])
    values["rejected_pct"] = 100 * result["n_rejected"] / max(result["n_trials"], 1)
    yield Reading("mep", values, ["median_uv", "median_silent_ms"])
    for own in result.get("conditions", ()):
        if own["condition"] != result["control"]:
            ratios = numbers(own, ["mean_ratio", "median_ratio"])
            yield Reading("mep ratios", ratios, ["mean_ratio"], (text_of(own["condition"]),))


def _trigger(table: Table, source: str) -> Iterator[Reading]:
    result = table.results["trigger"]
    times = [name for name in ("interval_s", "age_ms", "delay_ms") if result.get(name)]
    values = {f"median_{name}": result[name]["median"] for name in times}
    yield Reading("trigger", values | numbers(result, ["n_pulses"]), ["median_interval_s"])
    accuracy = result.get("accuracy") or {}
    for target, own in (accuracy.get("targets") or {"": accuracy}).items():
        if values := numbers(own, PHASE_KEYS, "trigger_"):
            yield Reading("trigger targets", values, list(values)[:2], (target,))


def _decode(table: Table, source: str) -> Iterator[Reading]:
    result = table.results.get("decode") or table.results["predict"]
    metric = result.get("metric", "auc")
    reading = Reading("decode", decoder_values(result), [metric, "mep_modulation_pct"])
    reading.extras["decode"] = result
    for state in ("high", "low"):
        pattern = (result.get("patterns") or {}).get(state, {})
        reading.values |= numbers(pattern, ["correlation_with_real"], f"{state}_")
    if test := table.results.get("permtest"):
        if test["shard"]:
            raise TmscliError(f"{source} is one shard of a test; run permtest --merge first")
        reading.values |= against_null(metric, test["observed"], test["null"])
        if test["n_permutations"] == test["n_planned"]:  # stopping early depends on the score
            reading.nulls[metric] = np.array(test["null"])
    yield reading


def _by_group(result: Json, own: Json, reading: Reading) -> Reading:
    """Label a curve or a threshold by its ``--by`` columns, one of which may name the person."""
    for column, value in zip(result["by"], own["group"], strict=True):
        if column.strip().casefold() in PERSON_COLUMNS:
            reading.person = text_of(value)
        else:
            reading.labels += (text_of(value),)
    return reading


def _iocurve(table: Table, source: str) -> Iterator[Reading]:
    result = table.results["iocurve"]
    for curve in result["curves"]:
        levels = [key for key in curve if re.fullmatch(r"intensity_(\d+|1mv)", key)]
        fitted = numbers(curve, ["midpoint", "slope", "plateau_uv", "shift", "shift_p_value"])
        if curve["status"] != "ok":  # the fit of a flagged curve can be anything
            fitted = dict.fromkeys(fitted, math.nan)
        elif curve.get("control_status", "ok") != "ok":
            fitted |= {"shift": math.nan, "shift_p_value": math.nan}
        values = fitted | numbers(curve, [*levels, "top_median_uv"])
        yield _by_group(result, curve, Reading("iocurve", values, ["midpoint", "plateau_uv"]))


def _threshold(table: Table, source: str) -> Iterator[Reading]:
    result = table.results["threshold"]
    for own in result["thresholds"]:
        values = {"threshold": own["threshold"] if own["status"] == "ok" else math.nan}
        values |= numbers(own, ["five_of_ten"])
        yield _by_group(result, own, Reading("threshold", values, ["threshold"]))


def _contrast(table: Table, source: str) -> Iterator[Reading]:
    result = table.results["contrast"]
    for own in result["contrasts"]:
        rates = [key for key in own if key.startswith("detected_")]
        keys = ["ratio", "difference_uv", "difference_pct", "difference_p_value", "pooled_cv"]
        values = numbers(own, [*keys, "cv", "control_cv", "trials_needed", *rates])
        values |= numbers(own, ["intensity", "pooled_median_pct"])
        values |= numbers(own, ["p_value"], "ratio_")
        if own["median_uv"] and not own["control_median_uv"]:
            values["ratio"] = math.inf  # stored as null, but the largest of effects is not missing
        if plateau := result["plateau_uv"]:
            for side in ("median", "control_median"):
                values[f"{side}_pct"] = 100 * own[f"{side}_uv"] / plateau
        main = ["ratio", "difference_pct" if plateau else "difference_uv"]
        sides = f"{text_of(own['condition'])}/{text_of(own['control'])}"
        reading = Reading("contrast", values, main, (sides, own["intensity"]))
        if "meps_uv" in own:
            reading.extras["power"] = result["power_trials"], own["meps_uv"], own["control_meps_uv"]
        yield reading
    if phase := result.get("phase"):
        values = numbers(phase, ["ratio", "r"], "phase_") | numbers(phase, ["best_phase_deg"])
        values |= numbers(phase, ["p_value"], "phase_ratio_")
        yield Reading("phase effect", values, ["phase_ratio"])


def _phase_sim(table: Table, source: str) -> Iterator[Reading]:
    result = table.results["phase-sim"]
    for method, scores in (result.get("methods") or {result["method"]: result}).items():
        values = numbers(scores, PHASE_KEYS)
        for part in ("gated", "fired"):
            values |= numbers(scores.get(part) or {}, PHASE_KEYS, f"{part}_")
        for gate, alone in scores.get("gates", {}).items():
            values |= numbers(alone, PHASE_KEYS, f"{gate}_gate_")
        yield Reading("phase-sim", values, PHASE_KEYS[:2], (method,))


def _spectrum(table: Table, source: str) -> Iterator[Reading]:
    result = table.results["spectrum"]
    names = [own["spatial"] for own in result["filters"]]
    for name, own in zip(names, result["filters"], strict=True):
        values = numbers(own, ["peak_hz", "peak_snr_db", "band_snr_db", "median_stable_s"])
        reading = Reading("spectrum", values, ["band_snr_db", "median_stable_s"], (name,))
        if all(column in table for column in ("spatial", "frequency_hz", "snr_db")):
            rows = table["spatial"] == name
            reading.extras["spectrum"] = table["frequency_hz"][rows], table["snr_db"][rows]
        yield reading
    for measure in ("phase_correlation", "phase_locking"):
        yield from _pairs(measure, names, result.get(measure), [])


def _spatial_filter(table: Table, source: str) -> Iterator[Reading]:
    result = table.results["spatial-filter"]
    if values := numbers(result, ["flank_snr_db"]):
        yield Reading("spatial-filter", values, ["flank_snr_db"])
    names, measure = (
        ["own", *(own["spatial"] for own in result["compared"])],
        "sensitivity_correlation",
    )
    yield from _pairs(measure, names, result.get(f"{measure}s"), [measure])


def _pairs(measure: str, names: list[str], matrix: Any, main: list[str]) -> Iterator[Reading]:
    for a, b in combinations(range(len(names)), 2) if matrix else ():
        values = numbers({measure: matrix[a][b]}, [measure])
        yield Reading(measure, values, main, (f"{names[a]} × {names[b]}",))


def _own_rows(table: Table) -> Iterator[Reading]:
    """A table of people, such as a sheet of ages or what ``group`` wrote. Text is left aside."""
    key = next((name for name in PERSON_COLUMNS if name in table), None)
    if key is None:
        return
    numeric = [name for name in table if table[name].ndim == 1 and table[name].dtype.kind in "biuf"]
    keys = (key, "condition", "keep")
    columns = {n: table.numbers(n) for n in numeric if n.strip().casefold() not in keys}
    main = table.results.get("group", {}).get("tested") or [
        name for name in columns if not name.endswith(("p_value", "null_mean", "null_95th"))
    ]
    people = table[key].tolist()
    conditions = table["condition"].tolist() if "condition" in table else [None] * len(table)
    for row in np.flatnonzero(table.kept() & ~table.is_null(key)).tolist():
        values = {name: own[row] for name, own in columns.items() if not np.isnan(own[row])}
        yield Reading(
            "table", values, main, (text_of(conditions[row]),), person=text_of(people[row])
        )


def text_of(value: Any) -> str:
    """A cell as a name: 3.0 is ``3``, and null is empty."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.12g}"
    return "" if value is None else str(value).strip()


READERS: dict[str, Callable[[Table, str], Iterator[Reading]]] = {
    "trigger": _trigger,
    "mep": _mep,
    "decode": _decode,
    "predict": _decode,
    "iocurve": _iocurve,
    "threshold": _threshold,
    "contrast": _contrast,
    "phase-sim": _phase_sim,
    "spectrum": _spectrum,
    "spatial-filter": _spatial_filter,
}
