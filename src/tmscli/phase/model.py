"""A calibrated phase model: all that is needed to turn samples into gated estimates."""

from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass, field, fields, replace
from typing import Any

import numpy as np

from tmscli.arrays import Array, Json
from tmscli.dsp.filters import Band, check_band
from tmscli.errors import TmscliError
from tmscli.phase.ar import ArEstimator, ArSettings, design_ar
from tmscli.phase.confidence import Confidence
from tmscli.phase.estimator import Estimator, LinearEstimator, Task
from tmscli.phase.etp import EtpEstimator
from tmscli.phase.frontend import Sensors
from tmscli.phase.gates import STRENGTHS, Threshold
from tmscli.phase.reference import Reference
from tmscli.phase.rhythm import RhythmEstimator

ESTIMATORS: dict[str, Any] = {
    "linear": LinearEstimator,
    "rhythm": RhythmEstimator,
    "ar": ArEstimator,
    "etp": EtpEstimator,
}
RATE_HZ = 250.0
DOUBTFUL_WITHIN_45_PCT = 40
DELAY_SLACK_S = 0.005  # carrying an estimate on for this long costs next to nothing


@dataclass(frozen=True)
class PhaseModel:
    """Sensors, estimator and gates. An estimate is of the phase ``lookahead_s`` after its data."""

    method: str
    sensors: Sensors
    task: Task
    estimator: Estimator
    confidence: Confidence = field(default_factory=Confidence)
    gates: Mapping[str, Threshold] = field(default_factory=dict)
    follow_s: float | None = None  # amplitude and power thresholds follow this much of the past
    validation: Json = field(default_factory=dict)  # phase-sim's result, on held-out data

    @property
    def channels(self) -> list[str]:
        """The rows that a chunk must have, in order."""
        return self.sensors.channels

    @property
    def sfreq(self) -> float:
        """The rate that a chunk must have."""
        return self.sensors.sfreq

    @property
    def lookahead_s(self) -> float:
        return self.task.ahead_s - self.sensors.delay_s

    @property
    def reference(self) -> Reference:
        """The non-causal filter that the model was scored against."""
        band = self.validation.get("truth_band_hz", self.task.band)
        return Reference((band[0], band[1]), self.validation.get("truth_length_s", 1.0))

    @property
    def doubt(self) -> str | None:
        """Why this model should not be trusted with pulses, if its validation says so."""
        doubts = []
        if self.validation.get("has_rhythm") is False:
            doubts.append(
                "the phase model was calibrated on EEG with no clear rhythm in "
                f"{self.task.band[0]:g}-{self.task.band[1]:g} Hz, so it follows the phase of "
                "filtered noise; look for a rhythm with spectrum"
            )
        if self.validation.get("filtered_offline"):
            doubts.append(
                "the phase model was calibrated on a recording that looks filtered offline, so it "
                "may do much worse live; calibrate it on raw data"
            )
        if doubts:
            return ". Also, ".join(doubts)
        within = self.validation.get("gated", {}).get("within_45_pct")
        if within is None:
            return "the phase model has no score on held-out data; check it with phase-sim"
        if within < DOUBTFUL_WITHIN_45_PCT:
            return (
                f"only {within:.0f} % of the phase model's gated estimates were within 45° "
                "(a guess gets 25 %); check the rhythm with spectrum"
            )
        return None

    def doubt_at_delay(self, loop_delay_s: float) -> str | None:
        """Why a gate on confidence would promise too much in a loop with this delay, if so."""
        if "confidence" not in self.gates or loop_delay_s <= self.lookahead_s + DELAY_SLACK_S:
            return None
        return (
            f"the phase model looks {1000 * self.lookahead_s:.0f} ms ahead, so its stated "
            f"probabilities are too high for a loop delay of {1000 * loop_delay_s:g} ms; "
            "calibrate it again with that --loop-delay"
        )

    def at_rate(self, sfreq: float) -> "PhaseModel":
        """The model for input at another rate, which must decimate to the same frames.

        The decimator's delay changes with the rate, and ``lookahead_s`` with it.
        """
        return replace(self, sensors=self.sensors.at_rate(sfreq))

    def following(self, seconds: float) -> "PhaseModel":
        """The model with amplitude and power thresholds that follow this much of the past."""
        if not any(gate in self.gates for gate in STRENGTHS):
            raise TmscliError(
                "the phase model has no amplitude or power gate that could follow the signal; "
                "calibrate it with --min-amplitude 50%"
            )
        return replace(self, follow_s=seconds)

    def to_stored(self) -> tuple[Json, dict[str, Array]]:
        """The metadata and arrays of a model file."""
        kind = next(name for name, cls in ESTIMATORS.items() if type(self.estimator) is cls)
        parts = {part.name: getattr(self.estimator, part.name) for part in fields(ESTIMATORS[kind])}
        arrays = {name: part for name, part in parts.items() if isinstance(part, np.ndarray)}
        numbers = {name: part for name, part in parts.items() if name not in arrays}
        stored = {f"estimator_{name}": array for name, array in arrays.items()}
        if np.isfinite(self.confidence.scale_uv):
            stored["confidence"] = np.array(astuple(self.confidence))
        description = {
            "method": self.method,
            "sensors": asdict(self.sensors),
            "task": asdict(self.task),
            "estimator": {"kind": kind, **numbers},
            "gates": {gate: asdict(threshold) for gate, threshold in self.gates.items()},
            "follow_s": self.follow_s,
        }
        meta = {"channels": self.channels, "sfreq": self.sfreq, "phase": description}
        return meta | {"results": {"phase-sim": self.validation} if self.validation else {}}, stored

    @classmethod
    def from_stored(cls, meta: Json, arrays: Mapping[str, Array]) -> "PhaseModel":
        """The model in a file's metadata and arrays."""
        try:
            stored = meta["phase"]
            parts = dict(stored["estimator"]) | {
                name.removeprefix("estimator_"): array
                for name, array in arrays.items()
                if name.startswith("estimator_")
            }
            return cls(
                method=stored["method"],
                sensors=Sensors(**stored["sensors"]),
                task=Task(**stored["task"] | {"band": tuple(stored["task"]["band"])}),
                estimator=ESTIMATORS[parts.pop("kind")](**parts),
                confidence=Confidence(*map(float, arrays.get("confidence", ()))),
                gates={gate: Threshold(**value) for gate, value in stored["gates"].items()},
                follow_s=stored["follow_s"],
                validation=meta.get("results", {}).get("phase-sim", {}),
            )
        except (KeyError, TypeError) as error:
            raise TmscliError(
                f"the phase model is damaged ({error}); make it again with phase-sim --save-model"
            ) from error


def decimation_factor(sfreq: float, band: Band, rate_hz: float | None = None) -> int:
    """The whole factor that brings ``sfreq`` nearest to ``rate_hz`` (default 250 Hz for EEG)."""
    check_band(band, sfreq)
    factor = max(1, round(sfreq / (rate_hz or max(RATE_HZ, 8 * band[1]))))
    check_band(band, sfreq / factor, "a lower band or a higher --resample")
    return factor


def uncalibrated_model(
    weights: Mapping[str, float], sfreq: float, band: Band, max_window_s: float = np.inf
) -> PhaseModel:
    """The papers' AR forecast without gates, needing at most ``max_window_s`` of samples."""
    sensors = Sensors(dict(weights), sfreq, decimation_factor(sfreq, band))
    task = Task(sensors.rate_hz, band, sum(band) / 2, sensors.delay_s)
    n_frames = np.floor(max_window_s * task.rate_hz + 1e-6) - 1  # the first frame is lost
    settings = ArSettings.for_band(band).within(n_frames / task.rate_hz)
    return PhaseModel("ar", sensors, task, design_ar(task, settings))
