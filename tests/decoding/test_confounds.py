"""Confounds are reported and can be adjusted for, and the U test's p is not passed on."""

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

import tmscli
from tmscli.decoding.adjusting import Adjustment
from tmscli.tables.formats import read_table, write_table


@pytest.fixture
def tense(make_trials):
    """Write trials in which muscle tone scales the MEP and adds to the power at c0 to c2."""

    def make(link=0.0, seed=0, name="trials.parquet", n=300):
        table = read_table(path := make_trials(n, link=link, seed=seed, name=name))
        tone = np.exp(np.random.default_rng([seed, 1]).normal(size=n))
        table["pre_rms_uv"], table["mep_uv"] = 5 * tone**0.5, table["mep_uv"] * tone**0.5
        table["label"] = 1 * (table["mep_uv"] > np.median(table["mep_uv"]))
        table["power_c0_alpha"] = table["power_c0_alpha"] + 2 * tone
        table["power_c1_alpha"] = table["power_c1_alpha"] + 20 * tone
        table["power_c2_alpha"] = table["power_c2_alpha"] * tone**0.7
        table["onset_s"] = np.cumsum(np.random.default_rng([seed, 2]).uniform(3, 5, n))
        write_table(table, path)
        return path

    return make


def test_tone_alone_draws_a_warning_and_adjusting_removes_it(run, tense):
    fooled = run("decode", tense())
    table, result = fooled.table, fooled.table.results["decode"]
    confounds = result["confounds"]
    assert list(confounds) == ["pre_rms_uv", "interval_s", "previous_mep_uv", "time"]
    assert [name for name in confounds if confounds[name]["explains"]] == ["pre_rms_uv"]
    assert "pre-pulse EMG explains" in fooled.stderr
    assert "--adjust pre_rms_uv" in fooled.stderr
    assert "confounded" in run("show", stdin=fooled).text
    folds = [table["fold"] == fold for fold in range(1, 6)]
    peer = [stats.spearmanr(table["score"][f], table["pre_rms_uv"][f]).statistic for f in folds]
    assert confounds["pre_rms_uv"]["score_r"] == pytest.approx(np.mean(peer))
    adjusted = run("decode", tense(), "--adjust", "pre_rms_uv", "--adjust", "interval_s")
    assert result["auc"] > 0.75
    assert abs(adjusted.table.results["decode"]["auc"] - 0.5) < 0.08
    assert not adjusted.stderr


def test_tone_is_named_though_drift_does_more(run, make_trials):
    tone, noise = np.random.default_rng(0).normal(size=(2, 400))
    cause = tone + 1.5 * (-1) ** (np.arange(400) // 20)
    columns = {"pre_rms_uv": np.exp(tone), "label": 1 * (cause + noise > 0)}
    result = run("decode", make_trials(400, power_c0_alpha=10**cause, **columns))
    confound = result.table.results["decode"]["confounds"]["pre_rms_uv"]
    assert confound["auc_without"] > 0.75 > 0.6 > confound["auc_without_drift"]
    assert "pre-pulse EMG explains" in result.stderr


def test_a_true_link_draws_no_warning(run, make_trials):
    assert not run("decode", make_trials(pre_rms_uv=np.arange(200) % 7)).stderr


@pytest.mark.parametrize("name", ["interval_s", "previous_mep_uv", "time"])
def test_confounds_that_follow_from_the_table_are_found(run, make_trials, name):
    cause, noise, error = np.random.default_rng(1).normal(size=(3, 200))
    cause = np.sin(np.arange(200) / 15) if name == "time" else cause
    size = cause + 0.7 * noise
    if name == "previous_mep_uv":
        size = noise - 0.9 * np.roll(noise, 1)
        cause = np.roll(size, 1)
    columns = {"mep_uv": 500 * np.exp(size), "label": 1 * (size > 0)}
    if name == "interval_s":
        columns["onset_s"] = np.cumsum(5 + cause)
    result = run("decode", make_trials(power_c0_alpha=10 ** (cause + error / 4), **columns))
    confounds = result.table.results["decode"]["confounds"]
    assert [each for each in confounds if confounds[each]["explains"]] == [name]


def test_a_link_survives_adjusting_in_permtest_group_and_predict(run, tense, tmp_path):
    model, decoded = tmp_path / "m.npz", tmp_path / "sub-01.parquet"
    run("decode", tense(1), "--adjust", "pre_rms_uv", "--save-model", model, "-o", decoded)
    result = read_table(decoded).results["decode"]
    assert result["features"][0] == "power_c2_alpha"
    test = run("permtest", decoded, "-n", 5, "--jobs", 1).table.results["permtest"]
    assert max(test["null"]) < test["observed"]
    group = run("group", decoded, "--generalize", "trials", "--first", 300, "-n", 1).table
    assert (group["auc"][0], group["auc_null_mean"][0]) == (result["auc"], test["null"][0])
    assert "trained on 300" in run("predict", decoded, "--model", model).stderr
    fresh = run("predict", tense(1, 1, "new.parquet", 1000), "--model", model)
    table = fresh.table
    assert not fresh.stderr
    assert roc_auc_score(table["label"], table["score"]) == pytest.approx(result["auc"], abs=0.07)
    assert abs(stats.spearmanr(table["score"], table["pre_rms_uv"]).statistic) < 0.2
    power = np.column_stack([table[name] for name in table.matching("power_*")])
    assert (
        stats.spearmanr(tmscli.load_model(model).scores(power), table["pre_rms_uv"]).statistic > 0.5
    )
    del table["pre_rms_uv"]
    write_table(table, tmp_path / "bare.csv")
    assert "not known here" in run("predict", tmp_path / "bare.csv", "--model", model).stderr
    assert "--adjust pre_rms_uv" in tmscli.load_model(model).doubt


def test_the_adjustment_is_learned_from_the_training_trials_alone(run, tense):
    first = run("decode", path := tense(1), "--adjust", "pre_rms_uv").table
    table = read_table(path)
    for name in ("pre_rms_uv", "power_c2_alpha"):
        table[name] = table[name] * np.where(np.arange(300) < 30, 50, 1)
    write_table(table, path)
    second = run("decode", path, "--adjust", "pre_rms_uv").table
    np.testing.assert_allclose(first["score"][30:60], second["score"][30:60])


def test_lines_and_steps_are_removed_exactly_and_an_unknown_confound_is_left():
    rng = np.random.default_rng(0)
    confounds = np.column_stack([rng.exponential(size=90), rng.integers(2, size=90), np.ones(90)])
    values = confounds @ rng.normal(size=(3, 4))
    adjustment = Adjustment.fit(values, confounds, np.arange(90) // 20)
    np.testing.assert_allclose(adjustment.explained(confounds), values - values.mean(axis=0))
    assert not adjustment.explained(np.full((1, 3), np.nan)).any()


@pytest.mark.parametrize(
    ("options", "cause", "status"),
    [
        ("--adjust tone", "no such column", 1),
        ("--adjust mep_uv", "what is to be predicted", 1),
        ("--adjust power_c1_alpha", "also a feature", 1),
        ("--adjust gaps", "empty in 100 of 200", 1),
        ("--adjust note", "must hold numbers", 1),
        ("--adjust trial --method acsp", "--adjust is for --method lda", 2),
    ],
)
def test_what_cannot_be_adjusted_for_is_refused(fails, make_trials, options, cause, status):
    path = make_trials(gaps=np.tile([1, np.nan], 100), note=["x"] * 200)
    assert cause in fails("decode", path, *options.split(), status=status)


def test_only_the_published_protocol_passes_on_its_u_test(run, make_trials):
    def passed_on(outcome):
        return run("group", stdin=outcome).table.numbers("mep_modulation_p_value")[0]

    decoded = run("decode", make_trials())
    assert "U test" not in run("show", stdin=decoded).text
    assert np.isnan(passed_on(decoded))
    assert passed_on(run("permtest", "-n", 4, stdin=decoded)) == 1 / 5
    published = run("decode", make_trials(), "--preset", "hussain")
    assert "U test as published" in run("show", stdin=published).text
    assert passed_on(published) == published.table.results["decode"]["mep_p_value"]
