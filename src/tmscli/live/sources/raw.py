"""Samples on stdin: little-endian 32-bit floats, all channels of one instant together."""

import os

import numpy as np

from tmscli.errors import TmscliError
from tmscli.live.clock import Clock
from tmscli.live.sources.base import DescriptorSource, StreamOptions
from tmscli.live.system import IS_POSIX, pipe_as_socket
from tmscli.recordings.units import MICROVOLTS_PER


class Raw(DescriptorSource):
    """The writer must keep real time: samples are timed by their arrival."""

    sends_markers = False

    def __init__(self, descriptor: int, clock: Clock, options: StreamOptions) -> None:
        super().__init__("stdin", clock, options)
        if not (options.names and options.sfreq and options.unit):
            raise TmscliError("samples on stdin need --stream-channels, --sfreq and --unit")
        self.names, self.sfreq = list(options.names), options.sfreq
        self._scale = MICROVOLTS_PER[options.unit]
        self._relay = None if IS_POSIX else pipe_as_socket(descriptor)
        self._descriptors = [self._relay.fileno() if self._relay else descriptor]
        self._rest = b""

    def close(self) -> None:
        if self._relay:
            self._relay.close()

    def _receive(self) -> None:
        data = self._relay.recv(2**16) if self._relay else os.read(self._descriptors[0], 2**16)
        if not data and not self.n_samples:
            raise TmscliError("stdin is empty; a command upstream probably failed")
        if not data and self._rest:
            raise TmscliError(
                f"stdin ended inside a sample; does it hold {len(self.names)} channels of float32?"
            )
        self._ended = not data
        data, width = self._rest + data, len(self.names)
        n_samples = len(data) // (4 * width)
        values = np.frombuffer(data, "<f4", n_samples * width).reshape(n_samples, width).T
        self._rest = data[values.nbytes :]
        with np.errstate(invalid="ignore"):  # any bits may come, signalling NaN too
            self._parts.append(values.take(self._picks, 0).astype(np.float64) * self._scale)
        self.n_samples += n_samples
