"""Ridge regression in the tangent space of the trials' covariances (Barachant et al. 2013).

A trial's vector is log(M^-½ (R + γ·diag M) M^-½), where M is the training trials' mean covariance,
regularised alike. A short window has far fewer degrees of freedom than channels, so without γ
there would be no logarithm. Analytic signals give Hermitian covariances, which keep phase lags.

A test holds the vectors to pyRiemann's. They are computed here because ``trigger`` needs one for
every live window, and a stored whitening halves that work.
"""

from dataclasses import asdict, dataclass

import numpy as np

from tmscli.arrays import Array, Bools, Floats, Ints, Json
from tmscli.decoding.covariances import Subspace, check_analytic, in_double, pack
from tmscli.decoding.nesting import NestedProcedure, SignalSettings, as_bank, contrast
from tmscli.decoding.procedure import Decoder, Outcomes

SHRINKAGE = 0.1
RIDGES = (100.0, 10.0, 1.0, 0.1)  # of the mean squared length of a centred vector


def whitening(signals: Array, train: Bools, shrinkage: float) -> tuple[Array, Floats]:
    """W (n_channels, n_channels) and the diagonal that WᴴRW needs to be the identity on average.

    Beyond the data's rank W is zero and the diagonal 1, which adds nothing to a logarithm.
    """
    trials = (in_double(signals[index]) for index in np.flatnonzero(train))
    mean = np.asarray(sum(x @ x.conj().T for x in trials)) / (train.sum() * signals.shape[-1])
    space = Subspace.of(mean, np.diag(mean).real)
    matrix, floor = np.zeros_like(mean), np.ones(len(mean))
    matrix[:, : space.rank] = space.axes / np.sqrt(space.variances + shrinkage)
    floor[: space.rank] = shrinkage / (space.variances + shrinkage)
    return matrix, floor


def tangent_vector(trial: Array, matrices: Array, floors: Floats) -> Floats:
    """One trial, (n_bands, n_channels, n_samples), as n_bands · n_channels² numbers."""
    white = matrices.conj().swapaxes(1, 2) @ in_double(trial)
    covariances = white @ white.conj().swapaxes(1, 2) / trial.shape[-1]
    values, vectors = np.linalg.eigh(covariances + floors[:, None] * np.eye(floors.shape[1]))
    logs = np.log(np.maximum(values, floors.min()))
    return pack((vectors * logs[:, None]) @ vectors.conj().swapaxes(1, 2)).ravel()


@dataclass(frozen=True)
class TangentDecoder:
    """Each band's ``whitening``, and a linear readout of the tangent vector."""

    matrices: Array
    floors: Floats
    weights: Floats
    bias: float
    samples: Ints

    def scores(self, features: Array) -> Floats:
        check_analytic(features, self.matrices)
        scores = np.full(len(features), np.nan)  # which a flat trial keeps
        for index, trial in enumerate(as_bank(features, self.samples)):
            if trial.any():
                scores[index] = tangent_vector(trial, self.matrices, self.floors) @ self.weights
        return scores + self.bias

    def to_arrays(self) -> dict[str, Array]:
        return {name: np.asarray(value) for name, value in asdict(self).items()}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "TangentDecoder":
        matrices, floors, weights = arrays["matrices"], arrays["floors"], arrays["weights"]
        return cls(matrices, floors, weights, float(arrays["bias"]), arrays["samples"])


class KernelRidge:
    """Ridge regression on some trials, for any target and ridge, from the products of all."""

    def __init__(self, gram: Floats, train: Bools) -> None:
        self.train, self.products = train, gram[:, train]
        among = self.products[train]
        centred = among - among.mean(axis=0) - among.mean(axis=1, keepdims=True) + among.mean()
        self._values, self._vectors = np.linalg.eigh(centred)
        self._unit = max(float(self._values.mean()), np.finfo(float).tiny)

    def solve(self, outcomes: Outcomes, train_on: str) -> tuple[Floats, Floats, Floats]:
        """For each of ``RIDGES``: the training trials' coefficients, the bias, and all scores."""
        target = contrast(outcomes, self.train, train_on)[self.train] * self.train.sum() / 2
        damping = self._values + self._unit * np.array(RIDGES)[:, None]
        on_axes = target @ self._vectors / damping
        # Weights of unit length make a score a distance, whatever the ridge.
        lengths = np.sqrt(np.maximum(on_axes**2 @ self._values, np.finfo(float).tiny))
        dual = (on_axes / lengths[:, None]) @ self._vectors.T
        scores = dual @ self.products.T
        bias = -scores @ np.abs(contrast(outcomes, self.train, "label")) / 2
        return dual, bias, scores + bias[:, None]


class TangentProcedure(NestedProcedure):
    """The tangent-space decoder, on (n_trials, [n_bands,] n_channels, n_samples) in time order.

    Inner fits share their outer fold's tangent space, which no label enters.
    """

    shares_inner_fits = False

    def __init__(self, features: Array, settings: SignalSettings) -> None:
        super().__init__(features, settings)
        self.settings, self.shrinkage = settings, settings.shrinkage or SHRINKAGE
        self.cells = [{"ridge": ridge} for ridge in RIDGES]
        self._bank = as_bank(features, settings.samples)
        self._latest: tuple[bytes, Array, Floats, Floats] | None = None
        self._grams: dict[bytes, Floats] = {}
        self._ridges: dict[bytes, KernelRidge] = {}

    def fit(self, train: Bools, outcomes: Outcomes, cell: Json) -> TangentDecoder:
        dual, bias, _ = self._solve(train, train, outcomes)
        matrices, floors, vectors = self._space(train)
        chosen = self.cells.index(cell)
        samples = np.array(self.settings.samples or (0, self.features.shape[-1]))
        weights = dual[chosen] @ vectors[train]
        return TangentDecoder(matrices, floors, weights, float(bias[chosen]), samples)

    def _try_cells(self, outer: Bools, trains: list[Bools], outcomes: Outcomes) -> list[Floats]:
        return [self._solve(outer, train, outcomes)[2] for train in trains]

    def _held_out(self, test: Bools, outcomes: Outcomes, cell: int | np.intp) -> Floats:
        return np.asarray(self._solve(~test, ~test, outcomes)[2][cell, test])

    def _details(self, decoder: Decoder) -> Json:
        arrays = decoder.to_arrays()
        ranks = np.count_nonzero(arrays["matrices"].any(axis=1), axis=1)
        sizes = ranks**2 if np.iscomplexobj(self.features) else ranks * (ranks + 1) // 2
        return {"n_features": int(sizes.sum()), "shrinkage": self.shrinkage, "rank": ranks.min()}

    def _solve(
        self, outer: Bools, train: Bools, outcomes: Outcomes
    ) -> tuple[Floats, Floats, Floats]:
        """Blocked folds are the same in every permutation, so all but the last step is kept."""
        space, key = outer.tobytes(), outer.tobytes() + train.tobytes()
        if space not in self._grams:
            if self.settings.cv != "blocked":
                self._grams, self._ridges = {}, {}
            vectors = self._space(outer)[2]
            self._grams[space] = vectors @ vectors.T
        if key not in self._ridges:
            self._ridges[key] = KernelRidge(self._grams[space], train)
        return self._ridges[key].solve(outcomes, self.settings.train_on)

    def _space(self, train: Bools) -> tuple[Array, Floats, Floats]:
        """The whitening by these trials, and every trial's vector. The latest alone is kept."""
        if self._latest is None or self._latest[0] != train.tobytes():
            bands = [whitening(band, train, self.shrinkage) for band in self._bank.swapaxes(0, 1)]
            matrices, floors = map(np.array, zip(*bands, strict=True))
            vectors = np.array([tangent_vector(trial, matrices, floors) for trial in self._bank])
            self._latest = train.tobytes(), matrices, floors, vectors
        return self._latest[1:]
