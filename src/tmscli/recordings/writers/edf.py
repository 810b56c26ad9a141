"""EDF+ (16-bit) and BDF+ (24-bit) files through pyedflib, in records of one second."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path

import numpy as np
import pyedflib

from tmscli.arrays import Floats
from tmscli.errors import TmscliError, warn
from tmscli.recordings.writers.base import Signal, Writer, digitize
from tmscli.tables.atomic import whole_path

MARKERS_PER_SECOND = 4  # on average: each annotation signal holds one a record
LIMIT = 32000  # a round 16-bit limit, whose value in µV fits the header's 8 characters
DEFAULT_STEP_UV = 0.5
LABEL_BYTES = 16
MARKER_RATE_HZ = 10_000  # pyedflib rounds an annotation's time to 0.1 ms
MOST_VALUES = 5_000_000  # in a record, which pyedflib limits to 10 MB (EDF) and 15 MB (BDF)


class EdfWriter(Writer):
    """BDF covers the same range as EDF in steps 250 times finer. Markers are kept to 0.1 ms."""

    def __init__(self, path: Path, signals: Sequence[Signal], sfreq: float, bdf: bool) -> None:
        super().__init__(signals, sfreq)
        if sfreq != int(sfreq):
            raise TmscliError(f"EDF and BDF need a whole number of Hz, not {sfreq:g}; write .vhdr")
        if len(signals) * sfreq > MOST_VALUES:
            raise TmscliError(
                f"{len(signals)} channels at {sfreq:g} Hz are more than EDF and BDF hold in a "
                "second; write .vhdr"
            )
        if any("\ud800" <= character <= "\udfff" for character in str(path)):
            raise TmscliError(
                "EDF and BDF cannot be written to a path that is not UTF-8; rename it"
            )
        for signal in signals:
            if not (signal.name.isascii() and len(signal.name) <= LABEL_BYTES):
                raise TmscliError(
                    f"channel name {signal.name!r} is not up to 16 ASCII characters, as EDF and "
                    "BDF require; write .vhdr"
                )
        self._limit = limit = LIMIT * 250 if bdf else LIMIT
        self._ranges_uv = np.array([(s.step_uv or DEFAULT_STEP_UV) * LIMIT for s in signals])
        self._unwritten: Floats = np.empty((len(signals), 0), np.float32)
        self._n_markers = 0
        kind = pyedflib.FILETYPE_BDFPLUS if bdf else pyedflib.FILETYPE_EDFPLUS
        self.file = pyedflib.EdfWriter(str(path), len(signals), kind)
        shared = {
            "dimension": "uV",
            "sample_frequency": sfreq,
            "digital_min": -limit,
            "digital_max": limit,
        }
        self.file.setSignalHeaders(
            [
                shared | {"label": signal.name, "physical_min": -top, "physical_max": top}
                for signal, top in zip(signals, self._ranges_uv.round(3).tolist(), strict=True)
            ]
        )
        self.file.setStartdatetime(datetime(1985, 1, 1))  # so that a seed gives the same bytes
        self.file.set_number_of_annotation_signals(MARKERS_PER_SECOND)

    def mark(self, sample: int, name: str) -> None:
        if self.sfreq > MARKER_RATE_HZ and not self._n_markers:
            warn(
                f"EDF and BDF keep markers to 0.1 ms, which at {self.sfreq:g} Hz is more than a "
                "sample; write .vhdr to keep them exact"
            )
        self.file.writeAnnotation(sample / self.sfreq, -1, name)
        self._n_markers += 1

    def mark_break(self) -> None:
        self.mark(self.n_samples, "BAD boundary")  # MNE's name; pyedflib cannot write EDF+D

    def finish(self) -> None:
        """Fill the last second with zeros."""
        self.write(np.zeros((len(self.signals), -self.n_samples % int(self.sfreq)), np.float32))
        if (n_over := self._n_markers - MARKERS_PER_SECOND * self.n_samples / self.sfreq) > 0:
            raise TmscliError(
                f"{n_over:g} markers found no room among the annotations; write .vhdr"
            )

    def _write(self, block_uv: Floats) -> None:
        samples, size = np.hstack([self._unwritten, block_uv]), int(self.sfreq)
        whole = samples.shape[1] // size * size
        counts = digitize(samples[:, :whole], self._ranges_uv / self._limit, self._limit, "i4")
        for start in range(0, whole, size):
            if self.file.blockWriteDigitalSamples(counts[:, start : start + size].ravel()) < 0:
                raise OSError("the disk took only part of it")
        self._unwritten = samples[:, whole:]


@contextmanager
def write_edf(path: Path, signals: Sequence[Signal], sfreq: float) -> Iterator[EdfWriter]:
    """Yield a writer, of BDF for a .bdf path. The file appears if the block ends without error."""
    with whole_path(path, over_recording=True) as temporary:
        writer = EdfWriter(temporary, signals, sfreq, bdf=path.suffix.lower() == ".bdf")
        with closing(writer.file):
            yield writer
            writer.finish()
        pyedflib.EdfReader(str(temporary)).close()  # its writer is silent about a full disk
