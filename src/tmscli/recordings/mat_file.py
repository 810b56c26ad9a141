"""The variables of a MAT file, of any version, loaded within a limit on their size."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tmscli.arrays import Json
from tmscli.errors import TmscliError
from tmscli.recordings.files import BinaryFile, first_bytes
from tmscli.tables.limits import check_unpacked

COMPRESSED = 15  # the type of a MAT v5 element that holds another, deflated


def load(path: Path) -> Json:
    """Structs become dicts, arrays of structs dicts of lists; axes of length one are dropped."""
    from pymatreader import read_mat

    start = first_bytes(path)
    if start.startswith(b"MATLAB 7.3"):
        check_unpacked(path.stat().st_size, _hdf5_bytes(path), path)
    elif start[126:128] in (b"IM", b"MI"):
        order = "<" if start[126:128] == b"IM" else ">"
        check_unpacked(path.stat().st_size, sum(_element_sizes(path, order)), path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about objects among the variables, which are not used
        variables = read_mat(str(path))
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _element_sizes(path: Path, order: str) -> Iterator[int]:
    file, offset = BinaryFile(path), 128
    while offset + 8 <= file.size:
        kind, size = struct.unpack(f"{order}II", file.bytes_at(offset, 8))
        if offset + 8 + size > file.size or not kind:
            raise TmscliError(f"{path} is cut short or damaged at byte {offset}; copy it again")
        if kind == COMPRESSED:
            tag = zlib.decompressobj().decompress(file.bytes_at(offset + 8, min(size, 4096)), 8)
            yield struct.unpack(f"{order}II", tag)[1]
        else:
            yield size
        offset += 8 + size


def _hdf5_bytes(path: Path) -> int:
    import h5py

    sizes: list[int] = []
    with h5py.File(path, "r") as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    return sum(sizes)


def flattened(variables: Json, prefix: str = "") -> Json:
    """Every variable and struct field, by its dotted name."""
    flat: Json = {}
    for name, value in variables.items():
        flat[prefix + name] = value
        if isinstance(value, dict):
            flat |= flattened(value, f"{prefix}{name}.")
    return flat


def as_list(value: Any) -> list[Any]:
    """A cell array or a struct array's field, even of one item. Empty items become None."""
    items = value if isinstance(value, list) else np.ravel(value).tolist()
    return [None if np.size(item) == 0 else item for item in items]


def as_texts(value: Any) -> list[str]:
    """A cell array or character matrix of names."""
    return [as_text(item) for item in as_list(value)]


def as_text(item: Any) -> str:
    """A name, which may be a numeric code."""
    if isinstance(item, float) and item.is_integer():
        return str(int(item))
    return "" if item is None else str(item).strip(" \0")
