"""Files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from tmscli.errors import TmscliError


@contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """Write under a temporary name, and rename once every byte is on disk."""
    target = path.resolve()  # write through a symbolic link rather than over it
    temporary = target.with_name(f".{target.name[:200]}.{os.urandom(4).hex()}.tmp")
    try:
        if target.exists() and not target.is_file():  # a named pipe or device: no renaming
            with target.open("wb") as file:
                yield file
            return
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise TmscliError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if temporary.exists():
            temporary.unlink()
