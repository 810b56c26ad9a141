"""Edits by hand: reading their file, checking that they belong here, and applying them."""

import hashlib
from collections import Counter
from pathlib import Path
from typing import TypedDict

import numpy as np

from tmscli.arrays import Json, count
from tmscli.commands.mep.trials import Trials, muscle_column
from tmscli.commands.shared.tables import input_name, read_input
from tmscli.emg.measuring import Measuring
from tmscli.emg.sweeps import ARTEFACT_S
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.table import KEEP_WORDS, Table, loose_spelling

EDITABLE = ("keep", "reason", "latency_ms")
MADE_FOR = "made_for"
BY_EYE = "visual inspection"  # the reason, where an edit gives none
SAME_LATENCY_MS = 1e-6  # a spreadsheet rounds the last digits of what it saves


class Edit(TypedDict):
    """What was decided of one trial. None leaves what ``mep`` found."""

    trial: int
    keep: bool | None
    reason: str
    latency_ms: float | None


def fingerprint(trials: Trials) -> str:
    """What edits are made for: a hash each of the samples, the pulses and the muscle.

    Saved edits hold it, so it cannot change. Its letters keep spreadsheets from reading a number.
    """
    table = trials.table
    pulses = np.array([table["run"], np.round(1e6 * table["onset_s"])], dtype="<i8")
    parts = {
        "r": "".join(table.meta["recordings"]["emg"]["digests"]).encode(),
        "p": pulses.tobytes(),
        "m": trials.chosen.name.casefold().encode(errors="replace"),
    }
    return "-".join(letter + hashlib.sha256(part).hexdigest()[:8] for letter, part in parts.items())


def onset_limits_ms(settings: Measuring) -> tuple[float, float]:
    """Where an onset can be put. An MEP may begin before its window, but not in the artefact."""
    start_s, end_s = settings.window_s
    return round(1000 * min(start_s, ARTEFACT_S), 6), round(1000 * end_s, 6)


def read_edits(path: Path, trials: Trials) -> list[Edit]:
    """The edits in a file, all of which can be applied to these trials."""
    sheet, source = read_input(path), input_name(path)
    if "trial" not in sheet or not any(name in sheet for name in EDITABLE):
        raise TmscliError(
            f"{source} has the columns {listing(sheet)}, but edits need trial and any of "
            f"{listing(EDITABLE)}; save them from the review page, or rename the columns"
        )
    _check_origin(sheet, trials, source)
    known = ("trial", MADE_FOR, *EDITABLE)
    if others := [name for name in sheet if loose_spelling(name) not in known]:
        warn(f"{source}: only {listing(EDITABLE)} are edits, so {listing(others)} changed nothing")
    try:
        numbers = _trial_numbers(sheet, len(trials.table))
        latencies = sheet.numbers("latency_ms") if "latency_ms" in sheet else [np.nan] * len(sheet)
        rows = zip(numbers, _texts(sheet, "keep"), _texts(sheet, "reason"), latencies, strict=True)
        edits = [_edit(*row) for row in rows]
        for edit in edits:
            _check_edit(edit, trials)
    except TmscliError as error:
        raise TmscliError(f"{source}: {error}") from None
    edits = [edit for edit in edits if edit["keep"] is not None or edit["latency_ms"] is not None]
    if not edits:
        warn(f"{source} holds no edits; if you made some, save them again and give the newest file")
    return edits


def _texts(sheet: Table, name: str) -> list[str]:
    """A column's cells as they were typed; empty where they are, or the column is, missing."""
    if name not in sheet:
        return [""] * len(sheet)
    cells = zip(sheet[name].tolist(), sheet.is_null(name), strict=True)
    return [
        "" if null else f"{cell:g}" if isinstance(cell, float) else str(cell)
        for cell, null in cells
    ]


def _check_origin(sheet: Table, trials: Trials, source: str) -> None:
    """Refuse edits of other sweeps. Rows that were typed by hand name none, and are trusted."""
    paths = listing(trials.table.meta["recordings"]["emg"]["paths_as_given"])
    refusals = (
        f"another recording than {paths}; give the edits that were saved for it, and the runs in "
        "the same order",
        "other pulses, or another numbering of them; find the pulses as for the table that was "
        "reviewed (--event, --drop-pulses and the like)",
        f"another muscle than {trials.chosen.name}; give --emg as for the table that was reviewed",
    )
    expected = fingerprint(trials)
    for text in filter(None, dict.fromkeys(_texts(sheet, MADE_FOR))):
        if len(text) != len(expected) or text.count("-") != expected.count("-"):
            raise TmscliError(
                f"{source} has {text!r} in {MADE_FOR}, which no review page wrote; save it again"
            )
        parts = zip(text.lower().split("-"), expected.split("-"), refusals, strict=True)
        for theirs, ours, refusal in parts:
            if theirs != ours:
                raise TmscliError(f"{source} was made for {refusal}")


def _trial_numbers(sheet: Table, n_trials: int) -> list[int]:
    numbers = sheet.numbers("trial")
    if (unknown := np.flatnonzero(~np.isin(numbers, np.arange(1, n_trials + 1)))).size:
        found = numbers[unknown[0]]
        what = "no trial" if np.isnan(found) else f"trial {found:g}"
        raise TmscliError(
            f"row {unknown[0] + 1} names {what}, but the trials are 1 to {n_trials}; "
            "correct or remove that row"
        )
    trials: list[int] = numbers.astype(int).tolist()
    if twice := [trial for trial, n_rows in Counter(trials).items() if n_rows > 1]:
        raise TmscliError(f"trial {twice[0]} has several rows; give each trial one")
    return trials


def _edit(trial: int, keep_text: str, reason: str, latency_ms: float) -> Edit:
    if keep_text and keep_text.lower() not in KEEP_WORDS:
        raise TmscliError(
            f"keep is {keep_text!r} for trial {trial}; write true or false, or leave it empty"
        )
    keep = KEEP_WORDS[keep_text.lower()] if keep_text else False if reason else None
    onset = None if np.isnan(latency_ms) else float(latency_ms)
    return Edit(trial=trial, keep=keep, reason="" if keep else reason, latency_ms=onset)


def _check_edit(edit: Edit, trials: Trials) -> None:
    trial, latency = edit["trial"], edit["latency_ms"]
    if (fault := trials.chosen.faults[trial - 1]) and (edit["keep"] or latency is not None):
        raise TmscliError(
            f"trial {trial} has no sweep ({fault}), so it can be neither restored nor given an "
            "onset; remove its row"
        )
    earliest, latest = onset_limits_ms(trials.settings)
    if latency is not None and not earliest <= latency <= latest:
        raise TmscliError(
            f"latency_ms is {latency:g} for trial {trial}, but an onset lies from {earliest:g} ms "
            f"to the end of --window, at {latest:g} ms; correct it, or leave it empty"
        )


def apply_edits(edits: list[Edit], trials: Trials) -> Json:
    """Change the trials' table, mark the rows that changed, and return the keys for the result."""
    table = trials.table
    was_kept, old_reasons = table.kept(), table["reason"]
    kept, reasons, moved = was_kept.copy(), old_reasons.tolist(), np.zeros(len(table), dtype=bool)
    latencies = table.numbers("latency_ms")
    for edit in edits:
        row, latency = edit["trial"] - 1, edit["latency_ms"]
        if edit["keep"] is not None:
            kept[row] = edit["keep"]
            reasons[row] = "" if edit["keep"] else edit["reason"] or reasons[row] or BY_EYE
        if latency is not None and not abs(latency - latencies[row]) < SAME_LATENCY_MS:
            moved[row] = True
            _set_onset(trials, row, latency)
    table.put("keep", kept)
    table.put("reason", reasons)
    table.put("edited", moved | (table["reason"] != old_reasons))
    return {
        "edits": edits,
        "n_edited": count(table["edited"]),
        "n_edit_rejected": count(was_kept & ~kept),
        "n_edit_restored": count(~was_kept & kept),
        "n_edit_onsets": count(moved),
    }


def _set_onset(trials: Trials, row: int, latency_ms: float) -> None:
    """Whoever marks an onset has seen a response, whose size --zero-absent must not hide."""
    muscle = trials.chosen
    sweep = muscle.meps.sweeps.within(trials.settings.window_s)[count(muscle.faults[:row] == "")]
    for name, value in {
        "latency_ms": latency_ms,
        "responded": True,
        "mep_uv": np.ptp(sweep),
    }.items():
        trials.table[name][row] = value
        if len(trials.muscles) > 1:
            trials.table[muscle_column(name, muscle.name)][row] = value
