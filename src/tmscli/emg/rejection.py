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


def active(found: Measures, rules: Rules) -> Bools:
    """Which baselines break a limit."""
    limits = [(found.pre_rms_uv, rules.max_pre_rms_uv), (found.pre_ptp_uv, rules.max_pre_ptp_uv)]
    if rules.max_pre_ratio is not None:
        resting = float(np.quantile(found.pre_activity_uv, 0.25))
        limits.append((found.pre_activity_uv, max(rules.max_pre_ratio * resting, QUIET_UV)))
    if rules.max_pre_iqr is not None:
        lower, upper = np.quantile(found.pre_rms_uv, [0.25, 0.75], method="hazen")  # as MATLAB
        limits.append((found.pre_rms_uv, upper + rules.max_pre_iqr * float(upper - lower)))
    broken = [values > (np.inf if limit is None else limit) for values, limit in limits]
    return np.asarray(np.any(broken, axis=0))


def correlation_with_mean(window: Floats) -> Floats:
    """Pearson's r of each row of (n_trials, n_samples) with the mean row; 0 for a flat one."""
    centred = window - window.mean(axis=1, keepdims=True)
    template = centred.mean(axis=0)
    norms = np.linalg.norm(centred, axis=1) * np.linalg.norm(template)
    return np.asarray(centred @ template / np.where(norms > 0, norms, 1))


def reasons(window: Floats, found: Measures, rules: Rules) -> Array:
    """Why each trial is rejected, or "". ``window`` holds the MEPs, (n_trials, n_samples)."""
    unlike = np.zeros(len(window), dtype=bool)
    if rules.min_correlation is not None:
        unlike = correlation_with_mean(window) < rules.min_correlation
    implausible = np.ptp(window, axis=1) > LARGEST_MEP_UV
    return np.select(
        [implausible, active(found, rules), unlike], [IMPLAUSIBLE, ACTIVITY, SHAPE], ""
    )
