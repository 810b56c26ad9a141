import numpy as np
import pytest
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest, f_classif
from sklearn.metrics import confusion_matrix, roc_auc_score
from sklearn.model_selection import GridSearchCV, KFold, PredefinedSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from tmscli.commands.shared.decoder_inputs import labelled_trials
from tmscli.decoding.estimators import RankedLDA
from tmscli.decoding.methods import make_procedure
from tmscli.decoding.state import StateModel
from tmscli.tables.formats import read_table, write_table
from tmscli.tables.models import read_model


def power(table):
    return np.column_stack([table[name] for name in table.matching("power_*")])


def load(path):
    stored = read_model(path, "state")
    return StateModel.from_stored(stored.meta, stored.arrays)


@pytest.mark.parametrize("preset", [[], ["--preset", "hussain"]])
def test_the_result_follows_from_the_held_out_columns(run, make_trials, preset):
    table = run("decode", make_trials(), *preset).table
    result, label, high = table.results["decode"], table["label"], table["predicted"] == 1
    folds = [table["fold"] == fold for fold in range(1, 6)]
    aucs = [roc_auc_score(label[fold], table["score"][fold]) for fold in folds]
    assert result["auc"] == pytest.approx(np.mean(aucs))
    assert 0.7 < result["auc"] < 0.9
    assert result["features"][0] == "power_c2_alpha"
    assert result["nested"] == (not preset)
    assert result["confusion"] == confusion_matrix(label, high).tolist()
    larger, smaller = table["mep_uv"][high], table["mep_uv"][~high]
    assert result["mep_modulation_pct"] == pytest.approx(100 * (larger.mean() / smaller.mean() - 1))
    peer = stats.mannwhitneyu(smaller, larger, alternative="less")
    assert result["mep_p_value"] == pytest.approx(peer.pvalue)
    if preset:
        assert result["auc"] == pytest.approx(np.max(result["grid"]["auc"]), abs=1e-6)
        assert [label[fold].sum() for fold in folds] == [20] * 5
    else:
        assert (np.diff(table["fold"]) >= 0).all()


def local_t(features, label):
    """Each feature's |t| for the label, in a regression with a constant for each run of 20."""
    runs = np.arange(len(label)) // 20
    design = np.column_stack([label, runs[:, None] == np.unique(runs)]).astype(float)
    slopes, residuals, *_ = np.linalg.lstsq(design, features)
    return np.abs(slopes[0]) / np.sqrt(residuals)


@pytest.mark.parametrize(("options", "ranking"), [((), local_t), (("--ranking", "t"), f_classif)])
@pytest.mark.slow
def test_the_default_equals_a_nested_scikit_learn_search(run, make_trials, options, ranking):
    table = run("decode", make_trials(n=150, n_features=4, link=0.4), *options).table
    features, label, fold = np.log10(power(table)), table["label"], table["fold"]
    steps = make_pipeline(
        StandardScaler(), SelectKBest(ranking), LinearDiscriminantAnalysis("lsqr")
    )
    cells = [
        {"selectkbest__k": [k], "lineardiscriminantanalysis__shrinkage": [0.01, 0.1, 0.5, 1.0]}
        for k in (1, 2, 4)
    ]
    aucs = []
    for test in (fold == number for number in range(1, 6)):
        search = GridSearchCV(steps, cells, scoring="roc_auc", cv=PredefinedSplit(fold[~test]))
        aucs.append(search.fit(features[~test], label[~test]).score(features[test], label[test]))
    assert table.results["decode"]["fold_aucs"] == pytest.approx(aucs)


def test_the_default_ranking_sees_past_drift_and_still_ranks_sorted_classes():
    rng = np.random.default_rng(0)
    features, trend = rng.normal(size=(400, 8)), np.linspace(-1, 1, 400)
    labels = 0.5 * features[:, 5] + trend + rng.normal(size=400) > 0
    features[:, 2] += 4 * trend
    assert RankedLDA(1).fit(features, labels).selected_ == [5]
    assert RankedLDA(1, ranking="t").fit(features, labels).selected_ == [2]
    assert RankedLDA(1, cv="shuffled").fit(features, trend > 0).selected_ == [2]


def test_a_folds_scores_ignore_its_own_labels(run, make_trials):
    first = run("decode", make_trials(link=0.3)).table
    flipped = np.where(first["fold"] == 2, 1 - first["label"], first["label"])
    second = run("decode", make_trials(link=0.3, label=flipped)).table
    held_out = first["fold"] == 2
    assert first["score"][held_out].tolist() == second["score"][held_out].tolist()


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--preset hussain",
        "--cv shuffled",
        "--no-nested",
        "--grid full --folds 3",
        "--n-features 3 --shrinkage 0.2",
        "--preset hussain --n-features 2",
        "--preset hussain --shrinkage 1",
        "--preset hussain --shrinkage 1e-10",
    ],
)
def test_permutations_score_what_decode_reported(run, make_trials, options):
    table = run("decode", make_trials(link=0.2), *options.split(), "--seed", 3).table
    result = table.results["decode"]
    trials = labelled_trials(table, result["procedure"])
    procedure = make_procedure(result["procedure"], trials.features)
    assert procedure.statistic(trials.outcomes, np.random.default_rng(3)) == result["auc"]


@pytest.mark.slow
def test_only_the_published_protocol_is_optimistic_on_noise(run, make_trials):
    aucs = [
        [
            run("decode", make_trials(50, 30, link=0, seed=seed), *preset).table.results["decode"][
                "auc"
            ]
            for preset in ([], ["--preset", "hussain"])
        ]
        for seed in range(15)
    ]
    honest, published = np.mean(aucs, axis=0)
    assert abs(honest - 0.5) < 0.06
    assert published > 0.6


def test_first_counts_usable_trials_in_time_order(run, make_trials, tmp_path):
    path = make_trials(keep=np.arange(200) % 10 != 0)
    table = run("decode", path, "--first", 90).table
    assert np.flatnonzero(~table.is_null("score")).tolist() == [i for i in range(100) if i % 10]
    source = read_table(path)
    write_table(source.take(np.argsort(source["mep_uv"])), tmp_path / "sorted.csv")
    resorted = run("decode", tmp_path / "sorted.csv", "--first", 90).table
    assert resorted.results["decode"]["auc"] == table.results["decode"]["auc"]


def test_a_decoder_of_extremes_is_scored_on_all_trials(run, make_trials):
    table = run("decode", stdin=run("label", make_trials(300), "--extremes", 50)).table
    result = table.results["decode"]
    assert (result["n_trials"], result["all_trials"]["n_trials"]) == (100, 300)
    assert not table.is_null("score").any()
    assert 0.7 < result["all_trials"]["auc"] < result["auc"]


def test_predict_applies_the_model_and_knows_its_training_trials(run, make_trials, tmp_path):
    training, model = make_trials(600), tmp_path / "state.npz"
    run("decode", training, "--save-model", model)
    assert "trained on 600 of these rows" in run("predict", training, "--model", model).stderr
    fresh = run("predict", make_trials(2000, seed=1, name="new.csv"), "--model", model)
    table, source = fresh.table, read_table(training)
    assert not fresh.stderr
    estimator = RankedLDA(log=True).fit(power(source), source["label"])
    np.testing.assert_allclose(table["score"], estimator.decision_function(power(table)))
    auc = table.results["predict"]["auc"]
    assert auc == pytest.approx(roc_auc_score(table["label"], table["score"]))
    probabilities = np.array([*map(load(model).probability_high, table["score"])])
    for part in np.array_split(np.argsort(probabilities), 4):
        assert probabilities[part].mean() == pytest.approx(table["label"][part].mean(), abs=0.07)


def test_a_model_says_when_it_may_be_no_better_than_chance(run, make_trials, tmp_path):
    def doubt(link, *options):
        run("decode", make_trials(link=link), "--save-model", tmp_path / "m.npz", *options)
        return load(tmp_path / "m.npz").doubt

    assert doubt(1) is None
    assert "no better than chance when it was validated" in doubt(0)
    assert "best of a search" in doubt(1, "--preset", "hussain")


def test_the_estimator_is_a_scikit_learn_classifier(run, make_trials):
    check_estimator(RankedLDA(), on_skip=None)
    table = run("decode", make_trials(link=0.5), "--n-features", 3, "--shrinkage", 0.1).table
    estimator = RankedLDA(3, 0.1, log=True)
    aucs = cross_val_score(estimator, power(table), table["label"], cv=KFold(5), scoring="roc_auc")
    assert table.results["decode"]["fold_aucs"] == pytest.approx(aucs)


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        ({"label": np.ones(200, int)}, "", "one class only (200 high and 0 low)"),
        ({"label": np.arange(200) % 2 + 1}, "", "must be 1, 0 or empty, but row 2 is 2"),
        ({"label": np.arange(200) // 100}, "", "one after the other"),
        (
            {"power_c1_alpha": np.r_[1, np.nan, np.ones(198)]},
            "",
            "c1_alpha is NaN or infinite in row 2",
        ),
        ({"power_c1_alpha": np.zeros(200)}, "", "no logarithm"),
        ({"keep": np.zeros(200, bool)}, "", "too few trials"),
        ({"flat": np.ones(200)}, "--features flat", "the same in every trial"),
        ({"note": ["x"] * 200}, "--features note", "must hold numbers"),
        ({}, "--first 12", "too few trials"),
        ({}, "--first 201", "more than the 200"),
        ({}, "--features beta*", "matches no column"),
        ({}, "--features *", "includes label"),
        ({}, "--n-features 9", "there are 8"),
    ],
)
def test_bad_input_gets_one_message_and_no_files(
    fails, make_trials, tmp_path, columns, options, cause
):
    outputs = ["-o", tmp_path / "out.parquet", "--save-model", tmp_path / "model.npz"]
    assert cause in fails("decode", make_trials(**columns), *options.split(), *outputs)
    assert [path.name for path in tmp_path.iterdir()] == ["trials.parquet"]


def test_real_eeg_of_left_and_right_fists_is_decoded(run, data):
    runs = sorted((data / "eegmmidb").glob("S026R*.edf"))[2:]
    features = run("features", *runs, "--event", "T1", "--event", "T2", "--window", 0.5, 2.5)
    decoded = run("decode", stdin=run("label", "--by", "event", stdin=features))
    result = decoded.table.results["decode"]
    assert result["n_trials"] == 45
    assert result["auc_interval"][0] > 0.5
