"""The probability that an estimate is within 45 degrees of the true phase."""

import math
from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Bools, Floats

MAX_FITTED = 20_000  # neighbouring estimates say the same, so more would only cost time
LOGISTIC_SLOPE = 1.702  # logistic(1.702 x) is within 0.01 of the normal distribution's Φ(x)


@dataclass(frozen=True)
class Confidence:
    """P = logistic((amplitude / scale) ** exponent) ** 2; NaN without calibration.

    An estimate with Gaussian error is within 45° with probability Φ(amplitude / σ)², which
    starts from chance, 25 %. The logistic allows for EEG's heavier tails, and the exponent for
    an estimator whose amplitude is partly noise.
    """

    scale_uv: float = math.nan
    exponent: float = 1.0

    def __call__(self, amplitude_uv: Floats) -> Floats:
        """The probability for each amplitude, in the same shape."""
        if amplitude_uv.shape == (1,):  # a live step
            return np.array([self.of(amplitude_uv.item())])
        return np.asarray((1 + np.exp(-((amplitude_uv / self.scale_uv) ** self.exponent))) ** -2)

    def of(self, amplitude_uv: float) -> float:
        """The same for one estimate, without NumPy's overhead."""
        return (1 + math.exp(-math.pow(amplitude_uv / self.scale_uv, self.exponent))) ** -2


def gaussian_confidence(error_sd_uv: float) -> Confidence:
    """The curve of an analytic estimate whose complex error has this SD."""
    return Confidence(error_sd_uv / LOGISTIC_SLOPE)


def fit_confidence(amplitude_uv: Floats, hit: Bools, is_mean: bool = False) -> Confidence:
    """The most likely curve, by a grid search that closes in: robust where all or none hit.

    Where the estimate ``is_mean`` of the truth given the window, its error does not grow with
    it. The exponent is then 1, and fitting it would only add noise.
    The amplitudes, and whether each estimate was within 45°, have shape (n_estimates,).
    """
    thinning = 1 + len(hit) // MAX_FITTED
    amplitude_uv, hit = amplitude_uv[::thinning], hit[::thinning]
    typical_uv = float(np.median(amplitude_uv))

    def curve(log_ratio: float, exponent: float) -> Confidence:
        exponent = 1.0 if is_mean else min(2.0, max(0.25, exponent))
        return Confidence(typical_uv * math.exp(-log_ratio / exponent), exponent)

    def loss(point: tuple[float, float]) -> float:
        stated = np.minimum(curve(*point)(amplitude_uv), 0.999)
        return -float(np.log(np.where(hit, stated, 1 - stated)).sum())

    best, steps = (0.0, 1.0), (0, -1, 1)
    for size in 0.7 ** np.arange(14):
        grid = [(best[0] + size * i, best[1] + size * j / 3) for i in steps for j in steps]
        best = min(grid, key=loss)
    return curve(*map(float, best))
