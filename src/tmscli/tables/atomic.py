"""Files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from tmscli.errors import TmscliError


@contextmanager
def whole_path(path: Path) -> Iterator[Path]:
    """Yield a temporary name to write under, and rename the file once every byte is on disk."""
    target = path.resolve()  # write through a symbolic link rather than over it
    temporary = target.with_name(f".{target.name[:200]}.{os.urandom(4).hex()}.tmp")
    try:
        if target.exists() and not target.is_file():  # a named pipe or device: no renaming
            yield target
            return
        temporary.touch(exist_ok=False)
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
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """``whole_path``, opened for writing."""
    with whole_path(path) as name, name.open("wb") as file:
        yield file
