"""What is checked of a Parquet file before it is unpacked: its checksum, and its size in memory.

Parquet's own checksums cover the pages' values, but neither their headers nor the footer, which
holds the names and the results. So the footer also states the file's length and its CRC-32.
"""

import re
import zlib
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from tmscli.errors import TmscliError
from tmscli.tables.limits import ANY_RATIO_BYTES, check_unpacked

PREFIX = b"length+crc32:"
N_DIGITS = 24  # hexadecimal: 16 for the length, and 8 for the CRC of all the other bytes
BLANK_CHECKSUM = {b"tmscli.checksum": PREFIX + b"0" * N_DIGITS}
BYTES_PER_CHARACTER = 4  # in NumPy, which gives every cell the room of the longest


def with_checksum(written: Any) -> bytearray:
    """The bytes of a file that was written with ``BLANK_CHECKSUM``, which is filled in."""
    data = bytearray(written)
    start = data.rindex(PREFIX + b"0" * N_DIGITS) + len(PREFIX)
    data[start : start + N_DIGITS] = _checksum(data, start)
    return data


def verify_checksum(data: bytes, source: str) -> None:
    """Refuse a file that has changed. One of another length was rewritten by another program."""
    footer = max(0, len(data) - 8 - int.from_bytes(data[-8:-4], "little"))
    stated = re.compile(re.escape(PREFIX) + b"(%016x.{8})" % len(data)).search(data, footer)
    if stated and stated[1] != _checksum(data, stated.start(1)):
        raise TmscliError(
            f"{source} is damaged: it does not match its checksum; copy it or make it again"
        )


def _checksum(data: bytes | bytearray, start: int) -> bytes:
    view = memoryview(data)
    return b"%016x%08x" % (
        len(data),
        zlib.crc32(view[start + N_DIGITS :], zlib.crc32(view[:start])),
    )


def check_size(data: bytes, footer: Any, source: str) -> None:
    """Refuse a file that would take too much memory. A long text may be stored only once."""
    groups = [footer.row_group(index) for index in range(footer.num_row_groups)]
    columns = [[group.column(index) for group in groups] for index in range(footer.num_columns)]
    counts = [sum(chunk.num_values for chunk in chunks) for chunks in columns]
    stored = [sum(chunk.total_uncompressed_size for chunk in chunks) for chunks in columns]
    sizes = [
        max(size, count * max(4, footer.schema.column(index).length))
        for index, (size, count) in enumerate(zip(stored, counts, strict=True))
    ]
    check_unpacked(len(data), sum(sizes), source)
    texts = [
        i for i in range(len(columns)) if footer.schema.column(i).physical_type == "BYTE_ARRAY"
    ]
    if BYTES_PER_CHARACTER * sum(counts[i] * stored[i] for i in texts) > ANY_RATIO_BYTES:
        for index in texts:
            longest = max((_longest(data, footer, n, index) for n in range(len(groups))), default=0)
            sizes[index] = BYTES_PER_CHARACTER * counts[index] * longest
            check_unpacked(len(data), sum(sizes), source)


def _longest(data: bytes, footer: Any, group: int, index: int) -> int:
    """The bytes of the longest text in one column of a row group, without unpacking them all."""
    import pyarrow.compute as pc

    chunk = footer.row_group(group).column(index)
    is_delta = any(encoding.startswith("DELTA") for encoding in chunk.encodings)
    n_rows = max(1, ANY_RATIO_BYTES // max(1, chunk.total_uncompressed_size)) if is_delta else 2**20
    file = pq.ParquetFile(
        pa.BufferReader(data), metadata=footer, read_dictionary=None if is_delta else [index]
    )
    longest = 0
    for batch in file.reader.iter_batches(n_rows, [group], [index], use_threads=False):
        values = _leaf(batch.column(0))
        if not pa.types.is_decimal(values.type):
            lengths = pc.binary_length(values.cast(pa.large_binary()))
            longest = max(longest, pc.max(lengths).as_py() or 0)
    return longest


def _leaf(values: Any) -> Any:
    """The plain array inside a dictionary, a list or a struct of one field."""
    if pa.types.is_struct(values.type):
        return _leaf(values.field(0))
    inner = next(
        (name for name in ("dictionary", "storage", "values") if hasattr(values, name)), ""
    )
    return _leaf(getattr(values, inner)) if inner else values
