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
from tmscli.decoding.drivers import Driver
from tmscli.decoding.prospects import Gain, LearningCurve
from tmscli.decoding.scoring import Modulation, Scores
from tmscli.errors import listing
from tmscli.tables.table import Table

SHOWN_OPEN_PCT = 20
LINKS = {
    "focal": "focal",
    "diffuse": "diffuse: no one band and place explains it",
    "none": "none found",
}


class Particulars(Modulation, total=False):
    """What only some methods, or some tables, give."""

    true_mep_modulation_pct: float | None
    all_trials: Outcome
    confounds: dict[str, Confound]
    features: list[str]
    bands: list[Any]
    grid: Json
    patterns: Json
    r2: float
    link: str
    link_probability: float
    drivers: list[Driver]
    gain: Gain
    learning_curve: LearningCurve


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
    lines += _finding_lines(result) if "link" in result else _choice_lines(result)
    if confounds := result.get("confounds"):
        lines += _confound_lines(confounds)
    if patterns := result.get("patterns"):
        lines += [(f"{name} pattern", _pattern_text(patterns, name)) for name in ("high", "low")]
    return lines


def _choice_lines(result: DecodeResult) -> Lines:
    chosen = f"{result['n_features']}, shrinkage {result['shrinkage']:.2g}"
    used = result.get("features") or result.get("bands")
    return [("features", chosen + (f": {listing(used, 3)}" if used else ""))]


def _finding_lines(result: DecodeResult) -> Lines:
    lines = [("link", LINKS[result["link"]])]
    lines += [("driver", driver_text(driver)) for driver in result["drivers"]]
    if gain := result.get("gain"):
        at = gain["open_pct"].index(SHOWN_OPEN_PCT)
        size, low, high = gain["gain_pct"][at], gain["low_pct"][at], gain["high_pct"][at]
        when = f"with the gate open {SHOWN_OPEN_PCT} % of the time"
        interval = f"95 % interval {low:+.0f} to {high:+.0f}"
        if result["link"] != "none" and gain["confidence"][at] > 0.505:
            when += f" (--state-confidence {gain['confidence'][at]:.2f}); expect less live"
        lines.append(("triggering", f"MEPs {size:+.0f} % ({interval}) {when}"))
    curve = result["learning_curve"]
    points = zip(curve["auc"], curve["n_trials"], strict=True)
    steps = ", ".join(f"{area:.2f} with {count}" for area, count in points)
    return [*lines, ("more trials", f"{more_trials_text(result)}: AUC {steps} trials")]


def more_trials_text(result: DecodeResult) -> str:
    """What more trials would do."""
    if result["link"] == "none":
        return "might show a weak link"
    helps = result["learning_curve"]["more_trials_help"]
    return "would probably help" if helps else "would add little"


def driver_text(driver: Driver) -> str:
    """A driver in words, with a probability that never claims certainty."""
    probability = driver["probability"]
    shown = "over 0.99" if probability > 0.99 else f"{probability:.2f}"
    return f"{driver['text']} (probability {shown})"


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
