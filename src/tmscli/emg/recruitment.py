"""Recruitment (input-output) curves: a logistic fit to median MEPs (Schaworonkow et al. 2019)."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tmscli.arrays import Floats
from tmscli.emg.logistic import Logistic, fit_logistic, steepest_slope
from tmscli.stats.resampling import bootstrap_medians, calibrated_size

OK = "ok"
NO_PLATEAU = "no plateau"
NO_FOOT = "no foot"
TOO_STEEP = "too steep"
FALLING = "falling"
FLAT = "flat"
TOO_FEW = "too few intensities"

TREND_ALPHA = 0.01
PLATEAU_SHARE = 0.9
FEWEST_TO_RESAMPLE = 3


@dataclass(frozen=True)
class Recruitment:
    """The MEPs at each intensity, and their fit. ``draws`` holds its bootstrap refits."""

    intensities: Floats
    samples: list[Floats]
    status: str
    fit: Logistic | None = None
    draws: Logistic | None = None

    @property
    def medians(self) -> Floats:
        return np.array([np.median(sample) for sample in self.samples])

    @property
    def rises(self) -> bool:
        return self.fit is not None and bool(self.fit.slope[0] > 0)


def fit_recruitment(intensity: Floats, size: Floats, n_draws: int, rng: Generator) -> Recruitment:
    """Fit one curve to trials, and refit it to trials resampled within each intensity."""
    intensities = np.unique(intensity)
    samples = [size[intensity == level] for level in intensities]
    if len(intensities) < 3:
        return Recruitment(intensities, samples, TOO_FEW)
    medians = np.array([[np.median(sample) for sample in samples]])
    rho, p_trend = spearman(intensity, size)
    if np.ptp(medians) == 0:
        return Recruitment(intensities, samples, FLAT)
    fit = fit_logistic(intensities, medians, rho < 0)
    if len(size) > 3 and min(p_trend, _p_of_fit(fit(intensities)[0], medians[0])) > TREND_ALPHA:
        return Recruitment(intensities, samples, FLAT)
    draws = None
    if n_draws and np.median([len(sample) for sample in samples]) >= FEWEST_TO_RESAMPLE:
        drawn = [bootstrap_medians(own, calibrated_size(len(own)), n_draws, rng) for own in samples]
        draws = fit_logistic(intensities, np.column_stack(drawn), rho < 0)
    return Recruitment(intensities, samples, _status(fit, intensities), fit, draws)


def spearman(x: Floats, y: Floats) -> tuple[float, float]:
    """The rank correlation, and its two-sided p-value by the t approximation."""
    from scipy.special import betainc

    if np.ptp(x) == 0 or np.ptp(y) == 0:
        return 0.0, 1.0
    rho = float(np.corrcoef(_ranks(x), _ranks(y))[0, 1])
    return rho, float(betainc(len(x) / 2 - 1, 0.5, max(1 - rho**2, 0)))


def _ranks(values: Floats) -> Floats:
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - counts / 2)[inverse])


def _p_of_fit(fitted: Floats, medians: Floats) -> float:
    """The F test of the curve against a constant, which finds a rise that few trials show."""
    left = np.square(medians - fitted).sum() / np.square(medians - medians.mean()).sum()
    return float(left ** ((len(medians) - 3) / 2))


def _status(fit: Logistic, intensities: Floats) -> str:
    lowest, highest = fit(intensities[[0, -1]])[0] / fit.plateau[0]
    faults = {
        FALLING: fit.slope[0] < 0,
        TOO_FEW: len(intensities) < 4,
        NO_PLATEAU: highest < PLATEAU_SHARE,
        NO_FOOT: lowest > 0.5,
        TOO_STEEP: fit.slope[0] > 0.99 * steepest_slope(intensities),
    }
    return next((status for status, found in faults.items() if found), OK)
