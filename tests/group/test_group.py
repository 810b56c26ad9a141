"""``group`` on result files of every kind."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tmscli.commands.group.names import without_folders
from tmscli.commands.shared.file_names import differences, name_sources
from tmscli.tables.formats import read_table, write_table
from tmscli.tables.table import Table


def result_of(outcome):
    return outcome.table.results["group"]


def stored(paths, command, key):
    return np.array([read_table(path).results[command][key] for path in paths])


def test_decoders_are_tested_against_their_own_nulls(run, people):
    outcome = run("group", *people)
    table, summary = outcome.table, result_of(outcome)["summaries"][0]
    aucs, nulls = stored(people, "decode", "auc"), stored(people, "permtest", "null")
    assert table["person"].tolist() == [f"sub-0{number}" for number in range(1, 6)]
    assert table["auc"].tolist() == aucs.tolist()
    assert table["auc_p_value"].tolist() == stored(people, "permtest", "p_value").tolist()
    expected = stats.wilcoxon(aucs - nulls.mean(axis=1), alternative="greater")
    assert (summary["statistic"], summary["p_value"]) == pytest.approx(tuple(expected))
    assert (summary["mean"], summary["sem"]) == pytest.approx((aucs.mean(), stats.sem(aucs)))
    assert (summary["n_significant"], summary["n_significant_bonferroni"]) == (4, 0)
    assert (summary["chance_from"], summary["permutation_p_value"]) == ("nulls", 1 / 20)
    assert "4 of 5 significant" in run("show", stdin=outcome).text


def test_the_papers_chance_levels(run, people):
    aucs, nulls = stored(people, "decode", "auc"), stored(people, "permtest", "null")
    hussain = result_of(run("group", *people, "--preset", "hussain"))["summaries"][0]
    expected = stats.wilcoxon(
        aucs - nulls.mean(), alternative="greater", method="approx", correction=True
    )
    assert hussain["p_value"] == pytest.approx(expected.pvalue)
    ermolova = result_of(run("group", *people, "--preset", "ermolova"))["summaries"][0]
    threshold = np.percentile(nulls, 95, axis=1).mean()
    assert ermolova["null_95th"] == pytest.approx(threshold)
    assert ermolova["n_significant"] == (aucs > threshold).sum()
    given = result_of(run("group", *people, "--chance", 0.55))["summaries"]
    assert [own["chance"] for own in given] == pytest.approx([0.55, 0])


def test_confusion_and_chosen_features_are_pooled(run, people):
    result, counts = result_of(run("group", *people)), stored(people, "decode", "confusion")
    shares = 100 * counts / counts.sum(axis=2, keepdims=True)
    assert result["confusion"][0]["mean_pct"] == pytest.approx(shares.mean(axis=0))
    assert result["confusion"][0]["sem_pct"] == pytest.approx(stats.sem(shares))
    chosen = [read_table(path).results["decode"]["features"] for path in people]
    for name, pct in result["features"][0]["chosen_pct"].items():
        assert pct == 20 * sum(name in own for own in chosen)


def test_the_best_of_a_search_is_not_tested_against_one_half(run, make_trials, decode, tmp_path):
    paths = [
        decode(make_trials(seed, link=0), tmp_path / f"p{seed}.npz", "--no-nested")
        for seed in range(3)
    ]
    outcome = run("group", *paths)
    assert result_of(outcome)["summaries"][0]["p_value"] is None
    assert "run permtest" in outcome.stderr


@pytest.mark.parametrize(
    ("paths", "template", "expected"),
    [
        ("d/sub-1.npz d/sub-1_late.npz", None, "sub-1:plain sub-1:late"),
        ("a/sub-1.npz b/sub-1.npz", None, "sub-1:a sub-1:b"),
        ("sub-1/ses-a/eeg/sub-1_ses-a_x.npz sub-10/ses-b/eeg/sub-10_ses-b_x.npz", None,
         "sub-1:ses-a sub-10:ses-b"),
        ("1/1.npz 1/2.npz", None, "1:plain 2:plain"),
        ("ann/out.npz bob/out.npz", None, "ann:plain bob:plain"),
        ("ann_pre_1.npz ann_post.npz", "{person}_{condition}", "ann:pre_1 ann:post"),
        ("ann/pre.npz bob/pre.npz", "{person}/{condition}.npz", "ann:pre bob:pre"),
    ],
)  # fmt: skip
def test_paths_name_people_and_conditions(paths, template, expected):
    sources = name_sources([Path(path) for path in paths.split()], template)
    conditions = [own.condition for own in sources] if template else differences(sources)
    found = [f"{own.person}:{name}" for own, name in zip(sources, conditions, strict=True)]
    assert found == expected.split()


def test_filters_in_files_go_by_their_stems():
    names = ["C3", "g/lcmv.csv", "g/own/.parquet", "/g/lcmv.csv × mean.npz"]
    assert without_folders(names) == ["C3", "lcmv", "own", "lcmv × mean"]
    assert without_folders(["a/w.csv", "b/w.csv"]) == ["a/w.csv", "b/w.csv"]


def test_one_recording_under_two_names_is_warned_of(run, people, tmp_path):
    copies = [shutil.copy(people[0], tmp_path / f"ann_{name}.parquet") for name in ("a", "b")]
    assert "count as two people" in run("group", *copies).stderr
    named = run("group", *copies, "--names", "{person}_{condition}")
    assert (named.stderr, named.table["condition"].tolist()) == ("", ["a", "b"])


@pytest.fixture
def three(sheet):
    """Ten people in three conditions, with the rows in no order."""
    rng = np.random.default_rng(0)
    values, order = rng.normal([0, 0.4, 1.5], size=(10, 3)), rng.permutation(30)
    person, condition = np.repeat([f"p{i}" for i in range(10)], 3), np.tile(["a", "b", "c"], 10)
    return values, sheet(person=person[order], condition=condition[order], x=values.ravel()[order])


def test_conditions_are_paired_by_person_and_corrected(run, three):
    (a, b, c), result = three[0].T, result_of(run("group", three[1]))
    expected = [stats.wilcoxon(*pair).pvalue for pair in ((a, b), (a, c), (b, c))]
    for key, values in {
        "p_value": expected,
        "fdr_p_value": stats.false_discovery_control(expected),
        "bonferroni_p_value": np.minimum(3 * np.array(expected), 1),
    }.items():
        assert [own[key] for own in result["comparisons"]] == pytest.approx(values)
    assert result["omnibus"][0]["p_value"] == pytest.approx(stats.friedmanchisquare(a, b, c).pvalue)
    pairs = result_of(run("group", three[1], "--control", "A", "--tail", "greater"))["comparisons"]
    expected = [stats.wilcoxon(own, a, alternative="greater").pvalue for own in (b, c)]
    assert [own["p_value"] for own in pairs] == pytest.approx(expected)


def test_gordons_anova_with_its_pairs(run, three):
    values, result = three[0], result_of(run("group", three[1], "--preset", "gordon"))
    assert result["omnibus"][0]["p_value"] == pytest.approx(stats.f_oneway(*values.T).pvalue)
    expected = stats.tukey_hsd(*values.T).pvalue[np.triu_indices(3, 1)]
    assert [own["p_value"] for own in result["comparisons"]] == pytest.approx(expected)


def test_different_people_in_each_condition_are_independent_groups(run, sheet):
    x = np.random.default_rng(1).normal(size=11)
    path = sheet(person=np.arange(11), condition=["ill"] * 5 + ["well"] * 6, x=x)
    (pair,) = result_of(run("group", path))["comparisons"]
    assert pair["test"] == "mann-whitney"
    assert (pair["statistic"], pair["p_value"]) == tuple(stats.mannwhitneyu(x[:5], x[5:]))


def test_measures_are_compared_and_correlated_across_files(run, people, sheet):
    ages = np.array([30, 22, 41, 25, 60])
    path = sheet(participant_id=[f"sub-0{i}" for i in range(5, 0, -1)], age=ages[::-1])
    options = "--correlate age auc --correlation pearson --between mep_high_uv,mep_low_uv"
    result = result_of(run("group", *people, path, *options.split()))
    expected = stats.pearsonr(ages, stored(people, "decode", "auc"))
    assert [result["correlations"][0][k] for k in ("r", "p_value")] == pytest.approx(list(expected))
    high, low = (stored(people, "decode", f"mep_{state}_uv") for state in ("high", "low"))
    assert result["comparisons"][0]["p_value"] == stats.wilcoxon(high, low).pvalue


def test_its_own_output_gives_the_same_tests_again(run, people):
    first = run("group", *people)
    again = run("group", "--measure", "auc", stdin=run("group", *people, "--format", "csv"))
    summary, repeated = result_of(first)["summaries"][0], result_of(again)["summaries"][0]
    assert repeated == pytest.approx({key: summary[key] for key in repeated})
    assert repeated["chance_from"] == "nulls"


def doses(seed):
    """A person with intensities of their own, whose curve is shifted at the trough."""
    rng = np.random.default_rng(seed)
    steps, trough = np.tile(np.arange(-10, 21, 5), 40), np.repeat([0, 1], 140)
    mep = 2000 / (1 + np.exp(-0.3 * (steps + 2 * trough))) * rng.lognormal(0, 0.2, 280)
    target = np.where(trough, "trough", "peak")
    return Table({"intensity_pct": 50 + seed + steps, "target": target, "mep_uv": mep})


def test_contrasts_are_matched_by_rank_and_tested_at_each_level(run, tmp_path):
    paths = [tmp_path / f"sub-{seed}.parquet" for seed in range(6)]
    for seed, path in enumerate(paths):
        write_table(doses(seed), path)
        path.write_bytes(run("contrast", path, "-n", 200).stdout)
    ratios = np.array([read_table(path)["ratio"] for path in paths])
    for options, excess in (([], np.log(ratios)), (["--preset", "schaworonkow"], ratios - 1)):
        outcome = run("group", *paths, "--measure", "ratio", *options)
        summaries = result_of(outcome)["summaries"]
        assert [own["condition"] for own in summaries] == [f"level {n}" for n in range(1, 8)]
        expected = np.minimum(7 * stats.wilcoxon(excess).pvalue, 1)
        assert [own["bonferroni_p_value"] for own in summaries] == pytest.approx(expected)
    assert "matched by rank" in outcome.stderr
    assert len(result_of(outcome)["responders"]["ratio"]) == 6


def test_intensities_are_ranked_within_each_sitting(run, tmp_path):
    paths = [tmp_path / f"sub-{name}.parquet" for name in ("1_pre", "1_post", "2_pre", "2_post")]
    for seed, path in enumerate(paths):
        write_table(doses(seed), path)
        path.write_bytes(run("contrast", path, "-n", 100).stdout)
    expected = [f"{when} level {n}" for when in ("post", "pre") for n in range(1, 8)]
    assert run("group", *paths).table["condition"].tolist() == expected * 2
    write_table(doses(0).take(np.flatnonzero(doses(0)["intensity_pct"] < 70)), paths[0])
    paths[0].write_bytes(run("contrast", paths[0], "-n", 100).stdout)
    assert "only equal ones are matched" in run("group", *paths).stderr


def test_a_groups_power_is_high_where_its_curves_differ(run, tmp_path):
    paths = [tmp_path / f"sub-{seed}.parquet" for seed in range(7)]
    for seed, path in enumerate(paths):
        table = doses(seed)
        ends = np.isin(table["intensity_pct"] - seed, [45, 70])
        write_table(table.take(np.flatnonzero(ends)), path)
        path.write_bytes(run("contrast", path, "-n", 100, "--power-trials", 8).stdout)
    outcome = run("group", *paths)
    foot, plateau = result_of(outcome)["detection"]
    assert foot["group_pct"][0] > 99 > 30 > plateau["group_pct"][0]
    alone = np.mean([read_table(path)["detected_8_pct"][0] for path in paths])
    assert foot["person_pct"] == pytest.approx([alone])
    assert "level 1: 8 trials a condition" in run("show", stdin=outcome).text
    run("plot", "--kind", "group-detection", "-o", tmp_path / "figure.svg", stdin=outcome)


def test_best_phases_are_averaged_on_the_circle(run, fails, sheet):
    path = sheet(person=range(6), best_phase_deg=[340, 350, 355, 5, 10, 26], x=range(6))
    outcome = run("group", path)
    (pooled,) = result_of(outcome)["best_phases"]
    assert pooled["mean_deg"] == pytest.approx(stats.circmean([340, 350, 355, 5, 10, 26], 360))
    assert pooled["p_value"] < 0.01
    assert result_of(outcome)["tested"] == ["x"]
    assert "Rayleigh" in run("show", stdin=outcome).text
    assert "is an angle" in fails("group", path, "--correlate", "x", "best_phase_deg")


def test_a_shift_from_a_flagged_curve_is_left_out(run, tmp_path):
    table = doses(0)
    write_table(table, whole := tmp_path / "sub-1.parquet")
    below = (table["intensity_pct"] <= 55) | (table["target"] == "trough")
    write_table(table.take(np.flatnonzero(below)), cut := tmp_path / "sub-2.parquet")
    for path in (whole, cut):
        path.write_bytes(run("iocurve", path, "--by", "target", "-n", 0).stdout)
    assert read_table(cut)["control_status"][1] == "no plateau"
    shifts = run("group", whole, cut).table["shift"][[1, 3]]
    assert shifts == pytest.approx([-2, np.nan], abs=0.7, nan_ok=True)


@pytest.mark.slow
def test_real_curves_of_many_people_in_one_table(run, data):
    options = "--intensity Intensity --amplitude Response --by Subject --by Channel -n 0"
    curves = run("iocurve", data / "recruitment" / "meps.csv", *options.split())
    outcome = run("group", stdin=curves)
    table, fitted = outcome.table, curves.table
    assert table["person"].tolist() == fitted["Subject"].tolist()
    assert table["condition"].tolist() == fitted["Channel"].tolist()
    trusted = np.where(fitted["status"] == "ok", fitted["midpoint"], np.nan)
    np.testing.assert_array_equal(table["midpoint"], trusted)
    assert "left out" in outcome.stderr


@pytest.mark.slow
def test_real_spectra_and_phase_accuracy_meet_in_one_row(run, data, tmp_path):
    for person in ("001", "003", "026"):
        rest = data / "eegmmidb" / f"S{person}R01.edf"
        for name, spatial in (("single", "C3"), ("hjorth", "hjorth:C3")):
            for command in ("spectrum", "phase-sim"):
                path = tmp_path / f"sub-{person}_{command}_{name}.parquet"
                run(command, rest, "--spatial", spatial, "-o", path)
    paths = sorted(tmp_path.iterdir())
    outcome = run("group", *paths, "--correlate", "band_snr_db", "circular_sd_deg")
    table, result = outcome.table, result_of(outcome)
    assert table["condition"].tolist() == ["hjorth", "single"] * 3
    for command, key in (("spectrum", "band_snr_db"), ("phase-sim", "circular_sd_deg")):
        own = [path for path in paths if command in path.name]
        assert table[key].tolist() == stored(own, command, key).tolist()
    assert [own["y_condition"] for own in result["correlations"]] == ["hjorth", "single"]
    snr = [read_table(path)["snr_db"] for path in paths if "spectrum_hjorth" in path.name]
    assert result["spectra"][0]["snr_db"] == pytest.approx(np.mean(snr, axis=0))
    for kind in ("group-spectrum", "correlation"):
        run("plot", "--kind", kind, "-o", tmp_path / "figure.svg", stdin=outcome)


def test_dry_runs_give_their_accuracy_and_timing(run, data, tmp_path):
    rest, model = data / "eegmmidb" / "S001R01.edf", tmp_path / "mu.npz"
    run("phase-sim", rest, "--save-model", model)
    paths = [tmp_path / f"sub-1_{target}.parquet" for target in ("peak", "trough")]
    for path in paths:
        source = ["--source", f"replay:{rest}", "--speed", "max", "--model", model]
        run("trigger", *source, "--target", path.stem[6:], "-o", path)
    table = run("group", *paths).table
    assert table["condition"].tolist() == ["peak", "trough"]
    expected = [own["within_45_pct"] for own in stored(paths, "trigger", "accuracy")]
    assert table["trigger_within_45_pct"].tolist() == expected
    intervals = [np.nanmedian(read_table(path).numbers("interval_s")) for path in paths]
    assert table["median_interval_s"] == pytest.approx(intervals)
    both = run("trigger", *source, "--target", "peak", "--target", "trough")
    table, pulses = run("group", stdin=both).table, both.table
    assert table["condition"].tolist() == [None, "peak", "trough"]
    phases = pulses["true_phase_deg"][pulses["target"] == "trough"]
    hits = abs(phases[np.isfinite(phases)] % 360 - 180) <= 45
    assert table["trigger_within_45_pct"][2] == pytest.approx(100 * hits.mean())


@pytest.mark.slow
def test_a_pattern_that_people_share_is_found(run, tmp_path):
    paths = [tmp_path / f"sub-{seed}.parquet" for seed in range(4)]
    names, shared = ["C3", "C4", "Cz", "Fz", "Pz", "O1", "O2", "F3"], np.array([3.0, *[0.3] * 7])
    for seed, path in enumerate(paths):
        rng, labels = np.random.default_rng(seed), np.arange(80) % 2
        noise, source = (rng.normal(size=(80, n, 40, 2)) @ [1, 1j] for n in (8, 1))
        signals = noise + shared[:, None] * source * labels[:, None, None]
        write_table(Table({"label": labels, "analytic": signals}), path)
        table, order = run("decode", path).table, rng.permutation(8)
        own = table.results["decode"]["patterns"]  # as if each cap had its own order and spelling
        own["channels"] = [names[i].upper() if seed else names[i] for i in order]
        for state in ("high", "low"):
            for key in ("magnitudes", "phase_deg"):
                own[state][key] = np.array(own[state][key])[..., order]
        write_table(table, path)
    outcome = run("group", *paths)
    high, low = result_of(outcome)["patterns"]
    assert high["channels"][np.argmax(high["magnitude"])] == "C3"
    assert high["r"] > 0.99 > low["r"]
    assert max(high["channel_p_value"], high["pattern_p_value"]) < 0.01
    run("plot", "--kind", "group-patterns", "-o", tmp_path / "figure.svg", stdin=outcome)


def test_bad_input_is_named(run, fails, people, sheet, tmp_path):
    assert "upstream" in fails("group")
    assert "CSV and TSV drop results" in fails("group", sheet(x=[1, 2]))
    assert "not trials" in fails("group", sheet(subject=["a", "a"], x=[1, 2]))
    assert "each file once" in fails("group", people[0], people[0])
    assert "they have" in fails("group", *people, "--measure", "snr")
    assert "--control pre" in fails("group", *people, "--control", "pre")
    assert "two or more" in fails("group", *people, "--between", "auc")
    assert "fewer than 3" in fails("group", *people[:2], "--correlate", "auc", "accuracy")
    assert "does not match" in fails("group", *people, "--names", "{person}_{condition}_x")
    assert "needs --measure" in fails("group", sheet(person=[1, 2], x=[1, 2]), "--chance", 1)
    assert "--generalize" in fails("group", *people, "-n", 5, status=2)
    assert "pooled" in fails("group", *people, "--chance", "nan", status=2)
    run("permtest", people[0], "-n", 2, "--shard", "1/2", "-o", tmp_path / "shard.parquet")
    assert "--merge" in fails("group", tmp_path / "shard.parquet")
