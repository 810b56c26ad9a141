"""Which trials to leave out, and why."""

from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Array, Bools, Floats
from tmscli.emg.measures import Measures

LARGEST_MEP_UV = 30_000.0  # above a supramaximal M-wave
QUIET_UV = 5.0  # activity below this is never an outlier, however clean the recording

ACTIVITY = "pre-pulse activity"
SHAPE = "unlike the mean MEP"
IMPLAUSIBLE = "implausibly large"


@dataclass(frozen=True)
class Rules:
    """Limits, each None when off.

    ``max_pre_ratio`` is in multiples of the lower quartile of the trials' activity, which is still
    the resting level when over half of them are active. ``max_pre_iqr`` is in interquartile ranges
    above the upper quartile (Hussain & Quentin 2022).
    """

    max_pre_rms_uv: float | None = None
    max_pre_ratio: float | None = None
    max_pre_iqr: float | None = None
    max_pre_ptp_uv: float | None = None
    min_correlation: float | None = None


def learn_limits(found: Measures, rules: Rules) -> dict[str, float]:
    """The limit in µV that each rule on the baseline comes to in a recording, by its field."""
    limits = {"max_pre_rms_uv": rules.max_pre_rms_uv, "max_pre_ptp_uv": rules.max_pre_ptp_uv}
    if rules.max_pre_ratio is not None:
        resting = float(np.quantile(found.pre_activity_uv, 0.25))
        limits["max_pre_ratio"] = max(rules.max_pre_ratio * resting, QUIET_UV)
    if rules.max_pre_iqr is not None:
        lower, upper = np.quantile(found.pre_rms_uv, [0.25, 0.75], method="hazen")  # as MATLAB
        limits["max_pre_iqr"] = float(upper + rules.max_pre_iqr * (upper - lower))
    return {rule: limit for rule, limit in limits.items() if limit is not None}


def over_limits(found: Measures, limits: dict[str, float]) -> dict[str, Bools]:
    """Which baselines break each limit. A trial is judged by its own measures alone."""
    judged = {
        "max_pre_rms_uv": found.pre_rms_uv,
        "max_pre_ptp_uv": found.pre_ptp_uv,
        "max_pre_ratio": found.pre_activity_uv,
        "max_pre_iqr": found.pre_rms_uv,
    }
    return {rule: judged[rule] > limit for rule, limit in limits.items()}


def correlation_with_mean(window: Floats) -> Floats:
    """Pearson's r of each row of (n_trials, n_samples) with the mean row; 0 for a flat one."""
    centred = window - window.mean(axis=1, keepdims=True)
    template = centred.mean(axis=0)
    norms = np.linalg.norm(centred, axis=1) * np.linalg.norm(template)
    return np.asarray(centred @ template / np.where(norms > 0, norms, 1))


def reasons(window: Floats, over: dict[str, Bools], min_correlation: float | None) -> Array:
    """Why each trial is rejected, or "". ``window`` holds the MEPs, (n_trials, n_samples).

    ``over`` is from ``over_limits``. Only ``min_correlation`` compares a trial with the others.
    """
    active = unlike = np.zeros(len(window), dtype=bool)
    if over:
        active = np.any(list(over.values()), axis=0)
    if min_correlation is not None:
        unlike = correlation_with_mean(window) < min_correlation
    implausible = np.ptp(window, axis=1) > LARGEST_MEP_UV
    return np.select([implausible, active, unlike], [IMPLAUSIBLE, ACTIVITY, SHAPE], "")
