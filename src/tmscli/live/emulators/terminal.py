"""A pseudo-terminal under a name of the user's choice, which looks like a serial port."""

import os
import struct
import sys
from contextlib import suppress
from pathlib import Path

from tmscli.errors import TmscliError
from tmscli.live.system import IS_POSIX

FLUSHED_INPUT = 0x01  # TIOCPKT_FLUSHREAD


def _open_pseudo_terminal() -> tuple[int, int, str]:
    """The near end, the far end and its name. Each read of the near end starts with a status."""
    if sys.platform == "win32" or not IS_POSIX:
        raise TmscliError(
            "an emulated stimulator needs a pseudo-terminal, which Windows lacks; "
            "use Linux or macOS, or emulate only an --amplifier"
        )
    else:
        import fcntl
        import termios
        import tty

        near, far = os.openpty()
        tty.setraw(far)
        os.set_blocking(near, False)
        fcntl.ioctl(near, termios.TIOCPKT, struct.pack("i", 1))
        return near, far, os.ttyname(far)


class Terminal:
    """``path`` is a symbolic link for as long as this is open."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.was_opened = False  # by a serial library, which then discards the port's input
        # The far end stays open here too, so that clients may come and go.
        self._near, self._far, name = _open_pseudo_terminal()
        try:
            path.symlink_to(name)
        except OSError as error:
            os.close(self._near)
            os.close(self._far)
            taken = "stop the emulate that made it, or " * path.is_symlink()
            raise TmscliError(
                f"cannot make the port {path}: {error.strerror}; {taken}name a new file"
            ) from error
        self.is_open = True

    def fileno(self) -> int:
        return self._near

    def read(self) -> bytes:
        with suppress(BlockingIOError):
            while packet := os.read(self._near, 4096):
                if packet[1:]:
                    return packet[1:]
                self.was_opened |= bool(packet[0] & FLUSHED_INPUT)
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
