"""EDF+ (16-bit) and BDF+ (24-bit) files, in records of one second.

Written by hand because pyedflib writes only to a path, and holds one annotation a record.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from tmscli.arrays import Floats
from tmscli.errors import TmscliError
from tmscli.recordings.writers.base import Signal, Writer, digitize
from tmscli.tables.atomic import whole_file

ANNOTATION_BYTES = 240  # in each record
LIMIT = 32000  # a round 16-bit limit, whose value in µV fits the header's 8 characters
DEFAULT_STEP_UV = 0.5
LABEL_BYTES = 16


class EdfWriter(Writer):
    """BDF covers the same range as EDF in steps 250 times finer. Zeros fill the last second."""

    def __init__(self, file: IO[bytes], signals: Sequence[Signal], sfreq: float, bdf: bool) -> None:
        super().__init__(signals, sfreq)
        if sfreq != int(sfreq):
            raise TmscliError(f"EDF and BDF need a whole number of Hz, not {sfreq:g}; write .vhdr")
        for signal in signals:
            if not (signal.name.isascii() and len(signal.name) <= LABEL_BYTES):
                raise TmscliError(
                    f"channel name {signal.name!r} is not up to 16 ASCII characters, as EDF and "
                    "BDF require; write .vhdr"
                )
        self._file, self._bdf = file, bdf
        self._limit = LIMIT * 250 if bdf else LIMIT
        self._ranges_uv = np.array([(s.step_uv or DEFAULT_STEP_UV) * LIMIT for s in signals])
        self._unwritten: Floats = np.empty((len(signals), 0), np.float32)
        self._annotations: deque[bytes] = deque()
        self._n_records = 0
        file.write(self._header())

    def mark(self, sample: int, name: str) -> None:
        self._annotations.append(f"+{sample / self.sfreq:.7f}\x14{name}\x14\x00".encode())

    def finish(self) -> None:
        """Write the last record, and the number of records into the header."""
        self._write(np.zeros((len(self.signals), -self.n_samples % int(self.sfreq)), np.float32))
        if self._annotations:
            raise TmscliError(
                f"{len(self._annotations)} markers found no room among the annotations; write .vhdr"
            )
        self._file.seek(0)
        self._file.write(self._header())

    def _write(self, block_uv: Floats) -> None:
        samples, size = np.hstack([self._unwritten, block_uv]), int(self.sfreq)
        whole = samples.shape[1] // size * size
        for start in range(0, whole, size):
            self._write_record(samples[:, start : start + size])
        self._unwritten = samples[:, whole:]

    def _write_record(self, record_uv: Floats) -> None:
        steps_uv = self._ranges_uv / self._limit
        counts = digitize(record_uv, steps_uv, self._limit, "<i4" if self._bdf else "<i2")
        if self._bdf:
            counts = counts.reshape(-1, 1).view(np.uint8)[:, :3]
        notes = f"+{self._n_records}\x14\x14\x00".encode()
        while self._annotations and len(notes) + len(self._annotations[0]) <= ANNOTATION_BYTES:
            notes += self._annotations.popleft()
        self._file.write(counts.tobytes() + notes.ljust(ANNOTATION_BYTES, b"\x00"))
        self._n_records += 1

    def _header(self) -> bytes:
        kind, n_bytes = ("BDF", 3) if self._bdf else ("EDF", 2)
        n, top = len(self.signals), 2 ** (8 * n_bytes - 1)
        fields: list[tuple[int, Sequence[object]]] = [
            (8, ["\xffBIOSEMI" if self._bdf else "0"]),
            (80, ["X X X X", "Startdate X X X X"]),
            (8, ["01.01.85", "00.00.00", 256 * (n + 2)]),
            (44, [f"{kind}+C"]),
            (8, [self._n_records, 1]),
            (4, [n + 1]),
            (LABEL_BYTES, [*(signal.name for signal in self.signals), f"{kind} Annotations"]),
            (80, [""] * (n + 1)),
            (8, ["uV"] * n + [""]),
            (8, [*(f"{-limit:g}" for limit in self._ranges_uv), -1]),
            (8, [*(f"{limit:g}" for limit in self._ranges_uv), 1]),
            (8, [-self._limit] * n + [-top]),
            (8, [self._limit] * n + [top - 1]),
            (80, [""] * (n + 1)),
            (8, [int(self.sfreq)] * n + [ANNOTATION_BYTES // n_bytes]),
            (32, [""] * (n + 1)),
        ]
        text = "".join(str(value).ljust(width) for width, values in fields for value in values)
        return text.encode("latin-1")


@contextmanager
def write_edf(path: Path, signals: Sequence[Signal], sfreq: float) -> Iterator[EdfWriter]:
    """Yield a writer, of BDF for a .bdf path. The file appears if the block ends without error."""
    with whole_file(path) as file:
        writer = EdfWriter(file, signals, sfreq, bdf=path.suffix.lower() == ".bdf")
        yield writer
        writer.finish()
