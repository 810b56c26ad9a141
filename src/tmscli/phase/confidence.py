"""The probability that an estimate is within 45 degrees of the true phase."""

from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Floats


@dataclass(frozen=True)
class Confidence:
    """Placeholder until calibrated."""

    coefficients: Floats

    def __call__(self, amplitude_uv: Floats, windows: Floats) -> Floats:
        return 1 - 0.75 * np.exp(-self.coefficients[0] * amplitude_uv)
