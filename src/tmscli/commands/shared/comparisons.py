"""Which condition is the control, and the designs in which a comparison misleads."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from tmscli.arrays import Ints
from tmscli.commands.shared.conditions import natural_order, usual_control
from tmscli.commands.shared.readings import person_column
from tmscli.commands.shared.running import say
from tmscli.errors import listing, warn
from tmscli.tables.table import Table, loose_spelling

# Conditions came in blocks if they changed less often than this share of a random order's changes.
FEWEST_CHANGES_SHARE = 1 / 3


def default_control(values: Sequence[Any]) -> Any:
    """The condition with a control's name, else the first of two, else None."""
    control = usual_control(values)
    return natural_order(values)[0] if control is None and len(values) == 2 else control


def announce_control(control: Any, column: str) -> None:
    """Say which control was taken by default; with a warning, if its name did not make it one."""
    if usual_control([control, "post"]) is None:  # beside post, pretest is known too
        warn(f"took {control} as the control in {column!r}, as it sorts first; see --control")
    else:
        say(f"took {control} as the control in {column!r}; --control names another")


def warn_of_blocks(table: Table, column: str, pairs: Iterable[tuple[Ints, Ints]]) -> None:
    """Warn if the compared conditions, each pair given by its rows, were not interleaved."""
    changes = expected = 0.0
    for tested, control in pairs:
        rows = table.in_time_order(np.union1d(tested, control))
        changes += np.count_nonzero(np.diff(np.isin(rows, tested)))
        expected += 2 * len(tested) * len(control) / len(rows)
    if changes < FEWEST_CHANGES_SHARE * expected:
        warn(
            f"the conditions of {column!r} come in blocks, so drift or a moved coil looks like an "
            "effect, and the intervals and p-values do not allow for that; interleave the "
            "conditions, or test the effect across people with 'tmscli group'"
        )


def warn_of_pooled_people(
    table: Table, by: Sequence[str], members: Collection[Ints], remedy: str | None = None
) -> None:
    """Warn if the rows of any one group are those of several people."""
    column = person_column(table)
    if column is None or loose_spelling(column) in map(loose_spelling, by):
        return
    values, known = np.asarray(table[column]), ~table.is_null(column)
    if len(most := max((np.unique(values[rows[known[rows]]]) for rows in members), key=len)) > 1:
        remedy = remedy or f"put --by {column} first, and pipe the result to 'tmscli group'"
        warn(
            f"the trials of {len(most)} people ({listing(most, 3)}) are pooled as if they "
            f"were one person's; {remedy}"
        )
