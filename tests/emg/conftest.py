"""Sweeps and tables with known contents."""

import numpy as np
import pytest

from tmscli.tables.formats import write_table
from tmscli.tables.table import Table


class Emg:
    """Noise to which a test adds what it needs. The MEP is one sine cycle from 22 to 32 ms."""

    def __init__(self, path, sizes, start=-0.1, end=0.1, noise=2.0, sfreq=5000):
        self.path, self.start, self.sfreq = path, start, sfreq
        self.rng = np.random.default_rng(0)
        self.t = np.arange(round(start * sfreq), round(end * sfreq)) / sfreq
        self.wave = np.sin(2 * np.pi * np.clip((self.t - 0.022) / 0.01, 0, 1)) / 2
        self.uv = np.outer(sizes, self.wave) + self.rng.normal(0, noise, (len(sizes), len(self.t)))

    def saved(self, **others):
        """Write the sweeps, and return the arguments that read them."""
        arrays = {"FDI": self.uv} | others
        np.savez(self.path, **arrays)
        names = [word for name in arrays for word in ("--variable", name)]
        layout = ["--sfreq", self.sfreq, "--tmin", self.start, "--signals-in", "rows"]
        return [self.path, *names, *layout, "--unit", "uV"]


@pytest.fixture
def emg(tmp_path):
    return lambda sizes, **options: Emg(tmp_path / "emg.npz", sizes, **options)


@pytest.fixture
def saved(tmp_path):
    """Write columns as a table, and return its path."""

    def save(meta=None, **columns):
        write_table(Table(columns, meta), tmp_path / "table.parquet")
        return tmp_path / "table.parquet"

    return save
