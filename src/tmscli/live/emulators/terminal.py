"""A pseudo-terminal under a name of the user's choice, which looks like a serial port."""

import os
import tty
from contextlib import suppress
from pathlib import Path

from tmscli.errors import TmscliError


class Terminal:
    """``path`` is a symbolic link for as long as this is open."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # The far end stays open here too, so that clients may come and go.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        try:
            path.symlink_to(os.ttyname(self._far))
        except OSError as error:
            os.close(self._near)
            os.close(self._far)
            raise TmscliError(
                f"cannot make the port {path}: {error.strerror}; name a new file"
            ) from error
        self.is_open = True

    def fileno(self) -> int:
        return self._near

    def read(self) -> bytes:
        try:
            return os.read(self._near, 4096)
        except BlockingIOError:
            return b""

    def write(self, data: bytes) -> None:
        if data and self.is_open:
            with suppress(BlockingIOError):  # nobody is reading, and a wire keeps nothing
                os.write(self._near, data)

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self.path.unlink(missing_ok=True)
            os.close(self._near)
            os.close(self._far)
