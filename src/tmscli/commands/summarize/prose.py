"""What ``summarize`` found and did, in sentences."""

from collections.abc import Iterator
from statistics import fmean

from tmscli.arrays import Json
from tmscli.commands.shared.readings import UNITS, names_people, text_of
from tmscli.commands.shared.stages import Stage
from tmscli.commands.shared.summary import format_number
from tmscli.commands.shared.wording import amount, in_words, joined
from tmscli.commands.summarize.result import SummarizeResult, is_control

HEADING = "Summary"
UNDONE_BY = ()
MOST_NAMED = 4


def found(result: SummarizeResult, results: Json) -> Iterator[str]:
    measure, rows, by = result["measures"][0], result["groups"], result["by"]
    names, what = measure["names"], in_words(measure["column"])
    unit = f" {UNITS[measure['unit']]}" if measure["unit"] in UNITS else ""
    n_values = amount(sum(row[names["n"]] for row in rows), "value")
    text = f"Summarised {n_values} of {what} in {amount(len(rows), 'group')}"
    statistic = "mean_ratio" if result["control_in"] else "mean"
    across_people: dict[str, list[float]] = {}
    for row in rows:
        if row[names[statistic]] is not None and not is_control(result, row):
            pairs = zip(by, row["group"], strict=True)
            name = " ".join(text_of(value) for column, value in pairs if not names_people(column))
            across_people.setdefault(name, []).append(row[names[statistic]])
    if not 0 < len(across_people) <= MOST_NAMED:
        yield f"{text}, by {joined(by)}." if by else f"{text}."
        return
    means = joined(
        format_number(fmean(values), ".2f" if result["control_in"] else ".4g")
        + ("" if result["control_in"] else unit)
        + f" in {name}" * bool(name)
        for name, values in across_people.items()
    )
    ratio = f"ratio to {result['control']}" if result["control_in"] else "mean"
    over = ", averaged over people," if max(map(len, across_people.values())) > 1 else ""
    yield f"{text}; the {ratio}{over} was {means}."


def used(result: SummarizeResult) -> Json:
    return {key: value for key, value in result.items() if key != "groups"}


def methods(stage: Stage[SummarizeResult]) -> Iterator[str]:
    if not (result := stage.result):
        return
    what = joined(in_words(measure["column"]) for measure in result["measures"])
    columns = joined(name.replace("_", " ").lower() for name in result["by"])
    is_second = any(entry["command"] == "summarize" for entry in stage.earlier)
    yield (
        f"The mean, median, standard deviation and geometric mean of the {what} were "
        f"{'then taken across those summaries' if is_second else 'taken over the kept trials'}"
        f"{f' for each {columns}' if columns else ''}."
    )
    if control_in := result["control_in"]:
        others = joined(n.replace("_", " ").lower() for n in result["by"] if n != control_in)
        same = f" of the same {others}" if others else ""
        yield f"Each average was divided by that of the control ({result['control']}){same}."
