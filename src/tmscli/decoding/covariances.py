"""Each trial's spatial covariance, computed once, and whitening within the data's rank."""

from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Array, Floats
from tmscli.errors import TmscliError

# Of the largest variance. Single-precision features leave about 1e-14 in a lost dimension.
RANK_TOLERANCE = 1e-11


def pack(matrices: Array) -> Floats:
    """Hermitian matrices (..., n, n) as n² reals each, whose dot product is tr(AB)."""
    real = matrices.real + matrices.imag if np.iscomplexobj(matrices) else matrices
    return np.asarray(real.reshape(*real.shape[:-2], -1))


def unpack(packed: Floats, is_complex: bool) -> Array:
    """The inverse of ``pack``: the symmetric part is the real one, the rest the imaginary."""
    n = round(packed.shape[-1] ** 0.5)
    square = packed.reshape(*packed.shape[:-1], n, n)
    mirrored = square.swapaxes(-1, -2)
    return (square + mirrored) / 2 + 0.5j * (square - mirrored) if is_complex else square


def in_double(signals: Array) -> Array:
    """Weak components are small differences between channels, which single precision loses."""
    return np.asarray(signals, dtype=complex if np.iscomplexobj(signals) else float)


def check_analytic(signals: Array, fitted: Array) -> None:
    """Complex weights would score a real signal without complaint, and wrongly."""
    if np.iscomplexobj(fitted) and not np.iscomplexobj(signals):
        raise TmscliError(
            "the decoder was trained on analytic signals, but these are real; "
            "use features --kind analytic"
        )


def power(signals: Array, axis: int | tuple[int, ...] = -1) -> Floats:
    """The mean squared modulus."""
    return np.asarray(np.mean(signals.real**2 + signals.imag**2, axis=axis))


class Covariances:
    """The covariances of signals of shape (n_trials, n_channels, n_samples), real or complex.

    With ``normalize`` each is divided by its trace. As in Ermolova's code, the ``means`` are of
    demeaned trials and the ``powers`` are not.
    """

    def __init__(self, signals: Array, normalize: bool = False) -> None:
        n_trials, n_channels, n_samples = signals.shape
        self.is_complex = np.iscomplexobj(signals)
        self._packed = np.empty((n_trials, n_channels**2))
        self._offsets = in_double(signals[..., 0]).copy()
        for index, trial in enumerate(map(in_double, signals)):
            self._offsets[index] = trial.mean(axis=1)
            centred = trial - self._offsets[index, :, None]
            self._packed[index] = pack(centred @ centred.conj().T) / n_samples
        traces = np.maximum(self._packed[:, :: n_channels + 1].sum(axis=1), np.finfo(float).tiny)
        totals = traces + n_channels * power(self._offsets)
        self._mean_scale = 1 / traces if normalize else np.ones(n_trials)
        self._power_scale = 1 / totals if normalize else np.ones(n_trials)

    def means(self, weights: Floats) -> Array:
        """Weighted sums over trials: (..., n_trials) to (..., n_channels, n_channels)."""
        flat = (weights * self._mean_scale).reshape(-1, len(self._packed)) @ self._packed
        return unpack(flat.reshape(*weights.shape[:-1], -1), self.is_complex)

    def powers(self, filters: Array) -> Floats:
        """vᴴRv of every trial: (..., n_channels) to (..., n_trials), in one matrix product."""
        flat = filters.reshape(-1, filters.shape[-1])
        a, b = flat.real, flat.imag  # pack(vvᴴ) is (a + b)aᵀ + (b − a)bᵀ
        outer = np.stack([a + b, b - a], axis=2) @ np.stack([a, b], axis=1)
        powers = outer.reshape(len(flat), -1) @ self._packed.T
        powers += np.abs(flat.conj() @ self._offsets.T) ** 2
        return np.asarray(np.abs(powers) * self._power_scale).reshape(*filters.shape[:-1], -1)


@dataclass(frozen=True)
class Subspace:
    """The directions in which a covariance has any variance.

    The ``axes`` (n_channels, rank) make it diagonal, with these ``variances``, and make the
    regulariser, diag(``channel_variances``), the identity. A regularised problem solved on them
    has the solution that it has on the channels, but no null space to go astray in.
    """

    axes: Array
    variances: Floats
    channel_variances: Floats

    @classmethod
    def of(cls, covariance: Array, channel_variances: Floats) -> "Subspace":
        alive = channel_variances > RANK_TOLERANCE * channel_variances.max()
        scale = alive / np.sqrt(np.where(alive, channel_variances, 1))
        variances, axes = np.linalg.eigh(covariance * np.outer(scale, scale))
        kept = variances > RANK_TOLERANCE * variances[-1]
        return cls(axes[:, kept] * scale[:, None], variances[kept], channel_variances)

    @property
    def rank(self) -> int:
        return len(self.variances)
