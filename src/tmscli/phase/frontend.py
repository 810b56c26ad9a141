"""From amplifier samples to frames: spatial filter, causal decimation and artefact ranges."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tmscli.arrays import Floats
from tmscli.errors import TmscliError

# Gordon et al. 2021.
BLINK_WINDOW_S = 0.05
RANGE_WINDOW_S = 0.1
# The rows of an array of frames.
SIGNAL, BLINK, RANGE = range(3)


@dataclass(frozen=True)
class Sensors:
    """What is taken from the channels. ``sfreq`` is their rate, ``factor`` the decimation."""

    weights: Mapping[str, float]
    sfreq: float
    factor: int = 1
    decimation: str = "triangle"  # or "mean"
    blink_leads: list[dict[str, float]] = field(default_factory=list)
    range_channels: list[str] = field(default_factory=list)

    @property
    def channels(self) -> list[str]:
        """Every channel needed, in the order of a chunk's rows."""
        eyes = [name for lead in self.blink_leads for name in lead]
        return list(dict.fromkeys([*self.range_channels, *self.weights, *eyes]))

    @property
    def rate_hz(self) -> float:
        """The rate of frames, and of estimates."""
        return self.sfreq / self.factor

    @property
    def delay_s(self) -> float:
        """How far a frame lags behind the last sample in it, at every frequency."""
        return (self.factor - 1) / self.sfreq / (2 if self.decimation == "mean" else 1)

    def at_rate(self, sfreq: float) -> "Sensors":
        """The same for channels at another rate, which must decimate to the same frames."""
        factor = round(sfreq / self.rate_hz)
        if factor < 1 or abs(sfreq / factor / self.rate_hz - 1) > 1e-4:
            raise TmscliError(
                f"the phase model works at {self.rate_hz:g} Hz and needs a whole multiple of that, "
                f"not {sfreq:g} Hz; calibrate it on a recording at {sfreq:g} Hz"
            )
        return replace(self, sfreq=sfreq, factor=factor)


class FrontEnd:
    """Turns chunks of any size into frames, one for each ``factor`` samples.

    Frame k ends with sample ``(k + 1) * factor - 1``, whatever the chunks and resets were.
    A frame that rests on samples from before a reset is NaN, and so is the first after it.
    """

    def __init__(self, sensors: Sensors) -> None:
        self._factor = factor = sensors.factor
        leads, channels = [sensors.weights, *sensors.blink_leads], sensors.channels
        matrix = np.array([[lead.get(name, 0.0) for name in channels] for lead in leads], float)
        self._weights, self._eyes = matrix[0], matrix[1:]
        # A block's weights in its own frame and in the next. The triangle is two running means:
        # it keeps what would alias onto 10 Hz, such as mains harmonics, 56 dB down, not 28.
        late = np.arange(factor) / factor * (sensors.decimation == "triangle")
        self._kernel = np.column_stack([1 - late, late]) / factor
        self._n_ranged = len(sensors.range_channels)
        self._blinks = _Ranges(len(leads) - 1, round(BLINK_WINDOW_S * sensors.rate_hz))
        self._ranges = _Ranges(self._n_ranged, round(RANGE_WINDOW_S * sensors.rate_hz))
        self._pending = np.empty((len(channels), factor))
        self.n_samples = 0
        self.reset()

    def reset(self, next_sample: int | None = None) -> None:
        """Forget the past. ``next_sample`` is the index of the next sample, if some are skipped."""
        if next_sample is not None:
            self.n_samples = next_sample
        self._pending[:] = np.nan
        self._carry = np.nan
        self._blinks.reset()
        self._ranges.reset()

    def push(self, chunk_uv: Floats) -> Floats | None:
        """Take (n_channels, n) samples; give the (3, n_frames) frames that they complete."""
        held, n_new = self.n_samples % self._factor, chunk_uv.shape[1]
        self.n_samples += n_new
        if n_new == self._factor and not held:
            return self._frames(chunk_uv)
        if held + n_new <= self._factor:
            self._pending[:, held : held + n_new] = chunk_uv
            return self._frames(self._pending) if held + n_new == self._factor else None
        samples = np.concatenate((self._pending[:, :held], chunk_uv), axis=1)
        left = self.n_samples % self._factor
        whole = samples.shape[1] - left
        self._pending[:, :left] = samples[:, whole:]
        return self._frames(samples[:, :whole])

    def _frames(self, samples: Floats) -> Floats:
        n_frames = samples.shape[1] // self._factor
        # The method ``dot`` has half the overhead of ``@``, which is most of a live step.
        shares = self._weights.dot(samples).reshape(n_frames, self._factor).dot(self._kernel)
        frames = np.zeros((3, n_frames))
        frames[SIGNAL, 0] = shares[0, 0] + self._carry
        if n_frames > 1:
            frames[SIGNAL, 1:] = shares[1:, 0] + shares[:-1, 1]
        self._carry = shares[-1, 1]
        if len(self._eyes):
            blocks = self._eyes.dot(samples).reshape(-1, n_frames, self._factor)
            frames[BLINK] = self._blinks.push(blocks).sum(axis=1)
        if self._n_ranged:
            blocks = samples[: self._n_ranged].reshape(-1, n_frames, self._factor)
            frames[RANGE] = self._ranges.push(blocks).max(axis=1)
        return frames


class _Ranges:
    """Each channel's peak-to-peak range over the last ``n_blocks`` blocks of raw samples."""

    def __init__(self, n_channels: int, n_blocks: int) -> None:
        self._n_blocks = max(2, n_blocks)
        self._extremes = np.empty((self._n_blocks - 1, 2, n_channels))  # maxima, and -minima

    def reset(self) -> None:
        self._extremes[:] = np.nan

    def push(self, blocks: Floats) -> Floats:
        """(n_channels, n_new, factor) samples give (n_new, n_channels) ranges."""
        by_sample = np.ascontiguousarray(blocks.T)  # NumPy reduces a short last axis slowly
        new = np.stack((by_sample.max(axis=0), -by_sample.min(axis=0)), axis=1)
        extremes = np.concatenate((self._extremes, new))
        self._extremes = extremes[len(new) :]
        return np.asarray(running_max(extremes, self._n_blocks).sum(axis=1))


def running_max(values: Floats, length: int) -> Floats:
    """The maximum of each run of rows: (n, ...) gives (n - length + 1, ...). NaN wins."""
    if len(values) == length:
        return np.asarray(values.max(axis=0, keepdims=True))
    covered = 1
    while covered < length:
        step = min(covered, length - covered)
        values = np.maximum(values[step:], values[:-step])
        covered += step
    return values
