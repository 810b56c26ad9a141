"""Brain Products Remote Data Access: TCP, little-endian, each message led by a GUID."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Array
from tmscli.errors import TmscliError

PORT = 51244
GUID = bytes.fromhex("8E45584396C9864CAF4A98BBF6C91450")
START, DATA_INT16, STOP, DATA_FLOAT32, KEEP_ALIVE = 1, 2, 3, 4, 10000
SAMPLE_TYPES = {DATA_INT16: "<i2", DATA_FLOAT32: "<f4"}
LONGEST_MESSAGE = 2**26

HEADER = struct.Struct("<16sII")  # GUID, size with this header, type
START_HEADER = struct.Struct("<Id")  # channels, sampling interval in µs
DATA_HEADER = struct.Struct("<III")  # block number, samples, markers
MARKER_HEADER = struct.Struct("<IIIi")  # size, position, length, channel


@dataclass(frozen=True)
class Start:
    sfreq: float
    names: tuple[str, ...]
    uv_per_count: tuple[float, ...]


@dataclass(frozen=True)
class Data:
    """``values`` are counts, shape (n_channels, n_samples); markers are (position, name)."""

    number: int
    values: Array
    markers: list[tuple[int, str]]


def damaged(what: str) -> TmscliError:
    return TmscliError(f"the RDA stream holds {what}; check that this is the recorder's RDA port")


class Parser:
    """Cuts a byte stream into messages. TCP loses nothing, so any noise is an error."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[tuple[int, bytes]]:
        """The type and body of each message that these bytes complete."""
        buffer, messages = self._buffer, []
        buffer += data
        while len(buffer) >= HEADER.size:
            guid, size, kind = HEADER.unpack_from(buffer)
            if guid != GUID or not HEADER.size <= size <= LONGEST_MESSAGE:
                raise damaged("bytes that are no message")
            if len(buffer) < size:
                break
            messages.append((kind, bytes(buffer[HEADER.size : size])))
            del buffer[:size]
        return messages


def parse_start(body: bytes) -> Start:
    try:
        n, interval_us = START_HEADER.unpack_from(body)
        resolutions = struct.unpack_from(f"<{n}d", body, START_HEADER.size)
    except struct.error:
        raise damaged("a start message that is cut short") from None
    names = _strings(body[START_HEADER.size + 8 * n :])[:n]
    if not (0 < n == len(names) and 1 <= interval_us <= 1e6):
        raise damaged("a start message without channels or a rate")
    return Start(1e6 / interval_us, tuple(names), resolutions)


def parse_data(kind: int, body: bytes, n_channels: int) -> Data:
    try:
        number, n_samples, n_markers = DATA_HEADER.unpack_from(body)
        values = np.frombuffer(body, SAMPLE_TYPES[kind], n_samples * n_channels, DATA_HEADER.size)
        offset, markers = DATA_HEADER.size + values.nbytes, []
        for _ in range(n_markers):
            size, position, _, _ = MARKER_HEADER.unpack_from(body, offset)
            if size < MARKER_HEADER.size:
                raise ValueError(size)
            text = _strings(body[offset + MARKER_HEADER.size : offset + size])
            markers.append((position, "/".join(part for part in text if part)))
            offset += size
    except (struct.error, ValueError):
        raise damaged("a data message that is cut short") from None
    return Data(number, values.reshape(n_samples, n_channels).T, markers)


def message(kind: int, body: bytes = b"") -> bytes:
    return HEADER.pack(GUID, HEADER.size + len(body), kind) + body


def start_message(start: Start) -> bytes:
    n = len(start.names)
    body = START_HEADER.pack(n, 1e6 / start.sfreq) + struct.pack(f"<{n}d", *start.uv_per_count)
    return message(START, body + _terminated(start.names))


def data_message(data: Data, kind: int = DATA_FLOAT32) -> bytes:
    body = DATA_HEADER.pack(data.number % 2**32, data.values.shape[1], len(data.markers))
    body += data.values.T.astype(SAMPLE_TYPES[kind]).tobytes()
    for position, name in data.markers:
        text = _terminated(name.split("/", 1))
        body += MARKER_HEADER.pack(MARKER_HEADER.size + len(text), position, 1, -1) + text
    return message(kind, body)


def _strings(data: bytes) -> list[str]:
    return data.decode("cp1252", "replace").split("\0")[:-1]


def _terminated(texts: Sequence[str]) -> bytes:
    return "".join(f"{text}\0" for text in texts).encode("cp1252", "replace")
