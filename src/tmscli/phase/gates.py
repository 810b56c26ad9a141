"""Conditions for a pulse. Each gate is a threshold on one measure of the recent past."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Bools, Floats
from tmscli.dsp.filters import analytic, as_real_columns, every_window, filtfilt_matrix
from tmscli.phase.estimator import Task
from tmscli.phase.frontend import BLINK, BLINK_WINDOW_S, RANGE, RANGE_WINDOW_S, SIGNAL, running_max

# Each gate's measure as a column. The first three must reach their threshold; the rest stay under.
COLUMNS = {
    "amplitude": "amplitude_uv",
    "power": "band_power_uv2",
    "confidence": "confidence",
    "instability": "instability_hz2",
    "range": "range_uv",
    "blink": "blink_uv",
}
FLOORS = ("amplitude", "power", "confidence")
STRENGTHS = ("amplitude", "power")  # the gates that can follow the recent past
ARTEFACTS = ("range", "blink")  # the gates that an artefact shuts
# A value of this many times its recent median is an artefact: real mu bursts stay under it.
ARTEFACT_RATIOS = {"amplitude": 8.0, "power": 30.0}
BLINK_HOLD_S = 0.7  # Gordon et al.
POWER_WINDOW_S = 1.024  # Schaworonkow et al.
FOLLOW_STEP_S = 0.5


@dataclass(frozen=True)
class Threshold:
    """A gate's threshold, and the percentile of the calibration data at which it lies."""

    value: float
    percentile: float


def passes(gate: str, measure: Floats, threshold: float | Floats) -> Bools:
    """Which values (n,) open a gate, in the unit of the gate's column. NaN never does."""
    return measure >= threshold if gate in FLOORS else measure <= threshold


@dataclass(frozen=True)
class Meter:
    """Maps (3, n_frames + n - 1) frames to the n values of a measure."""

    n_frames: int
    measure: Callable[[Floats], Floats]
    settle_s: float = 0.0  # the past that the front end needs for one frame


def make_meter(gate: str, task: Task, n_window: int) -> Meter:
    """The meter of a gate that does not read the estimate. ``n_window`` is the estimator's."""
    if gate == "power":
        return _power_meter(task)
    if gate == "instability":
        return _instability_meter(task)
    if gate == "blink":
        n_hold = task.n_frames(BLINK_HOLD_S) + 1
        return Meter(n_hold, lambda frames: running_max(frames[BLINK], n_hold), BLINK_WINDOW_S)
    return Meter(n_window, lambda frames: running_max(frames[RANGE], n_window), RANGE_WINDOW_S)


def _power_meter(task: Task) -> Meter:
    """Band power in µV² from a Hann-windowed FFT (Schaworonkow et al.)."""
    n = task.n_frames(POWER_WINDOW_S)
    frequencies = np.fft.rfftfreq(n, 1 / task.rate_hz)
    bins = np.flatnonzero((frequencies >= task.band[0]) & (frequencies <= task.band[1]))
    if not bins.size:
        bins = np.abs(frequencies - sum(task.band) / 2).argmin(keepdims=True)
    taper = np.hanning(n)
    waves = taper[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(n), bins) / n)
    columns = as_real_columns(waves * np.sqrt(2 / (n * (taper @ taper))))
    return Meter(n, lambda frames: np.square(every_window(frames[SIGNAL], n) @ columns).sum(axis=1))


def _instability_meter(task: Task) -> Meter:
    """The mean squared change of frequency, in Hz², over 16 ms steps (Gordon et al.).

    It covers the last 500 ms that are clear of the filter's edge, in a window of 1 s.
    """
    n, step = task.n_frames(1.024), task.n_frames(0.016)
    points = n - 1 - task.n_frames(0.140) - np.arange(0, task.n_frames(0.5) + 1, step)[::-1]
    filtered = filtfilt_matrix(n, task.n_frames(0.320), task.band, task.rate_hz)
    columns = as_real_columns(analytic(filtered)[:, points])
    to_hz = task.rate_hz / (2 * np.pi * step)

    def measure(frames: Floats) -> Floats:
        values = (every_window(frames[SIGNAL], n) @ columns).view(complex)
        frequencies = np.angle(values[:, 1:] * values[:, :-1].conj()) * to_hz
        return np.asarray(np.square(frequencies[:, 1:] - frequencies[:, :-1]).mean(axis=1))

    return Meter(n, measure)


class Follower:
    """A threshold that stays at a percentile of the last ``seconds`` of its measure.

    It starts from the calibrated value, and moves every 0.5 s once a quarter of that time is in.
    NaN and artefacts take no part. A step with a value over ``artefact_ratio`` times the median is
    an artefact, unless every step has one for all of ``seconds``: then the signal has changed.
    """

    def __init__(
        self, threshold: Threshold, seconds: float, rate_hz: float, artefact_ratio: float
    ) -> None:
        self.value, self.percentile = threshold.value, threshold.percentile
        self._n_step = max(1, round(FOLLOW_STEP_S * rate_hz))
        self._n_wanted = max(1, round(seconds / FOLLOW_STEP_S))
        self._thinning = max(1, round(rate_hz / 25))  # an envelope changes slowly
        self._steps: deque[Floats] = deque(maxlen=self._n_wanted)
        self._current = np.empty(self._n_step)
        self._n_current = self._n_left_out = 0
        self._artefact_ratio, self._ceiling = artefact_ratio, np.inf

    def push(self, measure: Floats, is_clean: Bools) -> Floats:
        """The threshold that each of n values meets, which only earlier, clean ones have shaped."""
        thresholds = np.full(len(measure), self.value)
        rows = np.flatnonzero(np.isfinite(measure) & is_clean)
        while rows.size:
            n_wanted = self._n_step - self._n_current
            taken, rows = rows[:n_wanted], rows[n_wanted:]
            self._current[self._n_current : self._n_current + len(taken)] = measure[taken]
            self._n_current += len(taken)
            if self._n_current == self._n_step:
                self._move()
                thresholds[taken[-1] + 1 :] = self.value
        return thresholds

    def _move(self) -> None:
        self._n_current = 0
        self._n_left_out = self._n_left_out + 1 if self._current.max() > self._ceiling else 0
        if 0 < self._n_left_out <= self._n_wanted:
            return
        self._steps.append(self._current[:: self._thinning].copy())
        if 4 * len(self._steps) >= self._n_wanted:
            past = np.sort(np.concatenate(self._steps))
            self.value = float(past[round(self.percentile / 100 * (len(past) - 1))])
            self._ceiling = self._artefact_ratio * past[len(past) // 2]
