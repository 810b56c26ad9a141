"""Finding the pulse of each row of a table, in the table's own recording or in others."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from tmscli.arrays import Ints, Json
from tmscli.errors import TmscliError, listing, warn
from tmscli.recordings.base import Recording
from tmscli.recordings.identity import are_the_same, reopen
from tmscli.recordings.options import FILE_OPTIONS, ReadOptions
from tmscli.recordings.pulse_search import PAIR_INTERVAL, markers_of
from tmscli.recordings.pulses import Pulses, open_runs, pulses_of
from tmscli.tables.formats import split_sheet
from tmscli.tables.moved_recordings import places_near
from tmscli.tables.stacking import repeats_trials
from tmscli.tables.table import Table
from tmscli.tables.timing import out_of_step


def match_pulses(table: Table, paths: Sequence[Path], options: ReadOptions) -> Pulses:
    """One pulse for each row: of ``paths`` by order, or else of the remembered recordings."""
    if repeats_trials(table):
        raise TmscliError(
            "the table is a stack of several recordings' trials, whose EEG cannot be read as one; "
            "run this on each table, and stack them afterwards"
        )
    if paths:
        options = _with_the_tables_options(table, paths, options)
        recordings, entry = open_runs(paths, options), None
    else:
        recordings, options, entry = _remembered(table, options)
    with ExitStack() as stack:
        for recording in recordings:
            stack.enter_context(recording)
        if entry and "run" in table and "onset_s" in table:
            pulses = _by_onset(table, recordings, options, entry)
        else:
            pulses = _by_order(table, recordings, options)
        stack.pop_all()
    return pulses


def _remembered(
    table: Table, given: ReadOptions
) -> tuple[list[Recording], ReadOptions, Json | None]:
    """The table's recordings and options, and their entry if its onsets still hold for them."""
    entry = table.meta["recordings"].get("eeg") or table.meta["recordings"].get("emg")
    if not entry:
        raise TmscliError(
            "the table does not say which recording it came from, as CSV, TSV, workbooks and "
            "files that pandas saved cannot; name it with --eeg"
        )
    recordings = reopen(entry)
    stored = _stored_options(entry, recordings[0].path)
    options = given.over(stored)
    changed = {name for name, value in options.given().items() if value != getattr(stored, name)}
    if changed & {*FILE_OPTIONS, "tmin"}:
        for recording in recordings:
            recording.close()
        recordings = open_runs([recording.path for recording in recordings], options)
    onsets_hold = not entry["by_order"] and changed <= {"unit", "ignore_bad_spans"}
    return recordings, options, entry if onsets_hold else None


def _stored_options(entry: Json, recording: Path) -> ReadOptions:
    """The options of an entry, whose events tables have moved along with this recording."""
    options, folder = ReadOptions.from_json(entry["options"]), recording.parent.resolve()
    tables = (
        path if split_sheet(path)[0].exists() else next(iter(places_near(path, folder)), path)
        for path in options.events_table
    )
    return replace(options, events_table=tuple(tables))


def _origin(table: Table) -> Json | None:
    """The entry of the recordings whose pulses are the table's rows."""
    return next(
        (entry for entry in table.meta["recordings"].values() if not entry["by_order"]), None
    )


def _with_the_tables_options(
    table: Table, paths: Sequence[Path], options: ReadOptions
) -> ReadOptions:
    """Files that are the table's own, wherever they lie, are read as they were for it."""
    origin = _origin(table)
    if not origin or [PureWindowsPath(p).name for p in origin["paths"]] != [p.name for p in paths]:
        return options
    is_same = "digests" in origin and are_the_same(paths, origin)
    if "digests" in origin and not is_same:
        warn(
            f"{listing(paths)} has the name of the table's recording, but other samples; "
            "check that it is the same person and visit"
        )
    in_place = origin["paths"] == [str(path.parent.resolve() / path.name) for path in paths]
    return options.over(_stored_options(origin, paths[0])) if is_same or in_place else options


def _by_onset(
    table: Table, recordings: list[Recording], options: ReadOptions, entry: Json
) -> Pulses:
    run, onset_s = _counting_column(table, "run", len(recordings)), table.numbers("onset_s")
    if not np.isfinite(onset_s).all():
        raise TmscliError(f"row {np.argmin(np.isfinite(onset_s)) + 1} of the table has no onset_s")
    if options.events_table and all(split_sheet(path)[0].exists() for path in options.events_table):
        markers_of(recordings, options)  # for the breaks and bad spans among them
    event = table["event"] if "event" in table else np.full(len(table), "")
    columns = {PAIR_INTERVAL: table.numbers(PAIR_INTERVAL)} if PAIR_INTERVAL in table else {}
    return Pulses(recordings, options, run, onset_s, event, entry["n_pulses"], columns)


def _by_order(table: Table, recordings: list[Recording], options: ReadOptions) -> Pulses:
    origin = _origin(table)
    trial: Ints = np.arange(1, len(table) + 1)
    if "trial" in table:
        trial = _counting_column(table, "trial", origin["n_pulses"] if origin else None)
    expected = origin["n_pulses"] if origin and "trial" in table else trial.max(initial=0)
    pulses = pulses_of(recordings, options)
    if len(pulses) != expected and (origin or not _has_these_onsets(table, pulses, trial)):
        paths = listing(recording.path for recording in recordings)
        where = "here" if len(pulses) > expected else "in the command that made the table"
        raise TmscliError(
            f"{paths} has {len(pulses)} pulses but the table has {expected} trials, and "
            f"they match by order; name the extra ones with --drop-pulses {where}"
        )
    pulses = replace(pulses.take(trial - 1), by_order=True)
    if origin and not origin.get("epoched") and not pulses.recordings[0].epoched:
        _compare_intervals(table, pulses, trial)
    return pulses


def _has_these_onsets(table: Table, pulses: Pulses, trial: Ints) -> bool:
    """Whether a table that lost its metadata, and its last trials, was made from these pulses."""
    if "onset_s" not in table or trial.max(initial=0) > len(pulses) or pulses.recordings[0].epoched:
        return False
    return np.allclose(pulses.onset_s[trial - 1], table.numbers("onset_s"), rtol=0, atol=1e-6)


def _counting_column(table: Table, name: str, largest: int | None) -> Ints:
    values = table.numbers(name)
    valid = (values >= 1) & (values <= (largest or 2**31)) & (values == np.floor(values))
    if not valid.all():
        row = int(np.argmin(valid))
        raise TmscliError(
            f"column {name!r} must count from 1{f' to {largest}' if largest else ''}, "
            f"but row {row + 1} is {values[row]:g}"
        )
    return values.astype(np.int64)


def _compare_intervals(table: Table, pulses: Pulses, trial: Ints) -> None:
    """Equal counts can hide one missed and one extra pulse; the intervals between them cannot."""
    if "onset_s" not in table or "run" not in table:
        return
    order = np.argsort(trial, kind="stable")
    differs = out_of_step(
        (pulses.onset_s[order], pulses.run[order]),
        (table.numbers("onset_s")[order], table["run"][order]),
    )
    if differs.sum() > sum(len(recording.breaks_s) for recording in pulses.recordings):
        warn(
            f"{differs.sum()} intervals between pulses differ from the table's, first before trial "
            f"{trial[order][1:][differs][0]}; if the files are out of step, use --drop-pulses"
        )
