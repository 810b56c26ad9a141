"""Least-squares logistic curves, fitted to many sets of points at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tmscli.arrays import Floats

MAX_STEPS = 100
GENTLEST = 0.1  # slope times the tested range
STEEPEST = 2 * np.log(99)  # slope times the smallest step: from 1 % to 99 % within it


@dataclass(frozen=True)
class Logistic:
    """Curves ``plateau / (1 + exp(-slope (s - midpoint)))``, each field of shape (n_curves,)."""

    midpoint: Floats
    slope: Floats
    plateau: Floats

    def __call__(self, intensities: ArrayLike) -> Floats:
        """The curves' values, shape (n_curves, n_intensities)."""
        return (
            self.plateau * _shapes(np.asarray(intensities)[:, None], self.midpoint, self.slope)
        ).T

    def intensity_at(self, share: ArrayLike) -> Floats:
        """Where each curve is at this share of its plateau; infinite if it never is."""
        share = np.minimum(share, 1.0)
        with np.errstate(divide="ignore"):
            return np.asarray(self.midpoint + (np.log(share) - np.log1p(-share)) / self.slope)


def steepest_slope(intensities: Floats) -> float:
    """The limit of the fit: these ascending intensities cannot tell steeper curves apart."""
    return float(STEEPEST / max(np.diff(intensities).min(), np.ptp(intensities) / 50))


def fit_logistic(intensities: Floats, sizes: Floats, falling: bool = False) -> Logistic:
    """Fit each row of ``sizes`` (n_curves, n_intensities) at ascending ``intensities``.

    The midpoint stays within one tested range of those tested, so that a curve which never levels
    off still has a finite fit.
    """
    origin, span, sign = intensities.mean(), np.ptp(intensities), -1 if falling else 1
    scale = np.maximum(sizes.max(axis=1), np.finfo(float).tiny)
    # Below, a curve is a column: NumPy is slow along an axis as short as the intensities'.
    x, y = sign * (intensities[:, None] - origin) / span, np.ascontiguousarray(sizes.T) / scale
    lower = np.array([[x.min() - 1], [np.log(GENTLEST)]])
    upper = np.array([[x.max() + 1], [np.log(steepest_slope(intensities) * span)]])
    midpoint, log_slope = _descend(x, y, _best_of_grid(x, y, upper[1, 0]), lower, upper)
    slope = np.exp(log_slope)
    plateau = _project(_shapes(x, midpoint, slope), y)[0]
    return Logistic(origin + sign * span * midpoint, sign * slope / span, scale * plateau)


def _shapes(x: Floats, midpoint: Floats, slope: Floats) -> Floats:
    return 1 / (1 + np.exp(np.minimum(slope * (midpoint - x), 100)))


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray((first * second).sum(axis=-2))


def _project(shapes: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The best multiple of each shape, and what it leaves of ``y``."""
    factor = _dot(shapes, y) / _dot(shapes, shapes)
    return factor, y - factor[..., None, :] * shapes


def _best_of_grid(x: Floats, y: Floats, top_log_slope: float) -> Floats:
    """A start near the global minimum: rows of midpoint and log slope."""
    midpoints = np.linspace(x.min() - 0.2, x.max() + 0.2, 43)
    grid = np.reshape(np.meshgrid(midpoints, np.linspace(0, top_log_slope - 0.3, 10)), (2, -1))
    shapes = _shapes(x, grid[0], np.exp(grid[1]))
    shapes /= np.linalg.norm(shapes, axis=0)
    parts = np.array_split(y.T, 1 + y.shape[1] // 200)
    return grid[:, np.concatenate([(part @ shapes).argmax(axis=1) for part in parts])]


def _descend(x: Floats, y: Floats, params: Floats, lower: Floats, upper: Floats) -> Floats:
    """Levenberg-Marquardt on midpoint and log slope, with the plateau solved for at each step."""
    found, unsettled = params.copy(), np.arange(y.shape[1])
    damping = np.full(y.shape[1], 1e-3)
    for _ in range(MAX_STEPS):
        step, cost = _step(x, y, params, damping, lower, upper)
        tried = np.clip(params + step, lower, upper)
        left = _project(_shapes(x, tried[0], np.exp(tried[1])), y)[1]
        gain = cost - _dot(left, left)
        found[:, unsettled] = params = np.where(gain > 0, tried, params)
        going = np.abs(gain) > 1e-8 * cost + 1e-20
        if not going.any():
            break
        damping = (damping * np.where(gain > 0, 0.3, 8))[going]
        y, params, unsettled = y.compress(going, 1), params.compress(going, 1), unsettled[going]
    return found


def _step(
    x: Floats, y: Floats, params: Floats, damping: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """A damped Gauss-Newton step, and the squared error before it."""
    midpoint, slope = params[0], np.exp(params[1])
    shapes = _shapes(x, midpoint, slope)
    plateau, left = _project(shapes, y)
    rise = plateau * slope * shapes * (1 - shapes)
    jacobian = _project(shapes, np.array([-rise, rise * (x - midpoint)]))[1]
    downhill = _dot(jacobian, left)
    # A parameter that presses on its bound is held, so that the other can still move freely.
    free = np.where(downhill > 0, params < upper, params > lower)
    diagonal = (_dot(jacobian, jacobian) + 1e-12) * (1 + damping)
    cross, downhill = _dot(*jacobian) * free.all(axis=0), downhill * free
    determinant = np.maximum(diagonal.prod(axis=0) - cross**2, 1e-30)
    return (diagonal[::-1] * downhill - cross * downhill[::-1]) / determinant, _dot(left, left)
