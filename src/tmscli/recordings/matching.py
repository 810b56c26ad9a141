"""Finding the pulse of each row of a table, in the table's own recording or in others."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tmscli.arrays import Ints, Json
from tmscli.errors import TmscliError, listing, warn
from tmscli.recordings import in_memory
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.pulse_search import PAIR_INTERVAL
from tmscli.recordings.pulses import Pulses, open_pulses, open_runs
from tmscli.tables.table import Table
from tmscli.tables.timing import out_of_step


def match_pulses(table: Table, paths: Sequence[Path], options: ReadOptions) -> Pulses:
    """One pulse for each row: of ``paths`` by order, or else of the remembered recordings."""
    if paths:
        return _by_order(table, paths, options)
    remembered = table.meta["recordings"]
    entry = remembered.get("eeg") or remembered.get("emg")
    if not entry:
        raise TmscliError(
            "the table does not say which recording it came from (CSV and TSV cannot); "
            "name it with --eeg"
        )
    paths, merged = _remembered_paths(entry), options.over(ReadOptions.from_json(entry["options"]))
    moved = {name for name, value in merged.given().items() if value != _stored(entry, name)}
    if entry["by_order"] or moved - {"unit"} or "run" not in table or "onset_s" not in table:
        return _by_order(table, paths, merged)
    return _by_onset(table, paths, merged, entry)


def is_there(path: Path) -> bool:
    """Whether a recording can be opened: it is on disk, or still in memory."""
    return in_memory.named(path) is not None or path.exists()


def _stored(entry: Json, name: str) -> object:
    return getattr(ReadOptions.from_json(entry["options"]), name)


def _remembered_paths(entry: Json) -> list[Path]:
    """Where the files were or, if their folder has moved, where they are from here."""
    paths = []
    for absolute, given in zip(entry["paths"], entry["paths_as_given"], strict=True):
        places = map(Path, (absolute, given))
        found = next((path for path in places if is_there(path)), None)
        if found is None:
            raise TmscliError(f"the table came from {absolute}, which is gone; name it with --eeg")
        paths.append(found)
    return paths


def _by_onset(table: Table, paths: list[Path], options: ReadOptions, entry: Json) -> Pulses:
    run, onset_s = _counting_column(table, "run", len(paths)), table.numbers("onset_s")
    if not np.isfinite(onset_s).all():
        raise TmscliError(f"row {np.argmin(np.isfinite(onset_s)) + 1} of the table has no onset_s")
    event = table["event"] if "event" in table else np.full(len(table), "")
    pulses = Pulses(open_runs(paths, options), options, run, onset_s, event, entry["n_pulses"])
    if PAIR_INTERVAL in table:
        pulses.columns[PAIR_INTERVAL] = table.numbers(PAIR_INTERVAL)
    for recording, duration_s in zip(pulses.recordings, entry["durations_s"], strict=True):
        if abs(recording.duration_s - duration_s) > 1e-6:
            pulses.close()
            raise TmscliError(
                f"{recording.path} lasts {recording.duration_s:g} s, but {duration_s:g} s when "
                "the table was made from it; make the table again, or name the file with --eeg"
            )
    return pulses


def _by_order(table: Table, paths: Sequence[Path], options: ReadOptions) -> Pulses:
    entries = table.meta["recordings"].values()
    origin = next((entry for entry in entries if not entry["by_order"]), None)
    if origin and origin["paths"] == [str(path.parent.resolve() / path.name) for path in paths]:
        options = options.over(ReadOptions.from_json(origin["options"]))
    trial: Ints = np.arange(1, len(table) + 1)
    if "trial" in table:
        trial = _counting_column(table, "trial", origin["n_pulses"] if origin else None)
    expected = origin["n_pulses"] if origin and "trial" in table else trial.max(initial=0)
    pulses = open_pulses(paths, options)
    if len(pulses) != expected:
        pulses.close()
        where = "here" if len(pulses) > expected else "in the command that made the table"
        raise TmscliError(
            f"{listing(paths)} has {len(pulses)} pulses but the table has {expected} trials, and "
            f"they match by order; name the extra ones with --drop-pulses {where}"
        )
    pulses = replace(pulses.take(trial - 1), by_order=True)
    if origin and not origin.get("epoched") and not pulses.recordings[0].epoched:
        _compare_intervals(table, pulses, trial)
    return pulses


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
