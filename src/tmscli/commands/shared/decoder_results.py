"""What the results of ``decode`` and ``predict`` share."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from tmscli.arrays import Floats
from tmscli.commands.permtest.result import PermtestResult
from tmscli.commands.shared.readings import Reading, against_null, numbers
from tmscli.commands.shared.summary import Lines, format_number
from tmscli.decoding.scoring import Modulation, Scores
from tmscli.errors import TmscliError
from tmscli.presets import PRESETS
from tmscli.tables.table import Table, nullable

DECODER_KEYS = (
    *("auc", "accuracy", "r2", "kappa", "nested", "n_trials", "n_features", "shrinkage"),
    *("mep_modulation_pct", "true_mep_modulation_pct", "mep_high_uv", "mep_low_uv"),
)
PROTOCOL = ("cv", "nested", "ranking")


class Outcome(Scores, Modulation):
    """How well some trials were told apart."""

    n_trials: int


def store_scores(table: Table, scores: Floats) -> None:
    """Write ``score`` and ``predicted``, both null where the score is NaN."""
    table.put("score", scores)
    table.put("predicted", nullable((scores >= 0).astype(np.int64), np.isnan(scores)))


def auc_text(result: Scores) -> str:
    interval = result["auc_interval"]
    within = " (95 % interval {:.3f} to {:.3f})".format(*interval) if interval else ""
    return format_number(result["auc"], ".3f") + within


def outcome_lines(result: Outcome) -> Lines:
    """Accuracy, confusion and MEP modulation, as far as the result has them."""
    lines = []
    if "confusion" in result:
        (low_low, low_high), (high_low, high_high) = result["confusion"]
        right = f"{high_high} of {high_high + high_low} high, {low_low} of {low_low + low_high} low"
        lines.append(("accuracy", f"{100 * result['accuracy']:.1f} % ({right})"))
    if result.get("mep_modulation_pct") is not None:
        change = f"{result['mep_modulation_pct']:+.1f} % in trials predicted high"
        if follows_hussain(result):
            p_value = format_number(result["mep_p_value"], ".2g")
            change += f" (U test as published, p = {p_value}, which is optimistic)"
        lines.append(("mean MEP", change))
    return lines


def follows_hussain(result: Mapping[str, Any]) -> bool:
    """Whether this is the published protocol, the only one whose U test is passed on.

    The test takes trials as independent, which neither drift nor cross-validation leaves them.
    """
    settings = result.get("procedure", {}).get("settings", {})
    return all(settings.get(key) == PRESETS["hussain"]["decode"][key] for key in PROTOCOL)


def decoder_values(result: Mapping[str, Any]) -> dict[str, float]:
    """The measures of a result of ``decode`` or ``predict``."""
    values = numbers(result, DECODER_KEYS)
    values |= numbers(result.get("all_trials") or {}, ["auc"], "all_trials_")
    if result.get("mep_p_value") is not None:
        values["mep_modulation_p_value"] = (
            result["mep_p_value"] if follows_hussain(result) else np.nan
        )
    return values


def decoder_readings(table: Table, source: str) -> Iterator[Reading]:
    """What ``group`` reads of a decoder, with its permutation test if it has had one."""
    result = table.results.get("decode") or table.results["predict"]
    metric = result.get("metric", "auc")
    main = ["auc", metric] if metric == "r2" else [metric]
    reading = Reading("decode", decoder_values(result), [*main, "mep_modulation_pct"])
    reading.extras["decode"] = result
    for state in ("high", "low"):
        pattern = (result.get("patterns") or {}).get(state, {})
        reading.values |= numbers(pattern, ["correlation_with_real"], f"{state}_")
    test: PermtestResult | None = table.results.get("permtest")
    if test:
        if test["shard"]:
            raise TmscliError(f"{source} is one shard of a test; run permtest --merge first")
        reading.values |= against_null(metric, test["observed"], test["null"])
        reading.values |= {"auc_p_value": test["p_value"]} if metric == "r2" else {}  # one test
        by_size = not table.results.get("label", {}).get("by")
        if by_size and "mep_modulation_p_value" in reading.values and not follows_hussain(result):
            # Both ask whether the predicted state says anything about the MEP.
            reading.values["mep_modulation_p_value"] = test["p_value"]
        if test["n_permutations"] == test["n_planned"]:  # stopping early depends on the score
            reading.nulls[metric] = np.array(test["null"])
    yield reading
