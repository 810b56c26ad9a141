"""A Lab Streaming Layer stream, timed by its sender's time stamps."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tmscli.arrays import Floats
from tmscli.errors import TmscliError
from tmscli.live.clock import Clock
from tmscli.live.sources.base import LONGEST_BLOCK_S, Block, Source, StreamOptions
from tmscli.recordings.units import MICROVOLTS_PER, voltage_unit


def import_pylsl() -> Any:
    try:
        import pylsl
    except (ImportError, RuntimeError) as error:
        raise TmscliError("LSL needs pylsl; install it with: pip install 'tmscli[lsl]'") from error
    return pylsl


class Lsl(Source):
    """The one stream of this name. It is never reconnected: another run may be behind it."""

    def __init__(self, name: str, clock: Clock, options: StreamOptions) -> None:
        super().__init__(f"lsl:{name}", clock)
        self._lsl, self._options = import_pylsl(), options
        found = self._find(name)
        self._inlet = self._lsl.StreamInlet(found, 5, 0, False, self._lsl.proc_clocksync)
        try:
            self._describe(self._inlet.info(options.timeout_s))
            self._inlet.time_correction(options.timeout_s)  # the first estimate blocks
        except RuntimeError as error:
            raise self._lost() from error
        self._parts: list[Floats] = []
        self._stamp = math.nan

    def start(self, picks: Sequence[int]) -> None:
        self._picks = list(picks)
        self._scale = np.array([[self._microvolts_per_unit(pick)] for pick in picks])
        try:
            self._inlet.open_stream(self._options.timeout_s)
        except RuntimeError as error:
            raise self._lost() from error

    def read(self, wanted: int, deadline: float) -> Block | None:
        if self.n_samples < wanted:
            self._pull(wanted - self.n_samples, max(0.0, deadline - self.clock.now()))
        if self.n_samples < wanted:
            return None
        self._pull(len(self._buffer), 0.0)
        parts, self._parts = self._parts, []
        age_s = self._lsl.local_clock() - self._stamp
        return Block(np.concatenate(parts, axis=1), self.n_samples, self.clock.now() - age_s)

    def close(self) -> None:
        self._inlet.close_stream()

    def _find(self, name: str) -> Any:
        timeout_s = self._options.timeout_s
        found = self._lsl.resolve_byprop("name", name, 1, timeout_s)
        if not found:
            raise TmscliError(f"found no LSL stream {name!r} in {timeout_s:g} s; start its sender")
        # A second look, in case the lab next door answers later under the same name.
        uids = {info.uid() for info in found + self._lsl.resolve_byprop("name", name, 2, 0.5)}
        if len(uids) > 1:
            raise TmscliError(f"{len(uids)} LSL streams are called {name!r}; rename yours")
        return found[0]

    def _describe(self, info: Any) -> None:
        n_channels, options = info.channel_count(), self._options
        self.sfreq = info.nominal_srate()
        types = {1: "f4", 2: "f8", 4: "i4", 5: "i2"}
        if not self.sfreq or info.channel_format() not in types:
            raise TmscliError(f"{self.description} is not sampled numbers; name the EEG stream")
        labels, self._units = [], []
        channel = info.desc().child("channels").child("channel")
        for _ in range(n_channels):
            labels.append(channel.child_value("label"))
            self._units.append(channel.child_value("unit"))
            channel = channel.next_sibling()
        self.names = list(options.names) or labels
        if len(self.names) != n_channels or not all(self.names):
            raise TmscliError(
                f"{self.description} needs a name for each of its {n_channels} channels; "
                "give them with --stream-channels"
            )
        shape = (math.ceil(LONGEST_BLOCK_S * self.sfreq), n_channels)
        self._buffer = np.empty(shape, types[info.channel_format()])

    def limits_uv(self, pick: int) -> tuple[float, float] | None:
        if self._buffer.dtype.kind != "i":
            return None
        limit = float(np.iinfo(self._buffer.dtype).max) * self._microvolts_per_unit(pick)
        return -limit, limit

    def _microvolts_per_unit(self, pick: int) -> float:
        unit = self._options.unit or voltage_unit(self._units[pick])
        if scale := self._options.uv_per_count or (unit and MICROVOLTS_PER[unit]):
            return float(scale)
        raise TmscliError(
            f"{self.description} gives {self.names[pick]} the unit {self._units[pick]!r}; "
            "say what it is with --unit or --uv-per-count"
        )

    def _pull(self, most: int, timeout_s: float) -> None:
        try:
            _, times = self._inlet.pull_chunk(timeout_s, min(most, len(self._buffer)), self._buffer)
        except RuntimeError as error:
            raise self._lost() from error
        if not len(times):
            return
        values = self._buffer[: len(times), self._picks].T * self._scale
        # Stamps jitter, so only a jump of half the age that a sample may have counts as a gap.
        late_s = np.diff(times, prepend=self._stamp) - 1 / self.sfreq
        gaps = np.flatnonzero(late_s > max(self._options.max_age_s, 1 / self.sfreq) / 2)
        if gaps.size:
            if late_s[gaps].sum() > self._options.timeout_s:
                raise self._lost()
            lost = np.repeat(gaps, np.rint(late_s[gaps] * self.sfreq).astype(int))
            values = np.insert(values, lost, np.nan, axis=1)
            self.n_lost += len(lost)
        self._parts.append(values)
        self.n_samples += values.shape[1]
        self._stamp = times[-1]

    def _lost(self) -> TmscliError:
        return TmscliError(f"lost the stream {self.description}; check its sender and the network")
