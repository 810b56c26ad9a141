"""A serial port that never makes the loop wait, and whose faults name it."""

# Windows lacks fcntl and termios, and is refused before this module is imported.
# mypy: disable-error-code="attr-defined"

import fcntl
import os
import termios
from contextlib import suppress

import serial

from tmscli.errors import TmscliError
from tmscli.live.stimulators.trace import Trace


class Port:
    """8N1 without flow control, locked against other programs."""

    def __init__(self, path: str, baud: int, trace: Trace | None = None) -> None:
        self.path, self._trace = path, trace
        self._serial = serial.Serial(None, baud, timeout=0, exclusive=True)
        self._serial.port = path
        self._serial.rts = self._serial.dtr = False  # pyserial would assert both
        self._fd = -1

    def open(self) -> None:
        if self._serial.is_open:  # a trigger line may share the port of the serial link
            return
        try:
            self._serial.open()
        except (OSError, ValueError, termios.error) as error:
            code = getattr(error, "errno", None)
            cause = "it is in use" if "lock" in str(error) else os.strerror(code) if code else error
            raise TmscliError(
                f"cannot open {self.path}: {cause}; check the cable, the name and your permissions"
            ) from error
        self._fd = self._serial.fileno()
        if self._trace:
            self._trace.opened(self.path)
        with suppress(ValueError, NotImplementedError):
            self._serial.set_low_latency_mode(True)  # or an FTDI adapter holds replies for 16 ms

    def reserve(self) -> None:
        """Have the system refuse to open the port for others, since that asserts RTS and DTR."""
        try:
            fcntl.ioctl(self._fd, termios.TIOCEXCL)
        except OSError as error:
            raise self._lost(error) from error

    def close(self) -> None:
        was_open, self._fd = self._fd >= 0, -1
        with suppress(OSError):
            self._serial.close()
        if was_open and self._trace:
            self._trace.closed(self.path)

    def write(self, data: bytes) -> None:
        """Write once. pyserial would retry on a blocked port, and so send a pulse late."""
        try:
            if os.write(self._fd, data) != len(data):
                raise OSError(0, "it took only part of a command")
        except OSError as error:
            raise self._lost(error) from error
        if self._trace:
            self._trace.sent(self.path, data)

    def read(self) -> bytes:
        """Whatever has arrived."""
        try:
            data = bytes(self._serial.read(4096))
        except OSError as error:
            raise self._lost(error) from error
        if data and self._trace:
            self._trace.received(self.path, data)
        return data

    @property
    def n_unsent(self) -> int:
        """The bytes that were written, but have not left this computer."""
        try:
            return int(self._serial.out_waiting)
        except OSError as error:
            raise self._lost(error) from error

    def discard_output(self) -> None:
        """Drop what is still queued, so that a stuck command cannot go out later."""
        with suppress(OSError, termios.error):
            if self._serial.is_open and self._serial.out_waiting:
                self._serial.reset_output_buffer()

    def set_line(self, line: str, asserted: bool) -> None:
        try:
            setattr(self._serial, line, asserted)
        except OSError as error:
            raise TmscliError(
                f"cannot switch {line.upper()} on {self.path}: {error.strerror}; "
                "check the cable, and that this is a real serial port"
            ) from error
        self._note(f"{line} {'on' if asserted else 'off'}")

    def _note(self, event: str) -> None:
        if self._trace:
            self._trace.event(self.path, event)

    def _lost(self, error: OSError) -> TmscliError:
        self._note("lost")
        cause = error.strerror or "it was disconnected"
        return TmscliError(f"lost the port {self.path}: {cause}; check the cable")
