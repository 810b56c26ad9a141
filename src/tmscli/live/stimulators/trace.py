"""A record of every byte to and from a stimulator, from which its behaviour can be replayed."""

import csv
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from tmscli.errors import TmscliError, warn
from tmscli.live.clock import Clock

HIDDEN = "**"


class Trace:
    """A CSV file that gets each row as it happens, from the first port's opening to the last's
    closing. No byte of ``secret`` is written."""

    def __init__(self, path: Path, clock: Clock, secret: str | None = None) -> None:
        self._path, self._clock, self._started_at = path, clock, 0.0
        self._secret = (secret or "").encode()
        self._echo = b""  # what a looped-back cable has yet to return of the secret's frame
        self._file: TextIO | None = None
        self._n_ports = 0
        self._error: OSError | None = None
        try:  # now, so that a wrong name is refused before any device is touched
            path.touch(exist_ok=False)
            path.unlink()
        except OSError as error:
            raise TmscliError(
                f"cannot start the trace {path}: {error.strerror}; name a new file"
            ) from error

    def opened(self, port: str) -> None:
        self._n_ports += 1
        if self._n_ports == 1:
            self._started_at = self._clock.now()
            self._write("time_s", "port", "event", "bytes")
        self.event(port, "opened")

    def closed(self, port: str) -> None:
        self.event(port, "closed")
        self._n_ports -= 1
        if self._file and not self._n_ports:
            with suppress(OSError):
                self._file.close()
        if self._error and not self._n_ports:
            warn(f"the trace {self._path} is cut short: {self._error.strerror}")

    def event(self, port: str, event: str, text: str = "") -> None:
        self._write(f"{self._clock.now() - self._started_at:.6f}", port, event, text)

    def sent(self, port: str, data: bytes) -> None:
        words = data.hex(" ").upper().split()
        if self._secret and self._secret in data:  # the checksum would tell of it too
            self._echo, words[1:] = data, [HIDDEN] * (len(data) - 1)
        self.event(port, "sent", " ".join(words))

    def received(self, port: str, data: bytes) -> None:
        words = data.hex(" ").upper().split()
        for index, byte in enumerate(data if self._echo else b""):
            echoed = self._echo[:1] == bytes([byte])
            if echoed and len(self._echo) <= len(self._secret) + 1:
                words[index] = HIDDEN
            self._echo = self._echo[1:] if echoed else b""
        self.event(port, "received", " ".join(words))

    def _write(self, *row: str) -> None:
        """Never raises: a full disk must not come between a stimulator and its disarming."""
        if self._error or not self._n_ports:
            return
        try:
            self._file = self._file or self._path.open("x", buffering=1, encoding="utf-8")
            csv.writer(self._file, lineterminator="\n").writerow(row)
        except OSError as error:
            self._error = error
