"""Statistics of angles, in degrees."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tmscli.arrays import Floats


def wrap_deg(angles_deg: ArrayLike) -> Floats:
    """The same angles in [-180, 180), as suits a difference."""
    return np.asarray((np.asarray(angles_deg, dtype=float) + 180) % 360 - 180)


def angle_deg(values: ArrayLike) -> Floats:
    """The phase of analytic values in [0, 360): 0 is the peak, 180 the trough."""
    values = np.asarray(values)
    return np.asarray((np.degrees(np.arctan2(values.imag, values.real)) + 360) % 360)


def resultant(angles_deg: ArrayLike) -> complex:
    """The mean of the angles' unit vectors; NaN if there are none."""
    radians = np.radians(angles_deg)
    return complex(np.exp(1j * radians).mean()) if radians.size else complex(math.nan, math.nan)


def circular_mean_deg(angles_deg: ArrayLike) -> float:
    """The direction of the resultant, from -180 to 180."""
    mean = resultant(angles_deg)
    return math.degrees(math.atan2(mean.imag, mean.real))


def circular_sd_deg(angles_deg: ArrayLike) -> float:
    """The circular standard deviation, sqrt(-2 ln R) (Mardia 1972)."""
    length = abs(resultant(angles_deg))
    if not length > 0:
        return math.inf if length == 0 else math.nan
    return math.degrees(math.sqrt(max(0.0, -2 * math.log(length))))


def rayleigh_p_value(angles_deg: ArrayLike) -> float:
    """Rayleigh's test that angles have no common direction, by Zar's approximation."""
    n = np.size(angles_deg)
    length = n * abs(resultant(angles_deg))
    return math.exp(math.sqrt(1 + 4 * n + 4 * (n**2 - length**2)) - (1 + 2 * n))
