"""Hunting a motor threshold: which intensity to try next, within which limits, and when to stop.

Everything follows from the plan and the pulses so far, so a hunt can be undone or resumed.
Intensities are in whole % of maximum output.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tmscli.emg.threshold import Threshold, likeliest_threshold

MOST_RISE_PCT = 8  # points of output, from one pulse to the next
AIM = 1.01  # times the estimate: just above it, a false hit misleads less than just below
# The largest fall, as a factor. Small steps keep one false hit from leading far astray, and
# several hits in a row show that the hunt is far too high.
FALL, STEEP_FALL, HITS_FOR_STEEP_FALL = 0.96, 0.9, 8
MISSES_AT_LIMIT = 3
MOST_SPOILED = 5  # in a row


@dataclass(frozen=True)
class HuntPlan:
    """Each target's hunt ends after ``n_pulses`` that count, or at ``precision_pct``.

    That is half the width of the 95 % interval, in % of the estimate.
    """

    start_pct: int
    max_pct: int
    n_pulses: int = 25
    precision_pct: float = 3.0
    targets: tuple[str, ...] = ("random",)
    criterion_uv: float = 50.0
    seed: int = 0
    n_resumed: int = 0  # pulses from before a break, in which a fault may have been mended


class Pulse(NamedTuple):
    """``hit`` is None if the trial was spoiled, and says nothing of the threshold."""

    target: str
    intensity_pct: int
    hit: bool | None


def counted(pulses: Sequence[Pulse], target: str) -> tuple[Pulse, ...]:
    """A target's pulses that were not spoiled."""
    return tuple(pulse for pulse in pulses if pulse.target == target and pulse.hit is not None)


def estimate(pulses: Sequence[Pulse], target: str) -> Threshold | None:
    """A target's threshold, as ``threshold`` estimates it; None before a pulse has counted."""
    return _estimate(found) if (found := counted(pulses, target)) else None


@lru_cache(maxsize=64)
def _estimate(pulses: tuple[Pulse, ...]) -> Threshold:
    _, intensities, hits = zip(*pulses, strict=True)
    return likeliest_threshold(np.array(intensities, dtype=float), np.array(hits, dtype=bool))


def is_finished(plan: HuntPlan, pulses: Sequence[Pulse], target: str) -> bool:
    if len(counted(pulses, target)) >= plan.n_pulses:
        return True
    found = estimate(pulses, target)
    if found is None or not found.fits:
        return False
    return (found.high - found.low) / 2 <= plan.precision_pct / 100 * found.value


def failure(plan: HuntPlan, pulses: Sequence[Pulse]) -> str:
    """Why the hunt must be given up: ``spoiled``, ``no response``, or empty if it need not."""
    if [pulse.hit for pulse in pulses[plan.n_resumed :][-MOST_SPOILED:]] == [None] * MOST_SPOILED:
        return "spoiled"
    for target in plan.targets:
        in_vain = (Pulse(target, plan.max_pct, False),) * MISSES_AT_LIMIT
        if counted(pulses, target)[-MISSES_AT_LIMIT:] == in_vain:
            return "no response"
    return ""


def ceiling_pct(plan: HuntPlan, pulses: Sequence[Pulse]) -> int:
    """The most that the next pulse may have, whichever target it is for."""
    if not pulses:
        return min(plan.start_pct, plan.max_pct)
    rise_pct = 0 if pulses[-1].hit is None else MOST_RISE_PCT
    return min(pulses[-1].intensity_pct + rise_pct, plan.max_pct)


def next_pulse(plan: HuntPlan, pulses: Sequence[Pulse]) -> Pulse | None:
    """The pulse to give next, without its ``hit``; None if the hunt is finished or has failed."""
    left = [target for target in plan.targets if not is_finished(plan, pulses, target)]
    if not left or failure(plan, pulses):
        return None
    if pulses and pulses[-1].hit is None:
        target, wanted_pct, _ = pulses[-1]
    else:  # in rounds, each in an order of its own
        order = np.random.default_rng([plan.seed, len(pulses)]).permutation(left).tolist()
        target = min(order, key=lambda each: len(counted(pulses, each)))
        wanted_pct = _wanted_pct(plan, counted(pulses, target))
    return Pulse(target, max(1, min(wanted_pct, ceiling_pct(plan, pulses))), None)


def _wanted_pct(plan: HuntPlan, pulses: tuple[Pulse, ...]) -> int:
    if not pulses:
        return plan.start_pct
    last_pct, n_hits = pulses[-1].intensity_pct, sum(bool(pulse.hit) for pulse in pulses)
    fall = STEEP_FALL if n_hits == len(pulses) >= HITS_FOR_STEEP_FALL else FALL
    lowest_pct = min(round(fall * last_pct), last_pct - 1)
    aim_pct = round(AIM * _estimate(pulses).next_intensity)
    return min(max(aim_pct, lowest_pct), last_pct + MOST_RISE_PCT)
