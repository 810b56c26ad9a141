"""The ``bayes`` decoder: a sum of single effects on the rank-normalised MEP, free of drift.

Each block's mean is taken off the target and off every feature. All that does not depend on the
target is worked out once for each fold, so a batch of permutations is a few matrix products. For
the same reason shuffled folds are drawn once, and are not stratified.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from tmscli.arrays import Array, Bools, Floats, Ints, Json
from tmscli.decoding import centring
from tmscli.decoding.adjusting import (
    AdjustedDecoder,
    Adjustment,
    split_confounds,
    with_stored_adjustment,
)
from tmscli.decoding.blocks import Timeline, less_block_means
from tmscli.decoding.folds import assign_folds
from tmscli.decoding.lda import log_some
from tmscli.decoding.procedure import Decoder, Fold, Outcomes, Validation, check_settings
from tmscli.decoding.sensors import Sensors
from tmscli.decoding.single_effects import Candidates, Design, Posterior


@dataclass(frozen=True)
class BayesSettings:
    """How ``decode --method bayes`` was asked to work.

    Numbers have a flag each in ``logged``; Fourier coefficients have ``bands`` and ``channels``.
    Where the classes come in long series, block means hold the answer, and ``drift_free`` is off.
    """

    train_on: str = "mep"
    cv: str = "blocked"
    folds: int = 5
    drift_free: bool = True
    logged: Sequence[bool] = field(default_factory=tuple)
    bands: Sequence[str] = field(default_factory=tuple)
    channels: Sequence[str] = field(default_factory=tuple)


@dataclass(frozen=True)
class BayesDecoder:
    """A linear readout of numbers, or of what ``sensors`` make of Fourier coefficients.

    A score is the expected MEP, in SDs of its rank-normalised size, against the training mean.
    """

    sensors: Sensors | None
    logged: Bools
    weights: Floats
    bias: float

    def expand(self, features: Array) -> Floats:
        """The features that the weights apply to, shape (n_trials, n_features)."""
        if self.sensors is None:
            return log_some(features, self.logged)
        n_bands, _, n_channels = self.sensors.filters.shape
        return self.sensors(features.reshape(len(features), n_bands, n_channels, -1))

    def scores(self, features: Array) -> Floats:
        return self.expand(features) @ self.weights + self.bias

    def to_arrays(self) -> dict[str, Array]:
        readout = {"logged": self.logged, "weights": self.weights, "bias": np.array(self.bias)}
        return readout | (vars(self.sensors) if self.sensors else {})


def load(arrays: dict[str, Array]) -> Decoder:
    """Rebuild any decoder of ``BayesProcedure`` from its ``to_arrays``."""
    sensors = Sensors(arrays["filters"], arrays["components"]) if "filters" in arrays else None
    plain = BayesDecoder(sensors, arrays["logged"], arrays["weights"], float(arrays["bias"]))
    decoder = with_stored_adjustment(plain, arrays)
    return centring.CentredDecoder(decoder) if centring.KEY in arrays else decoder


class Split:
    """Training trials and the others, with all that can be learned without the target."""

    def __init__(self, procedure: "BayesProcedure", train: Bools, test: Bools) -> None:
        self.train, self.test, self._settings = train, test, procedure.settings
        self._train_blocks, self._test_blocks = procedure.blocks[train], procedure.blocks[test]
        features, confounds = procedure.features, procedure.confounds
        self.sensors = None
        if features.ndim > 2:
            self.sensors = Sensors.fit(features[train], self._settings.channels)
        logged = np.array(self._settings.logged or [False] * features.shape[1], dtype=bool)
        self._unfitted = BayesDecoder(self.sensors, logged, np.empty(0), 0.0)
        training = self._unfitted.expand(features[train]).astype(float)
        self._mean, self._adjustment = training.mean(axis=0), None
        rounding = 1e-6 if self.sensors else 1e-12 * np.abs(training).max(axis=0)
        if confounds.size:
            self._adjustment = Adjustment.fit(training, confounds[train], self._train_blocks)
            training -= self._adjustment.explained(confounds[train])
        training = less_block_means(training, self._train_blocks)
        settling = less_block_means(procedure.settling[train], self._train_blocks)
        training -= settling @ (np.linalg.pinv(settling, 1e-9) @ training)
        training[:, training.std(axis=0) <= rounding] = 0
        candidates = (
            self.sensors.candidates(features.shape[2])
            if self.sensors
            else Candidates.any_column(features.shape[1])
        )
        freedom = len(training) - len(np.unique(self._train_blocks))
        self._design = Design(training, freedom, candidates)
        self._held_out = features[test], confounds[test]
        n_ranks = 2 * len(training) + 1  # ties and held-out trials fall on half ranks
        self._quantiles = ndtri((np.arange(n_ranks) + 0.5) / n_ranks).astype(np.float32)

    def fit(self, levels: Ints) -> Posterior:
        """Fit to targets (n_targets, n_trials), given as their places among the distinct values."""
        return self._design.fit(self._targets(levels)[0])

    def squared_errors(self, levels: Ints) -> Floats:
        """Each target's held-out squared error within blocks, and that of predicting nothing."""
        training, truth = self._targets(levels)
        errors = truth - self._design.fit(training).coefficients @ self._test_axes.T
        return np.asarray(np.square([errors, truth], dtype=float).sum(axis=2))

    def decoder(self, posterior: Posterior) -> Decoder:
        """The decoder of the first target."""
        weights = self._design.weights(posterior.coefficients[0])
        decoder: Decoder = replace(self._unfitted, weights=weights, bias=-self._mean @ weights)
        if adjustment := self._adjustment:
            decoder = AdjustedDecoder(
                decoder, replace(adjustment, slopes=adjustment.slopes @ weights)
            )
        return decoder

    @cached_property
    def _test_axes(self) -> Floats:
        features, confounds = self._held_out
        expanded = self._unfitted.expand(features) - self._mean
        if self._adjustment:
            expanded -= self._adjustment.explained(confounds)
        if self._settings.drift_free:
            expanded = less_block_means(expanded, self._test_blocks)
        return self._design.on_axes(expanded)

    def _targets(self, levels: Ints) -> tuple[Floats, Floats]:
        """Normal scores by rank among the training trials: of those, and of the held-out ones."""
        n_targets, n_levels = len(levels), int(levels.max()) + 1
        cells = levels + n_levels * np.arange(n_targets)[:, None]
        counts = np.bincount(cells[:, self.train].ravel(), minlength=n_targets * n_levels)
        half_ranks = 2 * counts.reshape(n_targets, -1).cumsum(axis=1).ravel() - counts
        normal = self._quantiles[half_ranks][cells.T].astype(float)
        training, truth = normal[self.train], normal[self.test]
        if self._settings.drift_free and len(truth):
            truth = less_block_means(truth, self._test_blocks)
        else:
            truth = truth - training.mean(axis=0)
        return less_block_means(training, self._train_blocks).T, truth.T


class BayesProcedure:
    """On numbers (n_trials, n_features) or Fourier coefficients, in time order.

    Coefficients have shape (n_trials, n_bands, n_channels, n_coefficients), or are flattened to
    make room for confounds. The folds depend on the seed alone, so every permutation has the same.
    """

    metric = "r2"

    def __init__(
        self,
        features: Array,
        settings: BayesSettings,
        timeline: Timeline,
        n_confounds: int = 0,
        seed: int = 0,
    ) -> None:
        check_settings(settings, fewest_folds=2)
        self.settings, self.inputs, n_trials = settings, features, len(features)
        self.features, self.confounds = split_confounds(features, n_confounds)
        if settings.bands:
            shape = n_trials, len(settings.bands), len(settings.channels), -1
            self.features = self.features.reshape(shape)
        self.blocks = timeline.blocks if settings.drift_free else np.zeros(n_trials, dtype=int)
        self.settling = timeline.settling * settings.drift_free
        no_labels, rng = np.zeros(n_trials, dtype=bool), np.random.default_rng(seed)
        self.folds = assign_folds(no_labels, settings.cv, settings.folds, rng)

    def split(self, train: Bools, test: Bools) -> Split:
        return Split(self, train, test)

    @cached_property
    def splits(self) -> list[Split]:
        return [self.split(self.folds != n, self.folds == n) for n in range(self.settings.folds)]

    @cached_property
    def whole(self) -> Split:
        """All trials as the training set."""
        everything = np.ones(len(self.folds), dtype=bool)
        return self.split(everything, ~everything)

    def levels(self, outcomes: Outcomes) -> Ints:
        """Each trial's place among the distinct values of the target, shape (1, n_trials)."""
        target = outcomes.log_sizes() if self.settings.train_on == "mep" else outcomes.labels
        return np.unique(target, return_inverse=True)[1].reshape(1, -1)

    def fit(self, split: Split, outcomes: Outcomes) -> Decoder:
        """The decoder of a split's training trials."""
        decoder = split.decoder(split.fit(self.levels(outcomes)))
        return centring.CentredDecoder(decoder) if self.settings.drift_free else decoder

    def validate(self, outcomes: Outcomes, rng: np.random.Generator) -> Validation:
        folds = [Fold(split.test, self.fit(split, outcomes), {}) for split in self.splits]
        decoder = self.fit(self.whole, outcomes)
        n_features = len(decoder.to_arrays()["weights"])
        details: Json = {"nested": True, "n_features": n_features, "shrinkage": np.nan}
        return Validation(folds, decoder, details | {"r2": self.statistic(outcomes, rng)})

    def statistic(self, outcomes: Outcomes, rng: np.random.Generator) -> float:
        return float(self.statistics([outcomes])[0])

    def statistics(self, batch: Sequence[Outcomes]) -> Floats:
        """The share of the target's variance within blocks that held-out predictions explain."""
        levels = np.vstack([self.levels(outcomes) for outcomes in batch])
        errors, total = np.sum([split.squared_errors(levels) for split in self.splits], axis=0)
        return np.asarray((total - errors) / np.maximum(total, 1e-9))
