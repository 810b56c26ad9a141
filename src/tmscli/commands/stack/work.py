"""From many people's tables to one, in which each row says whose it is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tmscli.commands.shared.conditions import natural_order, warn_of_spellings
from tmscli.commands.shared.file_names import Source, differences, name_inputs
from tmscli.commands.shared.readings import person_column, text_of
from tmscli.commands.shared.tables import finish, is_pipe, read_input
from tmscli.commands.stack import doubts
from tmscli.commands.stack.options import StackOptions
from tmscli.commands.stack.result import Stacked, StackResult
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.joining import Named
from tmscli.tables.stacking import stack_rows
from tmscli.tables.table import Table


def run(options: StackOptions) -> Table:
    doubts.refuse_repeats([path for path in options.inputs if not is_pipe(path)])
    named = name_inputs(options.inputs, options.names)
    sources = [source for source, _ in named]
    parts = [Named(source.path, read_input(path)) for source, path in named]
    if empty := [part.name for part in parts if not len(part.table)]:
        raise TmscliError(f"{empty[0]} has no rows; leave it out")
    doubts.warn_of_copies(parts)
    doubts.warn_of_settings(parts)
    was_edited = any("edited" in part.table for part in parts)
    for source, part in zip(sources, parts, strict=True):
        _add_person(part.table, source)
        if was_edited and "mep" in part.table.results and "edited" not in part.table:
            part.table.put("edited", np.zeros(len(part.table), dtype=bool))
    _add_conditions([part.table for part in parts], sources)
    table = stack_rows(parts, first=("person", "condition", "file_condition"))
    result = StackResult(
        people=_values(table, "person"),
        conditions=_values(table, "condition"),
        tables=list(map(_describe, parts)),
    )
    if not options.names and not result["conditions"]:
        doubts.warn_of_unsplit_names([source.person for source in sources], result["people"])
    elif not options.names:
        doubts.warn_of_lone_conditions(result["tables"])
    warn_of_spellings("person", result["people"])
    warn_of_spellings("condition", result["conditions"])
    return finish(options, table, result)


def _add_person(table: Table, source: Source) -> None:
    if column := person_column(table):
        table["person"] = table[column]
    else:
        table.put("person", np.full(len(table), source.person))


def _add_conditions(tables: Sequence[Table], sources: Sequence[Source]) -> None:
    """Name each table by what tells one person's files apart, unless its own column does that."""
    names = [source.condition for source in sources]
    if names[0] is None and _overlap(tables, ["person"]):
        names = [*differences(_named_for_people(sources, tables))]
    column = "condition"
    if all(column in table for table in tables) and _overlap(tables, ["person", column]):
        column = "file_condition"
        if len(set(names)) > 1:
            warn(
                "the tables have a column 'condition', which does not tell a person's files "
                f"apart; what their names say is in the column {column!r}"
            )
    for table, name in zip(tables, names, strict=True):
        if name is not None and column not in table:
            table.put(column, np.full(len(table), name))


def _named_for_people(sources: Sequence[Source], tables: Sequence[Table]) -> Sequence[Source]:
    """Where rows say whose they are, what was taken for a person may be a condition: visit1.csv."""
    people = [_values(table, "person") for table in tables]
    if len({source.person for source in sources}) <= len(set(map(tuple, people))):
        return sources
    return [replace(s, person=listing(names)) for s, names in zip(sources, people, strict=True)]


def _overlap(tables: Sequence[Table], columns: Sequence[str]) -> bool:
    """Whether any two tables have rows with the same values in these columns."""
    keys = [
        set(zip(*(map(text_of, table[name].tolist()) for name in columns), strict=True))
        for table in tables
    ]
    return len(set().union(*keys)) < sum(map(len, keys))


def _values(table: Table, column: str) -> list[str]:
    found = set(table[column].tolist()) if column in table else set()
    return natural_order({v if isinstance(v, str) else text_of(v) for v in found} - {""})


def _describe(part: Named) -> Stacked:
    return {
        "source": part.name,
        "people": _values(part.table, "person"),
        "conditions": _values(part.table, "condition"),
        "n_rows": len(part.table),
        "n_kept": int(part.table.kept().sum()),
        "history": part.table.meta["history"],
        "recordings": part.table.meta["recordings"],
        "results": part.table.results,
    }
