"""Bittium NeurOne Digital Out: UDP, big-endian, one packet a datagram."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Ints

START, SAMPLES, TRIGGERS, END = 1, 2, 3, 4
JOIN, JOIN_PORT = b"\x80\0\0\0", 5050
TRIGGER_INPUT, TRIGGER_TYPE, TESLA_DC = 65535, 0x80, 0x09
FULL_SCALE = 2**23 - 1
UV_PER_COUNT = {0x00: 0.001, 0x01: 0.1, 0x08: 0.02, 0x09: 0.1}  # by a channel's type byte
INPUT_BITS = {"A": 0x02, "B": 0x08}

START_HEADER = struct.Struct(">B3xIIIH")  # rate, format, trigger definitions, channels
SAMPLES_HEADER = struct.Struct(">B3xIHHQQ")  # sequence, channels, bundles, first index, time
TRIGGERS_HEADER = struct.Struct(">BxH4x")
TRIGGER_RECORD = struct.Struct(">QQBB2x")  # time, sample index, source and mode, code


@dataclass(frozen=True)
class Start:
    sfreq: int
    inputs: tuple[int, ...]
    types: tuple[int, ...]


def parse_start(packet: bytes) -> Start | None:
    """None if the packet is malformed."""
    if len(packet) < START_HEADER.size:
        return None
    _, sfreq, _, _, n = START_HEADER.unpack_from(packet)
    if len(packet) < START_HEADER.size + 3 * n or not (sfreq and n):
        return None
    fields = struct.unpack_from(f">{n}H{n}B", packet, START_HEADER.size)
    return Start(sfreq, fields[:n], fields[n:])


def parse_samples_header(packet: bytes) -> tuple[int, int, int] | None:
    """The first sample's index, and the numbers of samples and channels; None if malformed."""
    if len(packet) <= SAMPLES_HEADER.size:
        return None
    _, _, n_channels, n_samples, first, _ = SAMPLES_HEADER.unpack_from(packet)
    whole = len(packet) == SAMPLES_HEADER.size + 3 * n_channels * n_samples
    return (first, n_samples, n_channels) if whole else None


def parse_triggers(packet: bytes) -> list[tuple[int, str]]:
    """Each trigger's sample index and name: ``A``, ``B`` or its 8-bit code."""
    body = packet[TRIGGERS_HEADER.size :]
    if len(body) % TRIGGER_RECORD.size:
        return []
    return [
        (sample, {1: "A", 2: "B"}.get(kind >> 4, str(code)))
        for _, sample, kind, code in TRIGGER_RECORD.iter_unpack(body)
    ]


def trigger_names(value: int) -> list[str]:
    """The triggers in one sample of the trigger channel."""
    code = value >> 8 & 0xFF
    return [name for name, bit in INPUT_BITS.items() if value & bit] + [str(code)] * bool(code)


def start_packet(start: Start) -> bytes:
    n = len(start.inputs)
    header = START_HEADER.pack(START, start.sfreq, 0x80000018, 0, n)
    return header + struct.pack(f">{n}H{n}B", *start.inputs, *start.types)


def samples_packet(sequence: int, first: int, sfreq: float, values: Ints) -> bytes:
    """``values`` are counts, shape (n_channels, n_samples)."""
    time_us = round(first * 1e6 / sfreq)
    header = SAMPLES_HEADER.pack(SAMPLES, sequence % 2**32, *values.shape, first, time_us)
    words = np.ascontiguousarray(values.T, dtype=">i4")
    return header + words.view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()


def triggers_packet(samples: Sequence[int], sfreq: float) -> bytes:
    """Triggers on input A."""
    records = (TRIGGER_RECORD.pack(round(n * 1e6 / sfreq), n, 0x11, 0) for n in samples)
    return TRIGGERS_HEADER.pack(TRIGGERS, len(samples)) + b"".join(records)


def end_packet(n_samples: int) -> bytes:
    return struct.pack(">B3xQ", END, n_samples)
