"""The permutation test keeps its size: small seeded versions of benchmarks/validity.py."""

# ruff: noqa: F811  # imported fixtures are named again as arguments

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from decoding.fixtures import make_trials, permtest  # noqa: F401
from scipy.signal import lfilter

QUICK = {"n_features": 16, "shrinkage": 0.5}  # which spares the inner search


@pytest.fixture
def n_significant(monkeypatch):
    """How many of the first people of one of the benchmark's rows are significant."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    import validity

    def count(name, n_sets):
        row = validity.ROWS[name]
        row = replace(row, n_sets=n_sets, options=row.options | QUICK)
        return round(n_sets * validity.measure(row)["significant"])

    return count


@pytest.mark.parametrize("row", ["trend", "runs", "settling", "tone"])
def test_few_people_without_a_link_are_significant(n_significant, row):
    assert n_significant(row, 30) <= 5  # the 99th centile of a true 5 %


@pytest.mark.parametrize("row", ["settling-hidden", "tone-unadjusted"])
def test_the_same_people_fool_an_analysis_that_does_not_allow_for_it(n_significant, row):
    assert n_significant(row, 8) >= 5


@pytest.mark.usefixtures("data")
def test_real_eeg_seldom_predicts_the_meps_of_another_visit(n_significant):
    assert n_significant("crossed", 30) <= 5


def test_drift_fools_the_published_test_and_not_the_default(run, permtest, make_trials):
    def significant(seed, link, decode="", test=""):
        rng = np.random.default_rng(seed)
        drift = lfilter([0.14], [1, -0.99], rng.normal(size=(5, 800)))[:, 500:]
        *logs, mep = drift + rng.normal(size=drift.shape)
        mep = mep + link * logs[0]
        columns = {f"power_c{index}_alpha": 10**values for index, values in enumerate(logs)}
        path = make_trials(300, 4, label=(mep > np.median(mep)).astype(int), **columns)
        table = run("decode", path, *decode.split())
        options = ["-n", 19, "--stop-early", "--jobs", 1, *test.split()]
        return permtest(*options, stdin=table)["p_value"] <= 0.05

    assert sum(significant(seed, 0) for seed in range(40)) <= 5  # 99th centile of a true 5 %: 6
    assert (
        sum(significant(s, 0, "--cv shuffled --no-nested", "--null shuffle") for s in range(20))
        >= 8
    )
    assert sum(significant(seed, 0.5) for seed in range(40)) >= 36
