import numpy as np
import pytest

from tmscli.tables.formats import write_table
from tmscli.tables.table import Table

CHANNELS = ("C3", "C4", "Cz", "Fz", "Pz", "O1")


@pytest.fixture(scope="session")
def make_trials():
    """Trials whose MEP follows the alpha power of channel number ``linked``."""

    def make(seed, n=120, link=1.5, linked=0):
        rng = np.random.default_rng(seed)
        logs = rng.normal(size=(n, len(CHANNELS)))
        mep = 500 * np.exp(0.4 * (link * logs[:, linked] + rng.normal(size=n)))
        table = Table({"trial": np.arange(1, n + 1), "mep_uv": mep})
        table["label"] = (mep > np.median(mep)).astype(int)
        for name, column in zip(CHANNELS, logs.T, strict=True):
            table[f"power_{name}_alpha"] = 10 ** (0.3 * column)
        return table

    return make


@pytest.fixture(scope="session")
def decode(run):
    """Write a table, decoded and, if ``n`` is given, permtested."""

    def write(table, path, *options, n=None):
        write_table(table, path)
        outcome = run("decode", path, *options)
        path.write_bytes(
            (run("permtest", "-n", n, "--jobs", 1, stdin=outcome) if n else outcome).stdout
        )
        return path

    return write


@pytest.fixture(scope="session")
def people(tmp_path_factory, make_trials, decode):
    """Three people with the link at C3, one with it at C4, and one with none."""
    folder = tmp_path_factory.mktemp("people")
    tables = [*map(make_trials, range(3)), make_trials(3, linked=1), make_trials(4, link=0)]
    return [decode(own, folder / f"sub-0{i}.parquet", n=19) for i, own in enumerate(tables, 1)]


@pytest.fixture
def sheet(tmp_path):
    """Write columns as a table of people."""

    def write(name="sheet.csv", **columns):
        write_table(Table(columns), tmp_path / name)
        return tmp_path / name

    return write
