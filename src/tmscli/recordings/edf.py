"""EDF, EDF+ and BDF, with each channel at its own rate, and the gaps of EDF+D as breaks."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tmscli.arrays import Array, Floats
from tmscli.errors import TmscliError, warn
from tmscli.recordings.base import Channel, Kind, Marker, Recording
from tmscli.recordings.events import reads_as_note
from tmscli.recordings.files import BinaryFile, blocks, decode
from tmscli.recordings.limits import check_channel_count
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import channels_of
from tmscli.recordings.timeline import Timeline
from tmscli.recordings.trigger_channel import biosemi_resumptions

SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filter": 80,
    "samples per record": 8,
}
# Up to this size, reading whole records is cheaper than one read for each channel.
SMALL_RECORD_BYTES = 2**16
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*)?)?\x14([^\x00]*)")


class EdfRecording(Recording):
    """Data records of equal length, each holding a stretch of every signal in turn."""

    def __init__(self, path: Path) -> None:
        self.path, self._file = path, BinaryFile(path)
        fixed = self._file.bytes_at(0, 256)
        if not fixed.startswith((b"0", b"\xff")):
            raise TmscliError(f"{path} is not an EDF or BDF file, whatever its name")
        self._width = 3 if fixed[0] == 0xFF else 2
        signals = self._signal_headers(int(self._number("number of signals", fixed[252:256])))
        counts = [
            int(self._number("samples per record", signal["samples per record"]))
            for signal in signals
        ]
        self._record_s = self._number("record duration", fixed[244:252])
        if min(counts) < 0 or not sum(counts) or self._record_s <= 0:
            raise TmscliError(f"{path} holds no signals: its records have no samples or duration")
        self._start, self._record_bytes = 256 * (len(signals) + 1), sum(counts) * self._width
        self._n_records = self._count_records(fixed[236:244])
        offsets = (np.cumsum([0, *counts[:-1]]) * self._width).tolist()
        spans = list(zip(offsets, counts, strict=True))  # within a record: (byte, samples)
        is_text = [signal["label"].strip().endswith(b"DF Annotations") for signal in signals]
        chosen = [index for index, count in enumerate(counts) if count and not is_text[index]]
        check_channel_count(len(chosen), path)
        self._spans = [spans[index] for index in chosen]
        super().__init__(path, self._channels([signals[index] for index in chosen]))
        self.format = ("BDF" if self._width == 3 else "EDF") + ("+" if any(is_text) else "")
        if any(is_text):
            texts = [span for span, text in zip(spans, is_text, strict=True) if text]
            self._add_annotations(texts, has_gaps=fixed[195:197] == b"+D")
        elif fixed[195:197] == b"+D":
            raise TmscliError(f"{path} has gaps (EDF+D) but no record times; export it again")
        self.breaks_s += biosemi_resumptions(self)

    def close(self) -> None:
        self._file.close()

    def _number(self, what: str, text: bytes) -> float:
        try:
            value = float(text.strip(b" \0").replace(b",", b"."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise TmscliError(
                f"{self.path} has {decode(text).strip()!r} for its {what}, which must be a "
                "number; its header is damaged"
            )
        return value

    def _signal_headers(self, count: int) -> list[dict[str, bytes]]:
        check_channel_count(count, self.path)
        data, start = self._file.bytes_at(256, 256 * count), 0
        signals: list[dict[str, bytes]] = [{} for _ in range(count)]
        for name, width in SIGNAL_FIELDS.items():
            for signal in signals:
                signal[name], start = data[start : start + width], start + width
        return signals

    def _count_records(self, field: bytes) -> int:
        present = (self._file.size - self._start) // self._record_bytes
        claimed = int(self._number("number of records", field)) if field.strip() else -1
        if claimed > present or not present:
            raise TmscliError(
                f"{self.path} is cut short: it holds {present} of its {max(claimed, 1)} data "
                "records; copy it again"
            )
        if claimed != present:
            warn(f"{self.path} was left open: it claims {claimed} records; reading {present}")
        return present

    def _channels(self, signals: list[dict[str, bytes]]) -> list[Channel]:
        names = [decode(signal["label"]).strip(" \0") for signal in signals]
        counts = [count for _, count in self._spans]
        # Some writers give µ in Shift JIS.
        units = [
            decode(signal["unit"].replace(b"\x83\xca", b"u")).strip(" \0") for signal in signals
        ]
        rates = [count / self._record_s for count in counts]
        unscaled = channels_of(names, rates, [count * self._n_records for count in counts], units)
        channels = []
        for name, channel, signal in zip(names, unscaled, signals, strict=True):
            low, high, first, last = (
                self._number(f"{scale} {end} of {name}", signal[f"{scale} {end}"])
                for scale in ("physical", "digital")
                for end in ("minimum", "maximum")
            )
            if first == last or low == high:
                kind: Kind = "trigger" if channel.kind == "trigger" else "other"
                channels.append(replace(channel, unit="uncalibrated", kind=kind))
                continue
            gain = (high - low) / (last - first)
            offset = low - gain * first
            channels.append(replace(channel, gain=gain, offset=offset, stored_range=(first, last)))
        return channels

    def _add_annotations(self, spans: list[tuple[int, int]], has_gaps: bool) -> None:
        stamps = np.full(self._n_records, np.nan)
        found = []
        for record in range(self._n_records):
            start = self._start + record * self._record_bytes
            data = b"\0".join(self._file.bytes_at(start + at, n * self._width) for at, n in spans)
            for order, (onset, duration, texts) in enumerate(_ANNOTATION.findall(data)):
                if order == 0 and not texts.split(b"\x14")[0]:
                    stamps[record] = float(onset)
                found += [
                    Marker(
                        float(onset),
                        name,
                        duration_s=float(duration or 0),
                        is_note=reads_as_note(name),
                    )
                    for name in (decode(text).strip() for text in texts.split(b"\x14") if text)
                ]
        if not has_gaps:
            stamps = np.nan_to_num(stamps[0]) + np.arange(self._n_records) * self._record_s
        elif not np.all(np.diff(stamps) > 0):
            raise TmscliError(f"{self.path} has gaps (EDF+D) and damaged record times")
        self._place(found, stamps)

    def _place(self, events: list[Marker], stamps: Floats) -> None:
        """Turn clock times into times along the stored samples, which skip the gaps."""
        tolerance_s = 0.5 / self.top_sfreq
        firsts = np.flatnonzero(
            np.abs(np.diff(stamps, prepend=np.inf) - self._record_s) > tolerance_s
        )
        timeline = Timeline(stamps[firsts], np.diff(firsts, append=len(stamps)) * self._record_s)
        self.breaks_s = timeline.breaks_s
        self.add_events(timeline.place(events, self.path, tolerance_s))

    def _read(self, picks: Sequence[int], start: int, stop: int) -> Array:
        width, count = self._width, self._spans[picks[0]][1]
        offsets = [self._spans[pick][0] for pick in picks]
        first, last = start // count, -(-stop // count)
        if self._record_bytes <= SMALL_RECORD_BYTES:
            data = self._whole_records(offsets, count * width, first, last)
            return self._integers(data)[:, start - first * count : stop - first * count]
        pieces = []
        for offset in offsets:
            for record in range(first, last):
                low, high = max(start - record * count, 0), min(stop - record * count, count)
                at = self._start + record * self._record_bytes + offset + low * width
                pieces.append(self._file.bytes_at(at, (high - low) * width))
        data = np.frombuffer(b"".join(pieces), np.uint8)
        return self._integers(data.reshape(len(picks), (stop - start) * width))

    def _whole_records(self, offsets: list[int], n_bytes: int, first: int, last: int) -> Array:
        data = np.empty((len(offsets), last - first, n_bytes), np.uint8)
        for low, high in blocks(first, last, self._record_bytes):
            at, size = self._start + low * self._record_bytes, (high - low) * self._record_bytes
            records = self._file.array_at(at, size, np.uint8).reshape(high - low, -1)
            for row, offset in zip(data, offsets, strict=True):
                row[low - first : high - first] = records[:, offset : offset + n_bytes]
        return data.reshape(len(offsets), (last - first) * n_bytes)

    def _integers(self, data: Array) -> Array:
        if self._width == 2:
            return data.view("<i2")
        padded = np.zeros((len(data), data.shape[1] // 3, 4), np.uint8)
        padded[..., 1:] = data.reshape(*padded.shape[:2], 3)
        return padded.view("<i4")[..., 0] >> 8  # the shift extends the sign


def read(path: Path, options: ReadOptions) -> Recording:
    """Open an EDF or BDF file."""
    return EdfRecording(path)
