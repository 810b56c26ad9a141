"""Waiting on a stream for a pulse that the operator gives, and on the keyboard meanwhile."""

import math
import os
import queue
import sys
import threading
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tmscli.emg.arriving import Response
from tmscli.errors import TmscliError, warn
from tmscli.live.events import is_event
from tmscli.live.muscle import Muscle
from tmscli.live.rules import Rules
from tmscli.live.signal_path import Screening, SignalPath
from tmscli.live.sources.base import EndOfStreamError, Source

BLOCK_S = 0.02
SAME_PULSE_S = 0.5  # markers this close together show one pulse, or one pair


class Listener:
    """Measures the MEP at each ``event`` in a stream. It can fire nothing."""

    def __init__(self, source: Source, muscle: Muscle, event: str, timeout_s: float) -> None:
        rng = np.random.default_rng(0)
        self._path = SignalPath(source, Rules(), Screening(), rng, event, muscle=muscle)
        self._path.check_event()
        self._source, self._event, self._timeout_s = source, event, timeout_s
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._onsets_s = [-math.inf]
        self._stop = 0
        source.start(self._path.picks)

    def watch_keyboard(self) -> None:
        """Read stdin on a thread, since Windows cannot wait for it beside a socket."""

        def read() -> None:  # unbuffered: a thread that holds stdin's lock would spoil the exit
            with suppress(OSError, ValueError, AttributeError):
                while typed := os.read(sys.stdin.fileno(), 1024):
                    for word in typed.decode(errors="replace").lower().split():
                        self._lines.put(word)

        threading.Thread(target=read, daemon=True).start()

    def wait(self) -> Response | str:
        """The response to the next pulse, or what the operator types first."""
        watch, n_pulses = self._path.muscle, len(self._onsets_s)
        assert watch
        try:
            while len(self._onsets_s) == n_pulses:
                if not self._lines.empty():
                    return self._lines.get()
                self._read()
            onset_s = self._onsets_s[n_pulses]
            while not (response := watch.response(n_pulses, onset_s)):
                self._read()
        except EndOfStreamError:
            return "q"
        return replace(response, measures=response.measures | {"onset_s": onset_s})

    def _read(self) -> None:
        source = self._source
        wanted = self._stop + math.ceil(BLOCK_S * source.sfreq)
        if not (block := source.read(wanted, source.clock.now() + self._timeout_s)):
            raise TmscliError(
                f"lost the stream: {source.description} has sent nothing for {self._timeout_s:g} s"
            )
        self._stop = block.stop
        self._path.take(block)
        while source.markers:
            marker = source.markers.pop(0)
            if not is_event(marker, self._event):
                if not self._onsets_s[1:]:
                    warn(f"passed over a marker {marker.name!r}, since --event is {self._event!r}")
            elif marker.onset_s > self._onsets_s[-1] + SAME_PULSE_S:
                self._onsets_s.append(marker.onset_s)
