"""ADInstruments LabChart's MAT and text exports. Its blocks are laid end to end, with breaks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tmscli.arrays import Array, Json
from tmscli.errors import TmscliError
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.files import header_text
from tmscli.recordings.mat_file import as_texts
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import loaded, mark_sweeps
from tmscli.recordings.text_samples import parse_numbers
from tmscli.recordings.units import MICROVOLTS_PER, seconds_per, voltage_unit


@dataclass(frozen=True)
class Block:
    """One stretch of sampling. Each list has an item for each channel."""

    names: list[str]
    signals: list[Array]
    rates: list[float]
    units: list[str]
    comments: list[Marker]  # timed from the block's start
    start_s: float = 0.0  # below zero where a trigger started the block


def from_variables(path: Path, variables: Json, options: ReadOptions) -> Recording:
    """All samples are in one vector, which matrices of (channels, blocks) index from 1."""
    names, unit_names = as_texts(variables["titles"]), as_texts(variables.get("unittext", []))

    def matrix(name: str, default: float = 0) -> Array:
        stored = variables.get(name, np.full(np.size(variables["datastart"]), default))
        return np.reshape(stored, (len(names), -1)).astype(float)

    first, last, unit = (
        matrix(name).astype(int) for name in ("datastart", "dataend", "unittextmap")
    )
    rate, gain, offset = matrix("samplerate"), matrix("scaleunits", 1), matrix("scaleoffset")
    data = np.ravel(variables["data"])
    if last.max() > len(data):
        raise TmscliError(f"{path} holds {len(data)} of its {last.max()} samples; export it again")
    blocks = []
    for b in range(first.shape[1]):
        used = np.flatnonzero(first[:, b] > 0)  # -1 marks an empty channel
        blocks.append(
            Block(
                [names[c] for c in used],
                [(data[first[c, b] - 1 : last[c, b]] + offset[c, b]) * gain[c, b] for c in used],
                rate[used, b].tolist(),
                [unit_names[own - 1] if own > 0 else "" for own in unit[used, b]],
                _comments(variables, b),
            )
        )
    return _joined(path, blocks, options)


def _comments(variables: Json, block: int) -> list[Marker]:
    """Each row of ``com`` is a channel, a block, a tick, a kind and an index into ``comtext``."""
    rows = np.reshape(variables.get("com", []), (-1, 5)).astype(int)
    texts, ticks_hz = (
        as_texts(variables.get("comtext", [])),
        np.ravel(variables.get("tickrate", [])),
    )
    own = rows[rows[:, 1] == block + 1]
    return [Marker(float(tick / ticks_hz[block]), texts[text - 1]) for _, _, tick, _, text in own]


def read(path: Path, options: ReadOptions) -> Recording:
    """Text: each block has its header, then rows that may end in a comment."""
    parts = re.split(r"(?m)^(?=Interval=)", header_text(path))[1:]
    return _joined(path, [_text_block(part.splitlines(), path) for part in parts], options)


def _text_block(lines: list[str], path: Path) -> Block:
    items = (line.split("=", 1) for line in lines[:20] if re.match(r"\w+=", line))
    header = {key: value.strip().split("\t") for key, value in items}
    rows = [line for line in lines[len(header) :] if line.strip()]
    interval, time_unit = header["Interval"][0].split()
    interval_s = float(interval.replace(",", ".")) * seconds_per(time_unit, path)
    comments = [
        Marker(index * interval_s, text.strip())
        for index, row in enumerate(rows)
        if "#" in row
        for text in re.split(r"#(?:\*|\d+) ", row)[1:]
    ]
    names, values = header["ChannelTitle"], parse_numbers([r.split("#")[0] for r in rows], path)
    if values.shape[1] not in (len(names), len(names) + 1):
        raise TmscliError(f"{path} has {values.shape[1]} columns for {len(names)} channels")
    # A channel without a conversion (*) is in the unit of its range.
    ranges = [
        own.split()[-1] if own.strip() else "" for own in header.get("Range", [""] * len(names))
    ]
    converted = header.get("UnitName", ["*"] * len(names))
    units = [own if own != "*" else plain for own, plain in zip(converted, ranges, strict=True)]
    start_s = min(0.0, values[0, 0]) if values.shape[1] > len(names) else 0.0
    rates = [1 / interval_s] * len(names)
    return Block(names, list(values.T[-len(names) :]), rates, units, comments, start_s)


def _joined(path: Path, blocks: Sequence[Block], options: ReadOptions) -> Recording:
    first = blocks[0]
    for number, block in enumerate(blocks, start=1):
        if (block.names, block.rates) != (first.names, first.rates):
            raise TmscliError(
                f"block {number} of {path} has other channels or rates than the first; "
                "export the blocks apart"
            )
    lengths = [len(block.signals[0]) for block in blocks]
    edges_s = np.cumsum([0, *lengths]) / first.rates[0]
    signals = [_channel(path, blocks, index, edges_s) for index in range(len(first.names))]
    recording = loaded(path, first.names, signals, first.rates, first.units)
    recording.format = "LabChart"
    recording.breaks_s = edges_s[1:-1].tolist()
    recording.markers = [
        Marker(float(start + comment.onset_s), comment.name)
        for start, block in zip(edges_s, blocks, strict=False)
        for comment in block.comments
    ]
    if options.tmin is not None:
        mark_sweeps(recording, lengths, options.tmin)
    elif not recording.markers and all(block.start_s < 0 for block in blocks):
        mark_sweeps(recording, lengths, [block.start_s for block in blocks])
    return recording


def _channel(path: Path, blocks: Sequence[Block], index: int, edges_s: Array) -> Array:
    """One channel in its first block's unit. A slower one is padded or cut to stay in step."""
    edges = np.rint(edges_s * blocks[0].rates[index]).astype(int)
    joined, wanted = np.full(edges[-1], np.nan), blocks[0].units[index]
    for block, start, stop in zip(blocks, edges, edges[1:], strict=False):
        signal, unit = block.signals[index][: stop - start], block.units[index]
        if unit != wanted:
            have, want = voltage_unit(unit), voltage_unit(wanted)
            if have is None or want is None:
                raise TmscliError(f"{block.names[index]} of {path} changes from {wanted} to {unit}")
            signal = signal * (MICROVOLTS_PER[have] / MICROVOLTS_PER[want])
        joined[start : start + len(signal)] = signal
    return joined
