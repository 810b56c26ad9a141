"""Keeping a score centred while the EEG drifts, from the past alone.

In a table, the past is the earlier trials. In a stream or a recording it is a window every second,
because triggered pulses come in one state, and their mean would pull the centre toward it.
"""

import math
from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Array, Bools, Floats, Ints
from tmscli.decoding.procedure import Decoder

MEMORY = 40  # scores that the centre averages; so many add about 1 % to a score's variance
TRAINING_COUNTS_AS = 4  # the centre starts at the training mean, with the weight of so many scores
REFERENCE_S = 1.0  # between the windows of a stream that make the centre
REFERENCE_OFFSET_S = 0.01  # half-way between two live decisions, so that it delays neither
SETTLING_S = 0.5  # after a pulse, while the EEG holds its artefact and its evoked response
KEY = "is_centred"  # in a model file


@dataclass
class RunningCentre:
    """The mean of the scores so far, which forgets exponentially once there are enough."""

    value: float = 0.0
    count: int = TRAINING_COUNTS_AS

    def add(self, score: float) -> None:
        if not math.isnan(score):
            self.count = min(self.count + 1, MEMORY)
            self.value += (score - self.value) / self.count


def running_centres(scores: Floats) -> Floats:
    """The centre before each of the scores (n,) in time order, and after the last: (n + 1,)."""
    centre, values = RunningCentre(), [0.0]
    for score in scores.tolist():
        centre.add(score)
        values.append(centre.value)
    return np.array(values)


@dataclass(frozen=True)
class ReferenceWindows:
    """Which windows of ``n_samples`` in a stream the centre is made of. All counts are samples."""

    sfreq: float
    n_samples: int

    def stops(self, after: int, through: int) -> range:
        """The ends of the windows that are due in this part of the stream."""
        step, offset = round(REFERENCE_S * self.sfreq), round(REFERENCE_OFFSET_S * self.sfreq)
        return range(after + 1 + (offset - after - 1) % step, through + 1, step)

    def is_settled(self, stop: int | Ints, last_pulse: float | Floats) -> Bools:
        """Whether the window that ends at ``stop`` is clear of the pulse before it."""
        return np.asarray(stop - self.n_samples >= last_pulse + SETTLING_S * self.sfreq)


@dataclass(frozen=True)
class CentredDecoder:
    """A decoder of trials in time order, each of which is scored against those before it."""

    decoder: Decoder

    def scores(self, features: Array) -> Floats:
        scores = self.decoder.scores(features)
        return scores - running_centres(scores)[:-1]

    def to_arrays(self) -> dict[str, Array]:
        return self.decoder.to_arrays() | {KEY: np.array(True)}
