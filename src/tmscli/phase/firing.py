"""When to fire: at the predicted crossing of a target phase, less the loop's delay."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from tmscli.arrays import Floats, Ints
from tmscli.phase.tracker import Estimate, Estimates

# Estimates jitter, so a crossing can slip between two of them. This far past it, fire at once.
LATE_DEG = 8.0
Phase = TypeVar("Phase", float, Floats)


@dataclass(frozen=True)
class FiringRule:
    """``loop_delay_s`` is how much later a pulse lands than the stream time of its command.

    It covers the amplifier's filters, the transport and the stimulator.
    """

    target_deg: float
    loop_delay_s: float = 0.0
    min_interval_s: float = 2.0

    def to_go_deg(self, phase_deg: Phase) -> Phase:
        """How far a phase has yet to turn to the target; negative just after it."""
        return (self.target_deg - phase_deg + LATE_DEG) % 360 - LATE_DEG

    def command_time(
        self,
        estimate: Estimate,
        now_s: float,
        horizon_s: float,
        last_command_s: float = -math.inf,
    ) -> float | None:
        """When to command the pulse, in [now_s, now_s + horizon_s), or None to wait.

        Times are on the stream's clock. ``now_s`` is that of the newest sample received, and
        ``horizon_s`` the time until the next estimate will come: a step, or a longer block.
        """
        if not estimate.passed:
            return None
        speed = 360 * estimate.frequency_hz
        elapsed_s = now_s + self.loop_delay_s - estimate.time_s - estimate.lookahead_s
        wait_s = max(0.0, self.to_go_deg(estimate.phase_deg + speed * elapsed_s)) / speed
        if wait_s < horizon_s and now_s + wait_s - last_command_s >= self.min_interval_s:
            return now_s + wait_s
        return None


def simulate_firing(
    rule: FiringRule, estimates: Estimates, block_frames: int = 1
) -> tuple[Ints, Floats]:
    """The rows at which the rule fires and its command times, if frames come in blocks.

    Both have shape (n_pulses,). Times are in seconds on the stream's clock.
    """
    time_s, horizon_s = estimates.time_s, block_frames / estimates.model.task.rate_hz
    ends_block = (estimates.first_frame + np.arange(len(estimates)) + 1) % block_frames == 0
    # Asking the rule about each estimate is slow, so those far from the target are spared it.
    speed = 360 * estimates.model.task.frequency_hz
    landing_deg = estimates.phase_deg + speed * (rule.loop_delay_s - estimates.model.lookahead_s)
    is_near = rule.to_go_deg(landing_deg) < speed * horizon_s + 1
    candidates = np.flatnonzero(estimates.passed & ends_block & is_near)
    candidate_s = time_s[candidates]
    rows, commands, last_s, index = [], [], -math.inf, 0
    while index < len(candidates):
        estimate = estimates[int(candidates[index])]
        command_s = rule.command_time(estimate, estimate.time_s, horizon_s, last_s)
        if command_s is not None:
            rows.append(candidates[index])
            commands.append(last_s := command_s)
            open_s = last_s + rule.min_interval_s - horizon_s
            index = max(index, int(np.searchsorted(candidate_s, open_s)) - 1)
        index += 1
    return np.array(rows, dtype=int), np.array(commands, dtype=float)
