"""BrainVision: a .vhdr header, a .vmrk marker file and the samples in a third file."""

import math
import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from tmscli.errors import TmscliError, listing, warn
from tmscli.recordings.base import Channel, Marker, Recording
from tmscli.recordings.events import reads_as_note
from tmscli.recordings.files import companion, first_bytes, header_text
from tmscli.recordings.limits import check_channel_count
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import FlatRecording, LoadedRecording, channels_of

DTYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


class Header:
    """The items of a header or marker file, whatever their letter case and spacing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.sections: dict[str, dict[str, str]] = {}
        self.marker_lines: list[str] = []  # in a list: some writers repeat a marker's number
        section = ""
        lines = re.split(r"[\r\n]+", header_text(path))
        _check_last_line(lines, path)
        for line in lines:
            if heading := re.fullmatch(r"\s*\[(.+)\]\s*", line):
                section = heading[1].replace(" ", "").lower()
            elif "=" in line and not line.lstrip().startswith(";") and section != "comment":
                key, value = (part.strip() for part in line.split("=", 1))
                if re.fullmatch(r"mk\d+", key.lower()):
                    self.marker_lines.append(value)
                else:
                    self.sections.setdefault(section, {}).setdefault(key.lower(), value)

    def get(self, key: str, default: str | None = None, section: str = "commoninfos") -> str:
        value = self.sections.get(section, {}).get(key.lower()) or default
        if value is None:
            raise TmscliError(f"{self.path} has no {key}; the header is cut short or damaged")
        return value

    def number(self, what: str, text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise TmscliError(f"{self.path} has {text!r} for {what}, which must be a number")
        return value

    def choice(self, key: str, allowed: list[str], section: str = "commoninfos") -> str:
        """One of ``allowed``; the first, if the header does not say."""
        value = self.get(key, allowed[0], section).upper()
        if value not in allowed:
            raise TmscliError(f"{self.path} has {key}={value}; export it as {listing(allowed)}")
        return value


def _check_last_line(lines: list[str], path: Path) -> None:
    """A marker or channel without its line's end, and with fewer fields than usual, was cut."""
    *others, last = (line.strip().lower() for line in lines)
    if item := re.match(r"(mk|ch)(\d+=|\d*$)", last):
        usual = [line.count(",") for line in others if re.match(rf"{item[1]}\d+=", line)]
        whole = {"mk": 4, "ch": 2}[item[1]]  # commas, without the fields that are optional
        if "=" not in last or last.count(",") < min(whole, *usual or [whole]):
            raise TmscliError(f"{path} is cut short in the line {lines[-1]!r}; copy it again")


def read(path: Path, options: ReadOptions) -> Recording:
    """Open a recording by its header."""
    header = Header(path)
    if "commoninfos" not in header.sections:
        raise TmscliError(f"{path} is not a BrainVision header: it has no [Common Infos]")
    header.choice("DataType", ["TIMEDOMAIN"])
    n_channels = int(header.number("NumberOfChannels", header.get("NumberOfChannels")))
    check_channel_count(n_channels, path)
    data = _companion(header, "DataFile", ".eeg", ".dat")
    if data is None:
        raise TmscliError(f"{path} needs its data file {header.get('DataFile')}, which is missing")
    first_bytes(data)
    multiplexed = header.choice("DataOrientation", ["MULTIPLEXED", "VECTORIZED"]) == "MULTIPLEXED"
    is_text = header.choice("DataFormat", ["BINARY", "ASCII"]) == "ASCII"
    recording = (_open_text if is_text else _open_binary)(header, data, n_channels, multiplexed)
    recording.format = "BrainVision"
    if marker_file := _companion(header, "MarkerFile", ".vmrk", ".amrk"):
        recording.files.append(marker_file)
        file, sfreq = Header(marker_file), recording.channels[0].sfreq
        lines = [line for line in file.marker_lines if not line.lower().startswith("syncstatus")]
        recording.add_events(_event(line, file, sfreq) for line in lines)
    else:
        missing = header.get("MarkerFile", "")
        warn(
            f"{path} has no markers: "
            + (f"{missing} is missing" if missing else "it names no file")
        )
    return recording


def _companion(header: Header, key: str, *suffixes: str) -> Path | None:
    name = PureWindowsPath(header.get(key, "").replace("$b", header.path.stem)).name
    return companion(header.path, name, *suffixes)


def _open_binary(header: Header, data: Path, n_channels: int, multiplexed: bool) -> Recording:
    header.get("BinaryFormat", section="binaryinfos")
    code = DTYPES[header.choice("BinaryFormat", list(DTYPES), "binaryinfos")]
    big_endian = header.choice("UseBigEndianOrder", ["NO", "YES"], "binaryinfos") == "YES"
    dtype, size = np.dtype((">" if big_endian else "<") + code), data.stat().st_size
    n_unnamed = int(header.path.suffix.lower() == ".ahdr")  # a V-Amp stores one channel more
    n_samples, spare = divmod(size, (n_channels + n_unnamed) * dtype.itemsize)
    claimed = int(header.number("DataPoints", header.get("DataPoints", "0")))
    samples = f"{claimed} samples" if claimed else "whole samples"
    mismatch = (
        f"{data} has {size} bytes, which is not {samples} of {n_channels} channels at "
        f"{dtype.itemsize} bytes each; it is cut short or does not belong to {header.path.name}"
    )
    if spare or not n_samples:
        raise TmscliError(mismatch)
    ends = None if dtype.kind == "f" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    channels = _channels(header, n_channels, n_samples, ends)
    recording = FlatRecording(header.path, channels, data, dtype.str, multiplexed)
    recording.n_unnamed = n_unnamed
    recording.damage = None if claimed in (0, n_samples) else mismatch
    return recording


def _open_text(header: Header, data: Path, n_channels: int, multiplexed: bool) -> Recording:
    lines, columns = (
        int(header.number(key, header.get(key, "0", "asciiinfos")))
        for key in ("SkipLines", "SkipColumns")
    )
    text = header_text(data).replace(header.get("DecimalSymbol", ".", "asciiinfos"), ".")
    try:
        rows = [line.split()[columns:] for line in text.splitlines()[lines:] if line.strip()]
        values = np.array(rows, dtype=float, ndmin=2)
    except ValueError:
        raise TmscliError(f"{data} is cut short, or is not rows of numbers") from None
    signals = values.T if multiplexed else values
    if len(signals) != n_channels:
        raise TmscliError(f"{data} holds {len(signals)} channels, not its header's {n_channels}")
    channels = _channels(header, n_channels, signals.shape[1], None)
    recording = LoadedRecording(header.path, channels, list(signals))
    recording.files.append(data)
    claimed = int(header.number("DataPoints", header.get("DataPoints", "0")))
    if claimed not in (0, signals.shape[1]):
        recording.damage = (
            f"{data} has {signals.shape[1]} samples, not its header's {claimed}; it is cut short "
            f"or does not belong to {header.path.name}"
        )
    return recording


def _channels(
    header: Header, count: int, n_samples: int, ends: tuple[float, float] | None
) -> list[Channel]:
    interval_us = header.number("SamplingInterval", header.get("SamplingInterval"))
    if interval_us <= 0:
        raise TmscliError(f"{header.path} has SamplingInterval={interval_us:g}; it must be above 0")
    rows = [_fields(header.get(f"Ch{n + 1}", section="channelinfos"), 4) for n in range(count)]
    names = [row[0] or str(number) for number, row in enumerate(rows, start=1)]
    units = [row[3] or "µV" for row in rows]  # the format defines an omitted unit so
    channels = channels_of(names, 1e6 / interval_us, [n_samples] * count, units)
    return [
        replace(
            channel,
            gain=header.number(f"the resolution of {channel.name}", row[2] or "1"),
            stored_range=ends,
        )
        for channel, row in zip(channels, rows, strict=True)
    ]


def _fields(line: str, count: int) -> list[str]:
    """The first fields of an item. Commas within one are stored as ``\\1``."""
    return [field.replace(r"\1", ",").strip() for field in (line.split(",") + [""] * count)[:count]]


def _event(line: str, file: Header, sfreq: float) -> Marker:
    """A marker's fields are its type, description, position from 1, size and channel (0: all)."""
    type, description, position, size, channel = _fields(line, 5)
    return Marker(
        (file.number(f"the position of marker {line!r}", position) - 1) / sfreq,
        type if type.lower() == "bad interval" else description or type,
        (f"{type}/{description}",),
        duration_s=int(size) / sfreq if size.isdecimal() else 0,
        is_note=type.lower() == "comment" and reads_as_note(description, is_comment=True),
        channels=(int(channel) - 1,) if channel.isdecimal() and int(channel) else (),
    )
