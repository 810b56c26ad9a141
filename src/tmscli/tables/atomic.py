"""Files that appear whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from tmscli.errors import TmscliError
from tmscli.tables.replacing import check_replaceable


@contextmanager
def whole_path(path: Path, *, over_recording: bool = False) -> Iterator[Path]:
    """Yield a temporary name to write under, and rename the file once every byte is on disk.

    A recording or a write-protected file is refused; any other passes on its mode and owner.
    ``over_recording`` is for the writers of recordings, whose commands have checked the path.
    """
    target = path.resolve()  # write through a symbolic link rather than over it
    temporary = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.tmp")
    try:
        if target.exists() and not target.is_file():  # a named pipe or device: no renaming
            yield target
            return
        check_replaceable(path, over_recording=over_recording)
        temporary.touch(exist_ok=False)
        _copy_permissions(target, temporary)  # first, so that private data are never open to others
        yield temporary
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise TmscliError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if temporary.exists():
            temporary.unlink()


@contextmanager
def whole_file(path: Path, *, over_recording: bool = False) -> Iterator[IO[bytes]]:
    """``whole_path``, opened for writing."""
    with whole_path(path, over_recording=over_recording) as name, name.open("wb") as file:
        yield file


def _copy_permissions(old: Path, new: Path) -> None:
    """As far as there is an old file, and the system and the user's rights allow."""
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(new, -1, old.stat().st_gid)
            os.chown(new, old.stat().st_uid, -1)
    with suppress(OSError):
        shutil.copymode(old, new)
