"""A Lab Streaming Layer stream, and the separate stream in which its markers may come."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np

from tmscli.arrays import Array, Floats
from tmscli.errors import TmscliError
from tmscli.live.clock import Clock
from tmscli.live.sources.base import LONGEST_BLOCK_S, Block, Source, StreamOptions
from tmscli.live.sources.stamps import CATCH_UP_S, Timeline
from tmscli.recordings.base import Marker
from tmscli.recordings.units import MICROVOLTS_PER, voltage_unit

BUFFER_S = 5
SAMPLE_TYPES = {1: "f4", 2: "f8", 4: "i4", 5: "i2"}  # by LSL's channel format
CODE_TYPES = ("marker", "trig", "stim", "samplecounter")  # how such a channel's type begins
RESTING = ("", "0", "-1")  # what a marker stream sends when a trigger ends, or between triggers
SAME_CLOCK_S = 0.001  # two streams whose clocks seem this close come from one computer


def import_pylsl() -> Any:
    try:
        import pylsl
    except (ImportError, RuntimeError) as error:
        raise TmscliError("LSL needs pylsl; install it with: pip install 'tmscli[lsl]'") from error
    return pylsl


class Described(NamedTuple):
    """What a stream's description says of a channel, under LSL's names. Any of it may be empty."""

    label: str
    type: str
    unit: str
    scaling_factor: str

    @property
    def holds_codes(self) -> bool:
        return self.unit == "code" or self.type.casefold().startswith(CODE_TYPES)


class Inlet:
    """The one stream of this name. It is never reconnected: another run may be behind it."""

    def __init__(self, name: str, timeout_s: float) -> None:
        self.name, self._lsl, self._timeout_s = name, import_pylsl(), timeout_s
        self._inlet = self._lsl.StreamInlet(self._find(), BUFFER_S, 0, False)
        with self._reporting():
            self.info = self._inlet.info(timeout_s)
        self.clock_behind_s()  # the first estimate blocks

    def clock_behind_s(self) -> float:
        """How far the sender's clock is behind this computer's."""
        with self._reporting():
            return float(self._inlet.time_correction(self._timeout_s))

    def now(self) -> float:
        """The time on the sender's clock."""
        return float(self._lsl.local_clock()) - self.clock_behind_s()

    def open(self) -> None:
        with self._reporting():
            self._inlet.open_stream(self._timeout_s)

    def pull_into(self, buffer: Array, timeout_s: float) -> list[float]:
        """Fill the rows of ``buffer`` until the timeout, and give the stamps of those filled."""
        with self._reporting():
            return list(self._inlet.pull_chunk(timeout_s, len(buffer), buffer)[1])

    def pull_first_values(self) -> Iterator[tuple[Any, float]]:
        """The first channel of each sample that is waiting, with its stamp."""
        with self._reporting():
            while (pulled := self._inlet.pull_sample(0.0))[0]:
                yield pulled[0][0], pulled[1]

    def close(self) -> None:
        self._inlet.close_stream()

    def _find(self) -> Any:
        name, timeout_s = self.name, self._timeout_s
        found = self._lsl.resolve_byprop("name", name, 1, timeout_s)
        if not found:
            raise TmscliError(f"found no LSL stream {name!r} in {timeout_s:g} s; start its sender")
        # A second look, in case the lab next door answers later under the same name.
        uids = {info.uid() for info in found + self._lsl.resolve_byprop("name", name, 2, 0.5)}
        if len(uids) > 1:
            raise TmscliError(f"{len(uids)} LSL streams are called {name!r}; rename yours")
        return found[0]

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:
            raise TmscliError(
                f"lost the stream lsl:{self.name}; check its sender and the network"
            ) from error


class Lsl(Source):
    """The EEG stream ``name``, with the markers of the stream that the options name."""

    def __init__(self, name: str, clock: Clock, options: StreamOptions) -> None:
        super().__init__(f"lsl:{name}", clock)
        self._options, self._eeg = options, Inlet(name, options.timeout_s)
        self._describe(self._eeg.info)
        self._marker_inlet = self._find_markers(options.markers) if options.markers else None
        self.sends_markers = bool(options.markers)
        self._timeline = Timeline(self.sfreq, options.max_age_s)
        self._parts: list[Floats] = []
        self._unplaced: list[tuple[str, float]] = []  # markers, stamped by the EEG's clock
        self._last_marker = ""

    def limits_uv(self, pick: int) -> tuple[float, float] | None:
        if self._buffer.dtype.kind != "i":
            return None
        limit = float(np.iinfo(self._buffer.dtype).max) * self._microvolts_per_unit(pick)
        return -limit, limit

    def start(self, picks: Sequence[int]) -> None:
        self._picks = list(picks)
        self._scale = np.array([[self._microvolts_per_unit(pick)] for pick in picks])
        if self._marker_inlet:
            self._marker_inlet.open()
        self._eeg.open()

    def read(self, wanted: int, deadline: float) -> Block | None:
        while True:
            left_s = deadline - self.clock.now() if self.n_samples < wanted else 0.0
            self._pull(wanted, min(max(left_s, 0.0), CATCH_UP_S))
            if self.n_samples >= wanted or self.clock.now() >= deadline:
                break
        if self._marker_inlet:
            self._take_markers(self._marker_inlet)
        if self.n_samples < wanted:
            return None
        parts, self._parts = self._parts, []
        newest_at = self._timeline.newest_at - self._eeg.now() + self.clock.now()
        return Block(np.concatenate(parts, axis=1), self.n_samples, newest_at)

    def close(self) -> None:
        self._eeg.close()
        if self._marker_inlet:
            self._marker_inlet.close()

    def _describe(self, info: Any) -> None:
        n_channels, options = info.channel_count(), self._options
        self.sfreq = info.nominal_srate()
        if not self.sfreq or info.channel_format() not in SAMPLE_TYPES:
            raise TmscliError(
                f"{self.description} is not sampled numbers; name the EEG stream, and give a "
                "stream of markers to --markers"
            )
        channels: list[Described] = []
        channel = info.desc().child("channels").child("channel")
        for _ in range(n_channels):
            channels.append(Described(*map(channel.child_value, Described._fields)))
            channel = channel.next_sibling()
        self._channels = channels
        self.names = list(options.names) or [channel.label for channel in channels]
        if len(self.names) != n_channels or not all(self.names):
            raise TmscliError(
                f"{self.description} needs a name for each of its {n_channels} channels; "
                "give them with --stream-channels"
            )
        unitless = {pick for pick, each in enumerate(channels) if not voltage_unit(each.unit)}
        is_odd = len(unitless) < n_channels and not (options.unit or options.uv_per_count)
        self.codes = {pick for pick in unitless if is_odd or channels[pick].holds_codes}
        shape = (math.ceil(LONGEST_BLOCK_S * self.sfreq), n_channels)
        self._buffer = np.empty(shape, SAMPLE_TYPES[info.channel_format()])

    def _find_markers(self, name: str) -> Inlet:
        inlet = Inlet(name, self._options.timeout_s)
        if inlet.info.nominal_srate() and inlet.info.channel_count() > 1:
            raise TmscliError(
                f"--markers {name} is a stream of signals; name the stream of markers, or give "
                "its marker channel to --event"
            )
        return inlet

    def _microvolts_per_unit(self, pick: int) -> float:
        channel, options = self._channels[pick], self._options
        if pick in self.codes:
            return 1.0
        if options.uv_per_count:
            return options.uv_per_count
        if unit := options.unit or voltage_unit(channel.unit):
            with suppress(ValueError):  # BrainAmp's connector can send counts, with their factor
                return MICROVOLTS_PER[unit] * float(channel.scaling_factor or 1)
        raise TmscliError(
            f"{self.description} gives {self.names[pick]} the unit "
            f"{f'{channel.scaling_factor} {channel.unit}'.strip()!r}; "
            "say what it is with --unit or --uv-per-count"
        )

    def _pull(self, wanted: int, timeout_s: float) -> None:
        """Wait for ``wanted`` samples in all, and take whatever else is there too."""
        timeline, buffer = self._timeline, self._buffer
        n_missing = max(1, wanted - self.n_samples - timeline.n_held)
        stamps = self._eeg.pull_into(buffer[:n_missing], timeout_s)
        if n_missing == len(stamps) < len(buffer):
            stamps += self._eeg.pull_into(buffer[n_missing:], 0.0)
        now = self._eeg.now()
        if stamps:
            timeline.add(buffer[: len(stamps), self._picks].T * self._scale, np.array(stamps), now)
        if released := timeline.release(now):
            values, n_lost = released
            if n_lost.any():
                self._count_lost(int(n_lost.sum()), self._options.timeout_s)
                values = np.insert(values, np.repeat(np.arange(len(n_lost)), n_lost), np.nan, 1)
            self._parts.append(values)
            self.n_samples = timeline.n_samples

    def _take_markers(self, inlet: Inlet) -> None:
        for value, stamp in inlet.pull_first_values():
            name = value.strip() if isinstance(value, str) else f"{value:.10g}"
            is_held = name == self._last_marker and inlet.info.nominal_srate()
            self._last_marker = name
            if name not in RESTING and not is_held:
                apart_s = inlet.clock_behind_s() - self._eeg.clock_behind_s()
                self._unplaced.append((name, stamp + apart_s * (abs(apart_s) > SAME_CLOCK_S)))
        while self._unplaced and self._parts:
            name, stamp = self._unplaced[0]
            if (onset_s := self._timeline.place(stamp)) is None:
                break
            self.markers.append(Marker(onset_s, name))
            del self._unplaced[0]
