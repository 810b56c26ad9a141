"""Taking a confound out of the features, by a regression on the training trials alone.

This is cross-validated confound regression (Snoek, Miletić & Scholte 2019). No label enters it, so
it is the same in every permutation. Confounds travel as the last columns of the features.
"""

from dataclasses import dataclass, replace

import numpy as np

from tmscli.arrays import Array, Floats, Ints
from tmscli.decoding.blocks import less_block_means
from tmscli.decoding.procedure import Decoder

# Muscle adds to the brain's power, so log power is a bent function of tone. A line through knots
# at these quantiles follows the bend, whatever the confound's unit or skew.
KNOT_QUANTILES = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)
# Drifting features follow a drifting confound by chance, so block means count this little in the
# regression. It is about the best weight where a third of the variance is drift.
BLOCK_MEAN_WEIGHT = 0.25
PREFIX = "adjustment_"  # of its arrays in a model file


@dataclass(frozen=True)
class Adjustment:
    """The part of some values that the confounds explain: a broken line for each confound.

    ``knots`` has shape (n_confounds, n_knots) and ``centre`` (n_confounds, n_knots - 1). ``slopes``
    has a row, shaped like one trial's values, for each element of ``centre``.
    """

    knots: Floats
    centre: Floats
    slopes: Floats

    @classmethod
    def fit(cls, values: Floats, confounds: Floats, blocks: Ints) -> "Adjustment":
        """Fit to the training trials' values (n_trials, ...) and confounds (n_trials, n)."""
        columns = [column[~np.isnan(column)] for column in confounds.T]
        known = [column if column.size else np.zeros(1) for column in columns]
        knots = np.array([np.quantile(c, KNOT_QUANTILES, method="nearest") for c in known])
        centre = np.array([_ramps(c, at).mean(axis=0) for c, at in zip(known, knots, strict=True)])
        unfitted = cls(knots, centre, np.empty(0))
        basis, target = (
            BLOCK_MEAN_WEIGHT * part + (1 - BLOCK_MEAN_WEIGHT) * less_block_means(part, blocks)
            for part in (unfitted.basis(confounds), values - values.mean(axis=0))
        )
        return replace(unfitted, slopes=np.linalg.pinv(basis, 1e-9) @ target)

    def basis(self, confounds: Floats) -> Floats:
        """The regressors, shape (n_trials, n_slopes). An unknown confound (NaN) gives zeros."""
        ramps = [_ramps(*pair) for pair in zip(confounds.T, self.knots, strict=True)]
        return np.nan_to_num(np.hstack(ramps) - self.centre.ravel())

    def explained(self, confounds: Floats) -> Floats:
        """What to take off the values of any trials, given their confounds (n_trials, n)."""
        return np.asarray(self.basis(confounds) @ self.slopes)


def _ramps(confound: Floats, knots: Floats) -> Floats:
    """For each two neighbouring knots, a regressor that rises from 0 to 1 between them."""
    widths = np.diff(knots)
    rising = (confound[:, None] - knots[:-1]) / np.where(widths > 0, widths, np.inf)
    return np.clip(rising, 0, 1)


def join_confounds(features: Array, confounds: Floats) -> Array:
    """Each trial's features as one row, followed by its confounds (n_trials, n_confounds)."""
    kind = features.dtype if np.iscomplexobj(features) else float
    return np.hstack([features.reshape(len(features), -1), confounds.astype(kind)])


def split_confounds(features: Array, n_confounds: int) -> tuple[Array, Floats]:
    """The features proper, and the confounds that are their last columns."""
    n_features = features.shape[1] - n_confounds
    return features[:, :n_features], features[:, n_features:].real


@dataclass(frozen=True)
class AdjustedDecoder:
    """A linear decoder of adjusted features: its score, less what the confounds explain of it."""

    decoder: Decoder
    adjustment: Adjustment

    def scores(self, features: Array) -> Floats:
        features, confounds = split_confounds(features, len(self.adjustment.knots))
        return self.decoder.scores(features) - self.adjustment.explained(confounds)

    def to_arrays(self) -> dict[str, Array]:
        adjustment = {PREFIX + name: array for name, array in vars(self.adjustment).items()}
        return self.decoder.to_arrays() | adjustment


def with_stored_adjustment(decoder: Decoder, arrays: dict[str, Array]) -> Decoder:
    """The decoder, with the adjustment that a model file holds for it, if there is one."""
    stored = {name.removeprefix(PREFIX): a for name, a in arrays.items() if name.startswith(PREFIX)}
    return AdjustedDecoder(decoder, Adjustment(**stored)) if stored else decoder
