"""Blocks: neighbouring trials among which slow drift is too small to matter.

A *stretch* is a series of trials without a break: it ends with its run, or at a long pause. A
*block* is a few consecutive trials of one stretch. Labels are shuffled within blocks, and decoders
that ignore drift take each block's mean off their features.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tmscli.arrays import Bools, Floats, Ints

BLOCK_TRIALS = 20
# A pause is long if it passes both limits. Waiting for a brain state seldom takes that long.
PAUSE_S, PAUSE_INTERVALS = 15.0, 4.0
# EEG and MEPs both settle after a break, fastest at first. So a stretch is cut again at these
# multiples of a block's length: its first 40 trials become blocks of 2, 2, 3, 3, 4, 6, 8 and 12.
SETTLING_CUTS = np.array([0.1, 0.2, 0.35, 0.5, 0.7, 1.4])
SETTLING_TRIALS = (3.0, 10.0)  # time constants of the settling that bayes removes within blocks


@dataclass(frozen=True)
class Timeline:
    """The number of each trial's stretch, shape (n_trials,) in time order, and a block's length."""

    stretches: Ints
    block_trials: int = BLOCK_TRIALS

    @classmethod
    def unbroken(cls, n_trials: int, block_trials: int = BLOCK_TRIALS) -> "Timeline":
        """Trials that were recorded without a break."""
        return cls(np.zeros(n_trials, dtype=int), block_trials)

    def take(self, rows: Ints | Bools) -> "Timeline":
        """The timeline of some of the trials, whose blocks are counted afresh."""
        return Timeline(self.stretches[rows], self.block_trials)

    @property
    def positions(self) -> Ints:
        """Each trial's place in its stretch, from 0."""
        starts, n_trials = _starts(self.stretches), len(self.stretches)
        return np.arange(n_trials) - np.repeat(starts, np.diff(starts, append=n_trials))

    @property
    def settling(self) -> Floats:
        """Decays that start afresh after each break, (n_trials, n_decays); none without a break."""
        has_breaks = len(_starts(self.stretches)) > 1
        return np.asarray(np.exp(-self.positions[:, None] / np.array(SETTLING_TRIALS * has_breaks)))

    @cached_property
    def blocks(self) -> Ints:
        """The block of each trial, shape (n_trials,), rising from 0 in steps of 1."""
        starts, position = _starts(self.stretches), self.positions
        is_first = position % self.block_trials == 0
        if len(starts) > 1:  # settling that happens once cannot be learned and then tested
            cuts = np.round(SETTLING_CUTS * self.block_trials)
            is_first |= np.isin(position, cuts[cuts > 1])
        return np.cumsum(is_first) - 1


def long_pauses(intervals_s: Floats) -> Bools:
    """Which trials follow a long pause, given the seconds since the pulse before (or NaN)."""
    known = intervals_s[intervals_s > 0]
    usual_s = float(np.median(known)) if known.size else 0.0
    return intervals_s > max(PAUSE_S, PAUSE_INTERVALS * usual_s)


def less_block_means(values: Floats, blocks: Ints) -> Floats:
    """Values (n_trials, ...), less their mean in each block. ``blocks`` may skip numbers."""
    starts = _starts(blocks)
    sizes = np.diff(starts, append=len(blocks))
    means = (np.add.reduceat(values, starts).T / sizes).T
    return np.asarray(values - np.repeat(means, sizes, axis=0))


def varies_within_blocks(labels: Bools, blocks: Ints) -> bool:
    """Whether blocks hold half the labels' variance. Sorted classes and block designs do not."""
    highs, n_high = np.bincount(blocks, labels), np.count_nonzero(labels)
    within = n_high - highs @ (highs / np.maximum(np.bincount(blocks), 1))
    return bool(within >= n_high * (1 - n_high / len(labels)) / 2)


def _starts(numbers: Ints) -> Ints:
    """Where each series of equal numbers begins."""
    return np.flatnonzero(np.diff(numbers, prepend=numbers[:1] - 1))
