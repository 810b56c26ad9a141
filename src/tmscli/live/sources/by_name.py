"""From ``--source`` to an open stream."""

import sys
from collections.abc import Callable, Sequence

from tmscli.errors import TmscliError
from tmscli.live.clock import Clock
from tmscli.live.sources.base import Source, StreamOptions
from tmscli.live.sources.lsl import Lsl
from tmscli.live.sources.neurone import NeurOne
from tmscli.live.sources.raw import Raw
from tmscli.live.sources.rda import Rda
from tmscli.live.sources.replay import Replay
from tmscli.recordings.opening import open_recording
from tmscli.recordings.options import ReadOptions

NETWORK_SOURCES: dict[str, Callable[[str, Clock, StreamOptions], Source]] = {
    "lsl": Lsl,
    "neurone": NeurOne,
    "rda": Rda,
}


def open_source(
    text: str, needed: Sequence[str], clock: Clock, options: StreamOptions, reading: ReadOptions
) -> Source:
    """``needed`` are the models' channels, which tell a replay its rate."""
    kind, _, address = text.partition(":")
    if kind == "replay":
        recording = open_recording(address, reading)
        try:
            return Replay(recording, needed, clock, options.block_s)
        except TmscliError:
            recording.close()
            raise
    if kind == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise TmscliError("--source - reads samples from a pipe, but stdin is not one")
        return Raw(sys.stdin.fileno(), clock, options)
    return NETWORK_SOURCES[kind](address, clock, options)
