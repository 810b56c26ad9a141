"""The trials of a run, and their copy on disk, which is complete whenever the process dies."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tmscli.arrays import Json
from tmscli.errors import TmscliError
from tmscli.tables.table import Table, nullable

FIRST_COLUMNS = ("trial", "onset_s", "target", "intensity_pct", "status")
PHASE_COLUMNS = ("phase_deg", "amplitude_uv", "confidence")
STATE_COLUMNS = ("score", "probability_high", "score_time_s")
TIMING_COLUMNS = ("interval_s", "age_ms", "late_ms")


class Log:
    """Rows in memory and, after ``open``, as CSV.

    A pulse is written before it is commanded, and its row is then completed in place. Each write
    is one system call that leaves a whole table, so only a power cut could undo it.
    """

    def __init__(self, columns: Sequence[str]) -> None:
        self.columns = [*FIRST_COLUMNS, *columns]
        self.rows: list[Json] = []
        self.path: Path | None = None
        self._blanks = "," * len(columns) + "\n"
        self._descriptor = -1
        self._used = False
        self._row_at = self._end = 0  # where the last row starts and ends

    def open(self, path: Path) -> None:
        try:
            self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        except FileExistsError:
            raise TmscliError(f"{path} exists, and a log is never replaced; name another") from None
        self.path = path
        self._write(0, ",".join(self.columns) + "\n")

    def announce(self, trial: int, onset_s: float, condition: str) -> None:
        """Put a pulse on disk. ``add`` or ``retract`` follows; ``condition`` is two cells."""
        if self.path:
            end = self._end
            self._write(end, f"{trial},{onset_s:.6f},{condition},commanded{self._blanks}")
            self._end = end

    def retract(self) -> None:
        if self.path:
            with self._reporting():
                os.ftruncate(self._descriptor, self._end)

    def add(self, row: Json) -> None:
        self.rows.append(row)
        self._row_at = self._end
        self.amend()

    def amend(self, **cells: object) -> None:
        """Change the last row."""
        row = self.rows[-1]
        row.update(cells)
        if self.path:
            self._write(self._row_at, ",".join(_cell(row.get(n)) for n in self.columns) + "\n")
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
            if not self._used:
                self.path.unlink(missing_ok=True)
                self.path = None
            os.close(self._descriptor)

    def table(self) -> Table:
        table = Table()
        for name in self.columns:
            cells = [row.get(name) for row in self.rows]
            if name in ("target", "status"):
                table[name] = np.array(cells, dtype=str)
            elif name in ("trial", "intensity_pct"):
                whole = np.array([cell or 0 for cell in cells], dtype=int)
                table[name] = nullable(whole, [cell is None for cell in cells])
            else:
                table[name] = np.array(cells, dtype=float)
        return table

    def _write(self, offset: int, text: str) -> None:
        data = text.encode()
        with self._reporting():
            if os.pwrite(self._descriptor, data, offset) != len(data):
                os.ftruncate(self._descriptor, max(offset, self._end))
                raise OSError(0, "No space left on device")
        self._end, self._used = offset + len(data), offset > 0

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise TmscliError(f"cannot write {self.path}: {error.strerror}") from error


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.6f}"
    return "" if value is None else str(value)
