"""A result never outlives its rows, whoever changes them."""

import json
import warnings

import numpy as np
import pyarrow.parquet as pq
import pytest

import tmscli
from tmscli.tables.formats import read_table, write_table
from tmscli.tables.table import Table


def results(run, path):
    return json.loads(run("show", "--json", path).text)["results"]


def rejecting(table, trials):
    return Table({"trial": table["trial"], "keep": ~np.isin(table["trial"], trials)})


@pytest.fixture(scope="module")
def tested(tmp_path_factory):
    """A decoded and tested table of 60 trials, the first two of them rejected."""
    path = tmp_path_factory.mktemp("rows") / "sub-01.vhdr"
    with warnings.catch_warnings(action="ignore", category=tmscli.TmscliWarning):
        tmscli.simulate(output=path, pulses=60, interval=1.2)
        trials = tmscli.mep(path, emg="FDI", keep_active=True)
        trials = tmscli.features(tmscli.label(tmscli.join(trials, rejecting(trials, [1, 2]))))
        return tmscli.permtest(tmscli.decode(trials), n=5, jobs=1)


def test_rejections_through_join_reach_show_and_group(run, data, tmp_path):
    meps, joined, sheet = (tmp_path / name for name in ("a.parquet", "sub-01.parquet", "keep.csv"))
    run("mep", next((data / "brainvision-emg").glob("*.vhdr")), "--emg", "RFDI", "--event", "S255",
        "-o", meps)  # fmt: skip
    table = read_table(meps)
    largest = table["trial"][np.argsort(np.where(table.kept(), -table["mep_uv"], 0))[:2]]
    write_table(rejecting(table, largest), sheet)
    run("join", meps, sheet, "-o", joined)
    left = table["mep_uv"][table.kept() & ~np.isin(table["trial"], largest)]
    found = read_table(joined).results["mep"]
    assert (found["n_kept"], found["median_uv"]) == (len(left), np.median(left))
    assert found["median_uv"] < table.results["mep"]["median_uv"]
    assert f"{np.median(left):.0f} µV" in run("show", joined).text
    assert read_table(joined).results["join"]["tables"][0]["n_rejected"] == 2
    assert run("group", joined).table["median_uv"].tolist() == [np.median(left)]


def test_counts_are_recomputed_and_a_decoder_is_dropped(tested):
    with pytest.warns(tmscli.TmscliWarning, match="decode, permtest were dropped"):
        after = tmscli.join(tested, rejecting(tested, [10, 11, 12]))
    kept, found = after.kept(), after.results
    assert "decode" not in found and "permtest" not in found and "decode" in tested.results
    assert found["mep"]["n_kept"] == found["features"]["n_kept"] == kept.sum() == 55
    assert found["mep"]["median_latency_ms"] == np.nanmedian(after["latency_ms"][kept])
    high = kept & (after.numbers("label") == 1)
    assert found["label"]["n_high"] == high.sum()
    assert found["label"]["high_median_uv"] == np.median(after["mep_uv"][high])
    assert [stage["n_kept"] for stage in after.meta["history"]] == [60, 58, 58, 58, 58, 58, 55]


@pytest.mark.parametrize("rejected, holds", [([], True), ([1], True), ([30], False)])
def test_a_joined_tables_results_are_judged_by_its_own_rows(run, tested, tmp_path, rejected, holds):
    first = rejecting(tested, rejected)
    first["trial"] = first["trial"] + 100
    write_table(first, tmp_path / "first.csv")
    write_table(tested, tmp_path / "tested.npz")
    outcome = run("join", tmp_path / "first.csv", tmp_path / "tested.npz", "--by-order")
    assert ("permtest" in outcome.table.results) == holds == ("dropped" not in outcome.stderr)
    assert outcome.table.results["mep"]["n_kept"] == 58 - (not holds)


@pytest.mark.parametrize(
    "rows, holds",
    [(range(59, -1, -1), True), (range(2, 60), True), (range(30), False), ([*range(59), 5], False)],
)
def test_rows_that_another_program_chose(run, tested, tmp_path, rows, holds):
    write_table(tested, path := tmp_path / "table.parquet")
    pq.write_table(pq.read_table(path).take(list(rows)), path)
    found, left = results(run, path), tested.take(np.array(rows))
    assert ("decode" in found) == holds
    assert found["mep"]["n_trials"] == len(left)
    assert found["mep"]["median_uv"] == np.median(left["mep_uv"][left.kept()])


@pytest.mark.parametrize("says_which_rows", [True, False])
def test_one_trial_restored_and_another_rejected(run, tested, tmp_path, says_which_rows):
    table = tested.take(np.arange(60))
    table["keep"][[0, 20]] = True, False
    if not says_which_rows:  # as in the first release
        del table.meta["rows"]
    write_table(table, tmp_path / "table.npz")
    found = results(run, tmp_path / "table.npz")
    assert "decode" not in found
    assert found["mep"]["median_uv"] == np.median(table["mep_uv"][table.kept()])


def test_paired_pulse_ratios_follow_the_kept_controls(data):
    with warnings.catch_warnings(action="ignore", category=tmscli.TmscliWarning):
        table = tmscli.mep(data / "ced-signal/example1.mat", emg="FDI", by="state", control="1")
    controls = np.flatnonzero(table.kept() & (table.numbers("state") == 1))
    after = tmscli.join(table, rejecting(table, table["trial"][controls[:2]]))
    mean = table["mep_uv"][controls[2:]].mean()
    assert np.allclose(after["mep_ratio"], table["mep_uv"] / mean, equal_nan=True)
    second = after.results["mep"]["conditions"][1]
    assert second["mean_ratio"] == pytest.approx(second["mean_uv"] / mean)


def test_curves_go_with_their_rows(run, data, tmp_path):
    sheet = read_table(data / "recruitment/meps.csv").take(np.arange(1440))
    with warnings.catch_warnings(action="ignore", category=tmscli.TmscliWarning):
        curves = tmscli.iocurve(
            sheet, by=["Time", "Channel"], intensity="Intensity", amplitude="Response", n=0
        )
    write_table(one := curves.take(curves["Channel"] == "FDIr"), tmp_path / "one.npz")
    found = results(run, tmp_path / "one.npz")["iocurve"]
    assert [curve["group"] for curve in found["curves"]] == [[t, "FDIr"] for t in one["Time"]]
    assert sum(found["statuses"].values()) == len(one) < len(curves)


def test_keep_may_be_words(run, tested, tmp_path):
    table = tested.take(np.arange(60))
    table["keep"] = np.where(tested.kept() & (tested["trial"] != 30), "yes", "no")
    write_table(table, tmp_path / "table.npz")
    found = results(run, tmp_path / "table.npz")
    assert "decode" not in found and found["mep"]["n_kept"] == 57
