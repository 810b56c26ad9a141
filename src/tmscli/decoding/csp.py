"""Common spatial patterns of real or analytic signals (Falzon et al. 2012; Ermolova et al. 2024).

Each class has its own problem, C_class v = λ(C_high + C_low + γ·diag C)v, whose top eigenvectors
are its filters. A filter's component is vᴴx.

Referencing, ICA and interpolation leave fewer dimensions than channels, so both problems are solved
within the data's rank. As γ goes to 0, the scores equal those without the redundant channels; at a
larger γ they differ slightly, because the regulariser is defined on the channels.
"""

from dataclasses import asdict, dataclass

import numpy as np
from scipy.linalg import eigh

from tmscli.arrays import Array, Floats, Ints
from tmscli.decoding.covariances import Subspace, check_analytic, in_double, power
from tmscli.decoding.nesting import as_bank

TRIALS_AT_ONCE = 64  # bounds the double-precision copy


class CspProblem:
    """One training set's two eigenproblems, within its rank, ready for any regularisation γ."""

    def __init__(
        self, high: Array, low: Array, channel_variances: Floats, rough: bool = False
    ) -> None:
        """``rough`` solves in single precision: twice as fast, and enough to rank settings.

        Only the whitened matrix is rounded, so weak components lose no more than strong ones.
        """
        self.subspace = Subspace.of(high + low, channel_variances)
        axes = self.subspace.axes
        on_axes = axes.conj().T @ high @ axes
        self._classes = on_axes, np.diag(self.subspace.variances) - on_axes
        single = np.complex64 if np.iscomplexobj(on_axes) else np.float32
        self._dtype = np.dtype(single) if rough else on_axes.dtype

    def solve(self, shrinkage: float, count: int) -> tuple[Floats, Array]:
        """Each class's top eigenvalues (2, count) and filters (2, count, n_channels)."""
        rank, scale = self.subspace.rank, (self.subspace.variances + shrinkage) ** -0.5
        top, whitening = (rank - count, rank - 1), np.outer(scale, scale)
        white = [(matrix * whitening).astype(self._dtype, copy=False) for matrix in self._classes]
        solved = [eigh(m, subset_by_index=top, driver="evx", check_finite=False) for m in white]
        values, vectors = (np.array(part)[..., ::-1] for part in zip(*solved, strict=True))
        return values, (vectors.swapaxes(1, 2) * scale) @ self.subspace.axes.T

    def patterns(self, filters: Array, shrinkage: float) -> Array:
        """The columns of (Vᴴ)⁻¹ that go with these filters (Haufe et al. 2014), so vᴴa = 1."""
        space = self.subspace
        back = space.axes * space.channel_variances[:, None]
        return np.asarray((filters @ back.conj() * (space.variances + shrinkage)) @ back.T)


def predictors(powers: Floats, last: Array, predictor: str, log: bool) -> Floats:
    """What the classifier sees, (..., n_features, n_trials), of components shaped alike.

    ``last`` is each component's final sample, whose phase enters as a cosine and a sine.
    """
    parts = []
    if predictor != "phase":
        parts.append(np.log(np.maximum(powers, np.finfo(float).tiny)) if log else powers)
    if predictor != "variance":
        parts += [np.cos(np.angle(last)), np.sin(np.angle(last))]
    return np.concatenate(parts, axis=-2)


@dataclass(frozen=True)
class CspDecoder:
    """Spatial filters for some ``bands`` of a bank, and a linear readout of their components.

    ``filters`` has shape (len(bands), n_filters, n_channels), high and low by turns.
    """

    bands: Ints
    filters: Array
    weights: Floats
    bias: float
    samples: Ints
    predictor: str
    log: bool
    normalize: bool

    def transform(self, features: Array) -> Floats:
        """The classifier's inputs, shape (n_trials, n_features); NaN for a flat trial."""
        check_analytic(features, self.filters)
        starts = range(0, max(len(features), 1), TRIALS_AT_ONCE)
        return np.concatenate([self._transform(features[i : i + TRIALS_AT_ONCE]) for i in starts])

    def _transform(self, features: Array) -> Floats:
        bank = in_double(as_bank(features, self.samples)[:, self.bands])
        components = self.filters.conj() @ bank
        seen = (components, bank) if np.iscomplexobj(self.filters) else (components.real, bank.real)
        powers = power(seen[0])
        if self.normalize:
            traces = np.einsum("tbcs,tbcs->tb", seen[1].real, seen[1].real)
            traces += np.einsum("tbcs,tbcs->tb", seen[1].imag, seen[1].imag)
            powers *= bank.shape[-1] / np.where(traces > 0, traces, 1)[..., None]
        shape = (len(bank), self.filters[..., 0].size)
        powers, last = powers.reshape(shape), components[..., -1].reshape(shape)
        inputs = predictors(powers.T, last.T, self.predictor, self.log).T
        return np.where(powers.any(axis=1, keepdims=True), inputs, np.nan)

    def scores(self, features: Array) -> Floats:
        return np.asarray(self.transform(features) @ self.weights + self.bias)

    def to_arrays(self) -> dict[str, Array]:
        return {name: np.asarray(value) for name, value in asdict(self).items()}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "CspDecoder":
        stored = {name: arrays[name] for name in cls.__dataclass_fields__}
        return cls(**{name: a if a.ndim else a.item() for name, a in stored.items()})  # type: ignore[arg-type]
