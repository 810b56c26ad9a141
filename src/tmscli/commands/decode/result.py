"""The result of ``decode``: as it is stored, and in words."""

from typing import Any, cast

from tmscli.arrays import Json
from tmscli.commands.shared.decoder_results import (
    Outcome,
    auc_text,
    decoder_readings,
    outcome_lines,
)
from tmscli.commands.shared.summary import Lines, format_number
from tmscli.decoding.confounds import Confound
from tmscli.decoding.scoring import Modulation, Scores
from tmscli.errors import listing
from tmscli.tables.table import Table


class Particulars(Modulation, total=False):
    """What only some methods, or some tables, give."""

    true_mep_modulation_pct: float | None
    all_trials: Outcome
    confounds: dict[str, Confound]
    features: list[str]
    bands: list[Any]
    grid: Json
    patterns: Json


class DecodeResult(Scores, Particulars):
    n_trials: int
    method: str
    metric: str
    n_high: int
    nested: bool
    n_features: int
    shrinkage: float
    fold_choices: list[Json]
    procedure: Json  # the description from which permtest repeats the analysis
    fingerprint: str


readings = decoder_readings


def stored(table: Table) -> DecodeResult:
    return cast(DecodeResult, table.results["decode"])


def summarize(result: DecodeResult) -> Lines:
    settings = result["procedure"]["settings"]
    caution = "" if result["nested"] else ", optimistic: the best of a search on the same folds"
    repeats = f"{n} × " if (n := settings.get("repeats", 1)) > 1 else ""
    how = f"{result['method']}, {repeats}{settings['folds']} {settings['cv']} folds"
    adjusted = f", adjusted for {listing(a)}" if (a := result["procedure"].get("adjust")) else ""
    lines = [
        ("decoder", f"{how} of {result['n_trials']} trials{adjusted}"),
        ("AUC", auc_text(result) + caution),
        *outcome_lines(result),
    ]
    if every := result.get("all_trials"):
        lines.append(("on all trials", f"AUC {auc_text(every)}, {every['n_trials']} trials"))
    chosen = f"{result['n_features']}, shrinkage {result['shrinkage']:.2g}"
    used = result.get("features") or result.get("bands")
    names = f": {listing(used, 3)}" if used else ""
    lines.append(("features", chosen + names))
    if confounds := result.get("confounds"):
        lines += _confound_lines(confounds)
    if patterns := result.get("patterns"):
        lines += [(f"{name} pattern", _pattern_text(patterns, name)) for name in ("high", "low")]
    return lines


def what_is_left(confound: Confound) -> str:
    """The AUC without a confound, in words."""
    alone, with_drift = (
        f"{x:.2f}" for x in (confound["auc_without"], confound["auc_without_drift"])
    )
    also = f", or {with_drift} without drift as well" if with_drift != alone else ""
    return f"without it the AUC is {alone}{also}"


def _confound_lines(confounds: dict[str, Confound]) -> Lines:
    each = (f"{name} {format_number(c['score_r'], '+.2f')}" for name, c in confounds.items())
    return [("score's r with", ", ".join(each))] + [
        ("confounded", f"by {name}: {what_is_left(confound)}")
        for name, confound in confounds.items()
        if confound["explains"]
    ]


def _pattern_text(patterns: Json, name: str) -> str:
    ranked = sorted(zip(patterns[name]["magnitude"], patterns["channels"], strict=True))
    text = "strongest at " + listing(channel.strip(". ") for _, channel in ranked[:-4:-1])
    correlation = patterns[name].get("correlation_with_real")
    return text + ("" if correlation is None else f"; r = {correlation:.2f} with real CSP's")
