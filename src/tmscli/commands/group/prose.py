"""What ``group`` found and how, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.group.measures import RATIOS, SCORES
from tmscli.commands.group.result import TESTS, GroupResult
from tmscli.commands.shared.stages import Stage, preset_sentence
from tmscli.commands.shared.summary import format_number
from tmscli.commands.shared.wording import amount, in_words, joined, p_text, spread, unit_of
from tmscli.stats.resampling import ALPHA

HEADING = "Group statistics"
POOLS_PEOPLE = True
MOST_TOLD = 3  # conditions or correlations; more are counted
CHANGES = {
    **dict.fromkeys(["chance", "significance"], "the level of chance"),
    **dict.fromkeys(["test", "tail", "exact", "log", "correlation"], "the choice of tests"),
    **dict.fromkeys(["n", "null", "first"], "the permutations"),
}
CHANCES = {
    "nulls": "the mean of each person's permutation null",
    "pooled nulls": "the mean of all permutation nulls",
}
GENERALISED = {
    "people": "Each person's decoder was applied to the trials of every other person",
    "windows": "Decoders trained on each time window were applied to held-out trials of the others",
    "trials": "Decoding was repeated on growing numbers of the first trials",
}


def found(result: GroupResult, results: Json) -> Iterator[str]:
    texts = [text for measure in result["tested"] if (text := _measure_text(result, measure))]
    yield from texts or [
        f"Results were gathered for {amount(len(result['people']), 'person', 'people')}."
    ]
    if between := [pair for pair in result["comparisons"] if pair["measure"] is None]:
        yield f"Between measures, {_comparisons_text(between)}."
    for record in result["correlations"][:MOST_TOLD]:
        x, y = (f"{in_words(record[axis])} {record[f'{axis}_condition']}".strip() for axis in "xy")
        r = format_number(record["r"], ".2f")
        yield f"The correlation of {x} with {y} was r = {r} ({_verdict(record)})."


def _p_value(record: Json) -> float | None:
    """The corrected one. Tukey's needs no correction."""
    p_value: float | None = record.get("fdr_p_value", record["p_value"])
    return p_value


def _verdict(record: Json) -> str:
    if (p_value := _p_value(record)) is None:
        return "untested"
    notes = [p_text(p_value), *["one-sided"] * (record.get("tail", "both") != "both")]
    notes += ["FDR-corrected"] * (p_value != record["p_value"])
    return ", ".join(notes + ["not significant"] * (p_value > ALPHA))


def _n_significant(records: list[Json]) -> int:
    return sum(p is not None and p <= ALPHA for p in map(_p_value, records))


def _measure_text(result: GroupResult, measure: str) -> str:
    rows, pairs = (
        [record for record in records if record["measure"] == measure]
        for records in (result["summaries"], result["comparisons"])
    )
    if not (rows := [row for row in rows if row["mean"] is not None]):
        return ""
    unit, most = unit_of(measure), max(row["n"] for row in rows)
    means = [
        f"{_rounded(row['mean'])}{unit}" + f" for {row['condition']}" * bool(row["condition"])
        for row in rows
    ]
    if len(rows) > MOST_TOLD:
        low, high = (_rounded(end(row["mean"] for row in rows)) for end in (min, max))
        means = [f"{low} to {high}{unit} over {len(rows)} conditions"]
    people = f"{spread(row['n'] for row in rows)} {'person' if most == 1 else 'people'}"
    parts = [
        f"In {people}, the {in_words(measure)} {'was' if most == 1 else 'averaged'} {joined(means)}"
    ]
    tested = [row for row in rows if row["p_value"] is not None]
    if len(rows) == len(tested) == 1:
        parts[0] += f", against {rows[0]['chance']:.3g} by chance ({_verdict(rows[0])})"
    elif tested:
        parts.append(
            f"it differed from chance in {_n_significant(tested)} of {len(tested)} conditions "
            "(FDR-corrected)"
        )
    elif measure in SCORES and not any("n_significant" in row for row in rows):
        parts.append("it was not tested against chance")
    if any(row.get("optimistic") for row in rows):
        parts.append(
            "the values are optimistic, coming from the best of a search on the test folds"
        )
    if measure in SCORES and any(row["chance_from"] == "theory" for row in tested):
        parts.append("no permutation null was used")
    if len(rows) == 1 and measure in (*SCORES, "r2") and "n_significant" in rows[0]:
        parts.append(
            f"{rows[0]['n_significant']} of {rows[0]['n_tested']} beat chance individually "
            "(uncorrected)"
        )
    if pairs:
        parts.append(_comparisons_text(pairs))
    return "; ".join(parts) + "."


def _rounded(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _comparisons_text(pairs: list[Json]) -> str:
    if pairs[1:]:
        return (
            f"{_n_significant(pairs)} of {len(pairs)} pairwise differences were significant after "
            "correction"
        )
    [pair] = pairs
    sides = joined(
        in_words(pair[side]) if pair["measure"] is None else pair[side]
        for side in ("first", "second")
    )
    differed = "differed" if _n_significant(pairs) else "were not shown to differ"
    return (
        f"{sides} {differed} ({TESTS[pair['test']]}, "
        f"{_verdict(pair).removesuffix(', not significant')})"
    )


def methods(stage: Stage[Json]) -> Iterator[str]:
    options, result = stage.options, stage.result
    if not result:
        yield "People's results were gathered into one table."
        return
    yield from preset_sentence(stage, "Group statistics", CHANGES)
    measures = joined(dict.fromkeys(map(in_words, result["tested"])), most=99)
    yield (
        f"The group analysis of {amount(len(result['people']), 'person', 'people')} covered "
        f"{measures or 'no measure'}."
    )
    if study := result["generalization"]:
        block = study["block_trials"]
        how = f"within blocks of up to {block} trials" if block else "freely"
        yield (
            f"{GENERALISED[study['across']]}, with {study['n_permutations']} permutations of the "
            f"labels, shuffled {how} (seed {options['seed']})."
        )
    tested = [row for row in result["summaries"] if row["p_value"] is not None]
    against = {
        f"{in_words(row['measure'])} against "
        f"{CHANCES.get(row['chance_from']) or format_number(row['chance'], 'g')} ({_sided(row)})": 0
        for row in tested
    }
    if against:
        yield f"Wilcoxon signed-rank tests compared {joined(against, most=99)}."
    if any(
        "n_significant" in row and row["measure"] in (*SCORES, "r2") for row in result["summaries"]
    ):
        rule = "the score exceeded the mean of the nulls' 95th percentiles"
        rule = rule if options["significance"] == "pooled" else "their own test gave p ≤ 0.05"
        yield f"A person counted as above chance if {rule}."
    yield from _comparing(result)
    ranked = tested + [pair for pair in result["comparisons"] if pair["test"] == "wilcoxon"]
    if options["log"] and any(record["measure"] in RATIOS for record in ranked):
        yield "Ratios were tested as logarithms."
    if ranked and options["exact"] is False:
        yield "Rank tests used the normal approximation."
    for record in result["correlations"][:1]:
        by = f" by permutation (seed {options['seed']})" * (record["method"] == "spearman")
        yield (
            f"Correlations across people were {record['method'].title()}'s, tested "
            f"{_sided(record)}{by}."
        )
    families = (*result["summaries"], *result["comparisons"], *result["correlations"])
    if any(_p_value(record) != record["p_value"] for record in families):
        also = " and among the correlations" * bool(result["correlations"])
        yield (
            "The false discovery rate (Benjamini and Hochberg, 1995) was controlled within each "
            f"measure{also}, but not across measures."
        )
    if result["best_phases"]:
        yield "People's best phases were tested for a common direction with Rayleigh's test."
    if result["patterns"]:
        yield (
            "The similarity of people's spatial patterns was tested by permutation (after "
            "Ermolova et al., 2024)."
        )


def _sided(record: Json) -> str:
    return "two-sided" if record["tail"] == "both" else "one-sided"


def _comparing(result: Json) -> Iterator[str]:
    names = TESTS | {"wilcoxon": "Wilcoxon signed-rank", "tukey": "Tukey-Kramer"}
    if overall := dict.fromkeys(names[record["test"]] for record in result["omnibus"]):
        tests = (name if "ANOVA" in name else f"the {name} test" for name in overall)
        yield f"Conditions were compared overall by {joined(tests, 'or')}."
    pairs = (f"{_sided(pair)} {names[pair['test']]} tests" for pair in result["comparisons"])
    if tests_of_pairs := joined(dict.fromkeys(pairs), "or"):
        yield f"Pairs were compared by {tests_of_pairs}."
