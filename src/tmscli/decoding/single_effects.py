"""Linear regression as a sum of a few effects, each averaged over what it could be.

An effect is one feature, or a whole group of features with a ridge prior (a Gaussian process), or a
complex spatial filter, or nothing. Every candidate is weighted by its marginal likelihood, so there
is nothing to tune. This is the sum of single effects (Wang et al. 2020), with more candidates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from tmscli.arrays import Floats, Ints
from tmscli.decoding.lag_filter import fit_lag_filter

N_EFFECTS = 3
# What an effect may explain, as a share of the noise variance. Each is as likely beforehand.
SINGLE_SIZES = np.array([0.015, 0.08])
GROUP_SIZES = np.array([0.03, 0.1, 0.3, 1.0])
PRIOR_NOTHING, PRIOR_SINGLE, PRIOR_GROUP, PRIOR_LAG = 0.5, 0.3, 0.2, 0.03  # relative weights
RANK_TOLERANCE = 1e-4  # of a group's largest variance; single precision resolves little less


@dataclass(frozen=True)
class Candidates:
    """What an effect can be: one of the first features, or one of the ``groups`` of columns.

    ``single_priors`` has shape (n_singles,) and sums to 1. A group's features share a unit.
    Each of ``lags`` lists the columns that are the imaginary part of one cross-spectrum.
    """

    single_priors: Floats
    groups: Sequence[Ints]
    lags: Sequence[Ints] = ()

    @classmethod
    def any_column(cls, n_features: int) -> "Candidates":
        """Each feature alone, or all together."""
        return cls(np.full(n_features, 1 / n_features), [np.arange(n_features)])


@dataclass(frozen=True)
class Posterior:
    """The fit to each of several targets.

    ``coefficients`` (n_targets, n_axes) belong to the design's axes. ``singles`` (n_effects,
    n_targets, n_singles) is the probability that an effect is that feature, negative where its
    slope is, and ``groups`` (n_effects, n_targets, n_groups) that it is that group, or
    after those that lag.
    """

    coefficients: Floats
    singles: Floats
    groups: Floats


class Design:
    """All that the regression needs of the training features, for any number of targets.

    ``features`` (n_trials, n_features) are centred, which leaves them ``freedom`` degrees of
    freedom. The *axes* are the single features, each group's principal components and the
    lags' features, all at length 1.
    """

    def __init__(self, features: Floats, freedom: int, candidates: Candidates) -> None:
        self._freedom, self._groups = max(freedom, 1), candidates.groups
        self._n_features, self._n_singles = features.shape[1], len(candidates.single_priors)
        self._n_lags, self._lags = (
            len(candidates.lags),
            np.array(candidates.lags, dtype=int).ravel(),
        )
        lengths = np.linalg.norm(features, axis=0)
        self._scales = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)
        standard = (features * self._scales).astype(np.float32)
        components = [_components(standard[:, group]) for group in self._groups]
        self._rotations = [rotation for rotation, _ in components]
        self._axes = axes = self._on_axes(standard)
        # The axes' products with each other: worked out, unless their two factors are smaller.
        self._gram_factors = [axes.T @ axes] if axes.shape[1] < 2 * len(axes) else [axes.T, axes]

        signal = self._freedom * SINGLE_SIZES[:, None]
        self._single_shrinkage = (signal / (1 + signal)).astype(np.float32)
        priors = PRIOR_SINGLE * candidates.single_priors / len(SINGLE_SIZES)
        self._single_offsets = (np.log(priors) - np.log1p(signal) / 2).astype(np.float32)
        # A column for each size of each group, which is zero outside that group's axes.
        shares = np.concatenate([share for _, share in components])
        owners = np.repeat(np.arange(len(components)), [len(share) for _, share in components])
        signal = self._freedom * np.kron(
            shares[:, None] * np.eye(len(components))[owners], GROUP_SIZES
        )
        self._group_shrinkage = (signal / (1 + signal)).astype(np.float32)
        offsets = np.log(PRIOR_GROUP / signal.shape[1]) - np.log1p(signal).sum(axis=0) / 2
        self._group_offsets = offsets.astype(np.float32)

    def on_axes(self, features: Floats) -> Floats:
        """Centred features (n_trials, n_features) as (n_trials, n_axes)."""
        return self._on_axes((features * self._scales).astype(np.float32))

    def weights(self, coefficients: Floats) -> Floats:
        """One target's coefficients (n_axes,) as weights of the features (n_features,)."""
        weights, start = np.zeros(self._n_features), self._n_singles
        weights[:start] = coefficients[:start]
        for group, rotation in zip(self._groups, self._rotations, strict=True):
            weights[group] += rotation @ coefficients[start : start + rotation.shape[1]]
            start += rotation.shape[1]
        weights[self._lags] += coefficients[start:]
        return np.asarray(weights * self._scales)

    def fit(self, targets: Floats) -> Posterior:
        """Fit the effects in turn to centred targets (n_targets, n_trials)."""
        targets = np.ascontiguousarray(targets, dtype=np.float32)
        slopes, squares = targets @ self._axes, np.einsum("ij,ij->i", targets, targets)
        effects = [self._one_effect(slopes, squares)]
        while len(effects) < N_EFFECTS:  # the next is fitted to what the others leave
            fitted = effects[-1][0]
            explained = reduce(np.matmul, self._gram_factors, fitted)
            squares = squares - np.einsum("ij,ij->i", fitted, 2 * slopes - explained)
            slopes = slopes - explained
            effects.append(self._one_effect(slopes, squares))
        coefficients, singles, groups = map(np.array, zip(*effects, strict=True))
        return Posterior(coefficients.sum(axis=0), singles, groups)

    def _on_axes(self, standard: Floats) -> Floats:
        pairs = zip(self._groups, self._rotations, strict=True)
        rotated = [standard[:, group] @ rotation for group, rotation in pairs]
        return np.hstack([standard[:, : self._n_singles], *rotated, standard[:, self._lags]])

    def _one_effect(self, slopes: Floats, squares: Floats) -> tuple[Floats, Floats, Floats]:
        """The posterior mean coefficients, and the probabilities of the singles and the groups.

        Each target is given by its ``slopes`` on the axes and its sum of ``squares``.
        """
        n, noise = self._n_singles, np.maximum(squares[:, None] / self._freedom, 1e-12)
        evidence = slopes**2 * (0.5 / noise)
        singles = evidence[:, None, :n] * self._single_shrinkage + self._single_offsets
        first_lag = n + len(self._group_shrinkage)
        groups = evidence[:, n:first_lag] @ self._group_shrinkage + self._group_offsets
        lags, lag_means = self._fit_lags(slopes[:, first_lag:], np.sqrt(noise))
        groups = np.hstack([groups, lags])
        nothing = np.float32(np.log(PRIOR_NOTHING))
        top = np.maximum(singles.max(axis=(1, 2)), groups.max(axis=1, initial=nothing))[:, None]
        # The floor keeps clear of subnormal numbers, which are many times slower.
        singles = np.exp(np.maximum(singles - top[:, None], -40))
        groups = np.exp(np.maximum(groups - top, -40))
        total = np.exp(nothing - top) + (singles.sum(axis=(1, 2)) + groups.sum(axis=1))[:, None]
        singles /= total[:, None]
        groups /= total
        groups, lags = np.hsplit(groups, [len(self._group_offsets)])
        kept = np.hstack([self._single_shrinkage[:, 0] @ singles, groups @ self._group_shrinkage.T])
        lag_means = (lag_means * lags[..., None]).reshape(len(slopes), -1)
        return (
            np.hstack([slopes[:, :first_lag] * kept, lag_means]),
            np.copysign(singles.sum(axis=1), slopes[:, :n]),
            np.hstack([groups.reshape(len(groups), -1, len(GROUP_SIZES)).sum(axis=2), lags]),
        )

    def _fit_lags(self, slopes: Floats, noise_sd: Floats) -> tuple[Floats, Floats]:
        """Each lag's log weight, (n_targets, n_lags), and coefficients, (..., n_pairs)."""
        if not self._n_lags:
            return slopes, slopes[..., None]
        evidence, means = fit_lag_filter((slopes / noise_sd).reshape(len(slopes), self._n_lags, -1))
        return evidence + np.float32(np.log(PRIOR_LAG / self._n_lags)), means * noise_sd[..., None]


def _components(features: Floats) -> tuple[Floats, Floats]:
    """The rotation to principal components of length 1, and each one's share of the variance."""
    is_wide = features.shape[1] > len(features)
    gram = features @ features.T if is_wide else features.T @ features
    variances, vectors = np.linalg.eigh(gram)
    kept = variances > max(RANK_TOLERANCE * variances[-1], 0)
    variances, vectors = variances[kept], vectors[:, kept]
    rotation = features.T @ vectors / variances if is_wide else vectors / np.sqrt(variances)
    return rotation, variances / variances.sum()
