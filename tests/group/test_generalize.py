"""Generalisation, against what ``decode``, ``permtest`` and ``predict`` give one at a time."""

import numpy as np
import pytest
from scipy import stats

from tmscli.decoding import generalization
from tmscli.tables.formats import read_table, write_table
from tmscli.tables.table import Table

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def generalize(run):
    def invoke(across, *arguments, n=3):
        return run("group", "--generalize", across, "-n", n, "--jobs", 1, *arguments)

    return invoke


def study_of(outcome):
    return outcome.table.results["group"]["generalization"]


def test_across_people_each_cell_is_a_saved_model_on_the_other(run, generalize, people, tmp_path):
    outcome = generalize("people", *people, n=19)
    table, matrix = outcome.table, np.array(study_of(outcome)["auc"])
    run("decode", people[1], "--save-model", tmp_path / "model.npz")
    for other in (0, 3):
        scored = run("predict", people[other], "--model", tmp_path / "model.npz").table
        high, low = (scored["score"][scored["label"] == label] for label in (1, 0))
        u = stats.mannwhitneyu(high, low).statistic
        assert matrix[1, other] == pytest.approx(u / len(high) / len(low))
    tests = [read_table(path).results["permtest"] for path in people]
    assert np.diag(matrix).tolist() == [own["observed"] for own in tests]
    assert table["auc_null_mean"] == pytest.approx([own["null_mean"] for own in tests])
    others = matrix[~np.eye(5, dtype=bool)].reshape(5, 4)
    assert table["transfer_auc"] == pytest.approx(others.mean(axis=1))
    expected = stats.wilcoxon(others[0] - 0.5, alternative="greater").pvalue
    assert table["transfer_wilcoxon_p_value"][0] == pytest.approx(expected)
    assert matrix[:3, :3].min() > 0.8 > 0.65 > matrix[:3, 3:].max()
    assert (np.array(study_of(outcome)["p_value"])[:3, :3] == 0.05).all()
    assert np.abs(np.array(study_of(outcome)["null_mean"]) - 0.5).max() < 0.06
    assert "auc against transfer_auc" in run("show", stdin=outcome).text


def test_features_are_matched_by_name(generalize, people, decode, fails, tmp_path):
    table = read_table(people[1])
    turned = Table({name: table[name] for name in reversed(list(table))})
    path = decode(turned, tmp_path / "sub-02.parquet")
    found, expected = (study_of(generalize("people", people[0], p)) for p in (path, people[1]))
    assert np.array(found["auc"]) == pytest.approx(np.array(expected["auc"]))
    del turned["power_Cz_alpha"]
    message = fails("group", "--generalize", "people", people[0], decode(turned, path))
    assert "power_Cz_alpha" in message


@pytest.mark.parametrize("options", [[], ["--preset", "hussain"]])
def test_by_trials_is_decode_first_and_permtest(
    run, generalize, make_trials, decode, tmp_path, options
):
    path = decode(make_trials(7), tmp_path / "sub-01.parquet", *options)
    null = ["--null", "shuffle", "--seed", 3] if options else []
    table = generalize("trials", path, *null).table
    assert table["n_trials"].tolist() == [50, 100]
    decoded = run("decode", path, "--first", 50, *options)
    results = run("permtest", "-n", 3, "--jobs", 1, *null, stdin=decoded).table.results
    assert table["auc"][0] == results["decode"]["auc"]
    assert table["mep_modulation_pct"][0] == pytest.approx(results["decode"]["mep_modulation_pct"])
    assert table["auc_null_mean"][0] == results["permtest"]["null_mean"]


def test_a_search_on_few_trials_modulates_meps_by_chance(generalize, decode, tmp_path, monkeypatch):
    rng, paths = np.random.default_rng(0), []
    for person in range(3):
        mep = rng.lognormal(6, 0.5, 50)
        table = Table({"mep_uv": mep, "label": 1 * (mep > np.median(mep))})
        table["x"] = rng.normal(size=(50, 30))
        options = "--features", "x", "--no-nested", "--cv", "shuffled"
        paths.append(decode(table, tmp_path / f"sub-{person}.parquet", *options))
    outcome = generalize("trials", *paths, "--null", "shuffle", n=19)
    modulation = outcome.table.results["group"]["summaries"][1]
    assert (modulation["chance_from"], outcome.stderr) == ("nulls", "")
    assert modulation["chance"] > 5
    monkeypatch.setattr(generalization, "MOST_WITH_MODULATION", 2)
    fewer = generalize("trials", *paths, "--null", "shuffle", n=19).table
    assert fewer["auc_null_mean"] == pytest.approx(outcome.table["auc_null_mean"])
    assert fewer["mep_modulation_p_value"].min() >= 1 / 3


@pytest.fixture
def windows(decode, tmp_path):
    """Write one person's tables, of which only the last is decoded."""

    def write(tables, *options):
        paths = [tmp_path / f"sub-01_{number}.parquet" for number in range(len(tables))]
        for table, path in zip(tables, paths, strict=True):
            write_table(table, path)
        return [*paths[:-1], decode(tables[-1], paths[-1], *options)]

    return write


def test_windows_tell_a_lasting_state_from_one_that_moves(generalize, make_trials, windows):
    last, moved = make_trials(0), make_trials(0)
    moved["power_C3_alpha"], moved["power_C4_alpha"] = (
        last["power_C4_alpha"],
        last["power_C3_alpha"],
    )
    outcome = generalize("windows", *windows([moved, make_trials(0), last]))
    table = outcome.table
    assert table["auc"] == pytest.approx([table["auc"][2]] * 3)
    assert table["transfer_auc"][0] < 0.65 < 0.8 < table["transfer_auc"][1]
    assert study_of(outcome)["control"] == "2"


@pytest.mark.parametrize("cv", ["blocked", "shuffled"])
def test_no_trial_is_in_both_training_and_test(generalize, windows, cv):
    """With more features than trials, a decoder knows each trial that it was trained on."""
    rng = np.random.default_rng(0)
    columns = {"trial": np.arange(80), "label": rng.permutation(80) % 2}
    last = Table(columns | {"x": rng.normal(size=(80, 150))})
    earlier = last.take(rng.permutation(80)[:70])  # the same signal, sorted and thinned
    options = "--features", "x", "--n-features", 150, "--shrinkage", 0.1, "--cv", cv
    outcome = generalize("windows", *windows([earlier, last], *options))
    matrix = np.array(study_of(outcome)["auc"])
    assert (matrix == matrix[0, 0]).all()
    assert matrix[0, 0] < 0.7
    assert "70 of 80" in outcome.stderr
    assert "nobody can be significant" in outcome.stderr


def test_drift_alone_fools_only_the_free_shuffle(generalize, decode, tmp_path):
    paths = []
    for seed in range(3):
        trend = np.linspace(-1.5, 1.5, 200)[:, None] + np.random.default_rng(seed).normal(
            size=(200, 3)
        )
        table = Table({"label": (trend[:, 0] > 0).astype(int), "x": trend[:, 1:]})
        paths.append(decode(table, tmp_path / f"sub-{seed}.parquet", "--features", "x"))
    blocks, free = (
        generalize("people", *paths, "--null", null, n=19).table for null in ("blocks", "shuffle")
    )
    assert (blocks["transfer_auc"] > 0.7).all()
    assert blocks["transfer_auc_null_mean"] == pytest.approx(blocks["transfer_auc"], abs=0.03)
    assert (free["transfer_auc_p_value"] == 0.05).all()


def test_decoders_of_signals_generalise_too(generalize, decode, tmp_path):
    paths = []
    for seed in range(2):
        labels = np.arange(60) % 2
        signals = np.random.default_rng(seed).normal(size=(60, 4, 30, 2)) @ [1, 1j]
        signals[:, 0] *= 1 + labels[:, None]
        table = Table({"label": labels, "analytic": signals})
        paths.append(decode(table, tmp_path / f"sub-{seed}.parquet"))
    assert np.min(study_of(generalize("people", *paths))["auc"]) > 0.95
    table = generalize("trials", *paths, "--first", 40).table
    assert table["auc"].min() > 0.95 > 0.7 > table["auc_null_mean"].max()


def test_jobs_change_nothing_and_the_seed_does(shell, generalize, people):
    line = f"tmscli group --generalize people {people[0]} {people[1]} -n 3 --jobs 2"
    expected = study_of(generalize("people", *people[:2]))
    assert study_of(shell(line)) == expected
    assert study_of(generalize("people", *people[:2], "--seed", 1)) != expected


def test_bad_input_is_named(fails, people, make_trials, windows, tmp_path):
    def message(across, *arguments):
        return fails("group", "--generalize", across, *arguments)

    assert "two or more" in message("people", people[0])
    assert "one table a person" in message("people", people[0], people[0])
    assert "features --window" in message("windows", *people)
    assert "--first 450 is more than the 120" in message("trials", *people, "--preset", "hussain")
    assert "raise --first" in message("trials", *people, "--first", 12)
    paths = windows([make_trials(1), make_trials(2)])
    assert "run label once" in message("windows", *paths)
    assert "no result of decode" in message("trials", paths[0])
    write_table(read_table(people[0]).take(np.arange(100)), tmp_path / "cut.parquet")
    assert "changed after decode" in message("trials", tmp_path / "cut.parquet")
