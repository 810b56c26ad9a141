"""LDA's test AUC for every feature count k and every shrinkage λ, from a few factorisations.

Up to scale, a cell's matrix is S_k + μI with the ridge μ = λ/(1 - λ) · tr S_k / k.

1. With features in rank order, the Cholesky factor of S + μI holds the factor of every leading
   block, so one triangular solve and a running sum give the decision values for all k.
2. A decision value is a sum of terms c/(e + μ) over the eigenvalues e ≥ 0. Rational interpolation
   in μ at Zolotarev's nodes reproduces each term within a known relative error, whatever the
   eigenvalues are (Beckermann & Townsend 2017), so a few dozen ridges serve all of them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dtrsm
from scipy.linalg.lapack import dpotrf
from scipy.special import ellipj, ellipkm1

from tmscli.arrays import Bools, Floats, Ints
from tmscli.decoding.lda import RankedProblem, add_ridge
from tmscli.stats.ranks import auc

EXACT = 1e-12  # a relative error at which decision values order as a direct solve's do
SMALL_SHRINKAGE = 1e-6  # below this, λ lies too many decades from the rest to share their nodes
WIDEST_SPAN = 100  # of tr S_k / k within a piece


@dataclass(frozen=True)
class Nodes:
    """Ridges from which the cells in some columns of the grid are interpolated."""

    columns: Ints
    ridges: Floats
    coefficients: Floats

    def weights(self, wanted: Floats) -> Floats:
        """Interpolation weights of shape (..., n_nodes, n) for ridges of shape (..., n).

        They are right up to a positive factor for each ridge, which no AUC can notice.
        """
        gaps = wanted[..., None, :] - self.ridges[:, None]
        above = len(self.ridges) - np.searchsorted(self.ridges, wanted, side="right")
        signed = np.where(above % 2, -wanted, wanted)[..., None, :]
        return np.asarray(
            self.coefficients[:, None] * signed / np.where(gaps, gaps, 1e-20 * signed)
        )


def zolotarev_nodes(columns: Ints, low: float, high: float, tolerance: float) -> Nodes:
    """The fewest nodes that give 1/(e + μ) within ``tolerance`` for low ≤ μ ≤ high and e ≥ 0."""
    low, high = low / 1.001, high * 1.001
    quarter, other_quarter = ellipkm1(low / high), ellipkm1(1 - low / high)
    count = math.ceil(math.log(4 / tolerance) * quarter / (math.pi * other_quarter))
    sn, cn, dn, _ = ellipj((np.arange(count, 0, -1) - 0.5) * quarter / count, 1 - low / high)
    ridges, poles = dn**2, low / high * (sn / cn) ** 2  # in units of ``high``
    gaps = ridges[:, None] - ridges + np.eye(count)
    coefficients = np.prod((ridges[:, None] + poles) / gaps, axis=1)
    return Nodes(columns, ridges * high, coefficients / np.abs(coefficients / ridges).max())


@dataclass(frozen=True)
class Piece:
    """The grid's rows for ``start < k <= stop``, with the nodes that serve them."""

    start: int
    stop: int
    ridges: Floats  # of each cell, shape (stop - start, n_shrinkages); unused where λ = 1
    groups: list[Nodes]


def pieces(problem: RankedProblem, shrinkages: Floats, tolerance: float) -> Iterator[Piece]:
    """Cut the grid by k: tr S_k / k swings widely only at small k, where nodes are cheap."""
    odds = shrinkages / np.where(shrinkages < 1, 1 - shrinkages, 1)
    small = shrinkages < SMALL_SHRINKAGE
    groups = [np.flatnonzero(chosen) for chosen in (small, ~small & (shrinkages < 1))]
    stop = len(problem.order)
    while stop:
        start = stop // 3 if stop > 64 else 0
        while np.ptp(np.log(problem.mean_scatter[start:stop])) > math.log(WIDEST_SPAN):
            start += 1
        ridges = np.outer(problem.mean_scatter[start:stop], odds)
        nodes = [
            zolotarev_nodes(columns, ridges[:, columns].min(), ridges[:, columns].max(), tolerance)
            for columns in groups
            if columns.size
        ]
        yield Piece(start, stop, ridges, nodes)
        stop = start


def whiten(scatter: Floats, ridge: float, vectors: Floats) -> Floats:
    """L⁻¹ ``vectors``, where LLᵀ = scatter + ridge·I and ``vectors`` has shape (k, n)."""
    factor, failed = dpotrf(add_ridge(scatter, ridge), lower=True, clean=False, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the ridge is below the scatter's rounding error")
    return np.asarray(dtrsm(1.0, factor, vectors.T, side=1, lower=True, trans_a=True).T)


def direct_auc(
    problem: RankedProblem, rows: Floats, labels: Bools, counts: Ints, shrinkages: Floats
) -> Floats:
    """The AUC of some cells, shape (n_counts, n_shrinkages), with one solve for each."""
    return auc(direct_scores(problem, rows, counts, shrinkages), labels)


def direct_scores(problem: RankedProblem, rows: Floats, counts: Ints, shrinkages: Floats) -> Floats:
    """Decision values, up to scale and bias, of shape (n_counts, n_shrinkages, n_rows)."""
    return np.array(
        [[rows[:, :k] @ problem.weights(k, value) for value in shrinkages] for k in counts.tolist()]
    )


def grid_auc(problem: RankedProblem, rows: Floats, labels: Bools, shrinkages: Floats) -> Floats:
    """The AUC of every cell, shape (n_features, n_shrinkages), on ``problem.rows(test)``."""
    grid = np.empty((len(problem.order), len(shrinkages)))
    # Equal trials must tie exactly, which the rounding in a matrix product does not promise.
    first_difference = _first_difference(rows)
    vectors = np.vstack([rows, problem.difference]).T.copy()
    for piece in pieces(problem, shrinkages, EXACT):
        scatter, leading = problem.scatter[: piece.stop, : piece.stop], vectors[: piece.stop]
        scores = np.empty((piece.stop - piece.start, len(shrinkages), len(rows)))
        scores[:, shrinkages >= 1] = _running_scores(leading)[piece.start :, None]
        for nodes in piece.groups:
            try:
                at_nodes = [_running_scores(whiten(scatter, mu, leading)) for mu in nodes.ridges]
            except np.linalg.LinAlgError:
                counts = np.arange(piece.start, piece.stop) + 1
                values = direct_scores(problem, rows, counts, shrinkages[nodes.columns])
            else:
                weights = nodes.weights(piece.ridges[:, nodes.columns]).swapaxes(1, 2)
                values = weights @ np.stack(at_nodes, axis=1)[piece.start :]
            scores[:, nodes.columns] = values
        for k, cells in enumerate(scores, start=piece.start + 1):
            grid[k - 1] = auc(cells[:, np.argmax(first_difference >= k, axis=0)], labels)
    return grid


def _running_scores(whitened: Floats) -> Floats:
    """Each row's product with the mean difference (the last column), for every k."""
    return np.cumsum(whitened[:, :-1] * whitened[:, -1:], axis=0)


def _first_difference(rows: Floats) -> Ints:
    """For each two trials, how many leading features they share."""
    shared = np.zeros((len(rows), len(rows)), dtype=int)
    first, second = np.nonzero(rows[:, None, 0] == rows[:, 0])
    shared[first, second] = np.cumprod(rows[first] == rows[second], axis=1).sum(axis=1)
    return shared
