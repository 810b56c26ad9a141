"""``label``."""

import numpy as np
import pandas as pd
import pytest

from tmscli.emg.labels import extremes, moving_median
from tmscli.tables.formats import read_table, write_table
from tmscli.tables.table import Table

DECODED = {"results": {"decode": {"auc": 0.7}, "permtest": {"p_value": 0.01}, "features": {}}}


def test_median_split_skips_rejected_and_null_rows(run, saved):
    path = saved(mep_uv=[1, 9, 3, np.nan, 5, 700], keep=[True] * 5 + [False], own=list("abcdef"))
    table = run("label", path).table
    assert table["label"].tolist() == [0, 1, 0, None, 1, None]
    assert table["own"].tolist() == list("abcdef")


def test_a_tie_with_the_median_is_low(run, saved):
    assert run("label", saved(mep_uv=[1, 2, 3])).table["label"].tolist() == [0, 0, 1]


@pytest.mark.parametrize("width", [3, 8, 150])
def test_moving_median_matches_pandas(width):
    values = np.random.default_rng(0).normal(size=100)
    expected = pd.Series(values).rolling(width, center=True, min_periods=1).median()
    assert np.allclose(moving_median(values, width), expected)


def test_ermolova_takes_extremes_about_a_moving_median_in_trial_order(run, saved):
    rng = np.random.default_rng(0)
    sizes, shuffled = rng.lognormal(np.linspace(5, 7, 600)), rng.permutation(600)
    path = saved(trial=shuffled + 1, mep_uv=sizes[shuffled])
    table = run("label", path, "--preset", "ermolova").table.take(np.argsort(shuffled))
    high = (sizes > pd.Series(sizes).rolling(150, center=True, min_periods=1).median()).to_numpy()
    assert table["label_all"].tolist() == high.tolist()
    assert set(sizes[table.numbers("label") == 1]) == set(np.sort(sizes[high])[-200:])
    assert set(sizes[table.numbers("label") == 0]) == set(np.sort(sizes[~high])[:200])


def test_tied_extremes_are_spread_over_the_session():
    sizes = np.tile([0.0, 1.0], 100)
    chosen = np.flatnonzero(extremes(sizes, sizes > 0, 10))
    assert np.histogram(chosen, [0, 100, 200])[0].tolist() == [10, 10]


@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        (["T2", "T1", ""], [], [1, 0, None]),
        (["T2", "T1", "T1"], ["--high", "t1"], [0, 1, 1]),
        (["high", "low", "low"], [], [1, 0, 0]),
        ([0.0, 1.0, 1.0], ["--low", "1"], [1, 0, 0]),
        ([True, False, True], [], [1, 0, 1]),
        (["S  1", "S  2", "S  3"], ["--high", "S1", "--low", "S3"], [1, None, 0]),
    ],
)
def test_by_column_needs_no_meps(run, saved, values, options, expected):
    table = run("label", saved(event=values), "--by", "event", *options).table
    assert table["label"].tolist() == expected


def test_new_labels_drop_what_the_old_ones_gave(run, saved):
    derived = {name: [1, 1, 0, 0] for name in ("fold", "score", "predicted", "label_all", "label")}
    outcome = run("label", saved(DECODED, mep_uv=[1, 2, 3, 4], power_C3=[1.0] * 4, **derived))
    assert list(outcome.table) == ["mep_uv", "power_C3", "label"]
    assert set(outcome.table.results) == {"features", "label"}
    assert "decode, permtest were dropped" in outcome.stderr


def test_the_same_labels_and_a_users_own_score_are_left_alone(run, saved):
    same = run("label", saved(DECODED, mep_uv=[1, 2], label=[0, 1], score=[3, 4])).table
    own = run("label", saved(mep_uv=[1, 2], label=[1, 0], score=[3, 4])).table
    assert "decode" in same.results and "score" in same and "score" in own


@pytest.mark.parametrize(
    ("columns", "options", "status", "words"),
    [
        ({"size": [1, 2]}, [], 1, "--amplitude"),
        ({"mep_uv": [5, 5, 5]}, [], 1, "one class"),
        ({"mep_uv": [1, np.inf]}, [], 1, "infinite in row 2"),
        ({"mep_uv": [1, 2], "keep": [False, False]}, [], 1, "0 of 2 rows are kept"),
        ({"mep_uv": [1, 2, 3, 4]}, ["--extremes", 3], 1, "2 at most"),
        ({"mep_uv": [1, 2]}, ["--width", 9], 2, "moving-median"),
        ({"event": ["a", "a"]}, ["--by", "event"], 1, "one class"),
        ({"event": ["a", "b", "c"]}, ["--by", "event"], 1, "--high and --low"),
        ({"event": ["a", "b"]}, ["--by", "event", "--high", "c"], 1, "choose from a, b"),
        ({"event": ["a", "b"]}, ["--by", "event", "--extremes", 1], 2, "--extremes"),
    ],
)
def test_bad_input(fails, saved, columns, options, status, words):
    assert words in fails("label", saved(**columns), *options, status=status)


@pytest.fixture
def doses(tmp_path):
    """Three intensities in two runs, each with MEPs of its own size, in mV."""
    rng, path = np.random.default_rng(0), tmp_path / "doses.csv"
    intensity, runs = np.tile([50, 60, 70], 40), np.repeat([1, 2], 60)
    sizes = 10.0 ** (intensity / 10 - 6) * runs * rng.uniform(1, 1.5, 120)
    write_table(Table({"run": runs, "intensity_pct": intensity, "mep_mv": sizes}), path)
    return path


def high_shares(table, *columns):
    frame = table.to_pandas().astype({"label": float})
    return frame.groupby(list(columns))["label"].mean().tolist()


def test_each_intensity_and_each_within_value_has_its_own_median(run, doses):
    assert high_shares(run("label", doses).table, "intensity_pct") == [0.5] * 3
    pooled = run("label", doses, "--pool-intensities").table
    assert high_shares(pooled, "intensity_pct") == [0, 0.5, 1]
    both = run("label", doses, "--within", "run")
    assert high_shares(both.table, "intensity_pct", "run") == [0.5] * 6
    assert "within intensity_pct, run" in run("show", stdin=both).text
    assert both.table.results["label"]["median_uv"] > 1000
    extremes = run("label", doses, "--extremes", 12).table
    labelled = extremes["intensity_pct"][~extremes.is_null("label")]
    assert np.unique(labelled, return_counts=True)[1].tolist() == [8] * 3


def test_groups_that_cannot_be_split_are_named(run, fails, doses):
    table = read_table(doses)
    table["mep_mv"] = np.where(table["intensity_pct"] == 50, 0, table["mep_mv"])
    write_table(table, doses)
    outcome = run("label", doses)
    assert "40 of 120 kept trials get no label" in outcome.stderr
    assert (outcome.table.is_null("label") == (table["intensity_pct"] == 50)).all()
    assert "no column 'side'" in fails("label", doses, "--within", "side")
    table["intensity_pct"] = np.arange(120)
    write_table(table, doses)
    assert "give --pool-intensities" in fails("label", doses)
