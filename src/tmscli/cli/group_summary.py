"""The result of ``group`` as a person reads it."""

from typing import Any

from tmscli.cli.summary import Lines, figure
from tmscli.errors import listing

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


def summarize(result: dict[str, Any]) -> Lines:
    """Each measure with its tests, then correlations and what the decoders share."""
    lines = [("people", f"{len(result['people'])}: {listing(result['people'], 6)}")]
    if study := result["generalization"]:
        block = study["block_trials"]
        how = f"within runs of {block} trials" if block else "freely"
        null = f"{study['n_permutations']} permutations, labels shuffled {how}"
        lines.append(("generalisation", f"{ACROSS[study['across']]}; {null}"))
    for measure in [*result["tested"], None]:
        own = _measure_lines(result, measure)
        lines += [("" if row else measure or "between", text) for row, text in enumerate(own)]
    lines += [("correlation", _correlation(own)) for own in result["correlations"]]
    lines += [("confusion", _within(own, _confusion(own))) for own in result["confusion"]]
    lines += [("most chosen", _within(own, _chosen(own))) for own in result["features"]]
    lines += [(f"{own['state']} pattern", _within(own, _alike(own))) for own in result["patterns"]]
    lines += [("best phase", _within(own, _best_phase(own))) for own in result["best_phases"]]
    lines += [("80 % power", _within(own, _power(own))) for own in result["detection"]]
    return lines


def _measure_lines(result: dict[str, Any], measure: str | None) -> list[str]:
    summaries, overall, pairs = (
        [own for own in result[key] if own["measure"] == measure]
        for key in ("summaries", "omnibus", "comparisons")
    )
    lines = _cut([_within(own, _summary(own)) for own in summaries], "conditions")
    if len(summaries) > 1 and (people := result["responders"].get(measure)) is not None:
        lines.append(f"{len(people)} significant in at least one condition")
    lines += [
        _within(own, f"all {len(own['of'])}: {TESTS[own['test']]} {_p(own)}", "within")
        for own in overall
    ]
    if len(pairs) > MOST_LINES:
        pairs.sort(key=lambda own: 1 if own["p_value"] is None else own["p_value"])
    return lines + _cut([_within(own, _pair(own), "within") for own in pairs], "pairs")


def _cut(lines: list[str], what: str) -> list[str]:
    rest = len(lines) - MOST_LINES
    return lines[:MOST_LINES] + [f"and {rest} more {what}: see show --json"] * (rest > 0)


def _within(record: dict[str, Any], text: str, key: str = "condition") -> str:
    return f"{record[key]}: {text}" if record[key] else text


def _p(record: dict[str, Any]) -> str:
    text = f"p = {figure(record['p_value'], '.2g')}"
    if record.get("bonferroni_p_value", record["p_value"]) != record["p_value"]:
        text += f" (FDR {record['fdr_p_value']:.2g}, Bonferroni {record['bonferroni_p_value']:.2g})"
    return text + (", one-sided" if record.get("tail", "both") != "both" else "")


def _summary(own: dict[str, Any]) -> str:
    text = figure(own["mean"], ".4g")
    if own["n"] > 1:
        span = f"{figure(own['min'], '.4g')} to {figure(own['max'], '.4g')}"
        text += f" ± {figure(own['sem'])} SEM ({span}, n = {own['n']})"
    if "n_significant" in own:
        text += f"; {own['n_significant']} of {own['n_tested']} significant"
    if own["chance"] is not None:
        text += f"; chance {own['chance']:.3g}"
    if own["p_value"] is not None:
        text += f", Wilcoxon {_p(own)}"
    if "permutation_p_value" in own:
        text += f"; permutation p = {own['permutation_p_value']:.2g}"
    return text


def _pair(own: dict[str, Any]) -> str:
    change = figure(own["difference"], "+.3g")
    return f"{own['first']} against {own['second']}: {change}, {TESTS[own['test']]} {_p(own)}"


def _correlation(own: dict[str, Any]) -> str:
    x, y = (f"{own[axis]} {own[f'{axis}_condition']}".strip() for axis in "xy")
    coefficient = f"{own['method'].title()} r = {figure(own['r'], '.2f')}"
    return f"{x} with {y}: {coefficient}, n = {own['n']}, {_p(own)}"


def _confusion(own: dict[str, Any]) -> str:
    (low, _), (_, high) = own["mean_pct"]
    return f"{high:.1f} % of high and {low:.1f} % of low trials are predicted rightly"


def _chosen(own: dict[str, Any]) -> str:
    return ", ".join(f"{name} ({pct:.0f} %)" for name, pct in list(own["chosen_pct"].items())[:3])


def _best_phase(own: dict[str, Any]) -> str:
    spread = f"circular SD {figure(own['circular_sd_deg'], '.0f')}°, n = {own['n']}"
    return f"{own['mean_deg']:.0f}° ({spread}); Rayleigh {_p(own)}"


def _power(own: dict[str, Any]) -> str:
    if own["n"] < FEWEST_FOR_WILCOXON:
        return f"never, as a two-sided Wilcoxon test needs {FEWEST_FOR_WILCOXON} people"
    enough = (n for n, pct in zip(own["n_trials"], own["group_pct"], strict=True) if pct >= 80)
    needed = next(enough, f"over {own['n_trials'][-1]}")
    return f"{needed} trials a condition, in these {own['n']} people"


def _alike(own: dict[str, Any]) -> str:
    return (
        f"r = {own['r']:.2f} in {len(own['people'])} people; p = {own['channel_p_value']:.2g} "
        f"against shuffled channels, {own['pattern_p_value']:.2g} against their other patterns"
    )
