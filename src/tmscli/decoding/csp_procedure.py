"""CSP and LDA, with the filter count and the regularisation chosen in an inner loop."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from tmscli.arrays import Array, Bools, Floats, Json
from tmscli.decoding.covariances import Covariances, in_double
from tmscli.decoding.csp import CspDecoder, CspProblem, predictors
from tmscli.decoding.nesting import NestedProcedure, SignalSettings, as_bank, contrast
from tmscli.decoding.procedure import Decoder, Outcomes
from tmscli.errors import TmscliError

FILTER_COUNTS = (2, 4, 6)
SHRINKAGES = (1e-8, 1e-6, 1e-4, 1e-2, 1e-1)
READOUT_RIDGE = 1e-6  # of each input's variance: enough for inputs that repeat one another


@dataclass(frozen=True)
class CspSettings(SignalSettings):
    """How ``decode --method acsp`` or ``csp`` was asked to work. ``n_filters`` is for each band."""

    n_filters: int | None = None
    predictor: str = "variance"
    log: bool = True
    normalize: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.n_filters is not None and (self.n_filters < 2 or self.n_filters % 2):
            raise TmscliError(f"the classes share the filters, so {self.n_filters} must be even")


class CspProcedure(NestedProcedure):
    """CSP on signals of shape (n_trials, [n_bands,] n_channels, n_samples), in time order.

    Without ``analytic`` it uses their real part. Each band gets filters of its own, and the inner
    loop chooses one band, two or all: a band without a link looks as good as any in training.
    """

    def __init__(self, features: Array, settings: CspSettings, analytic: bool) -> None:
        super().__init__(features, settings)
        self.settings, self.analytic = settings, analytic
        self._bank = as_bank(features, settings.samples)
        if not np.iscomplexobj(features) and (analytic or settings.predictor != "variance"):
            raise TmscliError(
                "acsp and phase need analytic signals, but these are real; "
                "use features --kind analytic, or --method csp on variance"
            )
        self._last = in_double(self._bank[..., -1]).transpose(1, 2, 0)
        everything = np.full(len(features), 1 / len(features))
        means = [band.means(everything) for band in self.covariances]
        self.rank = min(CspProblem(m, m, np.diag(m).real).subspace.rank for m in means)
        self.counts = self._filter_counts()
        self.shrinkages = [settings.shrinkage] if settings.shrinkage else list(SHRINKAGES)
        self._layouts = [
            {"n_filters": count} | ({"bands": list(bands)} if len(means) > 1 else {})
            for size in sorted({1, 2, len(means)})
            for bands in combinations(range(len(means)), size)
            for count in self.counts
        ]
        self.cells = [part | {"shrinkage": s} for part in self._layouts for s in self.shrinkages]

    def _filter_counts(self) -> list[int]:
        wanted = [self.settings.n_filters] if self.settings.n_filters else FILTER_COUNTS
        if counts := [count for count in wanted if count <= self.rank]:
            return counts
        raise TmscliError(
            f"{wanted[0]} spatial filters need signals of that rank, but these have rank "
            f"{self.rank}; use more channels" + ", or lower --n-filters" * (self.rank > 1)
        )

    @cached_property
    def covariances(self) -> list[Covariances]:
        """For each band. No label enters them, so every fold and permutation shares them."""
        signals = self._bank if self.analytic else self._bank.real
        return [Covariances(band, self.settings.normalize) for band in signals.swapaxes(0, 1)]

    def problems(
        self, trains: list[Bools], outcomes: Outcomes, rough: bool = False
    ) -> list[list[CspProblem]]:
        """For each training set, the problem of each band."""
        weights = np.array([self._class_weights(train, outcomes) for train in trains])
        bands = [band.means(weights) for band in self.covariances]
        return [
            [CspProblem(high, low, np.diag(pooled).real, rough) for high, low, pooled in means]
            for means in zip(*bands, strict=True)
        ]

    def _class_weights(self, train: Bools, outcomes: Outcomes) -> list[Floats]:
        """The trials' weights in the high, the low and the pooled covariance."""
        difference, pooled = contrast(outcomes, train, self.settings.train_on), train / train.sum()
        if self.settings.train_on == "label":
            return [np.maximum(difference, 0), np.maximum(-difference, 0), pooled]
        # The eigenvectors are then those of SPoC (Dähne et al. 2014).
        return [pooled + difference / 2, pooled - difference / 2, pooled]

    def fit(self, train: Bools, outcomes: Outcomes, cell: Json) -> CspDecoder:
        settings = self.settings
        problems = self.problems([train], outcomes)
        filters = _filters(problems, [cell["shrinkage"]], cell["n_filters"])[0, 0]
        inputs = self._inputs(*self._components(filters), cell)
        weights, bias = self._readout(inputs, train, outcomes)
        samples = np.array(settings.samples or (0, self.features.shape[-1]))
        how = settings.predictor, settings.log, settings.normalize
        bands = np.array(cell.get("bands", [0]))
        return CspDecoder(bands, filters[bands], weights, float(bias), samples, *how)

    def _try_cells(self, outer: Bools, trains: list[Bools], outcomes: Outcomes) -> list[Floats]:
        problems = self.problems(trains, outcomes, rough=True)
        filters = _filters(problems, self.shrinkages, max(self.counts))
        grids: list[Floats] = []
        for train, powers, last in zip(trains, *self._components(filters), strict=True):
            scores = []
            for layout in self._layouts:
                inputs = self._inputs(powers, last, layout)
                weights, bias = self._readout(inputs, train, outcomes)
                scores.append((weights[:, None] @ inputs)[:, 0] + bias[:, None])
            grids.append(np.concatenate(scores))
        return grids

    def _details(self, decoder: Decoder) -> Json:
        return {"n_features": len(decoder.to_arrays()["weights"]), "rank": self.rank}

    def _components(self, filters: Array) -> tuple[Floats, Array]:
        """Every trial's power and last sample, each of shape (..., n_bands, count, n_trials)."""
        powers = [band.powers(filters[..., i, :, :]) for i, band in enumerate(self.covariances)]
        stacked = np.stack(powers, axis=-3)
        needs_phase = self.settings.predictor != "variance"
        return stacked, filters.conj() @ self._last if needs_phase else stacked

    def _inputs(self, powers: Floats, last: Array, layout: Json) -> Floats:
        used = np.s_[..., layout.get("bands", [0]), : layout["n_filters"], :]
        shape = (*powers.shape[:-3], -1, powers.shape[-1])
        powers, last = (values[used].reshape(shape) for values in (powers, last))
        return predictors(powers, last, self.settings.predictor, self.settings.log)

    def _readout(self, inputs: Floats, train: Bools, outcomes: Outcomes) -> tuple[Floats, Floats]:
        """Weights and bias for inputs (..., n_features, n_trials), by least squares.

        On labels this is LDA. Scores are in within-class SDs, and 0 is midway between the classes.
        """
        labels, seen = outcomes.labels[train], inputs[..., train]
        mean, spread = seen.mean(axis=-1, keepdims=True), seen.std(axis=-1, keepdims=True)
        spread = np.where(spread > 1e-12 * np.abs(mean), spread, np.inf)
        standard = (seen - mean) / spread
        scatter = standard @ standard.swapaxes(-1, -2) / len(labels)
        scatter += READOUT_RIDGE * np.eye(scatter.shape[-1])
        target = standard @ contrast(outcomes, train, self.settings.train_on)[train, None]
        weights = (np.linalg.solve(scatter, target) / spread)[..., 0]
        scores = (weights[..., None, :] @ seen)[..., 0, :]
        high, low = (scores[..., of].mean(axis=-1, keepdims=True) for of in (labels, ~labels))
        within = np.std(scores - np.where(labels, high, low), axis=-1, keepdims=True)
        unit = np.maximum(within, 1e-3 * np.abs(high - low) + np.finfo(float).tiny)
        return weights / unit, (-(high + low) / 2 / unit)[..., 0]


def _filters(problems: list[list[CspProblem]], shrinkages: list[float], count: int) -> Array:
    """Shape (n_trains, n_shrinkages, n_bands, count, n_channels), high and low by turns."""
    filters = np.array(
        [
            [[band.solve(shrinkage, count // 2)[1] for band in bands] for shrinkage in shrinkages]
            for bands in problems
        ]
    )
    return filters.swapaxes(3, 4).reshape(*filters.shape[:3], count, -1)
