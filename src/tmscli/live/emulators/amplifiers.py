"""Each amplifier's protocol, spoken on loopback only: no real loop may pick up made-up EEG."""

import os
import select
import shlex
import socket
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tmscli.arrays import Floats
from tmscli.errors import TmscliError
from tmscli.live.sources.base import split_address
from tmscli.live.sources.lsl import import_pylsl
from tmscli.live.system import IS_POSIX, readable
from tmscli.live.wire import neurone, rda

UV_PER_COUNT = 0.1
LONGEST_DATAGRAM = 9000  # macOS sends no longer ones
LONGEST_BACKLOG_BYTES = 2**26
CONNECTOR_POLL_S = 0.001  # a connector sleeps this long between looks at its amplifier
LSL_ON_LOOPBACK = """[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
AddressesOverride = {127.0.0.1}
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
TTLOverride = 0
[log]
level = -2
"""


class Packet(NamedTuple):
    """Samples in µV, shape (n_channels, n), and the columns on which a pulse fell."""

    number: int
    first: int
    data_uv: Floats
    pulses: list[int]
    newest_at: float  # by time.perf_counter


class Amplifier(ABC):
    block_s = 0.004  # the usual length of a packet
    hint = ""  # the options that `trigger` needs beside --source
    faults: Collection[str] = ()  # those in force

    @abstractmethod
    def send(self, packet: Packet) -> None: ...

    def close(self, orderly: bool = True) -> None:  # noqa: B027
        """End the stream; if ``orderly``, in the way that its protocol has for that."""


def _loopback(address: str, default_port: int | None = None) -> tuple[str, int]:
    host, port = split_address(address, None if address.isdecimal() else default_port)
    if host not in ("", "localhost", "127.0.0.1"):
        raise TmscliError(f"emulators stay on loopback, so {host} cannot be used; write 127.0.0.1")
    return "127.0.0.1", port


class NeurOneAmplifier(Amplifier):
    """Sends to ``[HOST:]PORT``, and answers every join request but a client's first.

    Unlike a real one it also repeats its start packet unasked, so that either side may start
    first. The fault ``underway`` stops that.
    """

    block_s = 0.001

    def __init__(self, address: str, names: Sequence[str], sfreq: float) -> None:
        if sfreq != round(sfreq):
            raise TmscliError(f"NeurOne rates are whole numbers, so {sfreq:g} Hz cannot be sent")
        self._to, self._sfreq = _loopback(address), sfreq
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        inputs, types = tuple(range(1, len(names) + 1)), (neurone.TESLA_DC,) * len(names)
        self._start = neurone.start_packet(neurone.Start(round(sfreq), inputs, types))
        self._announce_at = self._n_samples = 0
        self._most = LONGEST_DATAGRAM // (3 * len(names))
        self._joiners: set[tuple[str, int]] = set()
        join = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self.hint = f"--stream-channels {','.join(names)} --join {join} --event A"

    def send(self, packet: Packet) -> None:
        is_due = packet.first >= self._announce_at and "underway" not in self.faults
        if self._is_joined() or is_due:
            self._announce_at = packet.first + round(self._sfreq / 4)
            self._socket.sendto(self._start, self._to)
        limit = neurone.FULL_SCALE  # whole numbers have no NaN, so that goes to the rail too
        counts = np.rint(np.fmax(np.fmin(packet.data_uv / UV_PER_COUNT, limit), -limit)).astype(int)
        for start in range(0, counts.shape[1], self._most):
            part, first = counts[:, start : start + self._most], packet.first + start
            self._socket.sendto(
                neurone.samples_packet(packet.number, first, self._sfreq, part), self._to
            )
        if packet.pulses:
            samples = [packet.first + column for column in packet.pulses]
            self._socket.sendto(neurone.triggers_packet(samples, self._sfreq), self._to)
        self._n_samples = packet.first + counts.shape[1]

    def close(self, orderly: bool = True) -> None:
        if orderly:
            self._socket.sendto(neurone.end_packet(self._n_samples), self._to)
        self._socket.close()

    def _is_joined(self) -> bool:
        if not readable([self._socket], 0):
            return False
        try:
            request, client = self._socket.recvfrom(LONGEST_DATAGRAM)
        except OSError:  # on Windows, the news that nobody took an earlier packet
            return False
        is_known = client in self._joiners
        self._joiners.add(client)
        return is_known and request == neurone.JOIN


class RdaAmplifier(Amplifier):
    """Serves 32-bit floats on ``[HOST:]PORT`` to whoever connects."""

    block_s = 0.02
    hint = "--event R128"

    def __init__(self, address: str, names: Sequence[str], sfreq: float) -> None:
        try:
            self._server = socket.create_server(_loopback(address, rda.PORT))
        except OSError as error:
            cause = os.strerror(error.errno or 0)
            raise TmscliError(f"cannot serve rda:{address}: {cause}; use another port") from error
        self._server.setblocking(False)
        self._start = rda.start_message(
            rda.Start(sfreq, tuple(names), (UV_PER_COUNT,) * len(names))
        )
        self._clients: dict[socket.socket, bytearray] = {}

    def send(self, packet: Packet) -> None:
        with suppress(BlockingIOError):
            client, _ = self._server.accept()
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._clients[client] = bytearray(self._start)
        markers = [(column, "Response/R128") for column in packet.pulses]
        data = rda.Data(packet.number, packet.data_uv / UV_PER_COUNT, markers)
        self._broadcast(rda.data_message(data))

    def close(self, orderly: bool = True) -> None:
        if orderly:
            self._broadcast(rda.message(rda.STOP))
        for each in (*self._clients, self._server):
            each.close()

    def _broadcast(self, message: bytes) -> None:
        for client, backlog in list(self._clients.items()):
            backlog += message
            try:
                with suppress(BlockingIOError):
                    del backlog[: client.send(backlog)]
                if len(backlog) > LONGEST_BACKLOG_BYTES:
                    raise ConnectionError
            except OSError:
                client.close()
                del self._clients[client]


class LslAmplifier(Amplifier):
    """Outlets that only this computer can find, laid out as Brain Products' connectors do it.

    A pulse is the code 1, and then 0, both in the stream ``NAME-Markers`` and on the extra channel
    TRIG, which has no unit and rests at -1.
    """

    def __init__(self, name: str, names: Sequence[str], sfreq: float) -> None:
        self._lsl = lsl = import_pylsl()
        lsl.set_config_content(LSL_ON_LOOPBACK)
        source_id, marker_name = f"tmscli-{os.getpid()}", f"{name}-Markers"
        info = lsl.StreamInfo(name, "EEG", len(names) + 1, sfreq, "float32", source_id)
        channels = info.desc().append_child("channels")
        for texts in [*((label, "EEG", "microvolts") for label in names), ("TRIG", "Markers", "")]:
            channel = channels.append_child("channel")
            for key, text in zip(("label", "type", "unit"), texts, strict=True):
                channel.append_child_value(key, text)
        self._outlet = lsl.StreamOutlet(info)
        self._markers = lsl.StreamOutlet(
            lsl.StreamInfo(marker_name, "Markers", 1, 0, "string", f"{source_id}-markers")
        )
        self._sfreq, self._level, self._rng = sfreq, 0, np.random.default_rng(0)
        self.hint = f"--markers {shlex.quote(marker_name)} --event 1"

    def send(self, packet: Packet) -> None:
        n_samples = packet.data_uv.shape[1]
        levels = np.zeros(n_samples, int)
        levels[packet.pulses] = 1
        changes = np.diff(levels, prepend=self._level) != 0
        self._level = levels[-1]
        stamp = packet.newest_at + self._lsl.local_clock() - time.perf_counter()
        stamp += self._rng.uniform(0, CONNECTOR_POLL_S)
        for column in np.flatnonzero(changes):
            before_s = (n_samples - 1 - column) / self._sfreq
            self._markers.push_sample([str(levels[column])], stamp - before_s)
        samples = np.vstack([packet.data_uv, np.where(changes, levels, -1)]).T
        self._outlet.push_chunk(np.ascontiguousarray(samples, np.float32), stamp)

    def close(self, orderly: bool = True) -> None:
        del self._outlet, self._markers


class RawAmplifier(Amplifier):
    """Writes 32-bit floats in µV to a descriptor, without waiting for its reader."""

    def __init__(self, descriptor: int, names: Sequence[str], sfreq: float) -> None:
        self._descriptor, self._backlog = descriptor, bytearray()
        self._set_blocking(False)  # or a full pipe would silence the stimulator too
        self.hint = f"--stream-channels {','.join(names)} --sfreq {sfreq:g} --unit uV"

    def send(self, packet: Packet) -> None:
        self._backlog += packet.data_uv.T.astype("<f4").tobytes()
        with suppress(BlockingIOError):
            del self._backlog[: os.write(self._descriptor, self._backlog)]
        if len(self._backlog) > LONGEST_BACKLOG_BYTES:
            raise TmscliError("nothing is reading the samples on stdout; pipe them to trigger")

    def close(self, orderly: bool = True) -> None:
        with suppress(BrokenPipeError):
            while orderly and self._backlog and self._has_room():
                del self._backlog[: os.write(self._descriptor, self._backlog)]
        self._set_blocking(True)

    def _has_room(self) -> bool:
        return not IS_POSIX or bool(select.select((), [self._descriptor], (), 1)[1])

    def _set_blocking(self, blocking: bool) -> None:
        if sys.platform != "win32" and IS_POSIX:  # Windows has no stimulator to keep answering
            os.set_blocking(self._descriptor, blocking)


NETWORK_AMPLIFIERS: dict[str, Callable[[str, Sequence[str], float], Amplifier]] = {
    "neurone": NeurOneAmplifier,
    "rda": RdaAmplifier,
    "lsl": LslAmplifier,
}
