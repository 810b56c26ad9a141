"""Choosing LDA's feature count and shrinkage by cross-validation: as published, or nested."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tmscli.arrays import Array, Bools, Floats, Ints, Json
from tmscli.decoding.adjusting import split_confounds
from tmscli.decoding.blocks import Timeline
from tmscli.decoding.folds import assign_folds, has_both_classes, mean_over_folds
from tmscli.decoding.grid import direct_scores, grid_auc
from tmscli.decoding.lda import RankedProblem, TrainingSet, log_some
from tmscli.decoding.procedure import Fold, Outcomes, Validation, check_settings
from tmscli.errors import TmscliError
from tmscli.stats.ranks import auc

FULL_SHRINKAGES = np.linspace(1e-10, 1, 100)
COARSE_SHRINKAGES = np.array([0.01, 0.1, 0.5, 1.0])


@dataclass(frozen=True)
class LdaSettings:
    """How ``decode --method lda`` was asked to work. ``logged`` has one flag for each feature."""

    logged: tuple[bool, ...]
    nested: bool = True
    cv: str = "blocked"
    folds: int = 5
    standardize: bool = True
    ranking: str = "local-t"
    grid: str = "coarse"
    n_features: int | None = None
    shrinkage: float | None = None

    def __post_init__(self) -> None:
        check_settings(self, fewest_folds=2 + self.nested)
        if self.n_features is not None and not 1 <= self.n_features <= len(self.logged):
            raise TmscliError(
                f"cannot use {self.n_features} features: there are {len(self.logged)}"
            )


class LdaProcedure:
    """LDA on features of shape (n_trials, n_features + n_confounds), in time order."""

    metric = "auc"

    def __init__(
        self,
        features: Array,
        settings: LdaSettings,
        timeline: Timeline | None = None,
        n_confounds: int = 0,
    ) -> None:
        self.settings, self.timeline = settings, timeline
        features, self.confounds = split_confounds(features, n_confounds)
        self.logged = np.array(settings.logged, dtype=bool)
        self.features = log_some(features, self.logged)
        n, full = features.shape[1], settings.grid == "full"
        self.counts = np.arange(1, n + 1) if full else _doubling(n)
        self.shrinkages = FULL_SHRINKAGES if full else COARSE_SHRINKAGES
        if settings.n_features is not None:
            self.counts = np.array([settings.n_features])
        if settings.shrinkage is not None:
            self.shrinkages = np.array([settings.shrinkage])
        self._interpolate = full and settings.n_features is None
        self._training_sets: dict[bytes, TrainingSet] = {}

    def validate(self, outcomes: Outcomes, rng: np.random.Generator) -> Validation:
        labels = outcomes.labels
        folds = assign_folds(labels, self.settings.cv, self.settings.folds, rng)
        outer = list(self._outer(labels, folds))
        grid = self._mean_grid(outer, labels)
        best = self._best_cell(grid)
        cells = self._inner_choices(labels, folds) if self.settings.nested else None
        fitted = []
        for index, problem, test in outer:
            k, shrinkage = cells[index] if cells else best
            decoder = problem.decoder(k, shrinkage, self.logged)
            fitted.append(Fold(test, decoder, {"n_features": k, "shrinkage": shrinkage}))
        final = self._problem(np.ones_like(labels), labels).decoder(*best, self.logged)
        details: Json = {
            "n_features": best[0],
            "shrinkage": best[1],
            "nested": self.settings.nested or grid.size == 1,
            "chosen": final.to_arrays()["columns"],
            "grid": {"n_features": self.counts, "shrinkage": self.shrinkages, "auc": grid.round(6)},
        }
        return Validation(fitted, final, details)

    def statistic(self, outcomes: Outcomes, rng: np.random.Generator) -> float:
        labels = outcomes.labels
        folds = assign_folds(labels, self.settings.cv, self.settings.folds, rng)
        outer = [part for part in self._outer(labels, folds) if has_both_classes(labels[part[2]])]
        if self.settings.nested or not outer:
            cells = self._inner_choices(labels, folds)
            aucs = [
                auc(p.rows(test)[:, : cells[i][0]] @ p.weights(*cells[i]), labels[test])
                for i, p, test in outer
            ]
            return float(mean_over_folds(np.array(aucs)))
        if self._interpolate:
            from tmscli.decoding.grid_best import best_mean_auc  # Numba is slow to import

            return best_mean_auc([(p, p.rows(t), labels[t]) for _, p, t in outer], self.shrinkages)
        return float(self._mean_grid(outer, labels).max())

    def _mean_grid(self, outer: list[tuple[int, RankedProblem, Bools]], labels: Bools) -> Floats:
        grids = [self._grids(problem, labels, [test])[0] for _, problem, test in outer]
        shape = (len(grids), len(self.counts), len(self.shrinkages))
        return mean_over_folds(np.reshape(grids, shape))

    def _outer(self, labels: Bools, folds: Ints) -> Iterator[tuple[int, RankedProblem, Bools]]:
        for index in range(self.settings.folds):
            test = folds == index
            if has_both_classes(labels[~test]):
                yield index, self._problem(~test, labels), test

    def _inner_choices(self, labels: Bools, folds: Ints) -> list[tuple[int, float]]:
        """For each outer fold, the best cell when each of the other folds is held out in turn.

        The fit without folds a and b serves twice: tested on b for outer fold a, and on a for b.
        """
        n = self.settings.folds
        grids = np.full((n, n, len(self.counts), len(self.shrinkages)), np.nan)
        for a, b in combinations(range(n), 2) if grids[0, 0].size > 1 else ():
            train = (folds != a) & (folds != b)
            if has_both_classes(labels[train]):
                problem = self._problem(train, labels)
                grids[a, b], grids[b, a] = self._grids(problem, labels, [folds == b, folds == a])
        return [self._best_cell(mean_over_folds(inner)) for inner in grids]

    def _grids(self, problem: RankedProblem, labels: Bools, tests: list[Bools]) -> list[Floats]:
        """The AUC of each cell, on each set of test trials."""
        if self._interpolate:
            return [grid_auc(problem, problem.rows(t), labels[t], self.shrinkages) for t in tests]
        held_out = ~problem.training.train
        scores = direct_scores(problem, problem.rows(held_out), self.counts, self.shrinkages)
        return [auc(scores[..., test[held_out]], labels[test]) for test in tests]

    def _best_cell(self, grid: Floats) -> tuple[int, float]:
        """The highest cell; ties go to the fewest features, then the least shrinkage."""
        row, column = np.unravel_index(grid.argmax(), grid.shape)
        return int(self.counts[row]), float(self.shrinkages[column])

    def _problem(self, train: Bools, labels: Bools) -> RankedProblem:
        training = self._training_sets.get(train.tobytes())
        if training is None:
            training = TrainingSet(
                self.features, train, self.settings.standardize, self.timeline, self.confounds
            )
            if self.settings.cv == "blocked":  # these folds are the same for every permutation
                self._training_sets[train.tobytes()] = training
        return RankedProblem(training, labels, self.settings.ranking)


def _doubling(n_features: int) -> Ints:
    """1, 2, 4, ... and finally all the features."""
    powers = 2 ** np.arange(n_features.bit_length())
    return np.append(powers[powers * 1.4 < n_features], n_features)
