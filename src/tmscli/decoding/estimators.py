"""The LDA decoder as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_is_fitted, validate_data

from tmscli.arrays import Array, Bools, Floats
from tmscli.decoding.lda_procedure import LdaProcedure, LdaSettings
from tmscli.decoding.procedure import Outcomes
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
        ranking: str = "t",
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
