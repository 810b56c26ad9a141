"""Each amplifier's protocol, spoken on loopback only: no real loop may pick up made-up EEG."""

import os
import select
import socket
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tmscli.arrays import Floats
from tmscli.errors import TmscliError
from tmscli.live.sources.base import split_address
from tmscli.live.sources.lsl import import_pylsl
from tmscli.live.system import IS_POSIX
from tmscli.live.wire import neurone, rda

UV_PER_COUNT = 0.1
LONGEST_DATAGRAM = 9000  # macOS sends no longer ones
LONGEST_BACKLOG_BYTES = 2**26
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
    """Sends to ``[HOST:]PORT``. It repeats its start packet, so either side may start first."""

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
        self.hint = f"--stream-channels {','.join(names)} --event A"

    def send(self, packet: Packet) -> None:
        if packet.first >= self._announce_at:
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
    """An outlet that only this computer can find, with pulses on the extra channel TRIG."""

    hint = "--event TRIG"

    def __init__(self, name: str, names: Sequence[str], sfreq: float) -> None:
        self._lsl = lsl = import_pylsl()
        lsl.set_config_content(LSL_ON_LOOPBACK)
        info = lsl.StreamInfo(
            name, "EEG", len(names) + 1, sfreq, "float32", f"tmscli-{os.getpid()}"
        )
        channels = info.desc().append_child("channels")
        for label in (*names, "TRIG"):
            channel = channels.append_child("channel")
            channel.append_child_value("label", label).append_child_value("unit", "microvolts")
        self._outlet = lsl.StreamOutlet(info)

    def send(self, packet: Packet) -> None:
        samples = np.zeros((packet.data_uv.shape[1], len(packet.data_uv) + 1), np.float32)
        samples[:, :-1], samples[packet.pulses, -1] = packet.data_uv.T, 1
        self._outlet.push_chunk(
            samples, packet.newest_at + self._lsl.local_clock() - time.perf_counter()
        )

    def close(self, orderly: bool = True) -> None:
        del self._outlet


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
            while orderly and self._backlog and select.select((), [self._descriptor], (), 1)[1]:
                del self._backlog[: os.write(self._descriptor, self._backlog)]
        self._set_blocking(True)

    def _set_blocking(self, blocking: bool) -> None:
        if sys.platform != "win32" and IS_POSIX:  # Windows has no stimulator to keep answering
            os.set_blocking(self._descriptor, blocking)


NETWORK_AMPLIFIERS: dict[str, Callable[[str, Sequence[str], float], Amplifier]] = {
    "neurone": NeurOneAmplifier,
    "rda": RdaAmplifier,
    "lsl": LslAmplifier,
}
