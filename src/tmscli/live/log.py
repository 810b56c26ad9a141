"""The trials of a run, and their copy on disk, which is complete whenever the process dies."""

import math
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tmscli.arrays import Array, Json
from tmscli.emg.arriving import MEASURES
from tmscli.errors import TmscliError
from tmscli.tables.table import Table, nullable

FIRST_COLUMNS = ("trial", "onset_s", "target", "intensity_pct", "status")
PHASE_COLUMNS = ("phase_deg", "amplitude_uv", "confidence")
STATE_COLUMNS = ("score", "probability_high", "score_time_s")
TIMING_COLUMNS = ("interval_s", "age_ms", "late_ms")
EMG_COLUMNS = (*MEASURES, "clipped", "keep", "reason")
HUNT_COLUMNS = ("hit", "threshold", "threshold_low", "threshold_high")
# Every other column holds floats.
TEXT_COLUMNS = ("target", "status", "reason")
NULLABLE_TYPES: dict[str, type] = dict.fromkeys(
    ("trial", "intensity_pct", "intensity_rmt_pct"), int
)
NULLABLE_TYPES |= dict.fromkeys(("responded", "clipped", "keep", "hit"), bool)
NEW_FILE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)


class Log:
    """Rows in memory and, after ``open``, as CSV.

    A pulse is written before it is commanded, and its row is then completed in place. Each write
    is one system call that leaves a whole table, so only a power cut could undo it.
    """

    def __init__(self, columns: Sequence[str]) -> None:
        self.columns = [*FIRST_COLUMNS, *columns]
        self.rows: list[Json] = []
        self.path: Path | None = None
        self._descriptor = -1
        self._template = b""
        self._header_end = self._size = 0
        self._row_at = self._end = 0  # where the last row starts and ends

    def open(self, path: Path) -> None:
        try:
            self._descriptor = os.open(path, NEW_FILE, 0o666)
        except FileExistsError:
            raise TmscliError(f"{path} exists, and a log is never replaced; name another") from None
        self.path = path
        self._header_end = self._end = self._write(0, _line(self.columns))

    def expect(self, row: Json) -> None:
        """Prepare the next pulse's row, so that ``announce`` has little left to do."""
        self._template = _line((row | {"onset_s": "%.6f"}).get(name) for name in self.columns)

    def announce(self, onset_s: float) -> None:
        """Put the expected pulse on disk. ``add`` or ``retract`` follows."""
        if self._descriptor >= 0:
            self._write(self._end, self._template % onset_s)

    def retract(self) -> None:
        """Cut the file back to the end of the last row that was added."""
        if self.path and self._size > self._end:
            with self._reporting():
                os.ftruncate(self._descriptor, self._end)
            self._size = self._end

    def add(self, row: Json) -> None:
        self.rows.append(row)
        self._row_at = self._end
        self.amend()

    def amend(self, **cells: object) -> None:
        """Change the last row."""
        row = self.rows[-1]
        row.update(cells)
        if self.path:
            self._end = self._write(self._row_at, _line(row.get(name) for name in self.columns))
            self.retract()  # whatever was left of a longer row

    def sync(self) -> None:
        """Wait for the disk itself. Not for the loop's thread."""
        if self.path:
            with self._reporting():
                os.fsync(self._descriptor)

    def close(self) -> None:
        """A log that never got a row is removed, so that the run can be tried again."""
        if self.path:
            self.sync()
            os.close(self._descriptor)  # Windows removes no file that is open
            if self._size <= self._header_end:
                self.path.unlink(missing_ok=True)
                self.path = None

    def table(self) -> Table:
        return as_table(self.rows, self.columns)

    def _write(self, offset: int, data: bytes) -> int:
        """Returns the offset at which the data end."""
        try:
            if _write_at(self._descriptor, data, offset) != len(data):
                os.ftruncate(self._descriptor, self._size)
                raise OSError(0, "No space left on device")
        except OSError as error:
            raise self._failure(error) from error
        self._size = max(self._size, offset + len(data))
        return offset + len(data)

    def _failure(self, error: OSError) -> TmscliError:
        return TmscliError(f"cannot write {self.path}: {error.strerror}")

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._failure(error) from error


def as_table(rows: Sequence[Json], columns: Sequence[str]) -> Table:
    """A run's rows as a table, which is null where a row lacks a cell."""
    table = Table()
    for name in columns:
        cells = [row.get(name) for row in rows]
        if name in TEXT_COLUMNS:
            table.put(name, np.array([cell or "" for cell in cells], dtype=str))
        elif name in NULLABLE_TYPES:
            filled: Array = np.array([cell or 0 for cell in cells], dtype=NULLABLE_TYPES[name])
            table.put(name, nullable(filled, [cell is None for cell in cells]))
        else:
            table.put(name, np.array(cells, dtype=float))
    return table


def _write_at(descriptor: int, data: bytes, offset: int) -> int:
    if sys.platform != "win32" and hasattr(os, "pwrite"):
        return os.pwrite(descriptor, data, offset)
    os.lseek(descriptor, offset, os.SEEK_SET)
    return os.write(descriptor, data)


def _line(values: Iterable[object]) -> bytes:
    return (",".join(map(_cell, values)) + "\n").encode()


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.6f}"
    return "" if value is None else str(value)
