"""Brain Products Remote Data Access, over TCP."""

import socket
from collections.abc import Sequence

import numpy as np

from tmscli.errors import TmscliError
from tmscli.live.clock import Clock
from tmscli.live.sources.base import DescriptorSource, StreamOptions, split_address
from tmscli.live.system import readable
from tmscli.live.wire import rda as wire
from tmscli.recordings.base import Marker

INT16_LIMIT = 2**15 - 1


class Rda(DescriptorSource):
    """Connects to a recorder at ``HOST[:PORT]``."""

    def __init__(self, address: str, clock: Clock, options: StreamOptions) -> None:
        super().__init__(f"rda:{address}", clock, options)
        try:
            where = split_address(address, wire.PORT)
            self._socket = socket.create_connection(where, options.timeout_s)
        except OSError as error:
            raise TmscliError(
                f"cannot connect to {self.description}: {error.strerror or error}; "
                "switch on Remote Data Access in the recorder"
            ) from error
        self._descriptors = [self._socket.fileno()]
        self._parser = wire.Parser()
        self._waiting: list[tuple[int, bytes]] = []
        self._last_block: tuple[int, int] | None = None  # its number and length
        try:
            self._await_start()
        except BaseException:
            self.close()
            raise

    def start(self, picks: Sequence[int]) -> None:
        super().start(picks)
        self._scale = np.array([[self._start.uv_per_count[pick]] for pick in picks])
        self._handle(self._waiting)

    def close(self) -> None:
        self._socket.close()

    def _await_start(self) -> None:
        timeout_s = self.options.timeout_s
        deadline = self.clock.now() + timeout_s
        while not (self._waiting and self._waiting[0][0] == wire.START):
            if self._waiting:
                del self._waiting[0]
                continue
            left_s = deadline - self.clock.now()
            if left_s <= 0 or not readable(self._descriptors, left_s):
                raise TmscliError(
                    f"{self.description} sent no start message in {timeout_s:g} s; start monitoring"
                )
            self._waiting = self._messages()
        self._start = wire.parse_start(self._waiting.pop(0)[1])
        self.names, self.sfreq = list(self._start.names), self._start.sfreq
        self.uv_per_count = dict(zip(self.names, self._start.uv_per_count, strict=True))

    def _messages(self) -> list[tuple[int, bytes]]:
        try:
            data = self._socket.recv(2**16)
        except OSError:
            data = b""
        if not data:
            raise TmscliError(f"lost the stream: {self.description} closed the connection")
        return self._parser.feed(data)

    def _receive(self) -> None:
        self._handle(self._messages())

    def _handle(self, messages: list[tuple[int, bytes]]) -> None:
        for kind, body in messages:
            if kind in (wire.STOP, wire.START):  # a new start is another recording
                self._ended = True
                return
            if kind in wire.SAMPLE_TYPES:
                self._take(kind, wire.parse_data(kind, body, len(self.names)))

    def _take(self, kind: int, data: wire.Data) -> None:
        if self._last_block:
            missing = (data.number - self._last_block[0] - 1) % 2**32
            if missing >= 2**31:  # repeated, or overtaken and already counted as lost
                return
            if missing:
                self._lose(missing * max(1, self._last_block[1]))
        self._last_block = data.number, data.values.shape[1]
        for position, text in data.markers:
            onset_s = (self.n_samples + position) / self.sfreq
            self.markers.append(Marker(onset_s, text.rpartition("/")[2], (text,)))
        values = data.values.take(self._picks, 0).astype(np.float64)
        if kind == wire.DATA_INT16:  # only a message tells that there is a rail
            values[np.abs(values) >= INT16_LIMIT] = np.nan
        self._parts.append(values * self._scale)
        self.n_samples += values.shape[1]
