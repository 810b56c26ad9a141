"""ADInstruments LabChart's MAT and text exports. Its blocks are laid end to end, with breaks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tmscli.arrays import Array, Json
from tmscli.channels import numbered_apart
from tmscli.errors import TmscliError, warn
from tmscli.recordings.base import Channel, Marker, Recording
from tmscli.recordings.events import may_be_pulse, reads_as_note
from tmscli.recordings.files import header_text
from tmscli.recordings.limits import check_channel_count
from tmscli.recordings.mat_file import as_texts
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import block_lengths, channels_of, mark_sweeps
from tmscli.recordings.text_samples import parse_numbers, separator_of
from tmscli.recordings.timeline import Piece, PiecedRecording
from tmscli.recordings.units import MICROVOLTS_PER, seconds_per, voltage_unit

USER_COMMENT = 1  # the kind of a row of ``com`` that was typed; 2 is an event marker
NEAR_THE_LIMIT = 0.25  # of the range: a NaN beside a sample this large was out of range, not lost
HEADROOM = 1.1  # the converter reaches a little beyond the stated range
Range = tuple[float, float]


@dataclass(frozen=True)
class Signal:
    """One channel in one block."""

    samples: Array
    sfreq: float
    unit: str
    range: Range | None = None
    delay_s: float = 0.0  # of its first sample, from the block's start


@dataclass(frozen=True)
class Block:
    """One stretch of sampling, with the channels that were on."""

    signals: dict[str, Signal]
    comments: list[Marker]  # timed from the block's start
    start_s: float = 0.0  # below zero where a trigger started the block


def from_variables(path: Path, variables: Json, options: ReadOptions) -> Recording:
    """All samples are in one vector, which matrices of (channels, blocks) index from 1."""
    names = numbered_apart(as_texts(variables["titles"]))
    unit_names = ["", *as_texts(variables.get("unittext", []))]

    def matrix(name: str, default: float = 0) -> Array:
        stored = variables.get(name, np.full(np.size(variables["datastart"]), default))
        return np.reshape(stored, (len(names), -1)).astype(float)

    first, last, unit = (
        matrix(name).astype(int) for name in ("datastart", "dataend", "unittextmap")
    )
    rate, gain, offset = matrix("samplerate"), matrix("scaleunits", 1), matrix("scaleoffset")
    low, high, early = matrix("rangemin"), matrix("rangemax"), matrix("firstsampleoffset")
    data = np.ravel(variables["data"])
    if last.max() > len(data):
        raise TmscliError(f"{path} holds {len(data)} of its {last.max()} samples; export it again")
    blocks = []
    for b in range(first.shape[1]):
        signals = {
            names[c]: Signal(
                (data[first[c, b] - 1 : last[c, b]] + offset[c, b]) * gain[c, b],
                float(rate[c, b]),
                unit_names[max(unit[c, b], 0)],
                (float(low[c, b]), float(high[c, b])),
                -early[c, b] / rate[c, b],
            )
            for c in np.flatnonzero(first[:, b] > 0)  # -1 marks a channel that is off
        }
        blocks.append(Block(signals, _comments(variables, b)))
    return _joined(path, names, blocks, options)


def _comments(variables: Json, block: int) -> list[Marker]:
    """Each row of ``com`` is a channel, a block, a tick, a kind and an index into ``comtext``."""
    rows = np.reshape(variables.get("com", []), (-1, 5)).astype(int)
    texts = as_texts(variables.get("comtext", []))
    ticks_hz = np.ravel(variables.get("tickrate", []))
    return [
        _comment(float(tick / ticks_hz[block]), texts[text - 1], kind == USER_COMMENT)
        for _, _, tick, kind, text in rows[rows[:, 1] == block + 1].tolist()
    ]


def _comment(time_s: float, text: str, may_be_typed: bool = True) -> Marker:
    return Marker(time_s, text, is_note=may_be_typed and reads_as_note(text, is_comment=True))


def read(path: Path, options: ReadOptions) -> Recording:
    """Text: each block has its header, then rows that may end in a comment."""
    parts = re.split(r"(?m)^(?=Interval=)", header_text(path))[1:]
    blocks = [_text_block(part, path) for part in parts]
    names = dict.fromkeys(name for block in blocks for name in block.signals)
    return _joined(path, list(names), blocks, options)


def _text_block(text: str, path: Path) -> Block:
    lines = text.splitlines()
    items = (line.split("=", 1) for line in lines[:20] if re.match(r"\w+=", line))
    header = {key: value.strip().split("\t") for key, value in items}
    rows = [line for line in lines[len(header) :] if line.strip()]
    interval, time_unit = header["Interval"][0].split()
    interval_s = _number(interval) * seconds_per(time_unit, path)
    comments = [
        _comment(index * interval_s, comment.strip())
        for index, row in enumerate(rows)
        if "#" in row
        for comment in re.split(r"#(?:\*|\d+) ", row)[1:]
    ]
    names = numbered_apart(header["ChannelTitle"])
    values, start_s = _samples(rows, len(names), text.endswith(("\n", "\r")), path)
    signals = {
        name: Signal(samples, 1 / interval_s, *_unit_and_range(header, index))
        for index, (name, samples) in enumerate(zip(names, values.T, strict=True))
    }
    return Block(signals, comments, start_s)


def _number(text: str) -> float:
    """NaN for what is not one, such as a time of day."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan


def _samples(rows: list[str], n_channels: int, is_ended: bool, path: Path) -> tuple[Array, float]:
    """The values as (n_samples, n_channels), and the first row's time if it is below zero.

    A time and a date may lead each row. A slower channel leaves most of its cells empty.
    """
    if not rows:
        raise TmscliError(f"{path} has a block without samples; it is cut short")
    separator = separator_of(rows[0]) or "\t"
    first = rows[0].split("#")[0].rstrip().split(separator)
    n_dates = sum(bool(re.search(r"\d[:/]\d|\d[-.]\w+[-.]\d", cell)) for cell in first[:2])
    # The first row may lack its last cells too, so it is the widest row that counts.
    widest = max(row.split("#")[0].rstrip().count(separator) + 1 for row in rows[:2000])
    if "#" not in rows[0]:
        widest = max(widest, min(rows[0].count(separator) + 1, n_channels + 1))
    n_leading = max(widest - n_channels, n_dates)
    if not 0 <= n_leading <= max(n_dates + 1, 1) or widest < n_channels:
        raise TmscliError(f"{path} has {widest} columns for {n_channels} channels")
    width = n_leading + n_channels
    cells = [row.split("#")[0].split(separator) for row in rows]
    if not is_ended and len(cells[-1]) < width:
        raise TmscliError(f"the last row of {path} is cut short; export it again")
    filled = [
        "\t".join(cell.strip() or "NaN" for cell in (row + [""] * width)[n_leading:width])
        for row in cells
    ]
    times = [time for time in map(_number, first[:n_leading]) if time < 0]
    return parse_numbers(filled, path, "\t"), min(times, default=0.0)


def _unit_and_range(header: dict[str, list[str]], index: int) -> tuple[str, Range | None]:
    def item(key: str) -> str:
        return [*header.get(key, []), *[""] * (index + 1)][index].strip()

    if item("UnitName") not in ("", "*"):
        return item("UnitName"), (_number(item("BottomValue")), _number(item("TopValue")))
    # A channel without a conversion is in the unit of its range.
    size, _, unit = item("Range").rpartition(" ")
    return unit, (-_number(size), _number(size))


def _joined(
    path: Path, names: Sequence[str], blocks: Sequence[Block], options: ReadOptions
) -> Recording:
    blocks = [block for block in blocks if block.signals]
    used = {name: [b.signals[name] for b in blocks if name in b.signals] for name in names}
    used = {name: signals for name, signals in used.items() if signals}
    check_channel_count(len(used), path)
    rates = [_usual_rate(signals) for signals in used.values()]
    units = [signals[0].unit for signals in used.values()]
    channels = channels_of(list(used), rates, [0] * len(used), units)
    pieces = [
        [_piece(block.signals.get(channel.name), channel, path) for channel in channels]
        for block in blocks
    ]
    blocks = [block for block, row in zip(blocks, pieces, strict=True) if any(row)]
    recording = PiecedRecording(path, channels, [row for row in pieces if any(row)])
    recording.format = "LabChart"
    timeline = recording.timeline
    shifts_s = (timeline.edges_s[:-1] - timeline.starts_s).tolist()
    lengths = block_lengths(recording)
    recording.add_events(
        comment.moved(shift_s)
        for block, shift_s in zip(blocks, shifts_s, strict=True)
        for comment in block.comments
    )
    comments_mark_pulses = all(any(map(may_be_pulse, block.comments)) for block in blocks)
    if options.tmin is not None:
        mark_sweeps(recording, lengths, options.tmin)
    elif all(block.start_s < 0 for block in blocks) and not comments_mark_pulses:
        mark_sweeps(recording, lengths, [block.start_s for block in blocks])
    return recording


def _usual_rate(signals: Sequence[Signal]) -> float:
    rates = [signal.sfreq for signal in signals]
    return max(rates, key=lambda rate: (rates.count(rate), rate))


def _piece(signal: Signal | None, channel: Channel, path: Path) -> Piece | None:
    """A block's signal in its channel's unit. At another rate or of another quantity, it is off."""
    if signal is None:
        return None
    have, want = voltage_unit(signal.unit), voltage_unit(channel.unit)
    if signal.sfreq != channel.sfreq or (signal.unit != channel.unit and not (have and want)):
        warn(
            f"{channel.name} of {path} is read at {channel.sfreq:g} Hz in {channel.unit}, so it is "
            f"missing from the blocks that have it at {signal.sfreq:g} Hz in {signal.unit}; "
            "export those apart if you need it there"
        )
        return None
    factor = MICROVOLTS_PER[have] / MICROVOLTS_PER[want] if have and want else 1.0
    samples, ends = _clipped(signal.samples, signal.range)
    if factor != 1:
        samples, ends = samples * factor, ends and (ends[0] * factor, ends[1] * factor)
    return Piece.of(samples, signal.delay_s, ends)


def _clipped(samples: Array, stated: Range | None) -> tuple[Array, Range | None]:
    """The samples, with the limits in the place of the NaN that LabChart writes beyond them."""
    if stated is None or not stated[0] < stated[1]:
        return samples, None
    middle, half = sum(stated) / 2, (stated[1] - stated[0]) / 2
    reach = float(np.fmax.reduce(np.abs(samples - middle), initial=0))
    if reach > HEADROOM * half:  # a computed channel, whose range only scales the display
        return samples, None
    half, samples = max(half, reach), samples.astype(float)
    edges = np.flatnonzero(np.diff(np.isnan(samples), prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    level = np.pad((samples - middle) / half, 1)
    before, after = (
        np.sign(beside) * (np.abs(beside) >= NEAR_THE_LIMIT)
        for beside in (level[starts], level[stops + 1])
    )
    if len(starts) > np.count_nonzero(np.isfinite(samples)) / 2:  # a slower channel's empty cells
        return samples, None
    # One sample between the two limits, as on a stimulus artefact, could have been at either.
    is_undecided = (stops - starts == 1) & (level[starts] * level[stops + 1] < 0)
    beyond = ((before != 0) | (after != 0)) & ~is_undecided
    for start, stop, left, right in zip(
        *(a[beyond] for a in (starts, stops, before, after)), strict=True
    ):
        samples[start:stop] = middle + half * (right or left)
        samples[start : (start + stop) // 2] = middle + half * (left or right)
    return samples, (middle - half, middle + half)
