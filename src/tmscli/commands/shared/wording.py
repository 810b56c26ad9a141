"""Numbers, lists and names as they stand in a sentence."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from tmscli.arrays import Numbers
from tmscli.commands.shared.readings import UNITS
from tmscli.commands.shared.summary import format_number
from tmscli.stats.resampling import ALPHA

SYMBOLS = UNITS | {"mv": "mV", "uv_ms": "µV·ms", "uv2": "µV²", "hz2": "Hz²"}
# Columns and measures, without their unit, whose names are not plain words.
COLUMNS = {
    "mep": "MEP amplitude",
    "median": "median MEP",
    "median_silent": "median silent period",
    "median_stable": "median time between phase slips",
    "median_interval": "median interval between pulses",
    "peak_slope": "steepest slope",
    "flank_snr": "SNR over the flanking bands",
    "phase_ratio": "MEP ratio of the best phase to its opposite",
    "trigger_circular_sd": "circular SD of the pulses' phase",
    "mean_ratio": "ratio of mean MEPs",
    "mean": "mean amplitude",
    "ratio": "MEP ratio",
    "difference": "MEP difference",
    "latency": "MEP latency",
    "area": "MEP area",
    "trial": "trial number",
    "pre_rms": "pre-pulse EMG",
    "interval": "the interval since the last pulse",
    "previous_mep": "the previous MEP",
    "label": "MEP class",
    "predicted": "predicted state",
    "n_features": "number of features",
    "r2": "held-out R²",
    "within_45": "share within ±45°",
    "trigger_within_45": "share of pulses within ±45°",
}
ESTIMATORS = {
    "learned": "a linear predictor fitted to the person's spectrum by ridge regression",
    "rhythm": "a causal Wiener filter for the oscillation alone, without the aperiodic background",
    "ar": "an autoregressive forecast (Zrenner et al., 2018)",
    "echt": "a calibrated endpoint-corrected Hilbert transform (Schreglmann et al., 2021)",
    "etp": "educated temporal prediction (Shirinpour et al., 2020)",
    "sspe": "a state-space model (Wodeyar et al., 2021) with a fitted phase offset",
}
DECODERS = {
    "lda": "linear discriminant analysis (LDA) with shrinkage",
    "bayes": "a Bayesian sum of single effects (after Wang et al., 2020)",
    "acsp": "analytic common spatial patterns (Falzon et al., 2012)",
    "csp": "common spatial patterns",
    "riemann": "ridge regression in the covariances' tangent space (after Barachant et al., 2013)",
}


def joined(items: Iterable[object], word: str = "and", most: int = 12) -> str:
    """Such as ``C3, C4 and Cz``. A long list ends with how many more there are."""
    names = [str(item) for item in items]
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} more"]
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def amount(count: float, noun: str, plural: str = "") -> str:
    """Such as ``1 trial`` or ``1,200 trials``."""
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"


def spread(values: Iterable[float], format: str = "g") -> str:
    """One value, or the range of several people's."""
    ordered = sorted(values) or [float("nan")]
    return " to ".join(dict.fromkeys(format_number(ordered[end], format) for end in (0, -1)))


def hertz(band_hz: Numbers) -> str:
    """Such as ``8-13 Hz``."""
    return f"{band_hz[0]:.3g}-{band_hz[1]:.3g} Hz"


def around_pulse(span_s: Sequence[float]) -> str:
    """Such as ``15 to 60 ms after the pulse``."""
    start, end = (f"{round(1000 * abs(time_s), 1):g}" for time_s in span_s)
    if span_s[0] < 0 < span_s[1]:
        return f"{start} ms before to {end} ms after the pulse"
    return f"{start} to {end} ms {'after' if span_s[1] > 0 else 'before'} the pulse"


def split_unit(column: str) -> tuple[str, str]:
    """A column's name without the unit that it ends in, and that unit's symbol, if it has one."""
    found = re.fullmatch(rf"(.+?)_({'|'.join(SYMBOLS)})", column, re.IGNORECASE)
    return (found[1], SYMBOLS[found[2].lower()]) if found else (column, "")


def unit_of(column: str) -> str:
    """The unit that a column's name ends in, as it follows a number."""
    unit = split_unit(column)[1]
    return unit if unit in ("", "°") else f" {unit}"


def spelt_out(stem: str) -> str:
    """A name with spaces for its underscores, and the field's abbreviations in capitals."""
    words = stem.replace("_", " ")
    return re.sub(r"\b(auc|mep|snr|sd|cv|rms|rmt|mso|isi)\b", lambda short: short[0].upper(), words)


def in_words(column: str) -> str:
    """A column's name as it stands in a sentence, without its unit."""
    stem = split_unit(column)[0]
    return COLUMNS.get(stem) or spelt_out(stem)


def for_each(columns: Sequence[str] | None) -> str:
    """Such as `` for each person and condition``, or nothing."""
    return f" for each {joined(map(in_words, columns))}" if columns else ""


def p_text(p_value: float) -> str:
    """A p-value, never rounded across the level of significance."""
    digits = 4 if ALPHA < p_value < 1.02 * ALPHA else 2
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.{digits}g}"


def interval_text(row: Mapping[str, Any], name: str, format: str, unit: str = "") -> str:
    """Such as ``95 % interval 50.3 to 54.0``, from a result's row."""
    low, high = (row[f"{name}_{end}{unit}"] for end in ("low", "high"))
    if low is None or high is None:
        return "no 95 % interval" if low == high else "95 % interval unbounded on one side"
    return f"95 % interval {low:{format}} to {high:{format}}"


def weighted_signal(weights: Mapping[str, float]) -> str:
    """A spatial filter, from its weight for each channel."""
    weights = {name.strip(". "): weight for name, weight in weights.items()}  # EDF pads with dots
    centre = max(weights, key=lambda name: abs(weights[name]))
    others = [name for name in weights if name != centre]
    if not others:
        return centre
    if weights[centre] > 0 and len({round(weights[name], 9) for name in others}) == 1:
        rest = joined(others) if len(others) <= 8 else f"the other {len(others)} channels"
        return f"{centre} against the mean of {rest}"
    return f"a spatial filter of {len(weights)} channels (weighted most at {centre})"


def named_signal(spatial: str) -> str:
    """A spatial filter, as ``--spatial`` names it."""
    if re.search(r"[./]\w|^-$|^<", spatial):  # a table of weights
        name = PurePath(spatial).stem
        return "a custom spatial filter" + f" ({name})" * name[:1].isalnum()
    centre, _, others = spatial.partition(":")
    if centre.casefold() == "hjorth":
        return f"the Hjorth Laplacian at {others}"
    return f"{centre} against the mean of {joined(others.split(','))}" if others else centre
