"""An effect that is one complex spatial filter: a phase lag between two sources.

Such a lag adds a matrix of rank 2 to the imaginary part of the cross-spectrum, which takes far
fewer numbers than a free matrix. Its evidence is that of a spike in a random matrix: noise raises a
singular value θ to θ + n/θ, and hides it below √n (Benaych-Georges & Nadakuditi 2011).
"""

import math

import numpy as np

from tmscli.arrays import Floats

N_SQUARINGS = 3  # power iteration; where it has not converged, there is no evidence anyway
UNKNOWN_SIZE = 1.0  # the log evidence that is lost by not knowing the effect's size


def fit_lag_filter(z_scores: Floats) -> tuple[Floats, Floats]:
    """The log Bayes factor (...) and the posterior mean (..., n_pairs) of a lag of rank 2.

    ``z_scores`` (..., n_pairs) are the upper triangle of an antisymmetric matrix, row by row.
    """
    n = (1 + math.isqrt(1 + 8 * z_scores.shape[-1])) // 2
    rows, columns = np.triu_indices(n, 1)
    matrix = np.zeros((*z_scores.shape[:-1], n, n), z_scores.dtype)
    matrix[..., rows, columns], matrix[..., columns, rows] = z_scores, -z_scores
    power = matrix @ matrix / (np.square(z_scores).sum(axis=-1)[..., None, None] / 4 + 1e-12)
    for _ in range(N_SQUARINGS):
        power = power @ power
    direction = (power @ matrix)[..., rows, columns]
    direction /= np.linalg.norm(direction, axis=-1, keepdims=True) + 1e-20
    # In units of √n, where noise alone reaches 2.
    seen = np.maximum(np.sum(direction * z_scores, axis=-1) / math.sqrt(n), 2)
    size = (seen + np.sqrt(seen**2 - 4)) / 2
    evidence = n * ((size**2 - size**-2) / 2 - 2 * np.log(size)) - UNKNOWN_SIZE
    return evidence, direction * (math.sqrt(n) * (size - 1 / size))[..., None]
