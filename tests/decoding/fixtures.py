"""Fixtures of the decoding tests, which the slow ones in release/ use too."""

import time

import numpy as np
import pytest

from tmscli.tables.formats import write_table
from tmscli.tables.table import Table


@pytest.fixture
def make_trials(tmp_path):
    """Write a table in which the MEP follows ``power_c2_alpha``, and return its path."""

    def make(n=200, n_features=8, link=1.0, seed=0, name="trials.parquet", **columns):
        rng = np.random.default_rng(seed)
        logs = rng.normal(size=(n, n_features))
        mep = 500 * np.exp(0.4 * (link * logs[:, 2] + rng.normal(size=n)))
        table = Table({"trial": np.arange(1, n + 1), "mep_uv": mep})
        table["label"] = (mep > np.median(mep)).astype(int)
        for index in range(n_features):
            table[f"power_c{index}_alpha"] = 10 ** (0.3 * logs[:, index] + index % 3)
        for column, values in columns.items():
            table[column] = values
        write_table(table, tmp_path / name)
        return tmp_path / name

    return make


@pytest.fixture
def decoded(run, make_trials, tmp_path):
    run("decode", make_trials(link=0.25), "-o", tmp_path / "decoded.parquet")
    return tmp_path / "decoded.parquet"


@pytest.fixture
def permtest(run):
    return lambda *args, **kwargs: run("permtest", *args, **kwargs).table.results["permtest"]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
