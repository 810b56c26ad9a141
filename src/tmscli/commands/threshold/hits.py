"""Which pulses drew a response: by the MEP's size, by a yes or a no, or by both."""

import numpy as np

from tmscli.arrays import Floats
from tmscli.commands.shared.conditions import amplitude_column, amplitudes, refuse_negative
from tmscli.commands.threshold.options import ThresholdOptions
from tmscli.errors import TmscliError, warn
from tmscli.tables.table import Table, loose_spelling

ANSWERS = dict.fromkeys(["yes", "y", "true", "1", "1.0", "hit", "+"], 1.0)
ANSWERS |= dict.fromkeys(["no", "n", "false", "0", "0.0", "miss", "-"], 0.0)
RESPONSE_COLUMNS = ("responded", "response", "hit", "mep")


def read_hits(table: Table, options: ThresholdOptions) -> tuple[Floats, str | None, bool]:
    """Each row's 1, 0 or NaN; the column of yes and no that counted; and whether sizes did."""
    sized = amplitude_column(table, options.amplitude)
    answered: str | None
    named = None if options.response == "none" else options.response
    if named:
        table.require(named, "name the column of yes and no with --response")
    if sized and _holds_answers(table, sized) and (_outcomes(table, sized) == 1).any():
        answered, sized = named or sized, None
    else:
        answered = named if options.response else _usual_answers(table, sized)
    if answered and not sized and ("amplitude" not in options.given or options.amplitude in table):
        if unused := sorted(options.given & {"criterion", "unit"}):
            raise TmscliError(
                f"column {answered!r} holds yes and no, not sizes; drop --{unused[0]}"
            )
        return _outcomes(table, answered), answered, False
    sizes = amplitudes(table, options.amplitude, options.unit)
    refuse_negative(options.amplitude, sizes)
    hits = sizes >= options.criterion
    if answered and (denied := hits & (_outcomes(table, answered) == 0)).any():
        warn(
            f"{denied.sum()} of the {hits.sum()} pulses that reach {options.criterion:g} µV count "
            f"as misses, since {answered!r} says that they drew no MEP; "
            "--response none judges by size alone"
        )
        hits &= ~denied
    return np.where(np.isnan(sizes), np.nan, hits), answered, True


def _usual_answers(table: Table, sized: str | None) -> str | None:
    """The column of yes and no that belongs to these sizes; each muscle has its own."""
    names: tuple[str, ...] = RESPONSE_COLUMNS
    if sized and amplitude_column(table, "mep_uv") and sized != amplitude_column(table, "mep_uv"):
        muscle = loose_spelling(sized).removeprefix("mep_").rpartition("_")[0]
        names = (f"responded_{muscle}",) if muscle else ()
    found = (name for name in names if name in table)
    return next(
        (name for name in found if name == "responded" or _holds_answers(table, name)), None
    )


def _cells(table: Table, column: str) -> dict[int, str]:
    if table[column].ndim > 1:
        raise TmscliError(f"column {column!r} must hold one value a row, not arrays")
    cells, rows = table[column].tolist(), np.flatnonzero(table.kept() & ~table.is_null(column))
    return {row: str(cells[row]).strip().casefold() for row in rows.tolist()}


def _holds_answers(table: Table, column: str) -> bool:
    return set(_cells(table, column).values()) <= set(ANSWERS)


def _outcomes(table: Table, column: str) -> Floats:
    """Each row's 1 for yes and 0 for no; NaN if it is rejected or has no answer."""
    answers = np.full(len(table), np.nan)
    for row, cell in _cells(table, column).items():
        if cell not in ANSWERS:
            raise TmscliError(
                f"column {column!r} must hold yes or no, but row {row + 1} is {cell!r}; "
                "correct it, or name a column of sizes with --amplitude"
            )
        answers[row] = ANSWERS[cell]
    return answers
