"""The measures that ``group`` finds in a table, and what each is tested against."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tmscli.commands import COMMANDS, command_module
from tmscli.commands.shared.readings import Reading, person_column, text_of
from tmscli.commands.shared.values import each_once
from tmscli.errors import TmscliError
from tmscli.tables.metadata import HOW_TO_KEEP
from tmscli.tables.table import Table

SCORES = ("auc", "accuracy", "transfer_auc", "all_trials_auc")
RATIOS = ("ratio", "mean_ratio", "median_ratio", "geomean_ratio")
ANGLE = "best_phase_deg"  # pooled on the circle, and kept out of the tests
# The value at which a measure shows no effect.
NO_EFFECT = (
    dict.fromkeys(SCORES, 0.5)
    | dict.fromkeys(RATIOS, 1.0)
    | dict.fromkeys(["mep_modulation_pct", "true_mep_modulation_pct", "shift"], 0.0)
    | dict.fromkeys(["difference_uv", "difference_pct", "r2"], 0.0)
)
# The order of the sheet's columns; any other command's come last.
FIRST_READ = (
    "trigger",
    "mep",
    "decode",
    "predict",
    "iocurve",
    "threshold",
    "contrast",
    "phase-sim",
    "spectrum",
)
ON_THE_WAY = ("mep", "trigger")  # results that later ones carry along


def read_measures(table: Table, source: str) -> list[Reading]:
    """All that a table holds for a group: its results' measures, or its own rows of people."""
    held = [
        name
        for name in each_once([*FIRST_READ, *COMMANDS])
        if name in table.results and _reader(name)
    ]
    readings = [reading for name in held for reading in _reader(name)(table, source)]
    for reading in readings:
        if reading.family.startswith(ON_THE_WAY) and not reading.family.startswith(held[-1]):
            reading.main = ()
    if readings := readings or list(_rows_of_people(table)):
        return readings
    raise TmscliError(
        f"{source} holds no result of {', '.join(filter(_reader, COMMANDS))}, and no column "
        f"'person'; for MEPs, pipe it through 'tmscli summarize'. {HOW_TO_KEEP}"
    )


def _reader(command: str) -> Any:
    """The ``readings`` function of a command's ``result.py``, or None."""
    return getattr(command_module(command, "result"), "readings", None)


def _rows_of_people(table: Table) -> Iterator[Reading]:
    """A table of people, such as a sheet of ages or what ``group`` wrote. Text is left aside."""
    key = person_column(table)
    if key is None:
        return
    numeric = [name for name in table if table[name].ndim == 1 and table[name].dtype.kind in "biuf"]
    keys = (key.strip().casefold(), "condition", "keep")
    columns = {n: table.numbers(n) for n in numeric if n.strip().casefold() not in keys}
    main = table.results.get("group", {}).get("tested") or [
        name for name in columns if not name.endswith(("p_value", "null_mean", "null_95th"))
    ]
    people = table[key].tolist()
    conditions = table["condition"].tolist() if "condition" in table else [None] * len(table)
    for row in np.flatnonzero(table.kept() & ~table.is_null(key)).tolist():
        values = {name: cells[row] for name, cells in columns.items() if not np.isnan(cells[row])}
        yield Reading(
            "table", values, main, (text_of(conditions[row]),), person=text_of(people[row])
        )
