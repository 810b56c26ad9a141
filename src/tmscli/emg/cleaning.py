"""Taking offset, trend, mains hum, spikes and the stimulus artefact out of EMG sweeps.

Each is fitted where there is no MEP and subtracted, because a filter would ring and change the
MEP's size. ``learn_interference`` looks at a whole recording; ``clean`` treats each sweep alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tmscli.arrays import Bools, Floats
from tmscli.emg.rebound import Rebound, learn_rebound
from tmscli.emg.spikes import artefact_delay, find_spikes
from tmscli.emg.sweeps import ARTEFACT_S, Span, Sweeps
from tmscli.errors import TmscliError

MAINS_HZ = (50.0, 60.0)
N_HARMONICS = 7
MOST_TRIALS = 200  # that the artefact is learned from
TAIL_FIT_S = 0.008
TAIL_TIME_CONSTANTS_S = np.geomspace(0.002, 0.1, 80)


@dataclass(frozen=True)
class Cleaning:
    """The steps to take. ``mains_hz`` holds the frequencies to consider.

    Stored results that do not name ``bridge`` and ``rebound`` were made without them.
    """

    highpass_hz: float | None = None
    detrend_s: Span | None = None
    mains_hz: tuple[float, ...] = MAINS_HZ
    decay: bool = True
    bridge: bool = False
    rebound: bool = False


@dataclass(frozen=True)
class Interference:
    """What a recording's sweeps have in common that is not EMG. ``delay_s`` is the artefact's."""

    hum_hz: tuple[float, ...] = ()
    delay_s: float = 0.0
    rebound: Rebound | None = None


def learn_interference(
    raw: Sweeps, steps: Cleaning, baseline_s: Span, window_s: Span
) -> Interference:
    """Find the hum's frequencies, the artefact's delay and its rebound's shape in many sweeps."""
    sweeps = _filtered(raw, steps)
    hum_hz = tuple(find_hum(sweeps, baseline_s, steps.mains_hz))
    if not (steps.bridge or steps.rebound):
        return Interference(hum_hz)
    if len(raw.uv) > MOST_TRIALS:  # in steps of the golden ratio: even ones could skip a condition
        trials = (np.arange(MOST_TRIALS) * (np.sqrt(5) - 1) / 2 % 1 * len(raw.uv)).astype(int)
        raw, sweeps = raw.take(trials), sweeps.take(trials)
    sweeps = _minus_fit(sweeps, lambda times_s: _hum_design(times_s, hum_hz), baseline_s)
    delay_s = artefact_delay(raw, baseline_s)
    if steps.bridge:
        sweeps = sweeps.bridged(find_spikes(raw, baseline_s, delay_s))
    rebound = learn_rebound(sweeps, baseline_s, window_s, delay_s) if steps.rebound else None
    return Interference(hum_hz, delay_s, rebound)


def clean(
    raw: Sweeps, steps: Cleaning, known: Interference, baseline_s: Span, window_s: Span
) -> tuple[Sweeps, Bools]:
    """Sweeps with a zero-mean baseline, and which of their samples were a spike."""
    sweeps = _filtered(raw, steps)
    sweeps = _minus_fit(sweeps, lambda times_s: _hum_design(times_s, known.hum_hz), baseline_s)
    spikes = np.zeros(sweeps.uv.shape, dtype=bool)
    if steps.bridge:
        spikes = find_spikes(raw, baseline_s, known.delay_s)
        sweeps = sweeps.bridged(spikes)
    if known.rebound:
        sweeps = known.rebound.removed_from(sweeps, baseline_s)
    if steps.decay:
        sweeps = sweeps.minus(artefact_tail(sweeps, baseline_s, window_s[0]))
    return sweeps, spikes


def _filtered(raw: Sweeps, steps: Cleaning) -> Sweeps:
    sweeps = raw.bridged(np.isnan(raw.uv))
    if steps.highpass_hz:
        sweeps = highpass(sweeps, steps.highpass_hz)
    return detrend(sweeps, steps.detrend_s) if steps.detrend_s else sweeps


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
    return _minus_fit(sweeps, lambda times_s: np.vander(times_s, 2), span_s)


def find_hum(sweeps: Sweeps, baseline_s: Span, mains_hz: tuple[float, ...]) -> list[float]:
    """The harmonics of the best-fitting mains frequency that stand out in a typical baseline."""
    baseline = sweeps.within(baseline_s) - sweeps.within(baseline_s).mean(axis=1, keepdims=True)
    energy = np.square(baseline).sum(axis=1)
    times = sweeps.times_s[sweeps.columns(baseline_s)]

    def residual(frequencies: list[float]) -> Floats:
        basis = hum_basis(times, frequencies)
        return np.asarray(np.maximum(energy - np.square(baseline @ basis).sum(axis=1), 0))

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
    start_s = max(ARTEFACT_S, until_s - TAIL_FIT_S)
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


def hum_basis(times_s: Floats, frequencies_hz: Sequence[float]) -> Floats:
    """Orthonormal columns (n_samples, n_terms) that span an offset and hum of these frequencies."""
    return np.asarray(np.linalg.qr(_hum_design(times_s, frequencies_hz))[0])


def _hum_design(times_s: Floats, frequencies_hz: Sequence[float]) -> Floats:
    angles = 2 * np.pi * np.outer(times_s, frequencies_hz)
    return np.column_stack([np.ones_like(times_s), np.cos(angles), np.sin(angles)])


def _minus_fit(sweeps: Sweeps, terms: Callable[[Floats], Floats], span_s: Span) -> Sweeps:
    """Fit ``terms``, from times to (n_samples, n_terms), over a span; subtract them everywhere."""
    skipped = np.zeros(len(sweeps.uv), int) if sweeps.skipped is None else sweeps.skipped
    fitted, uv = sweeps.columns(span_s), sweeps.uv.copy()
    for n_skipped in set(skipped.tolist()):
        design = terms(sweeps.times_s - (sweeps.times_s < 0) * n_skipped / sweeps.sfreq)
        trials = skipped == n_skipped if skipped.any() else slice(None)
        uv[trials] -= uv[trials, fitted] @ np.linalg.pinv(design[fitted]).T @ design.T
    return replace(sweeps, uv=uv)
