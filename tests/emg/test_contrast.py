"""``contrast``, and the figures and summaries of the MEP commands."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tmscli.tables.formats import read_table

PERSON = ["--channels", "C3,FC1,FC5,CP1,CP5", "--interval", 0.5]


@pytest.fixture(scope="module")
def session(run, tmp_path_factory):
    """Schaworonkow's experiment: a curve at random phases, then peak and trough along it."""
    folder = tmp_path_factory.mktemp("session")

    def record(name, *design):
        recording, truth = folder / f"{name}.vhdr", folder / f"{name}.csv"
        run("simulate", *PERSON, *design, "-o", recording, "--truth", truth)
        meps = run("mep", recording, "--emg", "FDI")
        run("join", "-", truth, "-o", folder / f"{name}.parquet", stdin=meps)

    record("curve", "--pulses", 320, "--intensity", "45,50,55,60,70,80,90,100")
    run("iocurve", folder / "curve.parquet", "--repeats", 180, "--save-schedule", folder / "s.csv")
    record("phases", "--schedule", folder / "s.csv", "--session", 2)
    return folder


@pytest.mark.slow
def test_finds_what_schaworonkow_found(run, session):
    table = run("contrast", session / "phases.parquet").table
    assert len(table) == 5 and set(table["control"]) == {"peak"}
    assert table["ratio"].argmax() == table["pooled_cv"].argmax() == 0
    assert table["difference_pct"].argmax() in (1, 2, 3)
    assert table["p_value"][0] < 0.001


@pytest.mark.slow
def test_the_default_rules_reject_the_tense_trials(session):
    table = read_table(session / "phases.parquet")
    assert table["keep"][~table["true_tense"]].mean() > 0.99
    assert (
        table["keep"][table["true_tense"]].mean() < 1 / 3
    )  # the slightest tension is in the noise
    assert_allclose(np.median(table["mep_uv"] / table["true_FDI_uv"]), 1, atol=0.01)


@pytest.mark.slow
def test_the_best_phase_of_an_ordinary_recording_is_the_trough(run, session):
    phases = run("features", session / "curve.parquet", "--kind", "phase", "--spatial", "hjorth:C3")
    found = run("contrast", stdin=phases).table.results["contrast"]["phase"]
    assert abs(found["best_phase_deg"] - 180) < 45 and found["p_value"] < 0.05


@pytest.mark.parametrize(
    ("command", "words", "kinds"),
    [
        (["label", "--extremes", 50], "extremes only", ["sweeps", "mep-size", "labels"]),
        (["iocurve"], "1 mV at", ["iocurve"]),
        (["threshold"], "try next", ["threshold"]),
        (
            ["contrast", "--by", "true_mu_phase_deg", "-n", 500, "--power-trials", 9],
            "best phase",
            ["contrast", "best-phase", "detection"],
        ),
    ],
)
@pytest.mark.slow
def test_results_can_be_read_and_drawn(run, session, tmp_path, command, words, kinds):
    outcome = run(*command, session / "curve.parquet")
    assert words in run("show", stdin=outcome).text
    for kind in kinds:
        run("plot", "--kind", kind, "-o", tmp_path / "figure.svg", stdin=outcome)
        assert "%" in (text := (tmp_path / "figure.svg").read_text()) or "µV" in text


def test_a_worked_example(run, saved):
    test, paired = [900, 1000, 1400], [100, 250, 400]
    path = saved(kind=["test"] * 3 + ["SICI"] * 4, mep_uv=[*test, *paired, 9], keep=[1] * 6 + [0])
    table = run("contrast", path, "--by", "kind", "--control", "test", "--plateau", 3000).table
    row = {name: table[name][0] for name in table}
    assert (row["ratio"], row["difference_uv"], row["difference_pct"]) == (0.25, -750, -25)
    assert row["pooled_median_pct"] == pytest.approx(650 / 30)
    assert_allclose([row["cv"], row["control_cv"]], stats.variation([paired, test], 1, ddof=1))


def test_results_repeat_with_a_seed(run, saved):
    path = saved(target=["peak", "trough"] * 20, mep_uv=np.arange(40.0) ** 2)
    first, again, other = (run("contrast", path, "--seed", seed).table for seed in (1, 1, 2))
    assert first["p_value"] == again["p_value"] != other["p_value"]


def test_the_preset_keeps_the_papers_pooled_null(run, saved):
    path = saved(target=["peak", "trough"] * 5, mep_uv=[10, 52, 11, 50, 12, 54, 9, 57, 8, 49])
    apart, pooled = (
        run("contrast", path, "-n", 2000, *options).table
        for options in ([], ["--preset", "schaworonkow", "--no-power"])
    )
    assert apart["p_value"][0] < 0.01 and apart["ratio_low"][0] > 4
    assert pooled["p_value"][0] > 0.05 and pooled["ratio_low"][0] <= 1


def test_no_responses_at_all_can_be_read_and_drawn(run, saved, tmp_path):
    path = saved(target=["peak", "trough"] * 9, mep_uv=[0] * 18, intensity_pct=[30] * 18)
    for command in ("contrast", "iocurve", "threshold"):
        outcome = run(command, path)
        assert "n/a" in run("show", stdin=outcome).text
        run("plot", "-o", tmp_path / "figure.svg", stdin=outcome)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({}, "--by COLUMN"),
        ({"target": list("abc") * 4}, "--control"),
        ({"target": list("ab") * 6, "intensity_pct": range(12)}, "--intensity none"),
        ({"phase_deg": [0, 180] * 6}, "two opposite values"),
        ({"phase_deg": [10, 80, 200] + [np.nan] * 9}, "3 trials have both"),
    ],
)
def test_bad_input(fails, saved, columns, words):
    assert words in fails("contrast", saved(mep_uv=np.arange(1.0, 13), **columns))
