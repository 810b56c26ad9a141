"""Things that several commands do, and must do alike."""

import numpy as np
import pytest

import tmscli
from tmscli import Table

pytestmark = pytest.mark.filterwarnings("ignore::tmscli.TmscliWarning")


@pytest.fixture
def trials():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(2, 120))
    columns = {
        "run": np.repeat([1, 2, 3], 40),
        "trial": np.tile(np.arange(1, 41), 3),
        "a": a,
        "b": b,
    }
    return tmscli.label(Table(columns | {"MEP (uV)": np.exp(5 + a + rng.normal(size=120))}))


@pytest.fixture(scope="module")
def rest(tmp_path_factory):
    path = tmp_path_factory.mktemp("rest") / "rest.vhdr"
    tmscli.simulate(output=path, pulses=0, duration=80, channels="C3,FC1,FC5,CP1,CP5")
    return path


def test_a_model_refuses_the_wrong_number_of_columns(trials, tmp_path):
    tmscli.decode(trials, features=["a", "b"], save_model=tmp_path / "state.npz")
    for shape in ((4, 3), (4, 1), (2,)):
        with pytest.raises(tmscli.TmscliError, match=r"shape \(trials, 2\)"):
            tmscli.load_model(tmp_path / "state.npz").scores(np.ones(shape))


def test_decode_orders_trials_by_run_too(trials):
    order = np.random.default_rng(1).permutation(len(trials))
    shuffled = tmscli.decode(trials.take(order), features="a")
    np.testing.assert_array_equal(shuffled["fold"], (order // 24) + 1)


def test_decode_keeps_a_users_own_score(trials):
    trials["score"] = np.arange(120)
    with pytest.warns(tmscli.TmscliWarning, match="now 'score_2'"):
        decoded = tmscli.decode(trials, features="a")
    assert decoded["score_2"].tolist() == list(range(120))
    assert list(tmscli.decode(decoded, features="a")) == list(decoded)


def test_decode_warns_of_a_leak_however_it_is_spelt(trials):
    with pytest.warns(tmscli.TmscliWarning, match=r"MEP \(uV\), measured after"):
        tmscli.decode(trials, features=["a", "MEP*"])


def test_a_table_sets_and_deletes_the_column_that_it_finds():
    table = Table({"MEP (uV)": [1, 2], "other": [0, 0]})
    table["mep_uv"] = [3, 4]
    assert (list(table), table["MEP (uV)"].tolist()) == (["MEP (uV)", "other"], [3, 4])
    del table["mep_uv"]
    assert list(table) == ["other"]


def test_a_command_leaves_a_users_column_that_is_spelt_like_its_own():
    labelled = tmscli.label(Table({"mep_uv": [1, 2], "Label": ["x", "y"]}))
    assert (labelled["Label"].tolist(), labelled["label"].tolist()) == (["x", "y"], [0, 1])


def test_a_table_shows_itself_and_its_text_stays_text():
    table = Table({"note": ["<b>\x1b"], "mep_uv": [np.nan]})
    assert repr(table).splitlines() == [
        "Table of 1 row, 2 columns; results: none",
        "note  mep_uv",
        "<b>?        ",
    ]
    assert "<td>&lt;b&gt;?</td>" in table._repr_html_()


def test_the_true_phase_follows_a_band_that_overrides_a_preset(rest):
    found = tmscli.phase_sim(rest, preset="schaworonkow", band=(15, 25), resample=250).results[
        "phase-sim"
    ]
    assert found["truth_band_hz"] == [15, 25]


def test_a_presets_median_interval_follows_the_least_in_phase_sim_and_trigger(rest, run, tmp_path):
    override = "--preset", "schaworonkow", "--min-interval", 3
    calibrated = run(
        "phase-sim", rest, *override, "--resample", 250, "--save-model", tmp_path / "mu.npz"
    )
    fired = run(
        "trigger",
        "--source",
        f"replay:{rest}",
        "--speed",
        "max",
        "--model",
        tmp_path / "mu.npz",
        *override,
    )
    for outcome in (calibrated, fired):
        assert outcome.table.meta["history"][-1]["arguments"]["median_interval"] == 3.5
        assert "follows --min-interval" in outcome.stderr


def test_a_schedule_takes_every_target_that_trigger_does(tmp_path):
    levels = np.repeat(np.arange(30, 101, 10.0), 5)
    curve = Table({"intensity_pct": levels, "mep_uv": 2000 / (1 + np.exp((60 - levels) / 5))})
    tmscli.iocurve(curve, n=0, save_schedule=tmp_path / "schedule.csv", target=["rising", 45])
    assert set(tmscli.read_table(tmp_path / "schedule.csv")["target"].tolist()) == {"rising", "45"}


def test_contrast_groups_by_all_but_the_last_column(run, tmp_path):
    person, side = np.repeat(["p1", "p2"], 20), np.tile(["peak", "trough"], 20)
    gain = np.where(side == "peak", 1, np.where(person == "p1", 2, 0.25))
    table = Table({"person": person, "side": side, "mep_uv": 100 * gain})
    found = tmscli.contrast(table, by=["person", "side"], n=100, output=tmp_path / "found.parquet")
    assert (found["person"].tolist(), found["ratio"].tolist()) == (["p1", "p2"], [2, 0.25])
    assert tmscli.group(found)["ratio"].tolist() == [2, 0.25]
    assert "p2 trough" in run("show", tmp_path / "found.parquet").text
