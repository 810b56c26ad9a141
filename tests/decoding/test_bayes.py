"""Spectral features and the bayes decoder, against exact sums and planted links."""

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import multivariate_normal
from sklearn.utils.estimator_checks import check_estimator

import tmscli
from tmscli.decoding import single_effects
from tmscli.decoding.blocks import Timeline
from tmscli.decoding.lag_filter import fit_lag_filter
from tmscli.decoding.methods import make_procedure
from tmscli.decoding.procedure import Outcomes
from tmscli.decoding.prospects import triggering_gain
from tmscli.eeg import montage, sphere
from tmscli.eeg.bands import SPECTRAL_BANDS, name_bands
from tmscli.eeg.specs import make_extractor
from tmscli.errors import TmscliError, TmscliWarning
from tmscli.tables.table import Table

CHANNELS = ["F3", "Fz", "F4", "T7", "C3", "Cz", "C4", "T8", "P3", "Pz", "P4", "Oz"]


def with_meps(columns, log_size):
    meps = 800 * np.exp(0.5 * log_size)
    return Table({"mep_uv": meps, "label": 1 * (meps > np.median(meps)), **columns})


def numbers(n=200, link=1.0, seed=0, n_features=8):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n_features, n))
    columns = {f"power_E{index}_beta": np.exp(row) for index, row in enumerate(values)}
    return with_meps(columns, -link * values[2] + rng.normal(size=n))


def coefficients(link, channels=CHANNELS, n=200):
    """Noise in two bands; in the second, power under C3 or a lag from F3 to P4 follows the MEP."""
    rng = np.random.default_rng(1)
    state, noise = rng.normal(size=(2, n))
    places = montage.positions(["C3", "F3", "P4"])
    fields = sphere.lead_field(montage.positions(CHANNELS), sphere.CORTEX_RADIUS * places, places)
    c3, f3, p4 = (3 * field[:, None] / field.max() for field in fields.T)
    values = rng.normal(size=(n, 2, len(CHANNELS), 4, 2)) @ [1, 1j]
    source, each = rng.normal(size=(n, 1, 4, 2)) @ [1, 1j], state[:, None, None]
    planted = {"focal": c3 * np.exp(0.6 * each), "lag": f3 + p4 * np.exp(1j * np.tanh(each))}
    values[:, 1] += source * planted[link]
    table = with_meps({"spectral": values.astype(np.complex64)}, state + 0.5 * noise)
    spec = {"bands": {"alpha": [8, 13], "beta": [13, 30]}, "output_channels": channels}
    table.results["features"] = {"columns": ["spectral"], "spec": spec}
    return table


def bayes(table, **options):
    return tmscli.decode(table, method="bayes", **options)


def test_coefficients_hold_a_bands_power_and_its_lag():
    spec = {"kind": "spectral", "sfreq": 250, "output_sfreq": 250, "first_sample": -126}
    spec |= {"n_samples": 126, "projection": None, "reference": [], "mains_hz": []}
    spec |= {"bands": SPECTRAL_BANDS, "channels": ["a", "b"], "output_channels": ["a", "b"]}
    extract, angles = make_extractor(spec), 2 * np.pi * 20 * np.arange(126) / 250
    found = extract(10 * np.cos([angles, angles - 1]))
    densities = np.sum(np.abs(found[:, 0]) ** 2, axis=1)
    assert densities[2] * (30 - 13) == pytest.approx(10**2 / 2, rel=0.05)
    assert np.delete(densities, 2).max() < 0.01 * densities[2]
    assert np.angle(np.vdot(found[2, 1], found[2, 0])) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("n_features", [4, 50])
def test_an_effect_is_the_exact_average_over_gaussian_models(n_features, monkeypatch):
    monkeypatch.setattr(single_effects, "N_EFFECTS", 1)
    rng, n = np.random.default_rng(0), 30
    x = rng.normal(size=(n, n_features))
    y, unit = 0.5 * x[:, 0] + rng.normal(size=n), x / np.linalg.norm(x, axis=0) * np.sqrt(n)
    singles, groups = single_effects.SINGLE_SIZES, single_effects.GROUP_SIZES
    models = [(single_effects.PRIOR_NOTHING, np.zeros((n, n)))]
    for size in singles:
        prior = single_effects.PRIOR_SINGLE / len(singles) / n_features
        models += [(prior, size * np.outer(column, column)) for column in unit.T]
    for size in groups:
        models += [(single_effects.PRIOR_GROUP / len(groups), size * unit @ unit.T / n_features)]
    logs = [
        np.log(prior) + multivariate_normal(cov=(k + np.eye(n)) * (y @ y) / n).logpdf(y)
        for prior, k in models
    ]
    expected = softmax(logs) @ [k @ np.linalg.solve(k + np.eye(n), y) for _, k in models]
    design = single_effects.Design(x, n, single_effects.Candidates.any_column(n_features))
    weights = design.weights(design.fit(y[None]).coefficients[0])
    assert x @ weights == pytest.approx(expected, abs=1e-4)


def test_a_folds_decoder_knows_nothing_of_its_test_trials():
    table = coefficients("focal", n=100)
    description = {"method": "bayes", "settings": {"channels": CHANNELS}}
    fitted = []
    for factor in (1, 7):
        scale = np.where(np.arange(100) < 20, factor, 1)
        procedure = make_procedure(description, table["spectral"] * scale[:, None, None, None])
        outcomes = Outcomes(table["label"] == 1, table["mep_uv"] * scale)
        fitted.append(procedure.fit(procedure.splits[0], outcomes).to_arrays())
    assert all(np.array_equal(fitted[0][name], fitted[1][name]) for name in fitted[0])


def test_it_names_a_planted_source_and_a_planted_lag():
    focal = tmscli.decode(coefficients("focal")).results["decode"]
    assert (focal["method"], focal["link"]) == ("bayes", "focal")
    assert focal["drivers"][0]["text"] == "more beta under C3, larger MEPs"
    assert focal["auc"] > 0.75 < focal["drivers"][0]["probability"]
    lag = tmscli.decode(coefficients("lag")).results["decode"]
    assert (lag["link"], lag["drivers"][0]["text"]) == ("diffuse", "phase lags in beta")
    assert lag["auc"] > 0.75


def test_without_known_names_it_decodes_from_the_channels_and_says_so():
    with pytest.warns(TmscliWarning, match="virtual sensors need 8 channels"):
        table = tmscli.decode(coefficients("focal", [f"E{index}" for index in range(12)]))
    assert table.results["decode"]["auc"] > 0.75


def test_columns_give_a_driver_or_none():
    linked, unlinked = (bayes(numbers(link=link)).results["decode"] for link in (1, 0))
    assert [driver["text"] for driver in linked["drivers"]] == ["less beta at E2, larger MEPs"]
    assert (unlinked["link"], unlinked["drivers"]) == ("none", [])
    assert linked["gain"]["low_pct"][1] > 0 > unlinked["gain"]["low_pct"][1]


def test_the_gain_is_that_of_a_truncated_normal_whatever_the_drift():
    scores, noise = np.random.default_rng(0).normal(size=(2, 20_000))
    drift, blocks = np.linspace(0, 3, len(scores)), Timeline.unbroken(len(scores)).blocks
    gain = triggering_gain(scores, blocks % 5, 0.2 * scores + 0.3 * noise + drift, blocks)
    at = gain["open_pct"].index(20)  # the top fifth of a normal has a mean of 1.40
    assert gain["low_pct"][at] < 100 * np.expm1(0.2 * 1.40) < gain["high_pct"][at]


def test_the_null_is_the_same_however_it_is_split():
    decoded = bayes(numbers(link=0.3))
    whole = tmscli.permtest(decoded, n=70, jobs=1).results["permtest"]
    shards = [tmscli.permtest(decoded, n=70, shard=f"{index}/3", jobs=1) for index in (1, 2, 3)]
    assert tmscli.permtest(*shards, merge=True).results["permtest"]["null"] == whole["null"]
    assert (whole["metric"], whole["observed"]) == ("r2", decoded.results["decode"]["r2"])
    assert len(set(whole["null"])) == 70


@pytest.mark.filterwarnings("ignore::tmscli.errors.TmscliWarning")
def test_adjusting_removes_a_link_that_a_confound_carries(tmp_path):
    table = coefficients("focal")
    table["tone"] = np.log(np.sum(np.abs(table["spectral"][:, 1, 4]) ** 2, axis=1))
    adjusted = tmscli.decode(table, adjust="tone", save_model=tmp_path / "model.npz")
    assert adjusted.results["decode"]["r2"] < 0.05
    assert tmscli.permtest(adjusted, n=5, jobs=1).results["permtest"]["n_permutations"] == 5
    assert np.isfinite(tmscli.predict(table, model=tmp_path / "model.npz")["score"]).all()


def test_a_saved_model_stays_centred_under_drift_from_the_past_alone(tmp_path):
    bayes(numbers(), save_model=tmp_path / "model.npz")
    model, later = tmscli.load_model(tmp_path / "model.npz"), numbers(1000, seed=1)
    later["power_E2_beta"] = later["power_E2_beta"] * np.exp(np.linspace(0, 3, 1000))
    scores = tmscli.predict(later, model=tmp_path / "model.npz")["score"]
    features = np.column_stack([later[name] for name in model.columns])
    assert np.mean(model.uncentred().scores(features)[500:] >= 0) < 0.05
    assert np.mean(scores[500:] >= 0) == pytest.approx(0.5, abs=0.1)
    assert model.scores(features[:100]) == pytest.approx(scores[:100])


@pytest.mark.filterwarnings("ignore::tmscli.errors.TmscliWarning")
def test_constant_duplicated_and_tied_values_do_no_harm():
    table = numbers()
    plain = bayes(table).results["decode"]["auc"]
    table["power_flat_beta"], table["power_copy_beta"] = np.full(200, 0.1), table["power_E2_beta"]
    table["mep_uv"] = np.round(table["mep_uv"] / 500) * 500
    result = bayes(table).results["decode"]
    assert result["auc"] == pytest.approx(plain, abs=0.02)
    assert {"E2", "copy"} == {d["place"] for d in result["drivers"] if d["kind"] == "focal"}


@pytest.mark.filterwarnings("ignore::tmscli.errors.TmscliWarning")
def test_classes_in_long_series_are_learned_across_blocks():
    labels = np.arange(200) // 20 % 2
    table = Table({"label": labels, "x": 2 * labels + np.random.default_rng(0).normal(size=200)})
    assert bayes(table, features="x").results["decode"]["auc"] > 0.85


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("mep_uv", np.r_[np.nan, np.ones(199)], "needs every MEP's size, but in row 1"),
        ("mep_uv", np.full(200, 300.0), "all of one size"),
        ("power_E0_beta", np.r_[1, np.nan, np.ones(198)], "NaN or infinite in row 2"),
        ("keep", np.arange(200) < 12, "too few trials"),
        ("keep", np.zeros(200, bool), "too few trials"),
    ],
)
def test_what_cannot_be_decoded_gets_one_message(column, value, message):
    table = numbers()
    table[column] = value
    with pytest.raises(TmscliError, match=message):
        bayes(table)


def test_it_is_a_scikit_learn_estimator():
    check_estimator(tmscli.BayesClassifier(), on_skip=None)
    table = coefficients("lag")
    x, y, meps = table["spectral"], table["label"], table["mep_uv"]
    fitted = tmscli.BayesClassifier(channels=CHANNELS).fit(x[:140], y[:140], meps[:140])
    assert fitted.score(x[140:], y[140:]) > 0.7


@pytest.mark.parametrize(("link", "kind"), [(1, "drivers"), (0, "drivers"), (1, "gain")])
def test_its_findings_are_drawn(link, kind, tmp_path):
    tmscli.plot(bayes(numbers(link=link)), kind=kind, output=tmp_path / "figure.svg")
    words = {"drivers": "less beta at E2" if link else "none found", "gain": "gate is open"}
    assert words[kind] in (tmp_path / "figure.svg").read_text()


def test_a_group_counts_the_significant_people_and_generalises(tmp_path):
    paths = [tmp_path / f"sub-{number}.parquet" for number in range(3)]
    for seed, path in enumerate(paths):
        tmscli.permtest(bayes(numbers(link=seed, seed=seed)), n=19, jobs=1, output=path)
    summaries = tmscli.group(paths).results["group"]["summaries"]
    assert [each["n_significant"] for each in summaries if each["measure"] == "auc"] == [2]
    fewer = tmscli.group(paths[1:], generalize="trials", first=200, n=19, jobs=1)
    own = [tmscli.read_table(path).results["decode"]["r2"] for path in paths[1:]]
    assert fewer["r2"] == pytest.approx(own)


def test_a_lag_filter_recovers_a_planted_pair_and_finds_no_evidence_in_noise():
    rng, (rows, columns) = np.random.default_rng(0), np.triu_indices(16, 1)
    first, second = np.linalg.qr(rng.normal(size=(16, 2)))[0].T
    planted = 10 * (first[rows] * second[columns] - second[rows] * first[columns])
    noise = rng.normal(size=(200, len(rows)))
    evidence, means = fit_lag_filter(planted + noise)
    best_ridge = (planted + noise) * 100 / (100 + len(rows))
    assert np.median(evidence) > 10
    assert np.mean((means - planted) ** 2) < 0.6 * np.mean((best_ridge - planted) ** 2)
    assert np.mean(np.exp(fit_lag_filter(noise)[0])) < 1


def test_two_bands_never_share_a_name():
    assert list(name_bands([(8, 13), (8, 12), (8, 13)], SPECTRAL_BANDS)) == ["alpha", "8-12hz"]
