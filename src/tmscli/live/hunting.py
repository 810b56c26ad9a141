"""A hunt as a run's trials: each response is judged, and decides the next intensity."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from tmscli.arrays import Json
from tmscli.emg import hunting
from tmscli.emg.arriving import Response
from tmscli.emg.hunting import HuntPlan, Pulse
from tmscli.errors import TmscliError, listing
from tmscli.live.design import Condition, Design, Trials
from tmscli.live.log import HUNT_COLUMNS
from tmscli.targets import Target

UNSEEN, UNCLEAR = "no sign of a pulse", "unclear response"
REMEDIES = {
    UNSEEN: "check that the coil clicks and its switch is held, and give the marker of the "
    "stimulator's trigger output as --event",
    UNCLEAR: "the EMG is too noisy to tell an MEP of --criterion; check the electrodes, and that "
    "the muscle is relaxed",
    "no pulse marker": "check that the coil clicks, and the cable and the name behind --event",
}


class Hunt(Trials):
    """The pulses of a hunt so far, and what follows from them."""

    def __init__(self, plan: HuntPlan) -> None:
        super().__init__(iter(()))
        self.plan = plan
        self.pulses: list[Pulse] = []
        self._reasons: list[str] = []
        hunting.estimate([Pulse("", 1, True)], "")  # load SciPy now, and not beside an armed coil

    def next(self) -> Condition | None:
        if (pulse := hunting.next_pulse(self.plan, self.pulses)) is None:
            return None
        return Condition(Target.parse(pulse.target), pulse.intensity_pct)

    def hear(self, condition: Condition, response: Response, status: str) -> Json:
        """A miss can raise the intensity, so one that is in any doubt spoils its trial."""
        measures, reason = response.measures, response.reason
        # An answer that was typed has a size or a yes or no, but not both.
        is_large = measures.get("mep_uv", math.inf) >= self.plan.criterion_uv
        hit = bool(is_large and measures.get("responded", True))
        if not (reason or hit) and status == "commanded" and not response.shows_artefact:
            reason = UNSEEN
        if not (reason or hit) and is_large and "mep_uv" in measures:
            reason = UNCLEAR
        self.add(condition, None if reason else hit, reason)
        cells = replace(response, reason=reason).cells | {"hit": self.pulses[-1].hit}
        if found := hunting.estimate(self.pulses, str(condition.target)):
            cells |= zip(HUNT_COLUMNS[1:], (found.value, found.low, found.high), strict=True)
        return cells

    def add(self, condition: Condition, hit: bool | None, reason: str) -> None:
        """Take a pulse that has been judged."""
        self.pulses.append(Pulse(str(condition.target), condition.intensity_pct or 0, hit))
        self._reasons.append(reason)
        self._recount()

    def undo(self) -> None:
        """Forget the last pulse."""
        del self.pulses[-1], self._reasons[-1]
        self._recount()

    def check(self) -> None:
        """Raise, with the likely causes, if the hunt had to be given up."""
        why = hunting.failure(self.plan, self.pulses)
        if why == "spoiled":
            remedy = "check the electrodes, and that the muscle is relaxed"
            raise TmscliError(
                f"{hunting.MOST_SPOILED} trials in a row were spoiled "
                f"({listing(dict.fromkeys(self._reasons[-hunting.MOST_SPOILED :]))}); "
                f"{REMEDIES.get(self._reasons[-1], remedy)}"
            )
        if why:
            raise TmscliError(
                f"{hunting.MISSES_AT_LIMIT} pulses in a row at the limit of {self.plan.max_pct} % "
                "drew no MEP; check the electrodes and their channel, and the coil's position and "
                "angle. If those are right, the threshold may lie above --max-intensity"
            )

    def _recount(self) -> None:
        self.n_spoiled = sum(pulse.hit is None for pulse in self.pulses)
        self.progress = list(self._estimates())

    def _estimates(self) -> Iterator[tuple[str, str]]:
        for target in self.plan.targets:
            if not (found := hunting.estimate(self.pulses, target)):
                continue
            value, low, high = (
                "?" if math.isnan(pct) else f"{pct:.1f}"
                for pct in (found.value, found.low, found.high)
            )
            count = f"{len(hunting.counted(self.pulses, target))} of {self.plan.n_pulses} pulses"
            label = f"threshold, {target}" if self.plan.targets[1:] else "threshold"
            yield label, f"{value} % (95 % interval {low} to {high}), from {count}"


@dataclass(frozen=True)
class HuntDesign(Design):
    """Its ``conditions`` are the first trials only."""

    hunt: Hunt = field(kw_only=True)

    @classmethod
    def of(cls, hunt: Hunt) -> "HuntDesign":
        first = [Condition(Target.parse(name), hunt.plan.start_pct) for name in hunt.plan.targets]
        return cls(first, endless=True, hunt=hunt)

    def trials(self, rng: np.random.Generator) -> Trials:
        return self.hunt

    @property
    def columns(self) -> tuple[str, ...]:
        return HUNT_COLUMNS
