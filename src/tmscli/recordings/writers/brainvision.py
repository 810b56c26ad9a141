"""BrainVision files: a .vhdr header, .vmrk markers and multiplexed .eeg samples."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from tmscli.arrays import Floats
from tmscli.recordings.writers.base import Signal, Writer, digitize
from tmscli.tables.atomic import whole_file


class BrainVisionWriter(Writer):
    """Stores 16-bit integers if every signal has a step, and otherwise 32-bit floats."""

    def __init__(self, file: IO[bytes], signals: Sequence[Signal], sfreq: float) -> None:
        super().__init__(signals, sfreq)
        self._file = file
        self._is_integer = all(signal.step_uv for signal in signals)
        self._steps_uv = np.array([s.step_uv if self._is_integer else 1.0 for s in signals])
        self._markers = [(0, "New Segment", "")]

    def mark(self, sample: int, name: str) -> None:
        """Put a marker on a sample. ``Response/R128`` gives a type; the default is Stimulus."""
        kind, slash, description = name.partition("/")
        self._markers.append((sample, kind, description) if slash else (sample, "Stimulus", name))

    def mark_break(self) -> None:
        self._markers.append((self.n_samples, "New Segment", ""))

    def _write(self, block_uv: Floats) -> None:
        if self._is_integer:
            samples = digitize(block_uv, self._steps_uv, 2**15 - 1, "<i2")
        else:
            samples = block_uv.astype("<f4", copy=False)
        self._file.write(samples.T.tobytes())

    def header_text(self, data_name: str, marker_name: str) -> str:
        channels = "".join(
            f"Ch{number}={_escape(signal.name)},,{step:g},µV\n"
            for number, (signal, step) in enumerate(
                zip(self.signals, self._steps_uv, strict=True), 1
            )
        )
        return (
            "Brain Vision Data Exchange Header File Version 1.0\n\n"
            f"[Common Infos]\nCodepage=UTF-8\nDataFile={data_name}\nMarkerFile={marker_name}\n"
            "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
            f"NumberOfChannels={len(self.signals)}\nDataPoints={self.n_samples}\n"
            f"SamplingInterval={1e6 / self.sfreq:.17g}\n\n"
            f"[Binary Infos]\nBinaryFormat={'INT_16' if self._is_integer else 'IEEE_FLOAT_32'}\n\n"
            f"[Channel Infos]\n{channels}"
        )

    def marker_text(self, data_name: str) -> str:
        in_order = sorted(self._markers, key=lambda marker: marker[0])
        markers = "".join(
            f"Mk{number}={_escape(kind)},{_escape(description)},{sample + 1},1,0\n"
            for number, (sample, kind, description) in enumerate(in_order, 1)
        )
        return (
            "Brain Vision Data Exchange Marker File, Version 1.0\n\n"
            f"[Common Infos]\nCodepage=UTF-8\nDataFile={data_name}\n\n[Marker Infos]\n{markers}"
        )


@contextmanager
def write_brainvision(
    path: Path, signals: Sequence[Signal], sfreq: float
) -> Iterator[BrainVisionWriter]:
    """Yield a writer. The three files appear, header last, if the block ends without an error."""
    data, markers = path.with_suffix(".eeg"), path.with_suffix(".vmrk")
    with (
        whole_file(path, over_recording=True) as header_file,
        whole_file(markers, over_recording=True) as marker_file,
        whole_file(data, over_recording=True) as file,
    ):
        writer = BrainVisionWriter(file, signals, sfreq)
        yield writer
        # A full disk must show itself before the first of the three is renamed.
        marker_file.write(writer.marker_text(data.name).encode())
        marker_file.flush()
        header_file.write(writer.header_text(data.name, markers.name).encode())
        header_file.flush()


def _escape(text: str) -> str:
    return " ".join(text.splitlines()).replace(",", r"\1")
