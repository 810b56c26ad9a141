"""Spherical spline interpolation between electrodes (Perrin et al. 1989)."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import legval

from tmscli.arrays import Floats
from tmscli.eeg import montage

STIFFNESS, N_TERMS, SMOOTHING = 4, 50, 1e-5


def interpolation_matrix(known: Sequence[str], wanted: Sequence[str]) -> Floats:
    """What gives the values at ``wanted`` from those at ``known``: (n_wanted, n_known)."""
    sources, targets = montage.positions(known), montage.positions(wanted)
    system = np.ones((len(known) + 1, len(known) + 1))
    system[:-1, :-1] = _kernel(sources @ sources.T) + SMOOTHING * np.eye(len(known))
    system[-1, -1] = 0
    at_targets = np.column_stack([_kernel(targets @ sources.T), np.ones(len(wanted))])
    return np.asarray(at_targets @ np.linalg.pinv(system)[:, :-1])


def _kernel(cosines: Floats) -> Floats:
    n = np.arange(1.0, N_TERMS + 1)
    terms = (2 * n + 1) / (n * (n + 1)) ** STIFFNESS / (4 * np.pi)
    return np.asarray(legval(cosines, [0, *terms]))
