"""A saved decoder of brain state: from features, or from a window of EEG, to a score."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tmscli.arrays import Array, Bools, Floats, Ints, Json
from tmscli.decoding.adjusting import join_confounds
from tmscli.decoding.centring import CentredDecoder
from tmscli.decoding.folds import CHANCE
from tmscli.decoding.methods import load_decoder
from tmscli.decoding.procedure import Decoder
from tmscli.decoding.scoring import logistic
from tmscli.eeg.extractors import Extractor
from tmscli.eeg.specs import make_extractor
from tmscli.errors import TmscliError, listing

TRAINED_ON = "trained_on"


@dataclass(frozen=True)
class StateModel:
    """A decoder, the feature ``columns`` that it reads, and the ``spec`` that makes them."""

    method: str
    decoder: Decoder
    columns: list[str]
    cell_shape: list[int]  # of one trial's features
    spec: Json | None  # None where the features were not made by tmscli
    validation: Json
    log_odds_slope: float
    trained_on: Ints  # a fingerprint of each training trial
    adjusted_for: Sequence[str] = ()  # the confounds that its score is adjusted for
    noise_limit: Json | None = None  # by which ``clean`` rejected its noisy trials

    @classmethod
    def from_stored(cls, meta: Json, arrays: dict[str, Array]) -> "StateModel":
        """The inverse of ``to_stored``."""
        try:
            stored = {"adjusted_for": (), "noise_limit": None, **meta["state"]}  # may be absent
            decoder = load_decoder(stored["method"], arrays)
            plain = {name: stored[name] for name in cls._plain_fields()}
            return cls(decoder=decoder, trained_on=arrays[TRAINED_ON], **plain)
        except KeyError as error:
            raise TmscliError(f"the state model lacks {error}; save it again") from error

    def to_stored(self) -> tuple[Json, dict[str, Array]]:
        """The metadata and the arrays of a model file."""
        meta = {"state": {name: getattr(self, name) for name in self._plain_fields()}}
        return meta, self.decoder.to_arrays() | {TRAINED_ON: self.trained_on}

    @classmethod
    def _plain_fields(cls) -> list[str]:
        return [name for name in cls.__dataclass_fields__ if name not in ("decoder", TRAINED_ON)]

    @cached_property
    def extractor(self) -> Extractor:
        """What turns a window of EEG into this model's features."""
        extractor = make_extractor(self.spec) if self.spec else None
        made = extractor.columns if extractor else []
        foreign = [name for name in self.columns if name not in made]
        if foreign or extractor is None:
            raise TmscliError(
                f"the model reads {listing(foreign, 4)}, which tmscli cannot compute from EEG; "
                "give predict a table with those columns and no --eeg, or train the model on the "
                "Parquet or NPZ output of tmscli features, as tmscli wrote it"
            )
        return extractor

    @cached_property
    def _picks(self) -> Ints | slice:
        made = self.extractor.columns
        return slice(None) if made == self.columns else np.array([*map(made.index, self.columns)])

    @property
    def is_centred(self) -> bool:
        """Whether it was trained free of drift, so that its score needs a running centre."""
        return isinstance(self.decoder, CentredDecoder)

    def uncentred(self) -> "StateModel":
        """This model, scoring every trial against the mean of its training trials."""
        decoder = self.decoder
        return (
            replace(self, decoder=decoder.decoder) if isinstance(decoder, CentredDecoder) else self
        )

    def score(self, window_uv: Floats) -> float:
        """The score of one window, as ``extractor`` wants it. NaN means no state at all."""
        features = self.extractor(window_uv)[self._picks].reshape(1, *self.cell_shape)
        return float(self.scores(features)[0])

    def scores(self, features: Array, confounds: Floats | None = None) -> Floats:
        """Scores of features (n_trials, *cell_shape); NaN where a feature is missing.

        ``confounds`` has a column for each of ``adjusted_for``. Where it is NaN or not given,
        the trial is scored as if that confound were as usual. A model that ``is_centred`` takes
        the trials to be in time order, and scores each against those before it.
        """
        features = np.asarray(features)
        if list(features.shape[1:]) != list(self.cell_shape):
            raise TmscliError(
                f"the model takes features of shape (trials, {listing(self.cell_shape)}), not "
                f"{features.shape}; give it the columns {listing(self.columns, 4)}, in that order"
            )
        usable = finite_rows(features)
        if self.adjusted_for:
            unknown = np.full((len(features), len(self.adjusted_for)), np.nan)
            features = join_confounds(features, unknown if confounds is None else confounds)
        scores = np.full(len(features), np.nan)
        if usable.any():
            scores[usable] = self.decoder.scores(features if usable.all() else features[usable])
        return scores

    def probability_high(self, score: float) -> float:
        """The chance of a high MEP, as such scores fared on held-out trials."""
        return float(logistic(self.log_odds_slope * score))

    @property
    def doubt(self) -> str | None:
        """Why this model, given the EEG alone, may not do what it should."""
        doubts = filter(None, [self.doubt_of_validation, self.doubt_without(self.adjusted_for)])
        return "; and ".join(doubts) or None

    def doubt_without(self, confounds: Sequence[str]) -> str | None:
        """What it means that these confounds are unknown, if any are."""
        if not confounds:
            return None
        return (
            f"the state model was validated with --adjust {listing(confounds)}, which is not known "
            "here, so its scores may follow that confound; keep it steady, or train the model on "
            "features that do not carry it"
        )

    @property
    def doubt_of_validation(self) -> str | None:
        """Why this model may be no better than chance, if it may."""
        area, interval = self.validation["auc"], self.validation["auc_interval"]
        if not self.validation["nested"]:
            return (
                f"the state model's AUC of {area:.2f} is the best of a search on the same folds, "
                "so it may be no better than chance; decode without --preset for an honest figure"
            )
        if interval[0] <= CHANCE:
            return (
                f"the state model was no better than chance when it was validated: AUC {area:.2f}, "
                f"95 % interval {interval[0]:.2f} to {interval[1]:.2f}"
            )
        return None


def finite_rows(features: Array) -> Bools:
    """Which trials have every feature."""
    return np.asarray(np.isfinite(features).all(axis=tuple(range(1, features.ndim))))


def fingerprints(features: Array) -> Ints:
    """A 64-bit digest of each trial's features, by which a model knows its training trials."""
    digests = (hashlib.blake2b(row.tobytes(), digest_size=8).digest() for row in features)
    return np.frombuffer(b"".join(digests), dtype="<i8")
