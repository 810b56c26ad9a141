"""Tables as Parquet.

An array cell is stored flat, as a fixed-size list (complex values as real, imaginary pairs); the
metadata's ``columns`` gives its shape and type back.

Values cross between NumPy and Arrow as raw buffers: ``pyarrow.array`` and ``to_numpy`` import
pandas where it is installed, which would double the start-up of every stage in a pipe.
"""

import math
from collections import Counter
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tmscli.arrays import Array, Json
from tmscli.errors import TmscliError
from tmscli.tables import metadata, parquet_checks
from tmscli.tables.shapes import refusing_damage
from tmscli.tables.table import Table, nullable


def read(data: bytes, source: str) -> Table:
    """Parse a whole Parquet file."""
    parquet_checks.verify_checksum(data, source)
    try:
        # Threads, or a Python file object, can abort the process at exit (apache/arrow#34314).
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        parquet_checks.check_size(data, file.metadata, source)
        arrow = file.read(use_threads=False)
        arrow.validate(full=True)
        names = arrow.column_names
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise TmscliError(
            f"{source} is a Parquet file that is cut short or damaged ({len(data)} bytes); "
            "check the command that wrote it"
        ) from error
    stored = (arrow.schema.metadata or {}).get(metadata.KEY.encode())
    meta = metadata.decode(stored, source) if stored else {}
    layouts = meta.pop("columns", {})
    table = Table(meta=meta)
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise TmscliError(f"{source} has two columns named {twice[0]!r}; rename one")
    for name, chunks in zip(names, arrow.columns, strict=True):
        column = chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()
        with refusing_damage(source, f"columns.{name}"):
            values = _native(column, layouts.get(name))
        if values is None:
            items = column.to_pylist()
            table.put(name, nullable(np.array([str(item) for item in items], str), _nulls(column)))
            table.arrow_originals[name] = column
        else:
            table.put(name, values)
    return table


def write(table: Table, file: IO[bytes]) -> None:
    """Write a table to an open binary file, which need not be seekable."""
    columns = [table.arrow_originals.get(name) or _to_arrow(table[name]) for name in table]
    layouts = {
        name: {"shape": table[name].shape[1:], "dtype": table[name].dtype.name}
        for name in table
        if table[name].ndim > 1 or table[name].dtype.kind == "c"
    }
    meta = {metadata.KEY: metadata.encode(table.meta | {"columns": layouts})}
    arrow = pa.Table.from_arrays(columns, names=list(table)).replace_schema_metadata(meta)
    sink = pa.BufferOutputStream()
    text = [name for name in table if table[name].dtype.kind == "U"]
    with pq.ParquetWriter(sink, arrow.schema, use_dictionary=text, write_page_checksum=True) as out:
        out.write_table(arrow)
        out.add_key_value_metadata(parquet_checks.BLANK_CHECKSUM)
    file.write(parquet_checks.with_checksum(sink.getvalue()))


def _native(column: Any, layout: Json | None) -> Array | None:
    """The column in NumPy, or None if NumPy has no such type."""
    kind = column.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return nullable(_numbers(column), _nulls(column))
    if pa.types.is_boolean(kind):
        return nullable(np.array(column.to_pylist(), dtype=bool), _nulls(column))
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        return nullable(np.array([text or "" for text in column.to_pylist()], str), _nulls(column))
    if pa.types.is_null(kind):
        return np.full(len(column), np.nan)
    if pa.types.is_fixed_size_list(kind) and layout:
        flat = _native(column.values, None)
        if flat is not None:
            return np.asarray(flat).view(layout["dtype"]).reshape(len(column), *layout["shape"])
    return None


def _numbers(column: Any) -> Array:
    code = "f" if pa.types.is_floating(column.type) else str(column.type)[0]
    dtype = np.dtype(f"{code}{column.type.byte_width}")
    if not len(column):
        return np.empty(0, dtype)
    offset = column.offset * dtype.itemsize
    return np.frombuffer(column.buffers()[1], dtype, len(column), offset).copy()


def _nulls(column: Any) -> Array:
    if not column.null_count:
        return np.zeros(len(column), dtype=bool)
    return np.array([item is None for item in column.to_pylist()])


def _to_arrow(column: Array) -> Any:
    values = np.ascontiguousarray(column, dtype=column.dtype.newbyteorder("="))
    if values.ndim > 1 or values.dtype.kind == "c":
        width = math.prod(values.shape[1:])
        if values.dtype.kind == "c":
            values, width = values.view(values.real.dtype), 2 * width
        return pa.FixedSizeListArray.from_arrays(_to_arrow(values.reshape(-1)), width)
    valid = _bits(~np.ma.getmaskarray(column)) if np.ma.is_masked(column) else None
    if values.dtype.kind == "U":
        encoded = [text.encode(errors="replace") for text in values.tolist()]
        offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
        kind, buffers = pa.string(), [pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    elif values.dtype.kind == "b":
        kind, buffers = pa.bool_(), [_bits(values)]
    elif values.dtype.kind in "iuf":
        kind, buffers = pa.from_numpy_dtype(values.dtype), [pa.py_buffer(values)]
    else:
        return pa.array(column)
    return pa.Array.from_buffers(kind, len(values), [valid, *buffers])


def _bits(flags: Array) -> Any:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))
