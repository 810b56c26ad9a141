"""The result of ``group``: as it is stored, and in words."""

from typing import TypedDict, cast

from tmscli.arrays import Json
from tmscli.commands.shared.summary import Lines, format_number
from tmscli.errors import listing
from tmscli.tables.table import Table

MOST_LINES = 15
FEWEST_FOR_WILCOXON = 6
TESTS = {
    "friedman": "Friedman",
    "anova": "ANOVA",
    "log-anova": "ANOVA of logarithms",
    "kruskal": "Kruskal-Wallis",
    "wilcoxon": "Wilcoxon",
    "mann-whitney": "Mann-Whitney",
    "tukey": "Tukey",
}
ACROSS = {"people": "across people", "windows": "across windows", "trials": "by number of trials"}


class Tests(TypedDict):
    """Each list holds flat records, which docs/groups.md describes."""

    tested: list[str]
    summaries: list[Json]
    omnibus: list[Json]
    comparisons: list[Json]
    correlations: list[Json]
    responders: dict[str, list[str]]


class Pooled(TypedDict):
    """A record for each condition whose files hold the thing."""

    confusion: list[Json]
    features: list[Json]
    patterns: list[Json]
    spectra: list[Json]
    detection: list[Json]
    best_phases: list[Json]


class GroupResult(Tests, Pooled):
    people: list[str]
    generalization: Json | None


def stored(table: Table) -> GroupResult:
    return cast(GroupResult, table.results["group"])


def summarize(result: GroupResult) -> Lines:
    """Each measure with its tests, then correlations and what the decoders share."""
    lines = [("people", f"{len(result['people'])}: {listing(result['people'], 6)}")]
    if study := result["generalization"]:
        block = study["block_trials"]
        how = f"within blocks of {block} trials" if block else "freely"
        null = f"{study['n_permutations']} permutations, labels shuffled {how}"
        lines.append(("generalisation", f"{ACROSS[study['across']]}; {null}"))
    for measure in [*result["tested"], None]:
        texts = _measure_lines(result, measure)
        lines += [("" if row else measure or "between", text) for row, text in enumerate(texts)]
    lines += [("correlation", _correlation(record)) for record in result["correlations"]]
    lines += [("confusion", _within(record, _confusion(record))) for record in result["confusion"]]
    lines += [("most chosen", _within(record, _chosen(record))) for record in result["features"]]
    lines += [
        (f"{record['state']} pattern", _within(record, _alike(record)))
        for record in result["patterns"]
    ]
    lines += [
        ("best phase", _within(record, _best_phase(record))) for record in result["best_phases"]
    ]
    lines += [("80 % power", _within(record, _power(record))) for record in result["detection"]]
    return lines


def _measure_lines(result: GroupResult, measure: str | None) -> list[str]:
    summaries, overall, pairs = (
        [record for record in records if record["measure"] == measure]
        for records in (result["summaries"], result["omnibus"], result["comparisons"])
    )
    lines = _cut([_within(record, _summary(record)) for record in summaries], "conditions")
    if len(summaries) > 1 and (people := result["responders"].get(measure or "")) is not None:
        lines.append(f"{len(people)} significant in at least one condition")
    lines += [
        _within(record, f"all {len(record['of'])}: {TESTS[record['test']]} {_p(record)}", "within")
        for record in overall
    ]
    if len(pairs) > MOST_LINES:
        pairs.sort(key=lambda record: 1 if record["p_value"] is None else record["p_value"])
    return lines + _cut([_within(record, _pair(record), "within") for record in pairs], "pairs")


def _cut(lines: list[str], what: str) -> list[str]:
    rest = len(lines) - MOST_LINES
    return lines[:MOST_LINES] + [f"and {rest} more {what}: see show --json"] * (rest > 0)


def _within(record: Json, text: str, key: str = "condition") -> str:
    return f"{record[key]}: {text}" if record[key] else text


def _p(record: Json) -> str:
    text = f"p = {format_number(record['p_value'], '.2g')}"
    if record.get("bonferroni_p_value", record["p_value"]) != record["p_value"]:
        text += f" (FDR {record['fdr_p_value']:.2g}, Bonferroni {record['bonferroni_p_value']:.2g})"
    return text + (", one-sided" if record.get("tail", "both") != "both" else "")


def _summary(record: Json) -> str:
    text = format_number(record["mean"], ".4g")
    if record["n"] > 1:
        span = f"{format_number(record['min'], '.4g')} to {format_number(record['max'], '.4g')}"
        text += f" ± {format_number(record['sem'])} SEM ({span}, n = {record['n']})"
    if "n_significant" in record:
        text += f"; {record['n_significant']} of {record['n_tested']} significant"
    if record["chance"] is not None:
        text += f"; chance {record['chance']:.3g}"
    if record["p_value"] is not None:
        text += f", Wilcoxon {_p(record)}"
    if "permutation_p_value" in record:
        text += f"; permutation p = {record['permutation_p_value']:.2g}"
    return text


def _pair(record: Json) -> str:
    change = format_number(record["difference"], "+.3g")
    test = f"{TESTS[record['test']]} {_p(record)}"
    return f"{record['first']} against {record['second']}: {change}, {test}"


def _correlation(record: Json) -> str:
    x, y = (f"{record[axis]} {record[f'{axis}_condition']}".strip() for axis in "xy")
    coefficient = f"{record['method'].title()} r = {format_number(record['r'], '.2f')}"
    return f"{x} with {y}: {coefficient}, n = {record['n']}, {_p(record)}"


def _confusion(record: Json) -> str:
    (low, _), (_, high) = record["mean_pct"]
    return f"{high:.1f} % of high and {low:.1f} % of low trials are predicted rightly"


def _chosen(record: Json) -> str:
    return ", ".join(
        f"{name} ({pct:.0f} %)" for name, pct in list(record["chosen_pct"].items())[:3]
    )


def _best_phase(record: Json) -> str:
    spread = f"circular SD {format_number(record['circular_sd_deg'], '.0f')}°, n = {record['n']}"
    return f"{record['mean_deg']:.0f}° ({spread}); Rayleigh {_p(record)}"


def _power(record: Json) -> str:
    if record["n"] < FEWEST_FOR_WILCOXON:
        return f"never, as a two-sided Wilcoxon test needs {FEWEST_FOR_WILCOXON} people"
    enough = (
        n for n, pct in zip(record["n_trials"], record["group_pct"], strict=True) if pct >= 80
    )
    needed = next(enough, f"over {record['n_trials'][-1]}")
    return f"{needed} trials a condition, in these {record['n']} people"


def _alike(record: Json) -> str:
    return (
        f"r = {record['r']:.2f} in {len(record['people'])} people; "
        f"p = {record['channel_p_value']:.2g} against shuffled channels, "
        f"{record['pattern_p_value']:.2g} against their other patterns"
    )
