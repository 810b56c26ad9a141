"""The interface that every writer offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tmscli.arrays import Array, Bools, Floats
from tmscli.errors import TmscliError


@dataclass(frozen=True)
class Signal:
    """A channel to write. With a ``step_uv`` it is stored in whole steps, and clips at 16 bits."""

    name: str
    step_uv: float | None = None


class Writer(ABC):
    """Takes blocks of samples, and markers in any order among them."""

    def __init__(self, signals: Sequence[Signal], sfreq: float) -> None:
        self.signals = list(signals)
        self.sfreq = sfreq
        self.n_samples = 0
        self._in_gap = False

    def write(self, block_uv: Floats, is_lost: Bools | None = None) -> None:
        """Append samples in µV, shape (n_channels, n_samples). Lost ones leave a break instead."""
        if block_uv.ndim != 2 or len(block_uv) != len(self.signals):
            raise TmscliError(
                f"a block of shape {block_uv.shape} does not fit {len(self.signals)} channels"
            )
        edges = [] if is_lost is None else (np.flatnonzero(np.diff(is_lost)) + 1).tolist()
        for start, stop in pairwise([0, *edges, block_uv.shape[1]]):
            if is_lost is not None and is_lost[start]:
                self._in_gap = True
            elif stop > start:
                if self._in_gap:
                    self.mark_break()
                self._write(block_uv[:, start:stop])
                self.n_samples += stop - start
                self._in_gap = False

    @abstractmethod
    def mark_break(self) -> None:
        """Say that samples were lost before the next one to be written."""

    @abstractmethod
    def mark(self, sample: int, name: str) -> None:
        """Put a marker on a sample, counted from 0."""

    @abstractmethod
    def _write(self, block_uv: Floats) -> None:
        """``write``, once the block is known to fit."""


def digitize(block_uv: Floats, steps_uv: Floats, limit: int, dtype: str) -> Array:
    """Round each channel to whole steps, clipping at ±``limit`` as an amplifier does."""
    counts = block_uv / steps_uv[:, None].astype(block_uv.dtype)
    if np.isnan(counts).any():
        raise TmscliError("whole-number samples cannot hold NaN; write 32-bit floats instead")
    return np.rint(counts.clip(-limit, limit, out=counts), out=counts).astype(dtype)
