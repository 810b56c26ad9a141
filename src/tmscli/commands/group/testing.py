"""The tests of a group: each measure against chance, between conditions, and with another."""

from collections.abc import Sequence
from itertools import combinations, product
from typing import TypeAlias

import numpy as np

from tmscli.arrays import Bools, Floats, Json
from tmscli.commands.group.measures import ANGLE, NO_EFFECT, RATIOS, SCORES
from tmscli.commands.group.options import GroupOptions
from tmscli.commands.group.result import Tests
from tmscli.commands.group.sheet import Row, Sheet
from tmscli.commands.shared.conditions import find_level, keyed_rng
from tmscli.commands.shared.readings import companion
from tmscli.errors import TmscliError, listing, warn
from tmscli.stats import omnibus, significance
from tmscli.stats.resampling import ALPHA, p_value

Sample: TypeAlias = dict[str, float]  # by person
OF_INDEPENDENT_SAMPLES = {
    "anova": omnibus.anova,
    "kruskal": omnibus.kruskal,
    "auto": omnibus.by_normality,
}


def run_tests(sheet: Sheet, options: GroupOptions) -> Tests:
    """Every test that the options ask for, as lists of flat records."""
    measures = sheet.matching(options.measure, "--measure")
    measures = measures or [name for name in sheet.main if name != ANGLE]
    if isinstance(options.chance, float) and not (options.measure or set(measures) & {*SCORES}):
        raise TmscliError(f"--chance {options.chance:g} needs --measure, to say what it is of")
    result = Tests(
        tested=measures, summaries=[], omnibus=[], comparisons=[], correlations=[], responders={}
    )
    _check_control(sheet, measures, options.control)
    for measure in measures:
        found = sheet.by_condition(measure)
        _warn_of_gaps(sheet, measure)
        summaries = [_summary(measure, name, rows, options) for name, rows in found.items()]
        result["summaries"] += _corrected(summaries)
        samples = {name: _sample(rows, measure) for name, rows in found.items()}
        _compare(result, measure, samples, options)
    for patterns in options.between:
        _between(result, sheet, sheet.matching(patterns.split(","), "--between"), options)
    correlations = [test for pair in options.correlate for test in _correlate(sheet, pair, options)]
    responders = {name: _responders(sheet, name, options) for name in measures}
    return result | {
        "correlations": _corrected(correlations),
        "responders": {name: people for name, people in responders.items() if people is not None},
    }


def significant(rows: Sequence[Row], measure: str, rule: str) -> Bools | None:
    """Who beats chance: by their ``own`` p-value, or by the ``pooled`` 95th percentile."""
    limits, p_values = (_column(rows, companion(measure, key)) for key in ("null_95th", "p_value"))
    if rule == "pooled" and not np.isnan(limits).all():
        return np.asarray(_column(rows, measure) > np.nanmean(limits))
    return None if np.isnan(p_values).all() else np.asarray(p_values <= ALPHA)


def _column(rows: Sequence[Row], name: str) -> Floats:
    return np.array([row.values.get(name, np.nan) for row in rows], dtype=float)


def _sample(rows: Sequence[Row], measure: str) -> Sample:
    return {row.person: float(row.values[measure]) for row in rows}


def _scaled(values: Floats, measure: str, options: GroupOptions) -> Floats:
    """Halving and doubling are effects of one size only on a logarithmic scale."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(values) if options.log and measure in RATIOS else values


def _corrected(records: list[Json]) -> list[Json]:
    p_values = np.array([record["p_value"] for record in records], dtype=float)
    adjusted = zip(significance.fdr(p_values), significance.bonferroni(p_values), strict=True)
    return [
        record | {"fdr_p_value": fdr, "bonferroni_p_value": bonferroni}
        for record, (fdr, bonferroni) in zip(records, adjusted, strict=True)
    ]


def _summary(measure: str, condition: str, rows: list[Row], options: GroupOptions) -> Json:
    values = _column(rows, measure)
    record = {"measure": measure, "condition": condition, **significance.describe(values)}
    record |= _counts(rows, measure, options) | {"chance": np.nan, "p_value": np.nan}
    if measure in (*SCORES, "mep_modulation_pct") and (_column(rows, "nested") == 0).any():
        record["optimistic"] = True  # the best of a search on the test folds
    levels, source = _chance(rows, measure, options)
    if source:
        tail = options.tail or ("greater" if measure in SCORES else "both")
        excess = _scaled(values, measure, options) - _scaled(levels, measure, options)
        statistic, p = significance.signed_rank(excess, tail, options.exact)
        record |= {"chance": levels.mean(), "chance_from": source, "tail": tail}
        record |= {"statistic": statistic, "p_value": p}
    if all(measure in row.nulls for row in rows):
        n = min(len(row.nulls[measure]) for row in rows)
        null = np.mean([row.nulls[measure][:n] for row in rows], axis=0)
        record["permutation_p_value"] = p_value(round(values.mean(), 12), null.round(12).tolist())
    return record


def _counts(rows: list[Row], measure: str, options: GroupOptions) -> Json:
    passed = significant(rows, measure, options.significance)
    if passed is None:
        return {}
    limits, p_values = (_column(rows, companion(measure, key)) for key in ("null_95th", "p_value"))
    return {
        "n_tested": np.count_nonzero(~np.isnan(p_values)),
        "n_significant": passed.sum(),
        "n_significant_fdr": (significance.fdr(p_values) <= ALPHA).sum(),
        "n_significant_bonferroni": (significance.bonferroni(p_values) <= ALPHA).sum(),
    } | ({} if np.isnan(limits).all() else {"null_95th": np.nanmean(limits)})


def _chance(rows: list[Row], measure: str, options: GroupOptions) -> tuple[Floats, str | None]:
    """Each person's chance level, and where it comes from; None if there is none to trust."""
    if isinstance(options.chance, float) and (options.measure or measure in SCORES):
        return np.full(len(rows), options.chance), "given"
    levels = _column(rows, companion(measure, "null_mean"))
    if not np.isnan(levels).any():
        pooled = options.chance == "pooled"
        return (np.full(len(rows), levels.mean()), "pooled nulls") if pooled else (levels, "nulls")
    searched = (_column(rows, "nested") == 0).any()
    if searched and measure in SCORES:
        warn(
            f"{measure} is the best of a search, so chance is above 0.5 and it was not tested; "
            "run permtest for everyone, or give --chance"
        )
        return levels, None
    if searched and measure == "mep_modulation_pct":
        warn(f"{measure} comes from the best of a search, so its tests are optimistic")
    if not np.isnan(levels).all():
        warn(f"not everyone has a null of {measure}, so none was used; run permtest for everyone")
    known = measure in NO_EFFECT
    return np.full(len(rows), NO_EFFECT.get(measure, np.nan)), "theory" if known else None


def _responders(sheet: Sheet, measure: str, options: GroupOptions) -> list[str] | None:
    """The people who are significant in any condition, if anyone was tested."""
    found = [
        [row.person for row, yes in zip(rows, passed, strict=True) if yes]
        for rows in sheet.by_condition(measure).values()
        if (passed := significant(rows, measure, options.significance)) is not None
    ]
    responders = set().union(*found)
    return [name for name in sheet.people if name in responders] if found else None


def _warn_of_gaps(sheet: Sheet, measure: str) -> None:
    rows = [row for row in sheet.rows if measure in row.values]
    values = _column(rows, measure)
    for odd, what in ((np.isnan(values), "left out"), (np.isinf(values), "left out of the mean")):
        if odd.any():
            names = (f"{rows[i].person} {rows[i].condition}".strip() for i in np.flatnonzero(odd))
            warn(f"{measure} has no finite value for {listing(names, 5)}: {what}")


def _check_control(sheet: Sheet, measures: list[str], control: str | None) -> None:
    if control is not None:
        names = {name: 0 for measure in measures for name in sheet.by_condition(measure) if name}
        find_level(control, list(names), "--control")


def _between(result: Tests, sheet: Sheet, names: list[str], options: GroupOptions) -> None:
    """Compare measures with each other as if they were conditions, within each condition."""
    found = {name: sheet.by_condition(name) for name in names}
    shared = [
        key for key in found[names[0]] if all(key in conditions for conditions in found.values())
    ]
    if len(names) < 2 or not shared:
        raise TmscliError(
            f"--between needs two or more measures of the same conditions, not {listing(names)}"
        )
    for condition in shared:
        samples = {name: _sample(found[name][condition], name) for name in names}
        _compare(result, None, samples, options, condition)


def _compare(
    result: Tests,
    measure: str | None,
    samples: dict[str, Sample],
    options: GroupOptions,
    within: str = "",
) -> None:
    """Add the test of all the samples, and those of their pairs, to the result."""
    if len(samples) < 2 or max(map(len, samples.values())) < 2:
        return
    names = list(samples)
    about: Json = {"measure": measure, "within": within}
    pairs, tail = list(combinations(names, 2)), "both"  # without a control, there is no direction
    if measure is None:
        tail = options.tail or tail
    elif (control := _control_among(names, options.control)) is not None:
        pairs, tail = [(name, control) for name in names if name != control], options.tail or tail
    records = [about | _pair(samples, pair, measure or "", tail, options) for pair in pairs]
    overall = _overall(list(samples.values()), options.test)
    if overall:
        summary = {"test": overall.test, "statistic": overall.statistic, "p_value": overall.p_value}
        result["omnibus"].append(about | {"of": names} | summary)
    if overall and overall.pairs is not None and options.test != "wilcoxon":
        for record, (first, second) in zip(records, pairs, strict=True):
            p = overall.pairs[names.index(first), names.index(second)]
            record |= {"test": "tukey", "tail": "both", "statistic": np.nan, "p_value": p}
        result["comparisons"] += records
    else:
        result["comparisons"] += _corrected(records)


def _control_among(names: list[str], control: str | None) -> str | None:
    try:
        return None if control is None else str(find_level(control, names, "--control"))
    except TmscliError:  # it is a condition of another measure
        return None


def _pair(
    samples: dict[str, Sample],
    pair: tuple[str, str],
    measure: str,
    tail: str,
    options: GroupOptions,
) -> Json:
    """Paired on the people who are in both; as independent groups if nobody is."""
    first, second = (samples[name] for name in pair)
    shared = [person for person in first if person in second]
    a, b = (np.array([sample[person] for person in shared or sample]) for sample in (first, second))
    with np.errstate(invalid="ignore"):
        if shared:
            change = _scaled(a, measure, options) - _scaled(b, measure, options)
            statistic, p = significance.signed_rank(change, tail, options.exact)
        else:
            statistic, p = significance.rank_sum(a, b, tail, options.exact)
        difference = a.mean() - b.mean()
    return {
        "first": pair[0],
        "second": pair[1],
        "n": len(shared) or len(a) + len(b),
        "difference": difference,
        "test": "wilcoxon" if shared else "mann-whitney",
        "tail": tail,
        "statistic": statistic,
        "p_value": p,
    }


def _overall(samples: list[Sample], test: str) -> omnibus.Omnibus | None:
    arrays = [np.array(list(sample.values())) for sample in samples]
    if test != "wilcoxon":
        return OF_INDEPENDENT_SAMPLES[test](arrays)
    if len(samples) < 3:
        return None
    if len({person for sample in samples for person in sample}) == sum(map(len, samples)):
        return omnibus.kruskal(arrays)
    complete = [person for person in samples[0] if all(person in sample for sample in samples)]
    return omnibus.friedman(
        np.array([[sample[person] for sample in samples] for person in complete])
    )


def _correlate(sheet: Sheet, patterns: tuple[str, str], options: GroupOptions) -> list[Json]:
    """Across people, in each condition that both measures have, or else in every pair."""
    records: list[Json] = []
    for x, y in product(*(sheet.matching([pattern], "--correlate") for pattern in patterns)):
        xs, ys = sheet.by_condition(x), sheet.by_condition(y)
        for at_x, at_y in [(name, name) for name in xs if name in ys] or product(xs, ys):
            first, second = _sample(xs[at_x], x), _sample(ys[at_y], y)
            people = [person for person in first if person in second]
            points = np.array([[sample[person] for person in people] for sample in (first, second)])
            tail, rng = options.tail or "both", keyed_rng(options.seed, x, y, at_x, at_y)
            r, p = significance.correlate(points[0], points[1], options.correlation, tail, rng)
            records.append(
                {"x": x, "x_condition": at_x, "y": y, "y_condition": at_y, "n": len(people)}
                | {"method": options.correlation, "tail": tail, "r": r, "p_value": p}
            )
    if max((record["n"] for record in records), default=0) < 3:
        raise TmscliError(
            f"fewer than 3 people have both {patterns[0]} and {patterns[1]}; check that the "
            f"files name people alike (found: {listing(sheet.people)})"
        )
    return records
