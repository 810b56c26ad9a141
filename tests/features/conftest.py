"""Small recordings whose every sample the test knows."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from tmscli.recordings.writers.base import Signal
from tmscli.recordings.writers.brainvision import write_brainvision

CAP = [
    *("FP1", "FP2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", "F7", "F8", "T7", "T8", "P7"),
    *("P8", "FZ", "CZ", "PZ", "IZ", "FC1", "FC2", "CP1", "CP2", "FC5", "FC6", "CP5", "CP6"),
    *("TP9", "TP10"),
]


@dataclass
class Session:
    folder: Path
    names: list
    sfreq: float
    samples: np.ndarray  # float32, as the file holds them
    pulses: np.ndarray

    @property
    def times(self):
        return np.arange(self.samples.shape[1]) / self.sfreq

    def __getitem__(self, name):
        return self.samples[self.names.index(name)]

    def cut(self, trial, first, last):
        """Samples ``first`` to ``last``, both included, from a pulse."""
        pulse = self.pulses[trial]
        return self.samples[:, pulse + first : pulse + last + 1].astype(float)

    def write(self, name="eeg"):
        path = self.folder / f"{name}.vhdr"
        with write_brainvision(path, [Signal(own) for own in self.names], self.sfreq) as writer:
            writer.write(self.samples)
            for pulse in self.pulses:
                writer.mark(int(pulse), "S  1")
        return path


@pytest.fixture
def session(tmp_path):
    """Make a session of white noise, 10 µV RMS, with a pulse every 2 s."""

    def make(names=CAP, sfreq=1000, n_pulses=4):
        shape = len(names), round((2 * n_pulses + 1) * sfreq)
        samples = 10 * np.random.default_rng(0).standard_normal(shape, dtype=np.float32)
        pulses = np.round(2 * sfreq * np.arange(1, n_pulses + 1)).astype(int)
        return Session(tmp_path, list(names), sfreq, samples, pulses)

    return make


@pytest.fixture
def matrix():
    """The feature columns of a table, side by side."""
    return lambda table: np.stack([table[name] for name in table.results["features"]["columns"]], 1)
