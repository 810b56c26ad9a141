"""Shrinkage LDA on the best k features, solved directly.

w = ((1 - λ)S + λ(tr S / k)I)⁻¹(μ_high - μ_low), with S the within-class scatter of the k features
and the bias at the midpoint of the class means (Hussain & Quentin 2022, after MVPA-Light).
"""

from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dposv

from tmscli.arrays import Array, Bools, Floats, Ints
from tmscli.decoding.adjusting import AdjustedDecoder, Adjustment
from tmscli.decoding.blocks import Timeline, less_block_means, varies_within_blocks
from tmscli.decoding.procedure import Decoder
from tmscli.decoding.ranking import rank_by_chi2, rank_by_t

# Added to every ridge, so that features that never vary still give a solvable system.
TINY = 1e-150


@dataclass(frozen=True)
class LinearDecoder:
    """``weights`` · (the features at ``columns``, with ``logged`` ones logged) + ``bias``."""

    columns: Ints
    logged: Bools
    weights: Floats
    bias: float

    def scores(self, features: Array) -> Floats:
        return np.asarray(
            log_some(features[:, self.columns], self.logged) @ self.weights + self.bias
        )

    def to_arrays(self) -> dict[str, Array]:
        return {name: np.asarray(value) for name, value in asdict(self).items()}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "LinearDecoder":
        return cls(arrays["columns"], arrays["logged"], arrays["weights"], float(arrays["bias"]))


def log_some(features: Array, logged: Bools) -> Floats:
    """A copy with the ``logged`` columns as log10; NaN where such a value is not positive."""
    values = np.array(features, dtype=float, order="C")
    chosen = values[:, logged]
    values[:, logged] = np.log10(np.where(chosen > 0, chosen, np.nan))
    return values


class TrainingSet:
    """All that a fit needs from its training trials, short of their labels.

    ``values`` holds every trial, shape (n_trials, n_features): adjusted for any ``confounds``
    (n_trials, n_confounds), centred and scaled, all by the statistics of the ``train`` rows alone.
    """

    def __init__(
        self,
        features: Floats,
        train: Bools,
        standardize: bool,
        timeline: Timeline | None = None,
        confounds: Floats | None = None,
    ) -> None:
        self.train = train
        self.blocks = (timeline or Timeline.unbroken(len(train))).take(train).blocks
        self.adjustment = None
        if confounds is not None and confounds.size:
            self.adjustment = Adjustment.fit(features[train], confounds[train], self.blocks)
            features = features - self.adjustment.explained(confounds)
        self.center = features[train].mean(axis=0)
        self.scale = np.ones_like(self.center)
        self.values = features - self.center
        if standardize:
            spread = self.values[train].std(axis=0)
            self.scale = np.where(spread > 1e-12 * np.abs(self.center), spread, 1.0)
            self.values /= self.scale
        self.trained_on = self.values[train]
        self.total_scatter = self.trained_on.T @ self.trained_on

    @cached_property
    def within_blocks(self) -> tuple[Floats, Floats]:
        """The training trials without their slow drift, and each feature's scatter in those."""
        local = less_block_means(self.trained_on, self.blocks)
        return local, np.einsum("tf,tf->f", local, local)


class RankedProblem:
    """One training set's LDA, with the features in rank order so that any k is a leading block."""

    def __init__(self, training: TrainingSet, labels: Bools, ranking: str) -> None:
        self.training = training
        self.labels = labels[training.train]
        n, n_high = len(self.labels), np.count_nonzero(self.labels)
        contrast = np.where(self.labels, 1 / n_high, -1 / (n - n_high))
        difference = contrast @ training.trained_on
        between = n_high * (n - n_high) / n  # total scatter = S + between · d dᵀ
        if ranking == "chi2":
            self.order = rank_by_chi2(training.trained_on, self.labels)
        elif ranking == "local-t" and varies_within_blocks(self.labels, training.blocks):
            # Among many drifting features, some follow the labels' own drift by chance. The total
            # scatter gives the same order as the within-class scatter.
            local, scatter = training.within_blocks
            self.order = rank_by_t(contrast @ local, scatter)
        else:
            within = np.diag(training.total_scatter) - between * difference**2
            self.order = rank_by_t(difference, within)
        self.difference: Floats = difference[self.order]
        self.midpoint = self.difference * (0.5 - n_high / n)
        self.scatter = training.total_scatter[self.order].take(self.order, axis=1)
        self.scatter -= np.outer(between * self.difference, self.difference)
        traces = np.maximum(np.cumsum(np.diag(self.scatter)), 0)
        self.mean_scatter = traces / np.arange(1, len(traces) + 1) + TINY  # tr S_k / k

    def rows(self, chosen: Bools) -> Floats:
        """Trials as ``weights`` expects them, shape (n_chosen, n_features)."""
        return np.asarray(self.training.values[chosen].take(self.order, axis=1))

    def weights(self, k: int, shrinkage: float) -> Floats:
        """w for the best k features, up to a positive factor."""
        if shrinkage >= 1 or k == 1:
            return self.difference[:k]
        ridge = shrinkage / (1 - shrinkage) * self.mean_scatter[k - 1]
        if k <= len(self.labels):
            return solve_ridged(self.scatter[:k, :k], ridge, self.difference[:k])
        # More features than trials: Woodbury's identity gives a smaller, better-posed system.
        residuals = self._residuals(k)
        dual = solve_ridged(residuals @ residuals.T, ridge, residuals @ self.difference[:k])
        return np.asarray(self.difference[:k] - dual @ residuals)

    def decoder(self, k: int, shrinkage: float, logged: Bools) -> Decoder:
        """The fit in the features' own units, scored in within-class standard deviations."""
        weights, columns = self.weights(k, shrinkage), self.order[:k]
        projected = self.training.trained_on[:, columns] @ weights
        spread = max(np.std(self._residuals(k) @ weights), 1e-3 * np.std(projected))
        weights = weights / (spread or 1.0)
        unscaled = weights / self.training.scale[columns]
        bias = -float(weights @ self.midpoint[:k] + unscaled @ self.training.center[columns])
        decoder = LinearDecoder(columns, logged[columns], unscaled, bias)
        if (adjustment := self.training.adjustment) is None:
            return decoder
        of_score = replace(adjustment, slopes=adjustment.slopes[:, columns] @ unscaled)
        return AdjustedDecoder(decoder, of_score)

    def _residuals(self, k: int) -> Floats:
        """Training trials less their class mean, shape (n_train, k)."""
        offsets = np.outer(self.labels - self.labels.mean(), self.difference[:k])
        return np.asarray(self.training.trained_on[:, self.order[:k]] - offsets)


def solve_ridged(matrix: Floats, ridge: float, right: Floats) -> Floats:
    """(matrix + ridge·I)⁻¹ right, for a symmetric matrix that is positive up to rounding."""
    *_, solution, failed = dposv(add_ridge(matrix, ridge), right, lower=True, overwrite_a=True)
    return np.asarray(np.linalg.lstsq(add_ridge(matrix, ridge), right)[0] if failed else solution)


def add_ridge(matrix: Floats, ridge: float) -> Floats:
    """A copy of a symmetric matrix with a heavier diagonal, in the order that LAPACK reads."""
    ridged = matrix.copy()
    ridged.reshape(-1)[:: len(ridged) + 1] += ridge
    return ridged.T
