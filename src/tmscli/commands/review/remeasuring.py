"""The sweeps behind a table's rows, measured again as ``mep`` measured them."""

import numpy as np

from tmscli.arrays import Ints, Json, count
from tmscli.commands.mep.result import stored
from tmscli.commands.mep.trials import Trials, measure_trials
from tmscli.emg.measuring import Measuring
from tmscli.errors import TmscliError, warn
from tmscli.recordings.identity import can_be_found
from tmscli.recordings.matching import match_pulses
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.pulses import Pulses
from tmscli.tables.metadata import HOW_TO_KEEP
from tmscli.tables.table import Table

SAME_ONSET_S = 0.001
SAME_SIZE = 0.01  # as a share of the MEP


def remeasure(table: Table, source: str) -> tuple[Trials, Ints]:
    """Every trial of the table's recording, and the index among those of each of its rows.

    Cleaning and limits are learned from all trials, so those that the table has lost count too.
    """
    if "mep" not in table.results:
        raise TmscliError(
            f"{source} holds no result of mep; review one recording's table. {HOW_TO_KEEP}"
        )
    result, origin = stored(table), table.meta["recordings"].get("emg")
    if "settings" not in result or not origin:
        raise TmscliError(
            f"{source} holds amplitudes without sweeps, so there is nothing to look at; "
            "export the recording with its EMG data, and run mep on that"
        )
    if not len(table):
        raise TmscliError(f"{source} has no rows; review the table before they were dropped")
    table.require("trial", "edits name trials by it, so review a table that still has it")
    with _all_pulses(origin) as pulses:
        settings, names = Measuring.from_json(result["settings"]), list(result["muscle_median_uv"])
        trials = measure_trials(pulses, names, settings, result["muscle"])
    rows = _rows_among(trials.table, table, source)
    _compare_sizes(trials.table.take(rows), table, source)
    return trials, rows


def _all_pulses(origin: Json) -> Pulses:
    if not can_be_found(origin):
        raise TmscliError(
            f"the sweeps are in {', '.join(origin['paths'])}, which cannot be found; put the "
            "recording back or beside the table, or run mep on it where it is"
        )
    every = Table({"trial": np.arange(origin["n_pulses"]) + 1}, {"recordings": {"emg": origin}})
    try:
        return match_pulses(every, [], ReadOptions())
    except TmscliError as error:  # whose remedies are options that review does not have
        cause = str(error).rsplit("; ", 1)[0]
        raise TmscliError(f"{cause}; run mep on it again, and review that table") from None


def _rows_among(every: Table, table: Table, source: str) -> Ints:
    numbers = table.numbers("trial")
    if np.isin(numbers, every["trial"]).all() and len(np.unique(numbers)) == len(numbers):
        rows = numbers.astype(np.int64) - 1
        onsets_s = table.numbers("onset_s") if "onset_s" in table else every["onset_s"][rows]
        if np.allclose(onsets_s, every["onset_s"][rows], rtol=0, atol=SAME_ONSET_S):
            return rows
    raise TmscliError(
        f"the trials of {source} are not the {len(every)} pulses of its recording: they were "
        "renumbered or repeated, or the markers have changed; run mep again, and review that table"
    )


def _compare_sizes(again: Table, table: Table, source: str) -> None:
    """The sizes show what a digest cannot: a changed unit, or any change if there is no digest."""
    if "mep_uv" not in table:
        return
    then, now = table.numbers("mep_uv"), again.numbers("mep_uv")
    compared = (then > 0) & (now > 0)  # an edit may have undone --zero-absent
    n_differ = count(compared & ~np.isclose(now, then, rtol=SAME_SIZE))
    message = f"{n_differ} of the {len(table)} MEPs in {source} are not what its recording gives"
    if n_differ > count(compared) / 2:
        raise TmscliError(f"{message}, so one of them has changed; run mep again, and review that")
    if n_differ:
        warn(f"{message}; the page shows the recording's, as mep --edits will")
