"""Recruitment (input-output) curves: their fit, and whether the trials bear it out."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from tmscli.arrays import Floats
from tmscli.emg.flexible import OFFSET_UV, Flexible, fit_flexible
from tmscli.emg.logistic import Logistic, fit_logistic, steepest_slope
from tmscli.stats.ranks import midranks
from tmscli.stats.resampling import bootstrap_medians, calibrated_size

OK = "ok"
NO_PLATEAU = "no plateau"
NO_FOOT = "no foot"
TOO_STEEP = "too steep"
FALLING = "falling"
FLAT = "flat"
TOO_FEW = "too few intensities"

TREND_ALPHA = 0.01  # a curve is flat unless its rank correlation or its fit has a smaller p-value
PLATEAU_SHARE = 0.9  # of its height, which the fit must reach all along a plateau
PLATEAU_RANGE_SHARE = 1 / 7  # a plateau spans at least this much of the tested intensities
LARGEST_PLATEAU_RISE = 1.25  # from its one end to the other, with a standard error added
FEWEST_TO_RESAMPLE = 3  # trials at most intensities, for the logistic curve
FEWEST_TO_REWEIGHT = 20  # trials in all, for the flexible one
Curves: TypeAlias = Logistic | Flexible


@dataclass(frozen=True)
class Recruitment:
    """The MEPs at each intensity, and their fit. ``draws`` holds its bootstrap refits."""

    intensities: Floats
    samples: list[Floats]
    status: str
    fit: Curves | None = None
    draws: Curves | None = None

    @property
    def medians(self) -> Floats:
        return np.array([np.median(sample) for sample in self.samples])

    @property
    def rises(self) -> bool:
        return self.fit is not None and bool(self.fit.slope[0] > 0)


def fit_recruitment(
    intensity: Floats, size: Floats, n_draws: int, rng: Generator, flexible: bool = False
) -> Recruitment:
    """Fit one curve to trials of shape (n_trials,), sizes in µV, and refit it to resampled ones.

    The curve is the logistic of Schaworonkow et al. (2019), fitted to each intensity's median, or
    the ``flexible`` one, which only rises.
    """
    intensities = np.unique(intensity)
    samples = [size[intensity == level] for level in intensities]
    if len(intensities) < 3:
        return Recruitment(intensities, samples, TOO_FEW)
    medians = np.array([[np.median(sample) for sample in samples]])
    rho, p_trend = spearman(intensity, size)
    if np.ptp(medians) == 0:
        return Recruitment(intensities, samples, FLAT)
    fit: Curves = fit_logistic(intensities, medians, rho < 0)
    if len(size) > 3 and min(p_trend, _p_of_fit(fit(intensities)[0], medians[0])) > TREND_ALPHA:
        return Recruitment(intensities, samples, FLAT)
    if flexible and rho < 0:
        return Recruitment(intensities, samples, FALLING)
    draws: Curves | None = None
    if flexible:
        fit, draws = fit_flexible(intensity, size, n_draws * (len(size) >= FEWEST_TO_REWEIGHT), rng)
    elif n_draws and np.median([len(sample) for sample in samples]) >= FEWEST_TO_RESAMPLE:
        drawn = [
            bootstrap_medians(each, calibrated_size(len(each)), n_draws, rng) for each in samples
        ]
        draws = fit_logistic(intensities, np.column_stack(drawn), rho < 0)
    return Recruitment(intensities, samples, _status(fit, intensity, size), fit, draws)


def spearman(x: Floats, y: Floats) -> tuple[float, float]:
    """The rank correlation, and its two-sided p-value by the t approximation."""
    from scipy.special import betainc

    if np.ptp(x) == 0 or np.ptp(y) == 0:
        return 0.0, 1.0
    rho = float(np.corrcoef(midranks(x), midranks(y))[0, 1])
    return rho, float(betainc(len(x) / 2 - 1, 0.5, max(1 - rho**2, 0)))


def _p_of_fit(fitted: Floats, medians: Floats) -> float:
    """The F test of the curve against a constant, which finds a rise that few trials show."""
    left = np.square(medians - fitted).sum() / np.square(medians - medians.mean()).sum()
    return float(left ** ((len(medians) - 3) / 2))


def _has_plateau(fit: Curves, intensity: Floats, size: Floats) -> bool:
    """Whether the trials themselves level off, over intensities at which the fit does too.

    A fit alone will not do: a logistic curve bends over as soon as the data let it.
    """
    tested = np.unique(intensity)
    wide = tested[-1] - tested >= PLATEAU_RANGE_SHARE * np.ptp(tested) * (1 - 1e-9)
    for start in tested[wide & (fit(tested)[0] >= PLATEAU_SHARE * fit.plateau[0])]:
        x, y = intensity[intensity >= start], np.log(size[intensity >= start] + OFFSET_UV)
        x = (x - x.mean()) / np.ptp(x)
        rise = x @ y / (x @ x)
        variance = np.square(y - y.mean() - rise * x).sum() / max(len(x) - 2, 1)
        if rise + np.sqrt(variance / (x @ x)) < np.log(LARGEST_PLATEAU_RISE):
            return True
    return False


def _status(fit: Curves, intensity: Floats, size: Floats) -> str:
    intensities = np.unique(intensity)
    faults = {
        FALLING: fit.slope[0] < 0,
        TOO_FEW: len(intensities) < 4,
        NO_PLATEAU: not _has_plateau(fit, intensity, size),
        NO_FOOT: fit(intensities[:1])[0, 0] > 0.5 * fit.plateau[0],
        TOO_STEEP: fit.slope[0] > 0.99 * steepest_slope(intensities),
    }
    return next((status for status, found in faults.items() if found), OK)
