"""The streaming engine that ``phase-sim`` scores and ``trigger`` runs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tmscli.arrays import Bools, Complexes, Floats
from tmscli.dsp.filters import every_window
from tmscli.errors import TmscliError
from tmscli.phase.frontend import SIGNAL, FrontEnd
from tmscli.phase.gates import ARTEFACT_RATIOS, ARTEFACTS, STRENGTHS, Follower, make_meter, passes
from tmscli.phase.model import PhaseModel
from tmscli.stats.circular import angle_deg

BATCH_FRAMES = 1024  # bounds the memory of a long chunk's windows
FLAT_UV = 1e-8  # below this an amplitude is rounding error, and its phase means nothing
PACE_STEP_PERCENTILES = 2.0  # by which each pulse moves a threshold toward the wanted interval


class Estimate(NamedTuple):
    """From samples up to ``time_s``: the phase at ``time_s + lookahead_s``."""

    time_s: float
    phase_deg: float
    amplitude_uv: float
    frequency_hz: float
    confidence: float  # the probability of being within 45°
    passed: bool  # every gate is open, and the data are sound
    lookahead_s: float


@dataclass(slots=True)
class Estimates:
    """The estimates of consecutive frames; ``estimates[-1]`` is the latest.

    During the warm-up, and while a NaN is in a window, they are NaN and do not pass.
    """

    model: PhaseModel
    first_frame: int
    values: Complexes
    measures: dict[str, Floats]  # amplitude, and whatever else a gate reads
    gates: dict[str, Bools]  # where each gate is open
    passed: Bools

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, row: int) -> Estimate:
        value, sensors = complex(self.values[row]), self.model.sensors
        frame = self.first_frame + row % len(self.values)
        return Estimate(
            ((frame + 1) * sensors.factor - 1) / sensors.sfreq,
            (math.degrees(math.atan2(value.imag, value.real)) + 360) % 360,
            abs(value),
            self.model.task.frequency_hz,
            self.model.confidence.of(abs(value)),
            bool(self.passed[row]),
            self.model.lookahead_s,
        )

    @property
    def time_s(self) -> Floats:
        """The time of the last sample used, with sample 0 at 0 s."""
        frames, sensors = self.first_frame + np.arange(len(self)), self.model.sensors
        return np.asarray(((frames + 1) * sensors.factor - 1) / sensors.sfreq)

    @property
    def phase_deg(self) -> Floats:
        return angle_deg(self.values)


class Tracker:
    """Takes a model's channels in chunks of any size, and gives an estimate for each frame."""

    def __init__(self, model: PhaseModel) -> None:
        self.model = model
        self._front = FrontEnd(model.sensors)
        self._n_channels = len(model.channels)
        self._n_window = model.estimator.n_samples
        self._meters = {
            gate: make_meter(gate, model.task, self._n_window)
            for gate in model.gates
            if gate not in ("amplitude", "confidence")
        }
        self._followers = {
            gate: Follower(threshold, model.follow_s, model.task.rate_hz, ARTEFACT_RATIOS[gate])
            for gate, threshold in model.gates.items()
            if model.follow_s and gate in STRENGTHS
        }
        n_past = max([self._n_window, *(meter.n_frames for meter in self._meters.values())]) - 1
        self._past = np.full((3, n_past), np.nan)
        self.push_frames(np.full((3, 1), np.nan), 0)  # load compiled code now, not in the loop

    @property
    def step_s(self) -> float:
        """The time between estimates."""
        return 1 / self.model.task.rate_hz

    @property
    def warmup_s(self) -> float:
        """An estimate can pass at the latest after this many seconds of samples since a reset."""
        spans = [meter.n_frames * self.step_s + meter.settle_s for meter in self._meters.values()]
        return max([self._n_window * self.step_s, *spans]) + 2 * self.step_s

    def reset(self, next_sample: int | None = None) -> None:
        """Forget every sample so far, as after a pulse or a gap. Following thresholds stay.

        ``next_sample`` is the index of the next sample pushed, if some have been skipped.
        """
        self._front.reset(next_sample)
        self._past[:] = np.nan

    def push(self, chunk_uv: Floats) -> Estimates | None:
        """Take (n_channels, n) samples; give the estimates that they complete, if any."""
        if len(chunk_uv) != self._n_channels:
            raise TmscliError(
                f"the phase model needs {self._n_channels} channels, not {len(chunk_uv)}"
            )
        frames = self._front.push(chunk_uv)
        if frames is None:
            return None
        n_frames = self._front.n_samples // self.model.sensors.factor
        return self.push_frames(frames, n_frames - frames.shape[1])

    def push_frames(self, frames: Floats, first_frame: int) -> Estimates:
        """The second half of ``push``, for (3, n) frames from a front end like the model's."""
        if frames.shape[1] > BATCH_FRAMES:
            starts = range(0, frames.shape[1], BATCH_FRAMES)
            return _joined(
                [self.push_frames(frames[:, i : i + BATCH_FRAMES], first_frame + i) for i in starts]
            )
        values, measures = self._measure(frames)
        passed = measures["amplitude"] > FLAT_UV
        gates = {}
        for gate, threshold in self.model.gates.items():
            level: float | Floats = threshold.value
            if follower := self._followers.get(gate):
                level = follower.push(measures[gate], self._is_clean(measures))
            gates[gate] = passes(gate, measures[gate], level)
            passed &= gates[gate]
        return Estimates(self.model, first_frame, values, measures, gates, passed)

    def pace(self, interval_s: float, wanted_s: float) -> None:
        """After a pulse, nudge following thresholds so that the median interval is the wanted."""
        step = PACE_STEP_PERCENTILES if interval_s < wanted_s else -PACE_STEP_PERCENTILES
        for follower in self._followers.values():
            follower.percentile = min(98.0, max(0.0, follower.percentile + step))

    def _is_clean(self, measures: dict[str, Floats]) -> Bools:
        """The frames that are not flat, and in which no gate finds an artefact."""
        is_clean = measures["amplitude"] > FLAT_UV
        for gate in self.model.gates.keys() & ARTEFACTS:
            is_clean &= passes(gate, measures[gate], self.model.gates[gate].value)
        return is_clean

    def _measure(self, frames: Floats) -> tuple[Complexes, dict[str, Floats]]:
        n_new = frames.shape[1]
        recent = np.concatenate((self._past, frames), axis=1)
        self._past = recent[:, n_new:]
        windows = every_window(recent[SIGNAL, 1 - n_new - self._n_window :], self._n_window)
        values = self.model.estimator(windows)
        amplitude = np.abs(values)
        measures = {"amplitude": amplitude}
        if "confidence" in self.model.gates:
            measures["confidence"] = self.model.confidence(amplitude)
        for gate, meter in self._meters.items():
            measures[gate] = meter.measure(recent[:, 1 - n_new - meter.n_frames :])
        return values, measures


def _joined(parts: list[Estimates]) -> Estimates:
    first = parts[0]
    return Estimates(
        first.model,
        first.first_frame,
        np.concatenate([part.values for part in parts]),
        {name: np.concatenate([part.measures[name] for part in parts]) for name in first.measures},
        {name: np.concatenate([part.gates[name] for part in parts]) for name in first.gates},
        np.concatenate([part.passed for part in parts]),
    )


def window_samples(model: PhaseModel) -> int:
    """The samples that ``estimate_at_end`` needs."""
    return (model.estimator.n_samples + 1) * model.sensors.factor


def estimate_at_end(model: PhaseModel, window_uv: Floats, ahead_s: float = 0.0) -> complex:
    """The ungated analytic value in µV, ``ahead_s`` after the end of (n_channels, n) samples."""
    needed = window_samples(model)
    frames = FrontEnd(model.sensors).push(window_uv[:, -needed:])
    if frames is None or window_uv.shape[1] < needed:
        raise TmscliError(
            f"the phase estimate needs a window of {needed / model.sfreq:g} s, "
            f"not {window_uv.shape[1] / model.sfreq:g} s"
        )
    value = complex(model.estimator(frames[None, SIGNAL, 1:])[0])
    return value * model.task.turn(ahead_s - model.lookahead_s)
