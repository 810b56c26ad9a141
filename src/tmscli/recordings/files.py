"""Access to the files of a recording: companions, header text and stretches of bytes."""

import codecs
import os
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from tmscli.arrays import Array
from tmscli.errors import TmscliError, warn
from tmscli.recordings.limits import MAX_TEXT_BYTES, check_size

BLOCK_BYTES = 8 * 2**20
_POINTERS = (
    b"/annex/objects/",
    b"../.git/annex/",
    b"../../.git/annex/",
    b"version https://git-lfs",
)


class BinaryFile:
    """Reads at any offset. Unlike a memory map, it keeps nothing that it has read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = path.open("rb", buffering=0)
        self._lock = threading.Lock()  # a seek and its read belong together
        self.size = os.fstat(self._file.fileno()).st_size

    def close(self) -> None:
        self._file.close()

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self.close()

    def bytes_at(self, offset: int, count: int) -> bytes:
        with self._lock:
            self._file.seek(offset)
            data = self._file.read(count)
        if len(data) < count:
            raise TmscliError(
                f"{self.path} is cut short before byte {offset + count}; copy it again"
            )
        return data

    def array_at(self, offset: int, count: int, dtype: DTypeLike) -> Array:
        return np.frombuffer(self.bytes_at(offset, count * np.dtype(dtype).itemsize), dtype)


def blocks(start: int, stop: int, bytes_each: int) -> Iterator[tuple[int, int]]:
    """Cut a range of items into (start, stop) pieces that fit a modest buffer."""
    step = max(1, BLOCK_BYTES // max(1, bytes_each))
    return ((first, min(first + step, stop)) for first in range(start, stop, step))


def first_bytes(path: Path, count: int = 512) -> bytes:
    """The start of a file, which must be there, and not just a stand-in for one."""
    annexed = path.is_symlink() and not path.exists() and "annex" in str(path.readlink())
    if not annexed:
        with path.open("rb") as file:
            start = file.read(count)
        if not start.startswith(_POINTERS):
            return start
        if b"git-lfs" in start:
            raise TmscliError(f"{path} is a Git LFS pointer; fetch the file with 'git lfs pull'")
    raise TmscliError(
        f"{path} is an annexed file that was not fetched; use 'datalad get' or 'git annex get'"
    )


def header_text(path: Path) -> str:
    """A text file, whose encoding never depends on the locale."""
    first_bytes(path)
    check_size(path.stat().st_size, MAX_TEXT_BYTES, path)
    return decode(path.read_bytes())


def decode(data: bytes) -> str:
    """Text in Unicode, or else in what Windows calls ANSI."""
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16" if wide else "utf-8-sig", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def companion(path: Path, name: str, *suffixes: str) -> Path | None:
    """The file that a header names or, as after renaming, the one that shares its stem."""
    named = sibling(path, name) if name else None
    namesake = next(filter(None, (sibling(path, path.stem + end) for end in suffixes)), None)
    if named and namesake and named.stem.lower() != path.stem.lower():
        warn(f"{path} names {name}, which is read, although {namesake.name} lies beside it")
    elif namesake and not named:
        warn(f"{path} names {name or 'a file'}, which is not there; reading {namesake.name}")
    return named or namesake


def sibling(path: Path, name: str) -> Path | None:
    """The file of this name beside ``path``, in any letter case, as on Windows."""
    if os.path.lexists(path.parent / name):
        return path.parent / name
    return next((file for file in path.parent.iterdir() if file.name.lower() == name.lower()), None)
