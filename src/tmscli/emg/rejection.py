"""Which trials to leave out, and why."""

from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Array, Floats

LARGEST_MEP_UV = 30_000.0  # above a supramaximal M-wave
QUIET_RMS_UV = 5.0  # activity below this is never an outlier, however clean the recording

ACTIVITY = "pre-pulse activity"
SHAPE = "unlike the mean MEP"
IMPLAUSIBLE = "implausibly large"


@dataclass(frozen=True)
class Rules:
    """Limits, each None when off.

    ``max_pre_ratio`` is in multiples of the lower quartile of the trials' RMS, which is still
    the resting level when over half of them are active. ``max_pre_iqr`` is in interquartile ranges
    above the upper quartile (Hussain & Quentin 2022).
    """

    max_pre_rms_uv: float | None = None
    max_pre_ratio: float | None = None
    max_pre_iqr: float | None = None
    max_pre_ptp_uv: float | None = None
    min_correlation: float | None = None


def rms_limit(pre_rms_uv: Floats, rules: Rules) -> float:
    """The strictest of the limits on pre-pulse RMS, in µV."""
    lower, upper = np.quantile(pre_rms_uv, [0.25, 0.75], method="hazen")  # as MATLAB does
    limits = [np.inf if rules.max_pre_rms_uv is None else rules.max_pre_rms_uv]
    if rules.max_pre_ratio is not None and np.isfinite(rules.max_pre_ratio):
        limits.append(max(rules.max_pre_ratio * lower, QUIET_RMS_UV))
    if rules.max_pre_iqr is not None and np.isfinite(rules.max_pre_iqr):
        limits.append(upper + rules.max_pre_iqr * (upper - lower))
    return float(min(limits))


def correlation_with_mean(window: Floats) -> Floats:
    """Pearson's r of each row of (n_trials, n_samples) with the mean row; 0 for a flat one."""
    centred = window - window.mean(axis=1, keepdims=True)
    template = centred.mean(axis=0)
    norms = np.linalg.norm(centred, axis=1) * np.linalg.norm(template)
    return np.asarray(centred @ template / np.where(norms > 0, norms, 1))


def reasons(window: Floats, pre_rms_uv: Floats, pre_ptp_uv: Floats, rules: Rules) -> Array:
    """Why each trial is rejected, or "". ``window`` holds the MEPs, (n_trials, n_samples)."""
    active = pre_rms_uv > rms_limit(pre_rms_uv, rules)
    if rules.max_pre_ptp_uv is not None:
        active |= pre_ptp_uv > rules.max_pre_ptp_uv
    unlike = np.zeros(len(window), dtype=bool)
    if rules.min_correlation is not None:
        unlike = correlation_with_mean(window) < rules.min_correlation
    implausible = np.ptp(window, axis=1) > LARGEST_MEP_UV
    return np.select([implausible, active, unlike], [IMPLAUSIBLE, ACTIVITY, SHAPE], "")
