"""From sound samples to the moment at which a trial's target will be met."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tmscli.arrays import Floats, Json
from tmscli.errors import TmscliError
from tmscli.live.noise_watch import NoiseWatch
from tmscli.live.states import StateTracker
from tmscli.phase.firing import FiringRule
from tmscli.phase.model import PhaseModel
from tmscli.phase.tracker import Estimate, Estimates, Tracker
from tmscli.targets import Target

if TYPE_CHECKING:
    from tmscli.decoding.state import StateModel

RANDOM_DELAY_S = 0.1  # Schaworonkow et al.
STEP_WITHOUT_MODEL_S = 0.004


@dataclass(frozen=True)
class Rules:
    """The models, and how their estimates become pulses."""

    phase: PhaseModel | None = None
    state: "StateModel | None" = None
    loop_delay_s: float = 0.0
    state_confidence: float | None = None
    dwell_s: float = 0.0
    median_interval_s: float | None = None
    jitter_s: float = 0.0  # the longest random wait that is added to an interval

    @property
    def channels(self) -> tuple[list[str], list[str], list[str]]:
        """Those of the phase model, of the state model, and of that model's limit on noise."""
        return (
            self.phase.channels if self.phase else [],
            self.state.extractor.channels if self.state else [],
            self.state.noise_limit["channels"] if self.state and self.state.noise_limit else [],
        )

    def check(self, target: Target) -> None:
        if target.phase_deg is not None and self.phase is None:
            raise TmscliError(f"the target {target} needs a --model from phase-sim --save-model")
        if target.state and self.state is None:
            raise TmscliError(f"the target {target} needs a --model from decode --save-model")


class Plan(NamedTuple):
    """When to command a pulse, in stream time. A ``firm`` plan outlasts newer estimates."""

    command_s: float
    firm: bool
    estimate: Estimate | None
    score: float
    scored_at: int


class Decider:
    """Runs the models on each block, whose ``rows`` hold each list of ``Rules.channels``."""

    def __init__(
        self,
        rules: Rules,
        sfreq: float,
        rows: Sequence[Sequence[int]],
        rng: np.random.Generator,
    ) -> None:
        if rules.state and abs(rules.state.extractor.sfreq / sfreq - 1) > 1e-4:
            raise TmscliError(
                f"the state model is for {rules.state.extractor.sfreq:g} Hz, but the stream has "
                f"{sfreq:g} Hz; stream at the rate of the recording that it was trained on"
            )
        self.rules, self._sfreq, self._rng = rules, sfreq, rng
        self.tracker = Tracker(rules.phase.at_rate(sfreq)) if rules.phase else None
        self.states = StateTracker(rules.state, rules.state_confidence) if rules.state else None
        limit = rules.state.noise_limit if rules.state else None
        self._noise, self._noise_objection = NoiseWatch(limit) if limit else None, ""
        self._phase_rows, self._state_rows, self._noise_rows = map(_as_index, rows)
        self.estimates: Estimates | None = None
        self.aim(Target("random"))

    @property
    def obstacle(self) -> str:
        """Why the latest estimates give no pulse."""
        if self.tracker and self._target.phase:
            if self.estimates is None or math.isnan(self.estimates[-1].amplitude_uv):
                return "filling the window"
            if shut := [gate for gate, is_open in self.gates.items() if not is_open]:
                return f"{' and '.join(shut)} gate"
        if self.states and math.isnan(self.states.score):
            return "filling the window"
        if self.states and not self._in_state(self.states):
            return f"waiting for the {self._target.state} state"
        if self._noise_objection:
            return self._noise_objection
        return "waiting for the phase" if self._target.phase_deg is not None else ""

    @property
    def gates(self) -> dict[str, bool]:
        """Which of the phase model's gates are open."""
        if self.estimates is None:
            return dict.fromkeys(self.tracker.model.gates if self.tracker else (), False)
        return {gate: bool(is_open[-1]) for gate, is_open in self.estimates.gates.items()}

    def aim(self, target: Target) -> None:
        self._target = target
        self._rule = FiringRule(target.phase_deg or 0.0, self.rules.loop_delay_s, 0.0)
        self._random_delay_s = self._rng.uniform(0, RANDOM_DELAY_S) * (target.phase == "random")
        self.wait_s = self._rng.uniform(0, self.rules.jitter_s) if self.rules.jitter_s else 0.0
        by_phase = self.tracker and (target.phase or not self.states)
        steps = [self.tracker.model.sensors.factor] if self.tracker and by_phase else []
        # The samples from one decision to the next.
        n_plain = math.ceil(STEP_WITHOUT_MODEL_S * self._sfreq)
        self.n_step: int = steps[0] if steps else self.states.n_step if self.states else n_plain

    def reset(self, next_sample: int) -> None:
        """Forget every sample so far."""
        self.estimates = None
        if self.tracker:
            self.tracker.reset(next_sample)
        if self.states:
            self.states.reset(next_sample)
        if self._noise:
            self._noise.samples.reset()

    def push(self, data_uv: Floats) -> None:
        if self._noise:
            self._noise.samples.push(data_uv[self._noise_rows])
        if self.tracker:
            estimates = self.tracker.push(data_uv[self._phase_rows])
            self.estimates = self.estimates if estimates is None else estimates
        if self.states:
            self.states.push(data_uv[self._state_rows])

    def rest(self) -> None:
        """No pulse is possible for a while, so spare the scoring."""
        if self.states:
            self.states.forget()

    def score(self, stop: int, pulse_is_near: bool) -> None:
        """Bring the state up to ``stop`` samples. That takes time, so a near pulse goes first."""
        states = self.states
        if not states or (pulse_is_near and stop - states.scored_at < 2 * states.n_step):
            return
        if states.update(stop) and self._noise:  # judged only when nothing else is in the way
            self._noise_objection = self._noise.objection() if self._in_state(states) else ""

    def plan(self, stop: int, age_s: float, horizon_s: float) -> Plan | None:
        """The next moment that meets the target, ``age_s`` after the last of ``stop`` samples."""
        target, states, newest_s = self._target, self.states, (stop - 1) / self._sfreq
        now_s = newest_s + age_s
        estimate = None if self.estimates is None else self.estimates[-1]
        score, scored_at = math.nan, 0
        if self._noise_objection:
            return None
        if states:
            score, scored_at, fresh = states.score, states.scored_at, states.scored_at == stop
            if math.isnan(score) or not (self._in_state(states) and (fresh or target.phase)):
                return None
        command_s: float | None = now_s + self._random_delay_s
        if states and not target.phase:  # keep the pulse as far from its window as in training
            command_s = max(now_s, newest_s + states.lead_s - self.rules.loop_delay_s)
        elif self.tracker and not (estimate and estimate.passed):
            return None
        elif estimate and target.phase_deg is not None:
            command_s = self._rule.command_time(estimate, now_s, horizon_s)
        if command_s is None:
            return None
        return Plan(command_s, target.phase_deg is None, estimate, score, scored_at)

    def describe(self, plan: Plan, onset_s: float) -> Json:
        """The columns that say what a pulse at ``onset_s`` was based on."""
        columns: Json = {}
        if estimate := plan.estimate:
            ahead_s = onset_s - estimate.time_s - estimate.lookahead_s
            columns |= {
                "phase_deg": (estimate.phase_deg + 360 * estimate.frequency_hz * ahead_s) % 360,
                "amplitude_uv": estimate.amplitude_uv,
                "confidence": estimate.confidence,
            }
        if self.states:
            columns |= {
                "score": plan.score,
                "probability_high": self.states.model.probability_high(plan.score),
                "score_time_s": (plan.scored_at - 1) / self._sfreq,
            }
        return columns

    def pace(self, interval_s: float) -> None:
        if self.tracker and self.rules.median_interval_s:
            self.tracker.pace(interval_s, self.rules.median_interval_s)

    def _in_state(self, states: StateTracker) -> bool:
        held_s = (states.scored_at - states.held_since) / self._sfreq
        wanted = self._target.state
        return not wanted or (states.state == wanted and held_s >= self.rules.dwell_s - 1e-9)


def _as_index(rows: Sequence[int]) -> slice | list[int]:
    """A slice where one will do, since that copies nothing."""
    return slice(len(rows)) if list(rows) == list(range(len(rows))) else list(rows)
