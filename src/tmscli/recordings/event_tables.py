"""Markers from a table: BIDS's events.tsv, or a user's own."""

import re
from pathlib import Path

import numpy as np

from tmscli.arrays import Floats
from tmscli.errors import TmscliError, listing
from tmscli.recordings.base import Marker
from tmscli.recordings.events import reads_as_note
from tmscli.recordings.options import file_watcher
from tmscli.tables.delimited import decode_text, split_rows
from tmscli.tables.formats import read_table, split_sheet
from tmscli.tables.sheets import Row, table_from_rows
from tmscli.tables.table import Table, nullable

ONSET_COLUMNS = {"onset_s": 1.0, "onset": 1.0, "time_s": 1.0, "onset_ms": 1e-3, "time_ms": 1e-3}
NAME_COLUMNS = ("event", "trial_type", "value", "type")
_BIDS_EVENTS = re.compile(r"(sub|task)-.*_events\.tsv")
_COMMA = "\uf8ff"  # a private-use character, which stands in while the columns are typed


def read_tab_separated(path: Path) -> Table:
    """A table by the rules of BIDS, where a comma is text and never part of a number."""
    source = str(path)
    rows = split_rows(decode_text(path.read_bytes(), source), source)
    hidden = [Row(row.line, [cell.replace(",", _COMMA) for cell in row.cells]) for row in rows]
    table = table_from_rows(hidden, source, ".")
    columns = {name: table[name] for name in table}
    return Table(
        {
            name.replace(_COMMA, ","): np.char.replace(values, _COMMA, ",")
            if values.dtype.kind == "U" and len(values)
            else values
            for name, values in columns.items()
        }
    )


def read_events(path: Path, sfreq: float) -> list[Marker]:
    """A marker for each row with an onset. The other columns go with it into the trial table."""
    if watch := file_watcher.get():
        watch(split_sheet(path)[0])
    table = read_tab_separated(path) if _BIDS_EVENTS.fullmatch(path.name) else read_table(path)
    onset = next((name for name in ONSET_COLUMNS if name in table), None)
    if onset is None:
        raise TmscliError(
            f"{path} has no column of onsets (it has {listing(table)}); name it onset_s or onset_ms"
        )
    onsets_s = _on_samples(table, table.numbers(onset) * ONSET_COLUMNS[onset], sfreq)
    used = {onset, *NAME_COLUMNS, "duration", "sample"} - {"value"}
    durations_s: Floats = np.zeros(len(table))
    if "duration" in table and table["duration"].dtype.kind in "iuf":
        durations_s = np.nan_to_num(table.numbers("duration")) * ONSET_COLUMNS[onset]
    others = {
        name: nullable(table[name], table.is_null(name)).tolist()
        for name in table
        if name.lower() not in used and table[name].ndim == 1
    }
    markers = []
    for row, names in enumerate(zip(*(texts(table, name) for name in NAME_COLUMNS), strict=True)):
        if np.isfinite(onsets_s[row]):
            name, value, type = next(filter(None, names), "pulse"), *names[2:]
            aliases = (f"{type}/{value}",) if value else ()
            columns = {column: values[row] for column, values in others.items()}
            is_comment = type == "Comment" or name.startswith("Comment/")
            is_note = is_comment and reads_as_note(name.removeprefix("Comment/"), is_comment=True)
            onset_s, duration_s = float(onsets_s[row]), float(durations_s[row])
            markers.append(
                Marker(
                    onset_s,
                    name,
                    aliases,
                    columns,
                    code=value,
                    is_note=is_note,
                    duration_s=duration_s,
                )
            )
    return markers


def texts(table: Table, name: str) -> list[str]:
    """A column as text, which is empty for nulls and where the table has no such column."""
    if name not in table:
        return [""] * len(table)
    values = nullable(table[name], table.is_null(name)).tolist()
    return ["" if value is None else str(value) for value in values]


def _on_samples(table: Table, onsets_s: Floats, sfreq: float) -> Floats:
    """Onsets are often rounded; ``sample`` is exact, but may count from 0 or from 1."""
    if "sample" not in table or not len(table):
        return onsets_s
    samples = table.numbers("sample")
    ahead = samples - onsets_s * sfreq
    if not np.all(np.abs(ahead) <= 1.5 + 0.006 * sfreq):
        return onsets_s
    origin = round(float(np.mean(ahead[:20])))  # early onsets lose the fewest digits
    return (samples - origin) / sfreq if origin in (0, 1) else onsets_s
