"""One person's EEG sources: where they lie, how strong they are and how fast they oscillate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Floats
from tmscli.eeg import montage, sphere
from tmscli.simulation.caps import CAPS, EOG

N_BACKGROUND = 64
BACKGROUND_UV = 13.0  # RMS, at the average electrode
EOG_POSITIONS = {"EOG1": montage.unit_vector(128, -22), "EOG2": montage.unit_vector(128, 22)}
EYES = np.array([montage.unit_vector(108, -22), montage.unit_vector(108, 22)])


@dataclass(frozen=True)
class Rhythm:
    """An oscillating dipole. ``state_gain`` is the change in log amplitude per SD of the state."""

    name: str
    mni_mm: tuple[float, float, float]
    frequency_hz: float
    half_width_hz: float
    rms_uv: float  # at the place on the scalp where it is largest
    state_gain: float = 0.0


def draw_rhythms(rng: np.random.Generator) -> list[Rhythm]:
    """Left mu and frontal theta come first. People differ in how each rhythm follows the state."""
    mu_hz, theta_hz, alpha_hz = rng.uniform([9.5, 6, 9], [11.5, 7, 11])
    mu_uv = 6 * np.exp(rng.uniform(-0.3, 0.3))
    mu_gain, beta_gain, gamma_gain = rng.uniform([0.1, 0.2, 0.2], [0.3, 0.4, 0.4])
    beta_sign, gamma_sign = rng.choice([-1, 1], 2)
    return [
        Rhythm("mu", (-43, -22, 55), mu_hz, 0.7, mu_uv, mu_gain),
        Rhythm("theta", (-4, 52, 36), theta_hz, 0.8, 4),
        Rhythm("right mu", (43, -22, 55), mu_hz, 0.7, 0.8 * mu_uv),
        Rhythm("left alpha", (-22, -84, 22), alpha_hz, 0.7, 7),
        Rhythm("right alpha", (22, -84, 22), alpha_hz, 0.7, 7),
        Rhythm("beta", (-36, -12, 60), rng.uniform(17, 23), 3, 2.5, beta_sign * beta_gain),
        Rhythm("gamma", (rng.uniform(-35, 35), -60, 52), 45, 8, 2, gamma_sign * gamma_gain),
    ]


def electrode_positions(channels: Sequence[str]) -> Floats:
    """Unit vectors of 10-5 electrodes and of the two EOG channels, shape (n_channels, 3)."""
    return np.array(
        [EOG_POSITIONS[name] if name in EOG else montage.positions([name])[0] for name in channels]
    )


class Anatomy:
    """Each source's topography in µV, shape (n_channels, n_sources). The cap changes no source."""

    def __init__(self, rng: np.random.Generator, channels: Sequence[str]) -> None:
        self.rhythms = draw_rhythms(rng)
        self.electrodes = electrode_positions(channels)
        places = sphere.from_mni([rhythm.mni_mm for rhythm in self.rhythms])
        rhythms, whole_head = self._dipoles(rng, places, tilt=0.15)
        self.rhythm_uv = rhythms * [r.rms_uv for r in self.rhythms] / whole_head.max(axis=0)
        places = sphere.shell(N_BACKGROUND) + rng.uniform(-0.05, 0.05, (N_BACKGROUND, 3))
        background, whole_head = self._dipoles(rng, places, tilt=0.7)
        self.background_uv = background * BACKGROUND_UV / np.sqrt((whole_head**2).sum(1).mean())
        self.exponents = rng.uniform(1.2, 1.8) + rng.uniform(-0.2, 0.2, N_BACKGROUND)

    def _dipoles(self, rng: np.random.Generator, places: Floats, tilt: float) -> list[Floats]:
        """Lead fields of dipoles that point roughly outward: on this cap, and on the densest."""
        pointing = sphere.unit(sphere.unit(places) + tilt * rng.standard_normal(places.shape))
        caps = self.electrodes, electrode_positions(CAPS["126"])
        return [sphere.lead_field(cap, places, pointing) for cap in caps]

    def patch(self, centre: str, width: float) -> Floats:
        """A topography that is 1 at an electrode's place and falls off over ``width`` radii."""
        distance = np.linalg.norm(self.electrodes - montage.positions([centre]), axis=1)
        return np.asarray(np.exp(-distance / width))

    def blink(self) -> Floats:
        """The field of two upward dipoles in the eyes: 1 at Fp1, and negative below the eyes."""
        offsets = np.vstack([self.electrodes, montage.positions(["Fp1"])])[:, None] - 0.8 * EYES
        field = (offsets[..., 2] / np.linalg.norm(offsets, axis=-1) ** 3).sum(axis=1)
        return np.asarray(field[:-1] / field[-1])
