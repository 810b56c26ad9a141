"""Tables as NPZ, and the archive that model files share. Nothing is ever pickled.

NumPy has no null, so a column of integers or booleans with nulls is stored as floats with NaN,
which a plain ``numpy.load`` cannot mistake for a value. The metadata's ``columns`` restores it.
"""

import io
import zipfile
import zlib
from collections.abc import Mapping
from typing import IO

import numpy as np

from tmscli.arrays import Array, Json
from tmscli.errors import TmscliError, listing
from tmscli.tables import metadata
from tmscli.tables.table import Table, nullable

LARGEST_EXACT_INTEGER = 2**53


def read_archive(data: bytes, source: str) -> tuple[dict[str, Array], Json]:
    """The arrays of an NPZ file, and its metadata (empty if someone else wrote it)."""
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files}
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError) as error:
        if "pickle" in str(error):
            raise TmscliError(
                f"{source} holds pickled objects, which could run code; save plain arrays instead"
            ) from error
        raise TmscliError(
            f"{source} is an NPZ file that is cut short or damaged ({len(data)} bytes); "
            "check the command that wrote it"
        ) from error
    if not all(isinstance(array, np.ndarray) for array in arrays.values()):
        raise TmscliError(f"{source} is a zip archive of other files than NumPy arrays")
    stored = arrays.pop(metadata.KEY, None)
    return arrays, {} if stored is None else metadata.decode(str(stored), source)


def write_archive(arrays: Mapping[str, Array], meta: Json, file: IO[bytes]) -> None:
    """Write arrays and metadata; the same content always gives the same bytes."""
    if metadata.KEY in arrays:
        raise TmscliError(f"NPZ keeps its metadata under {metadata.KEY!r}; rename that column")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in {**arrays, metadata.KEY: np.array(metadata.encode(meta))}.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
    file.write(buffer.getbuffer())


def read(data: bytes, source: str) -> Table:
    """Parse a whole NPZ table."""
    arrays, meta = read_archive(data, source)
    if "model" in meta:
        raise TmscliError(f"{source} is a {meta['model']} model, not a table; pass it to --model")
    lengths = {array.shape[:1] for array in arrays.values()}
    if len(lengths) > 1 or () in lengths:
        shapes = listing(f"{name} {array.shape}" for name, array in arrays.items())
        raise TmscliError(f"{source} is not a table: its arrays differ in length ({shapes})")
    layouts = meta.pop("columns", {})
    return Table({name: _restore(arrays[name], layouts.get(name)) for name in arrays}, meta)


def write(table: Table, file: IO[bytes]) -> None:
    """Write a table to an open binary file, which need not be seekable."""
    arrays, layouts = {}, {}
    for name in table:
        column = arrays[name] = table[name]
        if np.ma.is_masked(column):
            null = np.ma.getmaskarray(column)
            layouts[name] = {"dtype": column.dtype.str, "null_rows": np.flatnonzero(null)}
            values = np.asarray(column)
            as_float = values.dtype.kind in "biu" and (
                np.abs(values[~null].astype(float)).max(initial=0) < LARGEST_EXACT_INTEGER
            )
            arrays[name] = (
                np.where(null, np.nan, values.astype(float))
                if as_float
                else np.where(null, "", values.astype(str))
            )
    write_archive(arrays, table.meta | {"columns": layouts}, file)


def _restore(stored: Array, layout: Json | None) -> Array:
    if stored.dtype.kind == "S":
        return np.char.decode(stored, errors="replace")
    if layout is None:
        return stored
    null = np.zeros(len(stored), dtype=bool)
    null[layout["null_rows"]] = True
    values = np.zeros(len(stored), dtype=layout["dtype"])
    values[~null] = stored[~null]
    return nullable(values, null)
