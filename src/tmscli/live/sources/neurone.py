"""Bittium NeurOne Digital Out, over UDP."""

import math
import socket
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from tmscli.arrays import Floats, Ints
from tmscli.compiled import compiled
from tmscli.errors import TmscliError
from tmscli.live.clock import Clock
from tmscli.live.sources.base import DescriptorSource, StreamOptions, split_address
from tmscli.live.system import readable
from tmscli.live.wire import neurone as wire
from tmscli.recordings.base import Marker

# Linux grants up to net.core.rmem_max of any size, and macOS refuses one that is too large.
RECEIVE_BUFFER_BYTES = (2**20, 2**22, 2**24)
JOIN_EVERY_S = 0.25  # a NeurOne does not answer every request
LONGEST_PACKET = 2**16


@compiled
def decode_samples(values: bytes, n_channels: int, rows: Ints, scales: Floats) -> Floats:
    """Some channels of signed 24-bit samples, scaled. Compiled: it precedes each pulse."""
    decoded = np.empty((len(rows), len(values) // (3 * n_channels)))
    for sample in range(decoded.shape[1]):
        for row in range(len(rows)):
            at = 3 * (sample * n_channels + rows[row])
            count = 65536 * values[at] + 256 * values[at + 1] + values[at + 2]
            decoded[row, sample] = ((count + 2**23) % 2**24 - 2**23) * scales[row]
    return decoded


class NeurOne(DescriptorSource):
    """Listens on ``[HOST:]PORT`` of this computer, to one amplifier: that of ``join``, if given."""

    def __init__(self, address: str, clock: Clock, options: StreamOptions) -> None:
        super().__init__(f"neurone:{address}", clock, options)
        if not options.names:
            raise TmscliError("NeurOne sends no channel names; give them with --stream-channels")
        decode_samples(b"", 1, np.arange(0), np.ones(0))  # load compiled code now, not in the loop
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._sender: str | None = None
        self._origin: int | None = None  # the amplifier's index of our sample 0
        self._undecoded: list[bytes] = []
        self._last_trigger = 0
        try:
            self._listen(address)
            self._start = self._await_start()
            self._describe(self._start)
        except BaseException:
            self.close()
            raise

    def limits_uv(self, pick: int) -> tuple[float, float]:
        limit = wire.FULL_SCALE * self.uv_per_count[self.names[pick]]
        return -limit, limit

    def start(self, picks: Sequence[int]) -> None:
        super().start([self._rows[pick] for pick in picks])
        scales = [self.uv_per_count[self.names[pick]] for pick in picks]
        self._scales = np.array(scales + [1.0] * len(self._trigger_rows))
        self._decoded_rows = np.array([*self._picks, *self._trigger_rows], dtype=np.int64)
        for _ in range(10**5):  # what queued up meanwhile has holes where the queue overflowed
            if not readable(self._descriptors, 0):
                break
            self._datagram()

    def close(self) -> None:
        self._socket.close()

    def _listen(self, address: str) -> None:
        for size in RECEIVE_BUFFER_BYTES:
            with suppress(OSError):
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
        self._descriptors = [self._socket.fileno()]
        try:
            self._socket.bind(split_address(address))
        except OSError as error:
            raise TmscliError(
                f"cannot listen on {self.description}: {error.strerror}; HOST is an address of "
                "this computer, and --join takes the amplifier's"
            ) from error

    def _join(self, address: str) -> None:
        """Ask the amplifier to send its start packet again."""
        host, port = split_address(address, wire.JOIN_PORT)
        try:
            self._sender = self._sender or socket.gethostbyname(host)
            self._socket.sendto(wire.JOIN, (self._sender, port))
        except OSError as error:
            raise TmscliError(
                f"cannot reach --join {address}: {error.strerror}; give the amplifier's address"
            ) from error

    def _datagram(self) -> tuple[bytes, str]:
        """The next packet, and its sender's address."""
        try:
            packet, (sender, _) = self._socket.recvfrom(LONGEST_PACKET)
        except ConnectionResetError:  # how Windows tells of a join request that nobody took
            return b"", ""
        return packet, sender

    def _await_start(self) -> wire.Start:
        """The start packet or, if the user has said all that it would, the first samples."""
        options, join_at = self.options, -math.inf
        deadline = self.clock.now() + options.timeout_s
        while (now := self.clock.now()) < deadline:
            if options.join and now >= join_at:
                join_at = now + JOIN_EVERY_S
                self._join(options.join)
            if not readable(self._descriptors, min(deadline - now, JOIN_EVERY_S)):
                continue
            packet, sender = self._datagram()
            if options.join and sender != self._sender:
                continue
            self._sender = sender
            if packet[:1] == bytes([wire.START]) and (start := wire.parse_start(packet)):
                self._announced = True
                return start
            header = packet[:1] == bytes([wire.SAMPLES]) and wire.parse_samples_header(packet)
            if header and options.sfreq and options.uv_per_count:
                inputs = tuple(range(1, header[2] + 1))
                if len(inputs) == len(options.names) + 1:
                    inputs = (*inputs[:-1], wire.TRIGGER_INPUT)
                self._announced = False
                return wire.Start(round(options.sfreq), inputs, (wire.TESLA_DC,) * len(inputs))
        ask = "check the address of --join" if options.join else "ask for one with --join"
        raise TmscliError(
            f"{self.description} sent no start packet in {options.timeout_s:g} s; begin the "
            f"measurement within --timeout, {ask}, or give --sfreq and --uv-per-count"
        )

    def _describe(self, start: wire.Start) -> None:
        options = self.options
        self._rows = [row for row, n in enumerate(start.inputs) if n != wire.TRIGGER_INPUT]
        self._trigger_rows = sorted(set(range(len(start.inputs))) - set(self._rows))
        self._n_channels = len(start.inputs)
        if len(self._rows) != len(options.names):
            raise TmscliError(
                f"{self.description} sends {len(self._rows)} channels, but --stream-channels "
                f"names {len(options.names)}; name each, in the amplifier's order"
            )
        if options.sfreq not in (None, start.sfreq):
            raise TmscliError(f"{self.description} runs at {start.sfreq} Hz; drop --sfreq")
        self.names, self.sfreq = list(options.names), float(start.sfreq)
        for name, row in zip(self.names, self._rows, strict=True):
            scale = options.uv_per_count or wire.UV_PER_COUNT.get(start.types[row])
            if scale is None:
                raise TmscliError(
                    f"channel {name} has the unknown type {start.types[row]:02X}; "
                    "give its scale with --uv-per-count"
                )
            self.uv_per_count[name] = scale

    def _receive(self) -> None:
        packet, sender = self._datagram()
        if not packet:
            return
        if sender != self._sender:
            if not self.options.join and wire.parse_samples_header(packet):
                raise TmscliError(
                    f"both {self._sender} and {sender} send samples to {self.description}, so "
                    "these may be someone else's; name your amplifier with --join"
                )
        elif packet[0] == wire.SAMPLES:
            self._take_samples(packet)
        elif packet[0] == wire.TRIGGERS and self._origin is not None:
            for sample, name in wire.parse_triggers(packet):
                self.markers.append(Marker((sample - self._origin) / self.sfreq, name))
        elif packet[0] == wire.END:
            self._ended = True
        elif packet[0] == wire.START and (start := wire.parse_start(packet)):
            self._check_start(start)

    def _check_start(self, start: wire.Start) -> None:
        """It is repeated whenever anyone joins, and must agree with what the run assumes."""
        if self._announced:
            same = start == self._start
        else:
            same = (start.sfreq, len(start.inputs)) == (self.sfreq, self._n_channels)
        if not same:
            raise TmscliError(
                f"{self.description} now announces {len(start.inputs)} channels at "
                f"{start.sfreq} Hz, which is not what it began with; start again"
            )

    def _take_samples(self, packet: bytes) -> None:
        header = wire.parse_samples_header(packet)
        if header is None or header[2] != self._n_channels:
            return  # the next sound packet shows the gap
        if self._origin is None:
            self._origin = header[0]
        if missing := header[0] - self._origin - self.n_samples:
            if missing < 0:  # repeated, or overtaken and already counted as lost
                return
            self._lose(missing)
        self._undecoded.append(packet[wire.SAMPLES_HEADER.size :])
        self.n_samples += header[1]

    def _decode(self) -> None:
        if self._undecoded:
            values = b"".join(self._undecoded)
            self._undecoded.clear()
            data = decode_samples(values, self._n_channels, self._decoded_rows, self._scales)
            if self._trigger_rows:
                self._find_triggers(data[-1].tolist())
                data = data[: len(self._picks)]
            self._parts.append(data)

    def _find_triggers(self, values: list[float]) -> None:
        for sample, value in enumerate(map(int, values), self.n_samples - len(values)):
            if value != self._last_trigger:
                for name in wire.trigger_names(value & ~self._last_trigger):
                    self.markers.append(Marker(sample / self.sfreq, name))
                self._last_trigger = value
