"""An experiment on a simulated person: a design of pulses, and the recording that it gives."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tmscli.simulation.mess import RUN_PULSES
from tmscli.simulation.person import Block, Person, Pulse

JITTER = 0.15  # of the interval, either way (Hussain & Quentin 2022)
MARGIN_S = 5.0  # before the first pulse
BLOCK_S = 1.0
PAUSE_S, PAUSE_INTERVALS = 60.0, 10  # between a messy person's runs: the longer of the two


@dataclass(frozen=True)
class Trial:
    """A pulse to give: at once, or at the next instant of a true mu phase."""

    intensity_pct: float
    target: str = "random"
    target_deg: float | None = None


def balanced(conditions: Sequence[Trial], n_trials: int, rng: np.random.Generator) -> list[Trial]:
    """The conditions in random order, each once before any comes again."""
    rounds = (rng.permutation(len(conditions)) for _ in itertools.count())
    order = itertools.islice(itertools.chain.from_iterable(rounds), n_trials)
    return [conditions[index] for index in order]


def rest(person: Person, n_samples: int) -> Iterator[Block]:
    """The next samples, in blocks that fit the processor's cache."""
    size = round(BLOCK_S * person.sfreq)
    for start in range(0, n_samples, size):
        yield person.read(min(size, n_samples - start))


def stimulate(
    person: Person, trials: Sequence[Trial], interval_s: float, rng: np.random.Generator
) -> Iterator[Block | Pulse]:
    """The recording and its pulses, in time order. It lasts a whole number of seconds."""
    wait_s = MARGIN_S
    for index, trial in enumerate(trials):
        if person.mess and index and index % RUN_PULSES == 0:
            half_pause = round(max(PAUSE_S, PAUSE_INTERVALS * interval_s) / 2 * person.sfreq)
            yield from rest(person, half_pause)
            person.mess.next_run(person.sample)
            yield from rest(person, half_pause)
        yield from rest(person, round(wait_s * person.sfreq))
        if trial.target_deg is not None:
            yield person.read(person.samples_until(trial.target_deg))
        yield person.pulse(trial.intensity_pct)
        wait_s = interval_s * rng.uniform(1 - JITTER, 1 + JITTER)
    end_s = math.ceil(person.sample / person.sfreq + wait_s)
    yield from rest(person, round(end_s * person.sfreq) - person.sample)
