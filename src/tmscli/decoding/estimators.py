"""The decoders as scikit-learn estimators."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import TransformerTags
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import (
    check_consistent_length,
    check_is_fitted,
    column_or_1d,
    validate_data,
)

from tmscli.arrays import Array, Bools, Floats, Json
from tmscli.decoding.bayes import BayesProcedure, BayesSettings
from tmscli.decoding.blocks import BLOCK_TRIALS, Timeline, varies_within_blocks
from tmscli.decoding.csp import CspDecoder
from tmscli.decoding.csp_procedure import CspProcedure, CspSettings
from tmscli.decoding.lda_procedure import LdaProcedure, LdaSettings
from tmscli.decoding.nesting import NestedProcedure, SignalSettings
from tmscli.decoding.procedure import Outcomes
from tmscli.decoding.tangent import TangentProcedure
from tmscli.errors import TmscliError


class BinaryClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """What tmscli's estimators share: two classes, of which the second is high."""

    classes_: Array

    def predict(self, X: ArrayLike) -> Array:
        """The class of each trial."""
        is_high = self.decision_function(X) >= 0
        return np.asarray(self.classes_[is_high.astype(int)])

    def _learn_classes(self, y: Array) -> Bools:
        check_classification_targets(y)
        if (kind := type_of_target(y, input_name="y")) != "binary":
            raise TmscliError(f"Only binary classification is supported, but y is {kind}.")
        self.classes_ = np.unique(y)
        if len(self.classes_) < 2:
            raise TmscliError("y has one class only; a decoder needs two")
        return np.asarray(y == self.classes_[1])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


class RankedLDA(BinaryClassifier):
    """Shrinkage LDA on the best-ranked features, as ``tmscli decode`` fits it.

    ``fit`` chooses ``n_features`` and ``shrinkage``, where they are None, by cross-validation on
    its trials, which ``cv="blocked"`` takes to be in time order. ``log`` takes log10 of every
    feature, as ``decode`` does of band power. The other parameters are ``decode``'s options.

    Fitted attributes: ``n_features_``, ``shrinkage_``, ``selected_`` (column indices, best first),
    and ``coef_`` (1, n_features_in_) and ``intercept_`` (1,), which apply after any log.
    """

    def __init__(
        self,
        n_features: int | None = None,
        shrinkage: float | None = None,
        *,
        log: bool = False,
        standardize: bool = True,
        ranking: str = "local-t",
        grid: str = "coarse",
        cv: str = "blocked",
        folds: int = 5,
        random_state: int = 0,
    ) -> None:
        self.n_features = n_features
        self.shrinkage = shrinkage
        self.log = log
        self.standardize = standardize
        self.ranking = ranking
        self.grid = grid
        self.cv = cv
        self.folds = folds
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to features of shape (n_trials, n_features) and a class for each trial."""
        features, classes = validate_data(self, X, y, dtype=np.float64)
        labels = self._learn_classes(classes)
        options = self.get_params()
        rng = np.random.default_rng(options.pop("random_state"))
        logged = (bool(options.pop("log")),) * features.shape[1]
        procedure = LdaProcedure(self._checked(features), LdaSettings(logged, False, **options))
        validation = procedure.validate(Outcomes(labels), rng)
        self._decoder = validation.decoder
        arrays = self._decoder.to_arrays()
        self.n_features_ = validation.details["n_features"]
        self.shrinkage_ = validation.details["shrinkage"]
        self.selected_ = arrays["columns"]
        self.coef_ = np.zeros((1, features.shape[1]))
        self.coef_[0, self.selected_] = arrays["weights"]
        self.intercept_ = arrays["bias"].reshape(1)
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Scores in within-class standard deviations; zero and above is ``classes_[1]``."""
        check_is_fitted(self)
        features = validate_data(self, X, dtype=np.float64, reset=False)
        return self._decoder.scores(self._checked(features))

    def _checked(self, features: Floats) -> Floats:
        if self.log and features.min() <= 0:
            raise TmscliError(f"log=True needs positive features, but one is {features.min():g}")
        return features


class BayesClassifier(BinaryClassifier):
    """The decoder of ``tmscli decode --method bayes``, which has nothing to tune.

    It takes numbers (n_trials, n_features), or the column of ``features --kind spectral``, whose
    10-5 ``channels`` give it virtual sensors. ``fit`` takes its trials to be in time order, and
    ignores what differs between blocks of ``block_trials``, unless the classes come in long series.
    Each trial is scored alone, against the training mean, without ``decode``'s running centre.
    """

    def __init__(
        self, *, channels: Sequence[str] | None = None, block_trials: int = BLOCK_TRIALS
    ) -> None:
        self.channels = channels
        self.block_trials = block_trials

    def fit(self, X: ArrayLike, y: ArrayLike, mep_uv: ArrayLike | None = None) -> Self:
        """Fit to features and their classes, or to ``mep_uv``, which is larger in the second."""
        if np.asarray(X).ndim == 4:
            features, classes = _finite_signals(X), column_or_1d(y)
        else:
            features, classes = validate_data(self, X, y, dtype=np.float64)
        sizes = None if mep_uv is None else column_or_1d(_finite_signals(mep_uv))
        check_consistent_length(features, classes, sizes)
        channels = () if self.channels is None else list(self.channels)
        if channels and features.shape[2:3] != (len(channels),):
            raise TmscliError(
                f"{len(channels)} channels are named, so X must have shape (trials, bands, "
                f"{len(channels)}, coefficients), not {features.shape}"
            )
        outcomes = Outcomes(self._learn_classes(classes), sizes)
        timeline = Timeline.unbroken(len(features), self.block_trials)
        settings = BayesSettings(
            "label" if sizes is None else "mep",
            drift_free=sizes is not None or varies_within_blocks(outcomes.labels, timeline.blocks),
            channels=channels,
        )
        procedure = BayesProcedure(features, settings, timeline)
        self._decoder = procedure.whole.decoder(procedure.whole.fit(procedure.levels(outcomes)))
        self._shape = features.shape[1:]
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """The expected target in SDs; zero and above is ``classes_[1]``."""
        check_is_fitted(self)
        if len(self._shape) == 1:
            return self._decoder.scores(validate_data(self, X, dtype=np.float64, reset=False))
        return self._decoder.scores(_of_shape(X, self._shape))


class SignalClassifier(BinaryClassifier):
    """What the estimators of signals, (n_trials, [n_bands,] n_channels, n_samples), share."""

    def _procedure(self, signals: Array, options: Json) -> NestedProcedure:
        raise NotImplementedError

    def _fit(self, X: ArrayLike, y: ArrayLike, mep_uv: ArrayLike | None) -> Json:
        signals, classes = _finite_signals(X), column_or_1d(y)
        sizes = None if mep_uv is None else np.asarray(mep_uv, dtype=float)
        check_consistent_length(signals, classes, sizes)
        options = self.get_params() | {"train_on": "label" if sizes is None else "mep"}
        rng = np.random.default_rng(options.pop("random_state"))
        procedure = self._procedure(signals, options)
        outcomes = Outcomes(self._learn_classes(classes), sizes)
        self._decoder, details = procedure.fit_all(outcomes, rng)
        self._shape, self.shrinkage_ = signals.shape[1:], details["shrinkage"]
        return details

    def decision_function(self, X: ArrayLike) -> Floats:
        """A score for each trial; zero and above is ``classes_[1]``."""
        signals = self._like_training(X)
        return self._decoder.scores(signals)

    def _like_training(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        return _of_shape(X, self._shape)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags


class CSPClassifier(SignalClassifier):
    """CSP and LDA as ``tmscli decode`` fits them: analytic CSP if the signals are complex.

    ``fit`` chooses ``n_filters`` and ``shrinkage``, where they are None, by cross-validation on its
    trials. ``analytic=False`` gives real CSP. The other parameters are ``decode``'s options.

    Fitted attributes: ``n_filters_``, ``shrinkage_``, and ``bands_`` (indices of those used), and
    ``filters_`` ([len(bands_),] n_filters, n_channels), of ``classes_[1]`` and ``[0]`` by turns.
    """

    def __init__(
        self,
        n_filters: int | None = None,
        shrinkage: float | None = None,
        *,
        analytic: bool = True,
        predictor: str = "variance",
        log: bool = True,
        normalize: bool = False,
        cv: str = "blocked",
        folds: int = 5,
        random_state: int = 0,
    ) -> None:
        self.n_filters = n_filters
        self.shrinkage = shrinkage
        self.analytic = analytic
        self.predictor = predictor
        self.log = log
        self.normalize = normalize
        self.cv = cv
        self.folds = folds
        self.random_state = random_state

    def _procedure(self, signals: Array, options: Json) -> NestedProcedure:
        analytic = options.pop("analytic") and np.iscomplexobj(signals)
        return CspProcedure(signals, CspSettings(**options), analytic)

    def fit(self, X: ArrayLike, y: ArrayLike, mep_uv: ArrayLike | None = None) -> Self:
        """Fit to signals and their classes, or to ``mep_uv``, which is larger in the second."""
        self.n_filters_ = self._fit(X, y, mep_uv)["n_filters"]
        arrays = self._decoder.to_arrays()
        self.bands_, filters = arrays["bands"], arrays["filters"]
        self.filters_ = filters if len(self._shape) == 3 else filters[0]
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """The components' features, shape (n_trials, n_features)."""
        signals = self._like_training(X)
        assert isinstance(self._decoder, CspDecoder)
        return self._decoder.transform(signals)

    def fit_transform(self, X: ArrayLike, y: ArrayLike, mep_uv: ArrayLike | None = None) -> Floats:
        """``fit``, then ``transform``."""
        return self.fit(X, y, mep_uv).transform(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags = TransformerTags()
        return tags


class TangentClassifier(SignalClassifier):
    """The decoder of ``tmscli decode --method riemann``, whose options the parameters are."""

    def __init__(
        self,
        shrinkage: float | None = None,
        *,
        cv: str = "blocked",
        folds: int = 5,
        random_state: int = 0,
    ) -> None:
        self.shrinkage = shrinkage
        self.cv = cv
        self.folds = folds
        self.random_state = random_state

    def _procedure(self, signals: Array, options: Json) -> NestedProcedure:
        return TangentProcedure(signals, SignalSettings(**options))

    def fit(self, X: ArrayLike, y: ArrayLike, mep_uv: ArrayLike | None = None) -> Self:
        """Fit to signals and their classes, or to ``mep_uv``, which is larger in the second."""
        self._fit(X, y, mep_uv)
        return self


def _of_shape(X: ArrayLike, shape: tuple[int, ...]) -> Array:
    signals = _finite_signals(X)
    if signals.shape[1:] != shape:
        raise TmscliError(f"trials must have shape {shape}, not {signals.shape[1:]}")
    return signals


def _finite_signals(X: ArrayLike) -> Array:
    """scikit-learn's own validation refuses complex numbers."""
    signals = np.asarray(X)
    if signals.dtype.kind not in "iufc" or not np.isfinite(signals).all():
        raise TmscliError("X must hold finite numbers only; drop the trials with NaN")
    return signals
