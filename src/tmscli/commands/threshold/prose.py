"""What ``threshold`` found and how, in sentences."""

from collections import Counter
from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.shared.conditions import in_natural_order
from tmscli.commands.shared.stages import Stage, by_reason, pick
from tmscli.commands.shared.summary import group_name
from tmscli.commands.shared.wording import amount, for_each, interval_text, joined, spread
from tmscli.commands.threshold.result import ThresholdResult

HEADING = "Motor threshold"
MOST_TOLD = 3  # thresholds; of more, the range is given


def found(result: ThresholdResult, results: Json) -> Iterator[str]:
    unit = " % of maximum output" if result["intensity"] == "intensity_pct" else ""
    yield f"{thresholds_text(result['thresholds'], unit)}."


def thresholds_text(rows: list[Json], unit: str) -> str:
    """A sentence on some thresholds, without its full stop."""
    if len(rows) > MOST_TOLD or not rows:
        sound = [row["threshold"] for row in rows if row["status"] == "ok"]
        flags = Counter(row["status"] for row in rows if row["status"] != "ok")
        span = f", at {spread(sound, '.1f')}{unit}" if sound else ""
        rest = f"; the others are flagged ({by_reason(flags)})" if flags else ""
        return f"A motor threshold was found in {len(sound)} of {len(rows)} groups{span}{rest}"
    texts = []
    for row in in_natural_order(rows):
        name, pulses = f" for {group_name(row)}" * (len(rows) > 1), amount(row["n_trials"], "pulse")
        if row["threshold"] is None:
            texts.append(f"not found{name} ({row['status']}, {pulses})")
        else:
            flag = "" if row["status"] == "ok" else f", but is not sound ({row['status']})"
            interval = interval_text(row, "threshold", ".1f")
            texts.append(f"{row['threshold']:.1f}{unit}{name} ({interval}, {pulses}){flag}")
    return f"The motor threshold was {'; '.join(texts)}"


def estimate_text(spread_share: float) -> str:
    """How a threshold is estimated, to complete "The threshold was"."""
    return (
        "the maximum-likelihood intensity for a response to half of the pulses, under a cumulative "
        f"normal with an SD of {100 * spread_share:g} % of the threshold (Awiszus, 2003) that was "
        "extended to allow for a few false responses and misses, with a 95 % likelihood interval"
    )


def used(result: Json) -> Json:
    n_pulses = sum(row["n_trials"] for row in result["thresholds"])
    return pick(result, "by", "criterion_uv", "response", "spread") | {"n_pulses": n_pulses}


def methods(stage: Stage[Json]) -> Iterator[str]:
    how = stage.options | {"criterion_uv": stage.options["criterion"]} | stage.result
    yield f"The motor threshold{for_each(how['by'])} was {estimate_text(how['spread'])}."
    rules = [f"its MEP reached {how['criterion_uv']:g} µV"] if how["criterion_uv"] else []
    rules += ["it was marked as having drawn one"] if how["response"] not in (None, "none") else []
    used_pulses = f" ({amount(stage.total('n_pulses'), 'pulse')} in all)" if stage.result else ""
    yield f"A pulse counted as a response if {joined(rules)}{used_pulses}."
