"""What every decoding method offers to ``decode``, ``permtest`` and ``predict``."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np

from tmscli.arrays import Array, Bools, Floats, Ints, Json
from tmscli.errors import TmscliError

SMALLEST_MEP_UV = 10.0  # about the noise of resting EMG; an absent response counts as this
CHOICES = {
    "cv": ("blocked", "shuffled"),
    "ranking": ("local-t", "t", "chi2"),
    "grid": ("coarse", "full"),
    "metric": ("auc", "accuracy"),
    "train_on": ("label", "mep"),
    "predictor": ("variance", "phase", "both"),
}


def check_settings(settings: Any, fewest_folds: int) -> None:
    """Check those of the options of ``decode`` that a method's settings have."""
    for name, allowed in CHOICES.items():
        if (value := getattr(settings, name, allowed[0])) not in allowed:
            raise TmscliError(f"{name} must be {' or '.join(allowed)}, not {value!r}")
    if (shrinkage := getattr(settings, "shrinkage", None)) is not None and not 0 < shrinkage <= 1:
        raise TmscliError(f"shrinkage must be above 0 and at most 1, not {shrinkage:g}")
    if settings.folds < fewest_folds:
        raise TmscliError(f"{settings.folds} folds are too few; use at least {fewest_folds}")


@dataclass(frozen=True)
class Outcomes:
    """What is to be predicted, for each trial in time order: its class, and its MEP if known.

    Where trials were labelled within groups, such as intensities, ``typical_uv`` is the median MEP
    of each trial's group.
    """

    labels: Bools
    mep_uv: Floats | None = None
    typical_uv: Floats | None = None

    def take(self, rows: Ints | Bools) -> "Outcomes":
        sizes = (None if each is None else each[rows] for each in (self.mep_uv, self.typical_uv))
        return Outcomes(self.labels[rows], *sizes)

    def log_sizes(self) -> Floats:
        """What a decoder of MEP size is to fit: the log MEP, relative to its group's median."""
        if self.mep_uv is None:
            raise TmscliError("training on MEP size needs the size of every trial's MEP")
        typical = 1.0 if self.typical_uv is None else np.maximum(self.typical_uv, SMALLEST_MEP_UV)
        return np.asarray(np.log(np.maximum(self.mep_uv, SMALLEST_MEP_UV) / typical))


class Decoder(Protocol):
    """A fitted decoder."""

    def scores(self, features: Array) -> Floats:
        """One score for each trial (the first axis); zero and above means high."""

    def to_arrays(self) -> dict[str, Array]:
        """All that a model file needs to rebuild it."""


@dataclass(frozen=True)
class Fold:
    """A decoder, the trials that it never saw, and the hyperparameters that it was given."""

    test: Bools
    decoder: Decoder
    choices: Json


@dataclass(frozen=True)
class Validation:
    """The folds of every repeat in turn, and the decoder refitted on all trials.

    ``details`` joins the command's result: ``n_features``, ``shrinkage``, ``nested``, and whatever
    else the method has to say.
    """

    folds: list[Fold]
    decoder: Decoder
    details: Json = field(default_factory=dict)


class Procedure(Protocol):
    """A whole analysis of one person's features, which keeps what does not depend on the labels.

    Given equal generators, ``statistic`` equals the mean ``metric`` over the folds of ``validate``.
    """

    @property
    def metric(self) -> str:
        """``auc``, ``accuracy``, or the key in ``details`` of a score of its own."""

    def validate(self, outcomes: Outcomes, rng: np.random.Generator) -> Validation:
        """Cross-validate, keeping every decoder."""

    def statistic(self, outcomes: Outcomes, rng: np.random.Generator) -> float:
        """Cross-validate for the score alone, as quickly as possible."""


@runtime_checkable
class BatchProcedure(Protocol):
    """A procedure that draws no random numbers, and scores many permutations faster together."""

    def statistics(self, batch: Sequence[Outcomes]) -> Floats:
        """The ``statistic`` of each."""
