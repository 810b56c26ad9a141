"""From trials to a row of statistics for each group."""

import shlex
from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Floats, Ints, Json, count
from tmscli.commands.shared import conditions
from tmscli.commands.shared.comparisons import warn_of_pooled_people
from tmscli.commands.shared.conditions import Key
from tmscli.commands.shared.readings import person_column
from tmscli.commands.shared.tables import finish, input_name, read_input
from tmscli.commands.summarize import layout
from tmscli.commands.summarize.layout import named
from tmscli.commands.summarize.measures import ratios, read_measures, statistics
from tmscli.commands.summarize.options import SummarizeOptions
from tmscli.commands.summarize.result import SummarizeResult, stored
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.table import Table

# Columns across whose values an average of MEPs is seldom meant.
SELDOM_POOLED = ("muscle", "intensity_pct", "file_condition")


def run(options: SummarizeOptions) -> Table:
    table = read_input(options.input)
    if not len(table):
        raise TmscliError(f"{input_name(options.input)} has no rows")
    measures = read_measures(table, options.measure or _default_measures(table), options.unit)
    by = _grouping_columns(table, options)
    members, kept = _groups(table, by), table.kept()
    at, control = _find_control(table, options.control, by, list(members))
    rows: dict[Key, Json] = {key: {"group": key} for key in members}
    names = list(map(layout.variable_name, by))
    result = SummarizeResult(
        by=names,
        wide=names[-1] if options.wide else None,
        control=control,
        control_in=None if at is None else names[at],
        measures=[],
        groups=list(rows.values()),
    )
    taken = {"n_rejected"}
    for column, (values, unit) in measures.items():
        found = _describe(column, values, members, at, control)
        measure = layout.name_measure(column, unit, next(iter(found.values())), taken)
        result["measures"].append(measure)
        if n_empty := count(kept & np.isnan(values)):
            warn(f"{n_empty} kept rows have no {column}, and do not count in its n")
        for key, row in rows.items():
            row.setdefault(measure["names"]["n"], 0)  # so that n_rejected follows the first n
            row["n_rejected"] = count(~kept[members[key]])
            row |= {name: found[key][statistic] for statistic, name in measure["names"].items()}
    if options.wide:
        summary = conditions.summary_table(table, names[:-1], layout.wide_rows(result))
    else:
        summary = conditions.summary_table(table, names, layout.long_rows(result))
    return finish(options, summary, result)


def _default_measures(table: Table) -> list[str]:
    if "summarize" not in table.results:
        return ["mean_ratio" if "mep_uv" not in table and "mean_ratio" in table else "mep_uv"]
    earlier = stored(table)
    if earlier["wide"]:
        raise TmscliError(
            "this summary is wide; make it with --by in place of --wide, or give --measure one of "
            f"{listing(table.matching('*mean*'))}"
        )
    names = earlier["measures"][0]["names"]
    return [names.get("mean_ratio", names["mean"])]


def _grouping_columns(table: Table, options: SummarizeOptions) -> list[str]:
    """The columns of ``--by`` as the table spells them, and then that of ``--wide``."""
    person, by = person_column(table), list(options.by)
    if not by and "summarize" in table.results:
        by = [name for name in stored(table)["by"] if name != person and name in table]
    elif not by:
        by = [name for name in (person, "file_condition", "condition") if name and name in table]
        is_plain = not (options.wide or options.control)
        if is_plain and person and _has_a_row_a_person(table, by):
            by.remove(person)
    wide = [options.wide] if options.wide else []
    for name in (*by, *wide):
        remedy = "name one of them"
        if name in ("person", "condition") and "stack" in table.results:
            remedy += (
                ", or tell stack how the files are named, as in --names '{person}_{condition}'"
            )
        table.require(name, remedy)
    by, wide = ([*dict.fromkeys(map(table.spelling_of, names))] for names in (by, wide))
    return [name for name in by if name not in wide] + wide


def _has_a_row_a_person(table: Table, by: Sequence[str]) -> bool:
    """Whether it is a table of people, as a summary in a CSV file is, and not one of trials."""
    keys = set(zip(*(table[name].tolist() for name in by), strict=True))
    return "trial" not in table and len(keys) == len(table)


def _groups(table: Table, by: Sequence[str]) -> dict[Key, Ints]:
    """Each group's rows, rejected ones too, in natural order."""
    found = conditions.groups(table, by, np.ones(len(table), dtype=bool))
    kept = table.kept()
    counted = [rows[kept[rows]] for rows in found.values()]
    if n_outside := count(kept) - sum(map(len, counted)):
        empty = [name for name in by if table.is_null(name)[kept].any()]
        warn(f"left out {n_outside} kept rows that have no {' or no '.join(empty)}")
    if (person := person_column(table)) and "summarize" not in table.results:
        # A row for each person is there to be averaged; their trials are not.
        people = np.asarray(table[person])
        if repeated := [rows for rows in counted if len(np.unique(people[rows])) < len(rows)]:
            warn_of_pooled_people(table, by, repeated, f"give --by {person}, and summarize again")
    for name in (name for name in SELDOM_POOLED if name in table):
        values, known = np.asarray(table[name]), ~table.is_null(name)
        if any(len(np.unique(values[rows[known[rows]]])) > 1 for rows in counted):
            warn(f"trials that differ in {name} are pooled; --by {name} keeps them apart")
    return {key: found[key] for key in sorted(found, key=conditions.natural_places(found))}


def _find_control(
    table: Table, text: str | None, by: Sequence[str], keys: Sequence[Key]
) -> tuple[int | None, object]:
    """Which of the grouping columns holds the control, and its value there."""
    if text is None:
        return None, None
    levels = [list(dict.fromkeys(values)) for values in zip(*keys, strict=True)]
    for at in reversed(range(len(by))):
        if conditions.matching_levels(text, levels[at]):
            return at, conditions.find_level(text, levels[at], "--control")
    for name in (name for name in table if name not in by and table[name].dtype.kind == "U"):
        if conditions.matching_levels(text, list(set(table[name].tolist()))):
            add = " ".join(f"--by {shlex.quote(column)}" for column in (*by, name))
            raise TmscliError(f"--control {text} is in the column {name!r}; give {add}")
    known = "".join(f"{by[at]} has {listing(values, 6)}; " for at, values in enumerate(levels))
    raise TmscliError(
        f"--control {text} is in no column of --by or --wide; {known}"
        "name one of those values, or add the column of conditions with --by"
    )


def _describe(
    column: str, values: Floats, members: dict[Key, Ints], at: int | None, control: object
) -> dict[Key, dict[str, float]]:
    """Each group's statistics and ratios, with a warning of those that it cannot have."""
    found = {key: statistics(values[rows]) for key, rows in members.items()}
    if empty := [key for key, row in found.items() if not row["n"]]:
        warn(f"no kept trial has {column} in {named(empty)}, so n is 0 and the rest is empty")
    if zeros := [key for key, row in found.items() if row["n"] and np.isnan(row["geomean"])]:
        warn(f"{column} has values of 0 or less in {named(zeros)}, so the geometric mean is empty")
    if at is None:
        return found
    bases = {key: found.get((*key[:at], control, *key[at + 1 :])) for key in found}
    if alone := [key for key, base in bases.items() if not base or not base["n"]]:
        warn(f"there is no {column} of the control {control} for {named(alone)}, and so no ratio")
    if flat := [key for key, base in bases.items() if base and 0 in (base["mean"], base["median"])]:
        warn(f"the control's mean or median {column} is 0 for {named(flat)}, which gives no ratio")
    return {key: row | ratios(row, bases[key]) for key, row in found.items()}
