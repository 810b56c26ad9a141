"""The grid's best mean AUC, exactly, without computing the other cells exactly.

A permutation needs only the maximum. A rough interpolation in single precision, with its error
bound given to every doubtful pair, puts a ceiling on each cell. Direct solves of the few cells with
the highest ceilings then find the maximum and prove it.
"""

import math
from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Bools, Floats, Ints
from tmscli.compiled import compiled
from tmscli.decoding.folds import mean_over_folds
from tmscli.decoding.grid import direct_auc, grid_auc, pieces, whiten
from tmscli.decoding.lda import RankedProblem

ROUGH = 2e-4  # the interpolation's relative error: fewer nodes against more direct solves
ROUNDING = 1e-5  # covers single-precision sums over the nodes
MOST_SOLVES = 150  # beyond this, the exact grid is the cheaper way
TILE = 4  # high and low trials are compared in squares of this side
LANES = 8  # the shrinkages are padded to a multiple of this, a SIMD register's width

Split = tuple[RankedProblem, Floats, Bools]  # a problem, its test rows, their labels


def best_mean_auc(splits: Sequence[Split], shrinkages: Floats) -> float:
    """The maximum over cells of ``grid_auc`` averaged over the splits."""
    try:
        ceilings = mean_over_folds(np.array([auc_ceiling(*split, shrinkages) for split in splits]))
    except np.linalg.LinAlgError:
        return _from_exact_grid(splits, shrinkages)
    ceilings[0, 1:] = 0  # shrinkage makes no difference to a single feature
    best = 0.0
    for _ in range(MOST_SOLVES):
        row, column = divmod(int(ceilings.argmax()), len(shrinkages))
        if ceilings[row, column] <= best:
            return best
        cell = np.array([row + 1]), shrinkages[[column]]
        exact = mean_over_folds(np.array([direct_auc(*split, *cell) for split in splits]))
        best, ceilings[row, column] = max(best, exact.item()), 0
    return _from_exact_grid(splits, shrinkages)


def _from_exact_grid(splits: Sequence[Split], shrinkages: Floats) -> float:
    return float(mean_over_folds(np.array([grid_auc(*s, shrinkages) for s in splits])).max())


def auc_ceiling(problem: RankedProblem, rows: Floats, labels: Bools, shrinkages: Floats) -> Floats:
    """An upper bound on each cell of ``grid_auc``.

    With M the cell's matrix, the error of xᵀM⁻¹d is at most the relative error times
    (t·xᵀM⁻¹x + dᵀM⁻¹d / t) / 2, for any t > 0. That margin is interpolated along with the value:
    added for high trials, subtracted for low ones.
    """
    n_high = int(labels.sum())
    vectors = np.vstack([rows[labels], rows[~labels], problem.difference]).T.copy()
    margins = np.where(np.arange(len(rows)) < n_high, 1, -1) * (ROUGH + ROUNDING) / (1 - ROUGH) / 2
    balance = 2 / math.sqrt(len(problem.labels))  # the best t, where d is sampling noise
    wins = np.zeros((len(problem.order), -(-len(shrinkages) // LANES) * LANES), dtype=np.int32)
    for piece in pieces(problem, shrinkages, ROUGH):
        scatter, leading = problem.scatter[: piece.stop, : piece.stop].copy(), vectors[: piece.stop]
        n_counts, n_nodes = len(piece.ridges), 1 + sum(len(nodes.ridges) for nodes in piece.groups)
        values = np.empty((n_nodes, n_counts, len(rows)), dtype=np.float32)
        weights = np.zeros((n_counts, n_nodes, wins.shape[1]), dtype=np.float32)
        # Node 0 is λ = 1, scaled to the size of the others so that single precision holds it.
        _accumulate(leading / math.sqrt(piece.ridges.max()), margins, balance, values[0])
        weights[:, 0, np.flatnonzero(shrinkages >= 1)] = 1
        node = 1
        for nodes in piece.groups:
            columns = slice(nodes.columns[0], nodes.columns[-1] + 1)  # shrinkages are in order
            weights[:, node : node + len(nodes.ridges), columns] = nodes.weights(
                piece.ridges[:, columns]
            )
            for ridge in nodes.ridges:
                _accumulate(whiten(scatter, ridge, leading), margins, balance, values[node])
                node += 1
        _count_wins(values, weights, n_high, wins[piece.start : piece.stop])
    return np.asarray(wins[:, : len(shrinkages)] / (n_high * (len(rows) - n_high)))


@compiled
def _accumulate(whitened: Floats, margins: Floats, balance: float, out: Floats) -> None:
    """Running decision values with their margins, for the last ``len(out)`` feature counts."""
    n_features, n_rows = whitened.shape[0], whitened.shape[1] - 1
    sums = np.zeros(n_rows)
    for feature in range(n_features):
        row, d = whitened[feature], whitened[feature, n_rows]
        shared = d * d / balance
        for i in range(n_rows):
            sums[i] += row[i] * d + margins[i] * (balance * row[i] * row[i] + shared)
        kept = feature - (n_features - len(out))
        if kept >= 0:
            for i in range(n_rows):
                out[kept, i] = sums[i]


@compiled
def _count_wins(values: Floats, weights: Floats, n_high: int, wins: Ints) -> None:
    """Interpolate each k's decision values, and count the pairs that high does not lose."""
    n_nodes, n_counts, n_rows = values.shape
    first_low = -(-n_high // TILE) * TILE
    n_padded = first_low + -(-(n_rows - n_high) // TILE) * TILE
    at_nodes = np.full((n_nodes, n_padded), np.nan, dtype=np.float32)  # NaN wins no pair
    scores = np.empty((n_padded, weights.shape[2]), dtype=np.float32)
    for k in range(n_counts):
        for node in range(n_nodes):
            source, high, low = values[node, k], at_nodes[node], at_nodes[node, first_low:]
            for i in range(n_high):
                high[i] = source[i]
            source = source[n_high:]
            for i in range(len(source)):
                low[i] = source[i]
        np.dot(at_nodes.T, weights[k], scores)
        count = np.zeros(weights.shape[2], dtype=np.int32)
        # Tiles of pairs keep the operands in registers; the innermost loop is the SIMD one.
        for h in range(0, first_low, TILE):
            highs = scores[h : h + TILE]
            for w in range(first_low, n_padded, TILE):
                lows = scores[w : w + TILE]
                for cell in range(len(count)):
                    total = count[cell]
                    for i in range(TILE):
                        for j in range(TILE):
                            total += highs[i, cell] >= lows[j, cell]
                    count[cell] = total
        for cell in range(len(count)):
            wins[k, cell] = count[cell]
