"""Tables as NPZ, and the archive that model files share. Nothing is ever pickled.

NumPy has no null, so a column of integers or booleans with nulls is stored as floats with NaN,
which a plain ``numpy.load`` cannot mistake for a value. The metadata's ``columns`` restores it.
"""

import io
import math
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import IO

import numpy as np

from tmscli.arrays import Array, Json
from tmscli.errors import TmscliError, listing
from tmscli.tables import metadata
from tmscli.tables.limits import check_unpacked
from tmscli.tables.shapes import refusing_damage
from tmscli.tables.table import Table, nullable

Shapes = dict[str, tuple[int, ...]]
LARGEST_EXACT_INTEGER = 2**53
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


def read_archive(data: bytes, source: str) -> tuple[dict[str, Array], Json]:
    """The arrays of an NPZ file, and its metadata (empty if someone else wrote it)."""
    try:
        _checked_shapes(zipfile.ZipFile(io.BytesIO(data)), len(data), source)
        with np.lib.npyio.NpzFile(io.BytesIO(data), allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files}
    except TmscliError:
        raise
    except DAMAGE as error:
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


def _checked_shapes(archive: zipfile.ZipFile, packed: int, source: object) -> Shapes:
    """Refuse members that unpack too far, or arrays that claim more than their member holds."""
    check_unpacked(packed, sum(member.file_size for member in archive.infolist()), source)
    shapes = {}
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            with archive.open(member) as file:
                shape, _, dtype = (
                    np.lib.format.read_array_header_1_0(file)
                    if np.lib.format.read_magic(file) == (1, 0)
                    else np.lib.format.read_array_header_2_0(file)
                )
            if not dtype.hasobject and math.prod(shape) * max(1, dtype.itemsize) > member.file_size:
                raise EOFError
            shapes[member.filename.removesuffix(".npy")] = shape
    return shapes


def peek_shapes(path: Path) -> Shapes:
    """The shape of each array of an NPZ file; empty if that cannot be read."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _checked_shapes(archive, path.stat().st_size, path)
    except DAMAGE:
        return {}


def peek_metadata(path: Path) -> Json:
    """The metadata of an NPZ file, without its arrays; empty for any other file."""
    if not path.is_file():  # a pipe can be read only once
        return {}
    try:
        with zipfile.ZipFile(path) as archive, archive.open(f"{metadata.KEY}.npy") as member:
            _checked_shapes(archive, path.stat().st_size, path)
            stored = np.lib.format.read_array(member, allow_pickle=False)
    except (KeyError, *DAMAGE):
        return {}
    return metadata.decode(str(stored), str(path))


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
    with refusing_damage(source, "columns"):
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
