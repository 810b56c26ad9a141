"""A template head of three concentric spheres, for where there is no MRI."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from tmscli.arrays import Floats

RADII = (0.87, 0.92, 1.0)  # brain, skull and scalp (Rush & Driscoll 1968)
CONDUCTIVITIES = (0.33, 0.0041, 0.33)  # S/m, as in Gordon et al. 2021
HEAD_RADIUS_M = 0.095
CORTEX_RADIUS = 0.75
N_TERMS = 60  # of the series; the last is 1e-4 of the first at the surface of the brain
# The ellipsoid through the MNI template's Fpz, Oz, T7, T8 and Cz.
MNI_CENTRE_MM = np.array([0.0, -15.0, 3.0])
MNI_SEMI_AXES_MM = np.array([85.0, 102.0, 98.0])


def from_mni(points_mm: ArrayLike) -> Floats:
    """MNI coordinates (..., 3) in mm as points in the unit sphere of ``eeg.montage``."""
    return np.asarray((np.asarray(points_mm) - MNI_CENTRE_MM) / MNI_SEMI_AXES_MM)


def to_mni(points: Floats) -> Floats:
    """Points (..., 3) in the unit sphere as MNI coordinates, in mm."""
    return np.asarray(points * MNI_SEMI_AXES_MM + MNI_CENTRE_MM)


def shell(n_points: int, radius: float = CORTEX_RADIUS) -> Floats:
    """Evenly spread points, shape (n_points, 3), on the part of a sphere that cortex covers."""
    z = np.linspace(1, -0.25, n_points + 1)[1:]
    azimuth = np.arange(n_points) * np.pi * (3 - np.sqrt(5))  # the golden angle
    ring = np.sqrt(1 - z**2)
    return radius * np.column_stack([ring * np.cos(azimuth), ring * np.sin(azimuth), z])


def unit(vectors: Floats) -> Floats:
    """Vectors (..., 3) scaled to length 1."""
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def lead_field(electrodes: Floats, dipoles: Floats, orientations: Floats) -> Floats:
    """Scalp potentials in µV per nA·m, shape (n_electrodes, n_dipoles).

    Electrodes are unit vectors; dipoles lie within the brain's radius, off the centre.
    """
    depth, outward = np.linalg.norm(dipoles, axis=1), unit(dipoles)
    cosine = electrodes @ outward.T
    radial = np.sum(orientations * outward, axis=1)
    tangential = electrodes @ orientations.T - cosine * radial
    potential = np.zeros_like(cosine)
    before, legendre, slope = np.ones_like(cosine), cosine, np.ones_like(cosine)
    for n, gain in enumerate(_gains(), 1):
        potential += gain * depth ** (n - 1) * (n * radial * legendre + tangential * slope)
        slope = (n + 1) * legendre + cosine * slope
        before, legendre = legendre, ((2 * n + 1) * cosine * legendre - n * before) / (n + 1)
    return potential * 1e-3 / (4 * np.pi * CONDUCTIVITIES[0] * HEAD_RADIUS_M**2)


@functools.cache
def _gains() -> Floats:
    """The scalp potential of each Legendre term, per unit of the source's own term."""
    n = np.arange(1.0, N_TERMS + 1)
    # In each shell the term is a·rⁿ + b/rⁿ⁺¹. No current leaves the scalp; work inward from there.
    a, b = (n + 1) / n, np.ones_like(n)
    on_scalp = a + b
    for inner in (1, 0):
        radius, ratio = RADII[inner], CONDUCTIVITIES[inner + 1] / CONDUCTIVITIES[inner]
        rising, falling = a * radius**n, b / radius ** (n + 1)
        potential, current = rising + falling, ratio * (n * rising - (n + 1) * falling)
        a = ((n + 1) * potential + current) / (2 * n + 1) / radius**n
        b = (n * potential - current) / (2 * n + 1) * radius ** (n + 1)
    return np.asarray(on_scalp / b)
