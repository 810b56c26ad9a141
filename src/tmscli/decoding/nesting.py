"""Nested cross-validation of the decoders that take signals: CSP and the tangent space."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Array, Bools, Floats, Json
from tmscli.decoding.folds import assign_folds, has_both_classes, mean_over_folds
from tmscli.decoding.procedure import Decoder, Fold, Outcomes, Validation, check_settings
from tmscli.errors import TmscliError
from tmscli.stats.ranks import auc


@dataclass(frozen=True)
class SignalSettings:
    """The options of ``decode`` that all these decoders have. ``samples`` is a slice's ends.

    Without ``inner_folds``, tuning holds out each of the other outer folds in turn.
    """

    cv: str = "blocked"
    folds: int = 5
    repeats: int = 1
    inner_folds: int | None = None
    metric: str = "auc"
    train_on: str = "label"
    shrinkage: float | None = None
    samples: Sequence[int] | None = None

    def __post_init__(self) -> None:
        check_settings(self, fewest_folds=2 if self.inner_folds else 3)


def as_bank(features: Array, samples: Sequence[int] | Array | None = None) -> Array:
    """A view of shape (n_trials, n_bands, n_channels, n_samples), cut to ``samples``."""
    bank = features[:, None] if features.ndim == 3 else features
    return bank if samples is None else bank[..., samples[0] : samples[1]]


def contrast(outcomes: Outcomes, train: Bools, train_on: str) -> Floats:
    """Weights on trials that sum to 0, and are 0 outside ``train``.

    They give the high mean less the low one, or twice the covariance with the z-scored log MEP,
    which is the same thing when there are two sizes of MEP, equally common.
    """
    if train_on == "label":
        high, low = train & outcomes.labels, train & ~outcomes.labels
        return np.asarray(high / high.sum() - low / low.sum())
    sizes = outcomes.log_sizes()
    centred = np.where(train, sizes - sizes[train].mean(), 0)
    return np.asarray(2 * centred / (sizes[train].std() or 1.0) / train.sum())


class NestedProcedure(ABC):
    """Scores each outer fold with the one of ``cells`` that did best within its training trials.

    Ties go to the earliest cell. The final decoder gets the best cell over all the inner folds.
    """

    cells: list[Json]
    # Whether an inner fit depends on its own trials alone, and so can serve two outer folds.
    shares_inner_fits = True

    def __init__(self, features: Array, settings: SignalSettings) -> None:
        if features.ndim not in (3, 4):
            raise TmscliError(
                "this decoder takes (channels, samples) or (bands, channels, samples) for each "
                f"trial, not an array of shape {features.shape[1:]}"
            )
        self.features, self._plan, self.metric = features, settings, settings.metric

    @abstractmethod
    def fit(self, train: Bools, outcomes: Outcomes, cell: Json) -> Decoder:
        """The decoder of these trials, with these hyperparameters."""

    @abstractmethod
    def _try_cells(self, outer: Bools, trains: list[Bools], outcomes: Outcomes) -> list[Floats]:
        """For each training set within ``outer``, all trials' scores: (n_cells, n_trials)."""

    @abstractmethod
    def _details(self, decoder: Decoder) -> Json:
        """What the result says of the final decoder, beside its cell."""

    def validate(self, outcomes: Outcomes, rng: np.random.Generator) -> Validation:
        folds, grids = [], []
        for test, grid in self._tuned_folds(outcomes, rng):
            cell = self.cells[grid.argmax()]
            folds.append(Fold(test, self.fit(~test, outcomes, cell), cell))
            grids.append(grid)
        return Validation(folds, *self._fit_best(outcomes, grids))

    def fit_all(self, outcomes: Outcomes, rng: np.random.Generator) -> tuple[Decoder, Json]:
        """The ``decoder`` and ``details`` of ``validate``, without fitting the outer folds."""
        return self._fit_best(outcomes, [grid for _, grid in self._tuned_folds(outcomes, rng)])

    def _fit_best(self, outcomes: Outcomes, grids: list[Floats]) -> tuple[Decoder, Json]:
        cell = self.cells[mean_over_folds(np.reshape(grids, (-1, len(self.cells)))).argmax()]
        final = self.fit(np.ones_like(outcomes.labels), outcomes, cell)
        return final, cell | self._details(final) | {"nested": True}

    def statistic(self, outcomes: Outcomes, rng: np.random.Generator) -> float:
        scores = [
            self._score(self._held_out(test, outcomes, grid.argmax()), outcomes.labels[test])
            for test, grid in self._tuned_folds(outcomes, rng)
        ]
        return float(mean_over_folds(np.array(scores)))

    def _held_out(self, test: Bools, outcomes: Outcomes, cell: int | np.intp) -> Floats:
        return self.fit(~test, outcomes, self.cells[cell]).scores(self.features[test])

    def _score(self, scores: Floats, labels: Bools) -> Floats:
        if self.metric == "auc":
            return auc(scores, labels)
        return np.asarray(np.mean((scores >= 0) == labels, axis=-1))

    def _tuned_folds(
        self, outcomes: Outcomes, rng: np.random.Generator
    ) -> Iterator[tuple[Bools, Floats]]:
        """Each outer fold's test trials, and every cell's mean merit on its inner folds."""
        labels, plan = outcomes.labels, self._plan
        for _ in range(plan.repeats):
            folds = assign_folds(labels, plan.cv, plan.folds, rng)
            tried: dict[bytes, Floats] = {}
            for test in (folds == index for index in range(plan.folds)):
                if not has_both_classes(labels[~test]):
                    continue
                inner = folds.copy()
                if plan.inner_folds:
                    inner[~test] = assign_folds(labels[~test], plan.cv, plan.inner_folds, rng)
                held_out = [~test & (inner == index) for index in np.unique(inner[~test])]
                shared = tried if self.shares_inner_fits else {}
                yield test, self._inner_grid(~test, held_out, outcomes, shared)

    def _inner_grid(
        self, outer: Bools, held_out: list[Bools], outcomes: Outcomes, tried: dict[bytes, Floats]
    ) -> Floats:
        labels = outcomes.labels
        splits = [(outer & ~test, test) for test in held_out if len(self.cells) > 1]
        splits = [(train, test) for train, test in splits if has_both_classes(labels[train])]
        if new := [train for train, _ in splits if train.tobytes() not in tried]:
            keys = (train.tobytes() for train in new)
            tried.update(zip(keys, self._try_cells(outer, new, outcomes), strict=True))
        grids = [self._merit(tried[a.tobytes()][:, test], outcomes, test) for a, test in splits]
        return mean_over_folds(np.reshape(grids, (-1, len(self.cells))))

    def _merit(self, scores: Floats, outcomes: Outcomes, test: Bools) -> Floats:
        """How good each cell's scores of the ``test`` trials are.

        AUC moves in steps, and on small folds its best cell is mostly luck. The correlation with
        what is being fitted is smooth, and picks cells that give a higher AUC on new trials.
        """
        if self.metric == "accuracy" or not has_both_classes(outcomes.labels[test]):
            return self._score(scores, outcomes.labels[test])
        target = contrast(outcomes, test, self._plan.train_on)[test]
        centred = scores - scores.mean(axis=1, keepdims=True)
        norms = np.linalg.norm(centred, axis=1) * np.linalg.norm(target)
        return np.asarray(centred @ target / np.maximum(norms, np.finfo(float).tiny))
