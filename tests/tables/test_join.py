import numpy as np
import pytest

from tmscli.tables.formats import write_table
from tmscli.tables.table import Table

ONSETS = np.cumsum(np.random.default_rng(0).uniform(2, 5, 200))


@pytest.fixture
def saved(tmp_path):
    def save(name, meta=None, **columns):
        write_table(Table(columns, meta), tmp_path / name)
        return tmp_path / name

    return save


def test_rows_match_by_trial_whatever_their_order(run, saved):
    first = saved("a.parquet", trial=[3, 1, 2], mep_uv=[30.0, 10.0, 20.0])
    sheet = saved("b.csv", Trial=["002", "003", "001"], site=["two", "three", "one"])
    table = run("join", "-", sheet, stdin=first.read_bytes()).table
    assert list(table) == ["trial", "mep_uv", "site"]
    assert table["site"].tolist() == ["three", "one", "two"]
    assert table.results["join"]["tables"][0]["n_matched"] == 3
    assert "matched by" in run("show", stdin=run("join", first, sheet)).text


def test_other_keys_look_up_many_rows_in_one(run, saved):
    first = saved("a.npz", run=[1, 1, 2, 3])
    outcome = run("join", first, saved("b.csv", run=[2, 1], dose=[60, 50]), "--on", "run")
    assert outcome.table["dose"].tolist() == [50, 50, 60, None]
    assert "no row for run 3" in outcome.stderr


def test_keep_may_say_yes_or_no(run, fails, saved):
    first = saved("a.parquet", trial=[1, 2, 3])
    sheet = saved("b.csv", Trial=[1, 2, 3], Keep=["Yes", "no", "y"])
    assert run("join", first, sheet).table["keep"].tolist() == [True, False, True]
    for word, said in {"maybe": "row 2 is maybe", "": "row 2 is empty"}.items():
        assert said in fails("join", first, saved("b.csv", trial=[1, 2, 3], keep=["y", word, "n"]))


def test_a_sheet_may_list_only_the_trials_to_reject(run, fails, saved):
    first = saved("a.parquet", trial=[1, 2, 3, 4])
    outcome = run("join", first, saved("b.csv", trial=[2, 3], keep=[False] * 2, reason=["a", "b"]))
    assert outcome.table["reason"].tolist() == ["", "a", "b", ""]
    assert not outcome.stderr
    assert "out of step" in fails("join", first, saved("b.csv", trial=[4, 5], keep=[False] * 2))


def test_a_trigger_log_matches_by_its_delivered_pulses(run, saved):
    first = saved("a.parquet", trial=[1, 2, 3], onset_s=[1.0, 4.0, 9.0])
    log = saved(
        "log.csv",
        trial=[1, None, 2, None, 3],
        onset_s=[101.0, 102.5, 104.0, 107.0, 109.0],
        status=["confirmed", "marker", "confirmed", "refused", "commanded"],
    )
    outcome = run("join", first, log)
    assert outcome.table["status"].tolist() == ["confirmed", "confirmed", "commanded"]
    assert outcome.table["onset_s"].tolist() == [1, 4, 9]
    assert not outcome.stderr


def test_rejections_results_and_clashing_columns_are_all_kept(run, saved):
    first = saved("a.parquet", trial=[1, 2, 3], keep=[0, 1, 1], reason=["emg", "", ""], x=[1, 2, 3])
    meta = {"results": {"features": {"spec": 1}}}
    other = saved("b.npz", meta, trial=[1, 2, 3], keep=[0, 0, 1], reason=["eye"] * 3, x=[4, 5, 6])
    outcome = run("join", first, other)
    table = outcome.table
    assert table["reason"].tolist() == ["emg", "eye", ""]
    assert (table["x"].tolist(), table["x_2"].tolist()) == ([1, 2, 3], [4, 5, 6])
    assert table.results["features"] == {"spec": 1}
    assert "x as x_2" in outcome.stderr


def test_different_counts_need_consent(run, fails, saved):
    first, short = saved("a.csv", trial=[1, 2, 3]), saved("b.npz", trial=[1, 2], x=[[1, 2], [3, 4]])
    assert "1 to 3 but" in fails("join", first, short)
    cells = run("join", first, short, "--partial").table["x"]
    np.testing.assert_array_equal(cells, [[1, 2], [3, 4], [np.nan, np.nan]])


def test_a_filtered_table_is_compared_by_its_first_count(run, saved):
    meta = {"recordings": {"emg": {"n_pulses": 3, "by_order": False}}}
    first, sheet = (
        saved("a.parquet", meta, trial=[1, 2]),
        saved("b.csv", trial=[1, 2, 3], x=[7, 8, 9]),
    )
    assert run("join", first, sheet).table["x"].tolist() == [7, 8]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"trial": [0, 1, 2]}, [], "counts trials from 0"),
        ({"trial": [1, 2, 2]}, [], "rows 2 and 3"),
        ({"trial": [7, 8, 9]}, [], "share no trial"),
        ({"x": [1, 2, 3]}, [], "--by-order"),
        ({"x": [1, 2]}, ["--by-order"], "3 rows but"),
    ],
)
def test_what_could_misalign_is_refused(fails, saved, columns, options, message):
    first = saved("a.csv", trial=[1, 2, 3])
    assert message in fails("join", first, saved("b.csv", **columns), *options)


def test_a_sheet_without_a_key_matches_by_order(run, saved):
    table = run("join", saved("a.csv", trial=[1, 2]), saved("b.csv", x=[5, 6]), "--by-order").table
    assert table["x"].tolist() == [5, 6]


def test_missed_pulses_are_noticed_and_matched_by_time(run, fails, saved):
    recorded, logged = np.delete(np.arange(200), [0, 50]), np.delete(np.arange(200), [120, 199])
    trial = np.arange(1, 199)
    first = saved("a.parquet", trial=trial, onset_s=ONSETS[recorded])
    log = saved("b.csv", trial=trial, onset_s=ONSETS[logged] * 1.0001 + 5000, pulse=logged)
    assert "--by-time" in fails("join", first, log)
    expected = [None if pulse in (120, 199) else pulse for pulse in recorded]
    assert run("join", first, log, "--by-time").table["pulse"].tolist() == expected


def test_regular_intervals_cannot_be_matched_by_time(fails, saved):
    first, log = saved("a.csv", onset_s=np.arange(20.0)), saved("b.csv", onset_s=np.arange(19.0))
    assert "too regular" in fails("join", first, log, "--by-time")


def test_one_table_is_wrong_usage(fails, saved):
    assert "write - for the first" in fails("join", saved("a.csv", trial=[1]), status=2)
