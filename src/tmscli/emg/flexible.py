"""Recruitment curves with a floor and any asymmetry, fitted to single trials.

The curve is a floor plus Richards's (1959) growth curve of log intensity, whose asymmetry runs from
Gompertz's curve, with its slow approach to the plateau, to the logistic and beyond. It is fitted to
the median of log MEP size, so noise grows with size and a few stray trials do no harm.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from tmscli.arrays import Floats, Ints

OFFSET_UV = 10.0  # added before the logarithm, so that an MEP of 0 counts as the EMG's noise would
# The parameters: the log of the rise in µV up to the highest intensity; the place and log rate of
# the rise, on a scale from -1 at the lowest intensity to 0 at the highest; the log asymmetry; and
# the log floor in µV. The priors are wide, around what real hand muscles show. They settle only
# what the trials leave open, and each refit draws their centres anew, so intervals stay open there.
PRIOR_MEAN = np.array([np.log(1000), -0.4, np.log(6), np.log(0.2), np.log(10)])
PRIOR_SD = np.array([10, 1, 1.5, 1.5, 1.5])
ROUNDED_WITHIN = 0.25  # of the noise; the absolute error is rounded off there, to have a derivative
LEAST_NOISE = 0.02  # in log size
MOST_LEVELS = 60  # more intensities than this, as on a ramp, are pooled with their neighbours
# Rubin's weights have a variance of 1. More widens the intervals, by 15 %, since no real muscle
# follows the curve's form exactly.
WEIGHT_VARIANCE = 4 / 3
FIT_STEPS, REFIT_STEPS = 25, 12
CHUNK_CELLS = 2**16


@dataclass(frozen=True)
class Flexible:
    """Curves with parameters of shape (n_curves, 5), between two intensities above zero.

    They answer what ``Logistic`` does, with arrays of shape (n_curves,). Sizes are in µV.
    """

    parameters: Floats
    lowest: float
    highest: float

    def __call__(self, intensities: ArrayLike) -> Floats:
        """The curves' values, shape (n_curves, n_intensities)."""
        log_rise, *_, log_floor = self.parameters.T[..., None]
        place = np.log(np.maximum(intensities, 1e-9) / self.highest) / self._log_range
        growth = self._log_share(place) - self._log_share(np.zeros(1))
        return np.asarray(np.exp(log_floor) + np.exp(log_rise + growth))

    @property
    def floor(self) -> Floats:
        return np.exp(self.parameters[:, 4])

    @property
    def plateau(self) -> Floats:
        log_height = self.parameters[:, 0] - self._log_share(np.zeros(1))[:, 0]
        return np.asarray(self.floor + np.exp(np.minimum(log_height, 100)))

    @property
    def midpoint(self) -> Floats:
        return self.intensity_at(0.5)

    @property
    def peak_slope(self) -> Floats:
        """The steepest rise among the tested intensities, in µV for each unit of intensity."""
        dense, step = np.linspace(self.lowest, self.highest, 101, retstep=True)
        return np.asarray(np.diff(self(dense)).max(axis=1) / step)

    @property
    def slope(self) -> Floats:
        """The slope of the logistic curve that has the same plateau and steepest rise."""
        return 4 * self.peak_slope / self.plateau

    def intensity_at(self, share: ArrayLike) -> Floats:
        """Where each curve is at this share of its plateau; infinite if it never is."""
        _, steepest, log_rate, log_asymmetry, _ = self.parameters.T
        plateau, floor = self.plateau, self.floor
        risen = np.clip((np.asarray(share) * plateau - floor) / (plateau - floor), 0, 1)
        with np.errstate(divide="ignore", over="ignore"):
            odds = np.log(np.expm1(-np.exp(log_asymmetry) * np.log(risen))) - log_asymmetry
            found = self.highest * np.exp((steepest - odds / np.exp(log_rate)) * self._log_range)
        return np.where(risen > 0, found, -np.inf)

    @property
    def _log_range(self) -> float:
        return float(np.log(self.highest / self.lowest))

    def _log_share(self, place: Floats) -> Floats:
        _, steepest, log_rate, log_asymmetry, _ = self.parameters.T[..., None]
        exponent = log_asymmetry - np.exp(log_rate) * (place - steepest)
        return np.asarray(-np.logaddexp(0, exponent) / np.exp(log_asymmetry))


@dataclass(frozen=True)
class _Trials:
    """Log sizes in order of intensity; ``level`` is each one's place in ``intensities``."""

    intensities: Floats
    level: Ints
    logs: Floats
    noise: Floats  # the mean absolute error of a log size at each intensity

    def predicted(self, curves: Flexible, parameters: Floats) -> Floats:
        sizes = replace(curves, parameters=parameters)(self.intensities)
        return np.asarray(np.log(sizes + OFFSET_UV))

    def sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.level, prepend=-1)), axis=1)


def fit_flexible(
    intensity: Floats, size_uv: Floats, n_draws: int, rng: Generator
) -> tuple[Flexible, Flexible | None]:
    """Fit a rising curve to trials of shape (n_trials,), and refit it ``n_draws`` times.

    Each refit gives the trials random weights (Rubin's bootstrap), which needs no intensity to
    have been repeated.
    """
    trials = _sorted_trials(intensity, size_uv)
    starts = np.tile(PRIOR_MEAN, (6, 1))
    starts[:, 0] = np.quantile(trials.logs, 0.9)
    starts[:, 1:3] = [(place, rate) for place in (-0.8, -0.5, -0.1) for rate in np.log([5, 15])]
    fit = Flexible(starts, intensity[intensity > 0].min(), intensity.max())
    for _ in range(2):  # the first fit tells how the noise changes along the curve
        weights = np.ones((len(fit.parameters), len(intensity)))
        found, costs = _descend(fit, trials, weights, PRIOR_MEAN, FIT_STEPS)
        fit = replace(fit, parameters=found[[costs.argmin()]])
        trials = replace(trials, noise=_noise(fit, trials))
    if not n_draws:
        return fit, None
    refits = []
    for part in np.array_split(
        np.arange(n_draws), min(1 + n_draws * len(intensity) // CHUNK_CELLS, n_draws)
    ):
        weights = rng.gamma(1 / WEIGHT_VARIANCE, WEIGHT_VARIANCE, (len(part), len(intensity)))
        centres = rng.normal(PRIOR_MEAN, PRIOR_SD, (len(part), len(PRIOR_MEAN)))
        start = replace(fit, parameters=fit.parameters.repeat(len(part), axis=0))
        refits.append(_descend(start, trials, weights, centres, REFIT_STEPS)[0])
    return fit, replace(fit, parameters=np.concatenate(refits))


def _sorted_trials(intensity: Floats, size_uv: Floats) -> _Trials:
    order = np.argsort(intensity, kind="stable")
    intensity, logs = intensity[order], np.log(size_uv[order] + OFFSET_UV)
    crowded = len(np.unique(intensity)) > MOST_LEVELS
    bins = np.round(intensity * MOST_LEVELS / np.ptp(intensity)) if crowded else intensity
    _, level, counts = np.unique(bins, return_inverse=True, return_counts=True)
    return _Trials(np.bincount(level, intensity) / counts, level, logs, np.full(len(counts), 0.4))


def _noise(fit: Flexible, trials: _Trials) -> Floats:
    """Noise in the size itself, plus noise in excitability, which counts where the curve is steep.

    These are the two sources of Goetz et al. (2014).
    """
    left, here, right = (
        np.log(fit(trials.intensities * factor)[0] + OFFSET_UV) for factor in (0.95, 1, 1.05)
    )
    errors = np.abs(trials.logs - here[trials.level])
    design = np.column_stack([np.ones_like(here), right - left])
    noise = design @ np.linalg.lstsq(design[trials.level], errors, rcond=None)[0]
    return np.asarray(np.maximum(noise, max(errors.mean() / 3, LEAST_NOISE)))


def _descend(
    start: Flexible, trials: _Trials, weights: Floats, centres: Floats, n_steps: int
) -> tuple[Floats, Floats]:
    """Levenberg-Marquardt steps on reweighted squares. Gives each curve's parameters and cost."""

    def evaluate(parameters: Floats) -> tuple[Floats, Floats, Floats]:
        predicted = trials.predicted(start, parameters)
        errors = (trials.logs - predicted[:, trials.level]) / trials.noise[trials.level]
        distances = np.sqrt(errors**2 + ROUNDED_WITHIN**2)
        prior = np.square((parameters - centres) / PRIOR_SD).sum(axis=1) / 2
        pulls = weights / distances
        by_level = np.stack([predicted, trials.sums(pulls), trials.sums(pulls * errors)], axis=1)
        return parameters, (weights * distances).sum(axis=1) + prior, by_level

    parameters, costs, by_level = evaluate(start.parameters.copy())
    damping, identity, nudge = np.ones(len(costs)), np.eye(len(PRIOR_SD)), 1e-6
    for _ in range(n_steps):
        predicted, stiffness, force = by_level.transpose(1, 0, 2)
        nudged = trials.predicted(start, (parameters[:, None] + nudge * identity).reshape(-1, 5))
        jacobian = (nudged.reshape(len(costs), 5, -1) - predicted[:, None]) / nudge / trials.noise
        curvature = (jacobian * stiffness[:, None]) @ jacobian.transpose(0, 2, 1)
        curvature += identity * (1 / PRIOR_SD**2 + damping[:, None, None])
        downhill = jacobian @ force[..., None] - ((parameters - centres) / PRIOR_SD**2)[..., None]
        step = np.linalg.solve(curvature, downhill)[..., 0]
        tried = evaluate(parameters + step / np.abs(step).max(axis=1, keepdims=True).clip(1))
        better = tried[1] < costs
        for kept, new in zip((parameters, costs, by_level), tried, strict=True):
            kept[better] = new[better]
        damping *= np.where(better, 0.3, 10)
    return parameters, costs
