"""CED Signal's own files (the CED Filing System), whose frames are read by window as sweeps."""

from pathlib import Path
from typing import Any

import numpy as np

from tmscli.arrays import Array
from tmscli.errors import TmscliError, warn
from tmscli.recordings.base import Channel, Recording
from tmscli.recordings.files import BinaryFile, decode
from tmscli.recordings.limits import check_channel_count, check_rate
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import block_lengths, channels_of, mark_sweeps
from tmscli.recordings.sweep_structs import frame_start
from tmscli.recordings.timeline import Piece, PiecedRecording
from tmscli.recordings.units import seconds_per


def _layout(size: int, /, **fields: tuple[int, str]) -> np.dtype[Any]:
    """A record of ``size`` bytes, from each field's offset and type."""
    offsets, formats = zip(*fields.values(), strict=True)
    return np.dtype({"names": [*fields], "formats": formats, "offsets": offsets, "itemsize": size})


FILE = _layout(
    178,
    size=(22, "<u4"),
    n_channels=(42, "<u2"),
    n_file_variables=(44, "<u2"),
    n_frame_variables=(46, "<u2"),
    n_frames=(56, "<u2"),
    frames_at=(134, "<u4"),
)
CHANNEL = _layout(
    48,
    name=(0, "V22"),
    unit=(22, "V10"),
    time_unit=(32, "V10"),
    type=(42, "u1"),
    kind=(43, "u1"),
    spacing=(44, "<u2"),
)
VARIABLE = _layout(36, name=(0, "V22"), type=(22, "u1"), at=(34, "<u2"))
FRAME = _layout(30, data_at=(4, "<u4"))
FRAME_CHANNEL = np.dtype(
    [("at", "<u4"), ("n", "<u4"), *((n, "<f4") for n in ("gain", "offset", "step", "start"))]
)
TYPES = ("i1", "u1", "<i2", "<u2", "<i4", "<f4", "<f8")  # the eighth is text
WAVEFORM = 0  # the other kinds of channel hold markers and error bars


class CfsRecording(PiecedRecording):
    """Each frame has its own scale, so samples are scaled as they are read."""

    format = "CED Signal"
    file: BinaryFile

    def close(self) -> None:
        self.file.close()


def read(path: Path, options: ReadOptions) -> Recording:
    """Open a .cfs file. A frame's state becomes the column ``state``."""
    file = BinaryFile(path)
    header = file.array_at(0, 1, FILE)[0]
    if not file.bytes_at(0, 8).startswith(b"CEDFILE") or file.size < header["size"]:
        raise TmscliError(f"{path} is cut short, or is not a CFS file; copy it again")
    n_channels = int(header["n_channels"])
    check_channel_count(n_channels, path)
    described = file.array_at(FILE.itemsize, n_channels, CHANNEL)
    frames_at = file.array_at(int(header["frames_at"]), int(header["n_frames"]), "<u4").tolist()
    frames = [file.array_at(at + FRAME.itemsize, n_channels, FRAME_CHANNEL) for at in frames_at]
    picks = [
        index
        for index, channel in enumerate(described)
        if channel["kind"] == WAVEFORM and channel["type"] < len(TYPES)
        if any(frame["n"][index] for frame in frames)
    ]
    if not picks:
        raise TmscliError(f"{path} holds no waveforms")
    channels = _channels(described[picks], np.array([frame[picks] for frame in frames]), path)
    blocks, starts_s, kept = [], [], []
    for at, frame in zip(frames_at, frames, strict=True):
        if filled := [pick for pick in picks if frame["n"][pick]]:
            data_at = int(file.array_at(at, 1, FRAME)[0]["data_at"])
            blocks.append([_piece(file, data_at, described[pick], frame[pick]) for pick in picks])
            starts_s.append(_seconds(frame["start"][filled[0]], described[filled[0]], path))
            kept.append(at + FRAME.itemsize + n_channels * FRAME_CHANNEL.itemsize)
    if len(kept) < len(frames):
        warn(f"{path}: leaving out {len(frames) - len(kept)} frames without samples")
    recording = CfsRecording(path, channels, blocks)
    recording.file = file
    tmin = [frame_start(start_s, path, options) for start_s in starts_s]
    mark_sweeps(recording, block_lengths(recording), tmin, columns=_states(file, header, kept))
    return recording


def _channels(described: Array, frames: Array, path: Path) -> list[Channel]:
    """``frames`` has the shape (n_frames, n_channels)."""
    rates = []
    for channel, frame in zip(described, frames.T, strict=True):
        steps = np.unique(frame["step"][frame["n"] > 0])
        if len(steps) > 1:
            raise TmscliError(f"the frames of {path} differ in rate; export those of one rate")
        rates.append(1 / _seconds(steps[0], channel, path))
        check_rate(rates[-1], path)
    names, units = ([_text(text) for text in described[field]] for field in ("name", "unit"))
    return channels_of(names, rates, [0] * len(names), units)


def _seconds(time: np.float32, channel: Any, path: Path) -> float:
    """By the shortest decimal of the 32-bit number, so that 0.0002 s is 5000 Hz exactly."""
    return float(str(time)) * seconds_per(_text(channel["time_unit"]) or "s", path)


def _piece(file: BinaryFile, data_at: int, channel: Any, frame: Any) -> Piece | None:
    n_samples, dtype = int(frame["n"]), np.dtype(TYPES[channel["type"]])
    first, spacing = data_at + int(frame["at"]), int(channel["spacing"])
    if not n_samples:
        return None
    if spacing < dtype.itemsize or first + (n_samples - 1) * spacing + dtype.itemsize > file.size:
        raise TmscliError(f"{file.path} is cut short or damaged at byte {first}; copy it again")
    is_whole = dtype.kind != "f"  # real numbers are stored in their unit
    gain, offset = (float(frame["gain"]), float(frame["offset"])) if is_whole else (1.0, 0.0)

    def read(start: int, stop: int) -> Array:
        data = file.bytes_at(first + start * spacing, (stop - start - 1) * spacing + dtype.itemsize)
        return np.ndarray((stop - start,), dtype, data, strides=(spacing,)) * gain + offset

    ends = None
    if is_whole:
        ends = (np.iinfo(dtype).min * gain + offset, np.iinfo(dtype).max * gain + offset)
    return Piece(0.0, n_samples, read, ends)


def _states(file: BinaryFile, header: Any, values_at: list[int]) -> dict[str, list[int]]:
    at = FILE.itemsize + int(header["n_channels"]) * CHANNEL.itemsize
    at += (int(header["n_file_variables"]) + 1) * VARIABLE.itemsize  # each list has an end mark
    for variable in file.array_at(at, int(header["n_frame_variables"]), VARIABLE):
        if _text(variable["name"]).lower() == "state" and variable["type"] < len(TYPES):
            offset, dtype = int(variable["at"]), TYPES[variable["type"]]
            return {"state": [int(file.array_at(at + offset, 1, dtype)[0]) for at in values_at]}
    return {}


def _text(field: Any) -> str:
    """A string that starts with its length."""
    data = bytes(field)
    return decode(data[1 : 1 + data[0]]).strip(" \0")
