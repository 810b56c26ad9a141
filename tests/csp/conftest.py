import numpy as np
import pytest

from tmscli.tables.formats import write_table
from tmscli.tables.table import Table


@pytest.fixture(scope="session")
def planted():
    """Make mixed complex noise in which one source is stronger in high trials."""

    def make(n=120, n_channels=8, n_samples=30, gain=1.0, seed=0):
        rng = np.random.default_rng(seed)

        def noise(*shape):
            return rng.normal(size=(*shape, 2)) @ [1, 1j]

        labels = rng.permutation(n) % 2 == 0
        pattern = noise(n_channels)
        source = noise(n, 1, n_samples) * np.where(labels, gain, 0)[:, None, None]
        mixing = np.eye(n_channels) + 0.2 * rng.normal(size=(n_channels, n_channels))
        signals = mixing @ noise(n, n_channels, n_samples) + 0.25 * pattern[:, None] * source
        return signals, labels, pattern

    return make


@pytest.fixture
def signal_table(tmp_path):
    """Write signals and labels as a table that tmscli did not make, and return its path."""

    def write(signals, labels, **columns):
        path = tmp_path / "signals.parquet"
        write_table(Table({"analytic": signals, "label": labels.astype(int), **columns}), path)
        return path

    return write
