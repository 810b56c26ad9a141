"""Taking offset, trend, mains hum and the stimulus artefact's tail out of EMG sweeps.

Hum and tail are fitted where there is no MEP and subtracted, because a filter would ring and
change the MEP's size.
"""

from dataclasses import dataclass, replace

import numpy as np

from tmscli.arrays import Floats
from tmscli.emg.sweeps import Span, Sweeps
from tmscli.errors import TmscliError

MAINS_HZ = (50.0, 60.0)
N_HARMONICS = 7
ARTEFACT_END_S = 0.005
TAIL_FIT_S = 0.008
TAIL_TIME_CONSTANTS_S = np.geomspace(0.002, 0.1, 80)


@dataclass(frozen=True)
class Cleaning:
    """The steps, in the order in which they run. ``mains_hz`` holds the frequencies to consider."""

    highpass_hz: float | None = None
    detrend_s: Span | None = None
    mains_hz: tuple[float, ...] = MAINS_HZ
    decay: bool = True


def clean(
    sweeps: Sweeps, steps: Cleaning, baseline_s: Span, window_s: Span
) -> tuple[Sweeps, list[float]]:
    """Return sweeps with a zero-mean baseline, and the hum frequencies taken out of them."""
    if steps.highpass_hz:
        sweeps = highpass(sweeps, steps.highpass_hz)
    if steps.detrend_s:
        sweeps = detrend(sweeps, steps.detrend_s)
    hum_hz = find_hum(sweeps, baseline_s, steps.mains_hz)
    sweeps = _minus_fit(sweeps, _hum_design(sweeps.times_s, hum_hz), baseline_s)
    if steps.decay:
        sweeps = sweeps.minus(artefact_tail(sweeps, baseline_s, window_s[0]))
    return sweeps, hum_hz


def highpass(sweeps: Sweeps, cutoff_hz: float) -> Sweeps:
    """A second-order Butterworth filter, forward only so that no MEP leaks into its baseline."""
    from scipy import signal

    if cutoff_hz >= sweeps.sfreq / 2:
        raise TmscliError(
            f"a {cutoff_hz:g} Hz high-pass leaves nothing at {sweeps.sfreq:g} Hz; lower it"
        )
    sections = signal.butter(2, cutoff_hz, "highpass", fs=sweeps.sfreq, output="sos")
    offset = sweeps.uv[:, : max(round(0.02 * sweeps.sfreq), 1)].mean(axis=1, keepdims=True)
    return replace(sweeps, uv=signal.sosfilt(sections, sweeps.uv - offset))


def detrend(sweeps: Sweeps, span_s: Span) -> Sweeps:
    """Subtract each sweep's least-squares line over a span."""
    return _minus_fit(sweeps, np.vander(sweeps.times_s, 2), span_s)


def find_hum(sweeps: Sweeps, baseline_s: Span, mains_hz: tuple[float, ...]) -> list[float]:
    """The harmonics of the best-fitting mains frequency that stand out in a typical baseline."""
    baseline = sweeps.within(baseline_s)
    times = sweeps.times_s[sweeps.columns(baseline_s)]

    def residual(frequencies: list[float]) -> Floats:
        basis = np.linalg.qr(_hum_design(times, frequencies))[0]
        return np.asarray(np.square(baseline - baseline @ basis @ basis.T).sum(axis=1))

    def harmonics(mains: float) -> list[float]:
        cycles = len(times) / sweeps.sfreq * mains
        # Over few cycles a sine fits any slow noise, so it has to explain more to be believed.
        share = max(0.2, 0.9 / cycles)
        found: list[float] = []
        left = residual(found)
        for frequency in mains * np.arange(1, N_HARMONICS + 1):
            if frequency < sweeps.sfreq / 2 and len(times) > 4 * (len(found) + 2):
                rest = residual([*found, frequency])
                if np.mean(rest < (1 - share) * left) > 0.5:
                    found, left = [*found, float(frequency)], rest
        return found

    return min(map(harmonics, mains_hz), key=lambda hz: np.median(residual(hz)), default=[])


def artefact_tail(sweeps: Sweeps, baseline_s: Span, until_s: float) -> Floats:
    """The exponential that each sweep follows just before ``until_s``, or zeros if none.

    It must fit closely and still exceed the noise at ``until_s``, so that clean sweeps and early
    responses are left alone. Shape (n_trials, n_samples).
    """
    start_s = max(ARTEFACT_END_S, until_s - TAIL_FIT_S)
    fitted = sweeps.columns((start_s, until_s))
    before = sweeps.uv[:, fitted]
    if before.shape[1] < 5:
        return np.zeros_like(sweeps.uv)
    elapsed = sweeps.times_s - sweeps.times_s[fitted.start]
    shapes = np.exp(-np.abs(elapsed) / TAIL_TIME_CONSTANTS_S[:, None]) * (elapsed >= 0)
    shapes /= np.linalg.norm(shapes[:, fitted], axis=1, keepdims=True)
    sizes = before @ shapes[:, fitted].T
    best = np.abs(sizes).argmax(axis=1)
    size = sizes[np.arange(len(best)), best]
    tail = size[:, None] * shapes[best]
    fits = size**2 > 0.95 * np.square(before).sum(axis=1)
    matters = np.abs(tail[:, fitted.stop - 1]) > 5 * sweeps.within(baseline_s).std(axis=1)
    return np.asarray(tail * (fits & matters)[:, None])


def _hum_design(times_s: Floats, frequencies_hz: list[float]) -> Floats:
    angles = 2 * np.pi * np.outer(times_s, frequencies_hz)
    return np.column_stack([np.ones_like(times_s), np.cos(angles), np.sin(angles)])


def _minus_fit(sweeps: Sweeps, design: Floats, span_s: Span) -> Sweeps:
    """Fit ``design`` (n_samples, n_terms) over a span, and subtract it everywhere."""
    weights = sweeps.within(span_s) @ np.linalg.pinv(design[sweeps.columns(span_s)]).T
    return sweeps.minus(weights @ design.T)
