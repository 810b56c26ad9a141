"""The virtual subjects of Goetz et al. (2019), in the version that Wang et al. (2023) used.

They share no code with tmscli's simulator. Intensities are in % of maximum output, MEPs in µV.
"""

import numpy as np

CRITERION_UV, N_DRAWS = 50.0, 20_000
SHAPE_MEAN = (3.64655, 0.42639, 1.66649)  # of the logs of half_way, steepness and foot
SHAPE_COVARIANCE = (
    (7.202739, 0.569743, -0.197462),
    (0.569743, 0.047426, -0.015113),
    (-0.197462, -0.015113, 0.007107),
)


class Subject:
    """``threshold`` draws an MEP of 50 µV with half of the pulses, and ``sure`` with 95 %."""

    def __init__(self, rng):
        self._draw(rng)
        while not self._is_plausible(rng):
            self._draw(rng)
        self.threshold, self.sure = np.quantile(
            self.least_intensities(rng, N_DRAWS), [0.5, 0.95], method="nearest"
        )

    def least_intensities(self, rng, n_pulses):
        """For each of some pulses, the intensity from which its MEP reaches the criterion."""
        shift, gain, floor_uv = self._noise(rng, n_pulses)
        rise = np.log10(np.maximum(CRITERION_UV - floor_uv, 1e-9) / 0.1) - gain
        with np.errstate(all="ignore"):
            drive = (self.half_way / (self.plateau / rise - 1)) ** (1 / self.steepness)
        least = drive + self.foot - shift
        return np.select([rise <= 0, rise >= self.plateau], [-np.inf, np.inf], least)

    def _draw(self, rng):
        self.floor_uv = 10 ** (6 + rng.normal(-5.0818, 0.0035705**0.5))
        self.plateau = rng.normal(4.5323, 0.126168**0.5)
        shape = rng.multivariate_normal(SHAPE_MEAN, SHAPE_COVARIANCE)
        self.half_way, self.steepness, self.foot = 10**shape
        self.gain_sd = 10 ** rng.normal(-0.96453, 0.022759)
        self.shift_sd = 10 ** rng.normal(0.68827, 0.023671)
        self.floor_scale, self.floor_tail = 1.55 * 1.5 ** rng.normal(), 0.14 * 2 ** rng.normal()

    def _noise(self, rng, n_pulses):
        extreme = (rng.exponential(size=n_pulses) ** -self.floor_tail - 1) / self.floor_tail
        shift, gain = rng.normal(size=(2, n_pulses)) * [[self.shift_sd], [self.gain_sd]]
        return shift, gain, self.floor_uv + self.floor_scale * extreme

    def _is_plausible(self, rng):
        shift, gain, floor_uv = self._noise(rng, 300)
        drive = np.maximum(np.linspace(20, 120, 300) - self.foot + shift, 1e-9)
        rise = self.plateau / (1 + self.half_way / drive**self.steepness)
        sizes_uv = floor_uv + 0.1 * 10 ** (gain + rise)
        return sizes_uv.min() < 30 and 1000 < sizes_uv.max() < 30_000
