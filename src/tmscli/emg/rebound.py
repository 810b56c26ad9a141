"""The slow wave into which an amplifier's high-pass turns the stimulus artefact.

Its shape is the amplifier's, and its size each trial's. So the shape is learned from the whole
recording, and a sweep's size is read from the milliseconds before any MEP can begin.
"""

from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Floats
from tmscli.emg.spikes import JITTER_S
from tmscli.emg.sweeps import ARTEFACT_S, LATEST_RESPONSE_S, Span, Sweeps, smooth

EARLY_END_S = 0.014  # after the artefact; no MEP of the hand or forearm has begun by then
SHORTEST_EARLY_S = 0.003
FEWEST_TRIALS = 5
CLEAR_MULTIPLE = 3.0  # of the baseline's RMS
SMALLEST_UV = 8.0  # a smaller rebound can pass for no response, and is left alone
# A shape is a sum of damped waves, as a filter's response is, so none can follow an MEP.
TIME_CONSTANTS_S = np.geomspace(0.003, 0.15, 14)
CYCLES_PER_TIME_CONSTANT = np.array([0, 0.1, 0.2, 0.3])
STEP_S = 0.001  # the fit needs no finer samples
MISFIT_S = 0.01  # a sample counts less, the more its neighbours within this time miss the shape
N_REFITS = 6
RIDGE = 30.0  # lower, and the shape takes up slow MEPs; higher, and it misses the rebound
MEP_TAIL = 0.05  # the filter gives an MEP a rebound too, of about this share


@dataclass(frozen=True)
class Rebound:
    """One or two shapes; the second serves where the electrodes add a decay of their own.

    ``patterns`` (n_early_samples, n_shapes) are orthonormal and read the sizes from ``early_s``.
    ``weights`` (n_shapes, n_waves) mix the damped waves into the shapes.
    """

    early_s: Span
    patterns: Floats
    weights: Floats

    def removed_from(self, sweeps: Sweeps, baseline_s: Span) -> Sweeps:
        """Sweeps with a zero-mean baseline, less each one's rebound from ``early_s`` on."""
        start = sweeps.columns(self.early_s).start
        waves = _damped_waves(np.arange(sweeps.uv.shape[1] - start) / sweeps.sfreq)
        sizes = _sizes(sweeps.within(self.early_s), self.patterns, _rms(sweeps.within(baseline_s)))
        rebound = np.pad(sizes @ (self.weights @ waves), [(0, 0), (start, 0)])
        if (delay_s := self.early_s[0] - ARTEFACT_S) > 0:  # the artefact may be in the window
            artefact = slice(sweeps.columns((delay_s - JITTER_S, 0)).start, start)
            rebound[:, artefact] = sweeps.uv[:, artefact]
        return sweeps.minus(rebound)


def learn_rebound(
    sweeps: Sweeps, baseline_s: Span, window_s: Span, delay_s: float = 0.0
) -> Rebound | None:
    """The rebound of sweeps with a zero-mean baseline, or None if too few of them have one.

    ``delay_s`` is the time from the pulse to its artefact.
    """
    early_s = delay_s + ARTEFACT_S, delay_s + min(EARLY_END_S, window_s[0])
    early, noise = sweeps.within(early_s), _rms(sweeps.within(baseline_s))
    if early.shape[1] < max(SHORTEST_EARLY_S * sweeps.sfreq, 4):
        return None
    first, second = np.array_split(np.abs(early), 2, axis=1)
    lasts = _rms(second) > np.maximum(CLEAR_MULTIPLE * noise, SMALLEST_UV)
    # What rises from nothing is no rebound but an early MEP, as in the neck or shoulder.
    trials = np.flatnonzero(lasts & (first.max(axis=1) > 0.25 * second.max(axis=1)))
    if len(trials) < FEWEST_TRIALS:
        return None
    early, noise = early[trials], noise[trials]
    patterns = np.linalg.svd(early / _rms(early)[:, None], full_matrices=False)[2][:2].T
    patterns = patterns[:, (_sizes(early, patterns, noise) != 0).sum(axis=0) >= FEWEST_TRIALS]
    if not patterns.size:
        return None
    step = max(round(STEP_S * sweeps.sfreq), 1)
    later = sweeps.take(trials).within((early_s[0], LATEST_RESPONSE_S))[:, ::step]
    sizes = _sizes(early, patterns, noise)
    weights = _fit_shapes(later, sweeps.sfreq / step, early.shape[1] // step, sizes, noise)
    fitted = sizes @ weights @ _damped_waves(np.arange(early.shape[1]) / sweeps.sfreq)
    is_slow = np.median(_rms(early - fitted) / _rms(early)) < 0.5
    return Rebound(early_s, patterns, weights) if is_slow else None


def _sizes(early: Floats, patterns: Floats, noise_uv: Floats) -> Floats:
    """Each pattern's RMS in each sweep, signed; shrunk to 0 where it is within the noise."""
    sizes = early @ patterns / np.sqrt(len(patterns))
    return np.asarray(sizes * np.maximum(1 - noise_uv[:, None] ** 2 / (sizes**2 + 1e-12), 0))


def _fit_shapes(uv: Floats, sfreq: float, n_early: int, sizes: Floats, noise_uv: Floats) -> Floats:
    """Reweighted ridge regression of sweeps on their sizes, which learns around each MEP."""
    waves = _damped_waves(np.arange(uv.shape[1]) / sfreq)
    floor = np.square(noise_uv) + np.square(0.01 * sizes).sum(axis=1) + 1e-12
    misfit = uv - smooth(uv, MISFIT_S * sfreq / 2)
    for _ in range(N_REFITS):
        power = smooth(np.square(misfit), MISFIT_S * sfreq)
        power += MEP_TAIL**2 * np.maximum.accumulate(np.square(misfit), axis=1)
        power[:, :n_early] = 0  # no MEP can be there
        trust = 1 / (floor[:, None] + power) / len(uv)
        products = np.einsum("nt,na,nb->abt", trust, sizes, sizes)
        normal = np.block([[waves * each @ waves.T for each in row] for row in products])
        target = sizes.T @ (trust * uv) @ waves.T
        weights = np.linalg.solve(normal + RIDGE * np.eye(len(normal)), target.ravel())
        misfit = uv - sizes @ weights.reshape(target.shape) @ waves
    return np.asarray(weights.reshape(target.shape))


def _damped_waves(elapsed_s: Floats) -> Floats:
    rates = np.outer(2j * np.pi * CYCLES_PER_TIME_CONSTANT - 1, 1 / TIME_CONSTANTS_S)
    waves = np.exp(np.outer(rates, elapsed_s))
    return np.vstack([waves.real, waves.imag])


def _rms(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(np.square(rows).mean(axis=1)))
