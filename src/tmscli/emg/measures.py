"""The size and timing of each MEP, and the activity before its pulse."""

from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Bools, Floats
from tmscli.emg.sweeps import Span, Sweeps, smooth

# Gaussian noise spans 5 to 7 standard deviations within an MEP window.
RESPONSE_SDS = 8.0
SMALLEST_RESPONSE_UV = 20.0
TRUSTED_BASELINE_S, QUIETER_BY = 0.015, 3.0
MAD_TO_SD = 1.4826
SLOW_WAVE_S = 0.01  # a moving average this long follows drift and heartbeats, but not motor units


@dataclass(frozen=True)
class Measures:
    """One value per trial. Latency is NaN where there was no response."""

    mep_uv: Floats
    latency_ms: Floats
    area_uv_ms: Floats
    pre_rms_uv: Floats
    pre_ptp_uv: Floats
    pre_activity_uv: Floats
    responded: Bools


def measure(sweeps: Sweeps, baseline_s: Span, window_s: Span, usual_noise_uv: float) -> Measures:
    """Measure each cleaned sweep: peak to peak, onset and rectified area within ``window_s``.

    A baseline's noise counts as the recording's usual one at least, as short ones underestimate.
    A long and far quieter one is trusted: the muscle was then tense in most of the other trials.
    """
    baseline, window = sweeps.within(baseline_s), sweeps.within(window_s)
    noise = np.maximum(noise_sd(baseline), usual_noise_uv)
    if baseline.shape[1] >= TRUSTED_BASELINE_S * sweeps.sfreq:
        spread = baseline.std(axis=1)  # not the robust SD, which is 0 in coarse samples
        noise = np.where(QUIETER_BY * spread < usual_noise_uv, spread, noise)
    amplitude = np.ptp(window, axis=1)
    responded = amplitude > np.maximum(RESPONSE_SDS * noise, SMALLEST_RESPONSE_UV)
    onset_s = sweeps.times_s[sweeps.columns(window_s)][0] + onsets(window, noise) / sweeps.sfreq
    return Measures(
        mep_uv=amplitude,
        latency_ms=np.where(responded, 1000 * onset_s, np.nan),
        area_uv_ms=np.abs(window).sum(axis=1) * 1000 / sweeps.sfreq,
        pre_rms_uv=np.sqrt(np.square(baseline).mean(axis=1)),
        pre_ptp_uv=np.ptp(baseline, axis=1),
        pre_activity_uv=(baseline - smooth(baseline, SLOW_WAVE_S * sweeps.sfreq)).std(axis=1),
        responded=responded,
    )


def noise_sd(baseline: Floats) -> Floats:
    """The robust SD of each row of (n_trials, n_samples)."""
    deviations = np.abs(baseline - np.median(baseline, axis=1, keepdims=True))
    return np.asarray(MAD_TO_SD * np.median(deviations, axis=1))


def onsets(window: Floats, noise_uv: Floats) -> Floats:
    """Where each row's first large deflection leaves the noise, in samples; NaN if before it.

    ``window`` is (n_trials, n_samples) in µV. Walking back from a deflection ignores the earlier
    blips at which a first threshold crossing would stop.
    """
    level = np.median(window[:, : max(window.shape[1] // 20, 1)], axis=1, keepdims=True)
    signal = window - np.clip(level, -3 * noise_uv[:, None], 3 * noise_uv[:, None])
    peak = np.abs(signal).max(axis=1)
    large = np.minimum(np.maximum(0.1 * peak, 5 * noise_uv), peak)
    deflection = (np.abs(signal) >= large[:, None]).argmax(axis=1)
    sign = np.sign(signal[np.arange(len(signal)), deflection])
    quiet = signal * sign[:, None] <= np.maximum(0.01 * peak, 2 * noise_uv)[:, None]
    index = np.arange(window.shape[1])
    last_quiet = np.where(quiet & (index < deflection[:, None]), index, -1).max(axis=1)
    return np.where(last_quiet >= 0, last_quiet + 0.5, np.nan)


def peaks_at_edge(sweeps: Sweeps, window_s: Span) -> Bools:
    """Which sweeps are largest or smallest at an end of the window, and far from zero there."""
    window = sweeps.within(window_s)
    ends = window[:, [0, -1]]
    extreme = (ends == window.max(axis=1)[:, None]) | (ends == window.min(axis=1)[:, None])
    return np.asarray((extreme & (np.abs(ends) > 0.2 * np.ptp(window, axis=1)[:, None])).any(1))
