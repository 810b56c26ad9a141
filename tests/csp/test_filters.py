"""CSP and the tangent space against brute force, MNE, pyRiemann and planted truth."""

import mne
import numpy as np
import pytest
import scipy.linalg
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from tmscli.decoding.estimators import CSPClassifier, TangentClassifier
from tmscli.decoding.folds import assign_folds
from tmscli.decoding.methods import make_procedure
from tmscli.decoding.procedure import Outcomes
from tmscli.decoding.tangent import RIDGES, tangent_vector, whitening
from tmscli.eeg import montage
from tmscli.eeg.splines import interpolation_matrix
from tmscli.errors import TmscliError
from tmscli.simulation.caps import CAPS

ERMOLOVA = {
    "cv": "shuffled",
    "inner_folds": 5,
    "metric": "accuracy",
    "normalize": True,
    "log": False,
}


def procedure(method, signals, **settings):
    return make_procedure({"method": method, "settings": settings}, signals)


def validate(method, signals, labels, meps=None, **settings):
    outcomes = Outcomes(labels, meps)
    return procedure(method, signals, **settings).validate(outcomes, np.random.default_rng(0))


def held_out_scores(validation, signals):
    return np.concatenate([fold.decoder.scores(signals[fold.test]) for fold in validation.folds])


def alignment(a, b):
    return abs(np.vdot(a, b)) / np.linalg.norm(a) / np.linalg.norm(b)


def normalised_covariances(signals):
    products = signals @ signals.conj().swapaxes(1, 2)
    return products / np.trace(products, axis1=1, axis2=2)[:, None, None]


def as_published(signals, labels, train, count, shrinkage):
    """Ermolova's steps one by one, by QZ on the channels: all trials' predicted classes."""
    demeaned = normalised_covariances(signals - signals.mean(axis=2, keepdims=True))
    means = [demeaned[train & (labels == high)].mean(axis=0) for high in (True, False)]
    total = sum(means) + shrinkage * np.diag(np.diag(demeaned[train].mean(axis=0)))
    solved = [scipy.linalg.eig(mean, total) for mean in means]
    filters = np.hstack([v[:, np.argsort(-w.real)[: count // 2]] for w, v in solved])
    features = np.abs(
        np.einsum("ik,tij,jk->tk", filters.conj(), normalised_covariances(signals), filters)
    )
    lda = LinearDiscriminantAnalysis().fit(features[train], labels[train])
    return lda.decision_function(features) - np.log(lda.priors_[1] / lda.priors_[0]) >= 0


def test_the_published_nested_procedure_equals_brute_force(planted):
    signals, labels, _ = planted(n=60, n_channels=7, gain=0.7)
    signals -= signals.mean(axis=1, keepdims=True)
    ours, rng = validate("acsp", signals, labels, **ERMOLOVA), np.random.default_rng(0)
    folds = assign_folds(labels, "shuffled", 5, rng)
    cells = [(k, gamma) for k in (2, 4, 6) for gamma in (1e-8, 1e-6, 1e-4, 1e-2, 1e-1)]
    for index, fold in enumerate(ours.folds[:2]):
        train, inner = folds != index, np.full(60, -1)
        inner[train] = assign_folds(labels[train], "shuffled", 5, rng)

        def accuracy(cell, train=train, inner=inner):
            right = [
                as_published(signals, labels, train & (inner != i), *cell) == labels
                for i in range(5)
            ]
            return round(np.mean([right[i][inner == i].mean() for i in range(5)]), 9)

        best = max(cells, key=accuracy)
        assert tuple(fold.choices.values()) == best
        expected = as_published(signals, labels, train, *best)[~train]
        assert ((fold.decoder.scores(signals[~train]) >= 0) == expected).all()


def test_tuning_in_single_precision_keeps_a_very_weak_source(planted):
    signals, labels, _ = planted(gain=1.5)
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 8)))[0]
    mixed = rotation * np.logspace(0, -4, 8) @ rotation.T @ signals
    fitted, everything = procedure("acsp", mixed), np.ones_like(labels)
    exact, rough = (
        fitted.problems([everything], Outcomes(labels), how)[0][0].solve(1e-10, 1)[1][0, 0]
        for how in (False, True)
    )
    np.testing.assert_allclose(abs(rough.conj() @ mixed), abs(exact.conj() @ mixed), atol=1e-4)


def test_real_filters_are_those_of_mne(planted):
    signals, labels, _ = planted(gain=2)
    signals = signals.real - signals.real.mean(axis=2, keepdims=True)
    with mne.use_log_level("error"):
        peer = mne.decoding.CSP(4, component_order="alternate").fit(signals, labels)
    ours = CSPClassifier(4, 1e-12).fit(signals, labels).filters_
    agreement = np.array([[alignment(a, b) for b in peer.filters_[:4]] for a in ours])
    assert sorted(agreement.argmax(axis=1)) == [0, 1, 2, 3]
    np.testing.assert_allclose(agreement.max(axis=1), 1, atol=1e-9)


def test_training_on_mep_size_gives_the_filter_of_spoc(planted):
    signals, labels, _ = planted(gain=2)
    signals = signals.real - signals.real.mean(axis=2, keepdims=True)
    sizes = 6 + labels + 0.3 * np.random.default_rng(0).normal(size=len(labels))
    with mne.use_log_level("error"):
        peer = mne.decoding.SPoC(1).fit(signals, sizes)
    ours = CSPClassifier(2, 1e-12).fit(signals, labels, np.exp(sizes))
    assert alignment(ours.filters_[0], peer.filters_[0]) == pytest.approx(1, abs=1e-9)


def test_tangent_vectors_and_scores_are_those_of_pyriemann_and_ridge(planted):
    from pyriemann.tangentspace import tangent_space

    signals, labels, _ = planted(n=40, n_samples=5)  # so that every covariance is singular
    covariances = signals @ signals.conj().swapaxes(1, 2) / 5
    covariances += 0.1 * np.diag(np.diag(covariances.mean(axis=0)))
    peer = tangent_space(covariances, covariances.mean(axis=0))
    peer = np.hstack([peer.real, peer.imag])
    matrix, floor = whitening(signals, np.ones(40, bool), 0.1)
    ours = np.array([tangent_vector(x[None], matrix[None], floor[None]) for x in signals])
    np.testing.assert_allclose(ours @ ours.T, peer @ peer.T, atol=1e-9)
    cell = {"ridge": RIDGES[1]}
    decoder = procedure("riemann", signals, shrinkage=0.1).fit(
        np.ones(40, bool), Outcomes(labels), cell
    )
    ridge = Ridge(RIDGES[1] * peer.var(axis=0).sum()).fit(peer, np.where(labels, 1, -1))
    distances = ridge.predict(peer) / np.linalg.norm(ridge.coef_)
    np.testing.assert_allclose(decoder.scores(signals), distances, atol=1e-9)


def lose_rank(how, signals):
    """The signals with a dimension too many, and the same with a dependent channel left out."""
    rng, n = np.random.default_rng(1), signals.shape[1]
    if how == "reference":
        lost = signals - signals.mean(axis=1, keepdims=True)
    elif how == "ica":
        mixing = rng.normal(size=(n, n))
        lost = mixing[:, 1:] @ np.linalg.inv(mixing)[1:] @ signals
    else:
        weights = interpolation_matrix(CAPS["30"][:n], ["Cz"]) * (how == "interpolation")
        lost = np.concatenate([signals, weights @ signals], axis=1)
    return lost.astype(np.complex64), lost[:, :-1]


@pytest.mark.parametrize("how", ["reference", "ica", "interpolation", "dead channel"])
@pytest.mark.parametrize("method", ["acsp", "csp", "riemann"])
def test_lost_rank_changes_nothing(planted, method, how):
    signals, labels, _ = planted(n=60, gain=1.5)
    lost, full = lose_rank(how, signals)
    ours, theirs = (validate(method, x, labels, shrinkage=1e-10) for x in (lost, full))
    assert ours.details["rank"] == theirs.details["rank"] == full.shape[1]
    np.testing.assert_allclose(
        held_out_scores(ours, lost), held_out_scores(theirs, full), atol=1e-3
    )


@pytest.mark.parametrize("how", ["reference", "ica", "interpolation"])
def test_lost_rank_changes_little_when_channels_are_regularised(planted, how):
    signals, labels, _ = planted(gain=1.5)
    scores = [
        held_out_scores(validate("acsp", x, labels, n_filters=2, shrinkage=0.01), x)
        for x in lose_rank(how, signals)
    ]
    assert np.corrcoef(scores)[0, 1] > 0.99


@pytest.mark.parametrize("method", ["acsp", "csp", "riemann"])
def test_noise_scores_at_chance(planted, method):
    scores = []
    for seed in range(12):
        signals, labels, _ = planted(n=80, gain=0, seed=seed)
        scores.append(procedure(method, signals).statistic(Outcomes(labels), None))
    assert np.mean(scores) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("method", ["acsp", "riemann"])
def test_a_folds_decoder_owes_nothing_to_its_test_trials(planted, method):
    signals, labels, _ = planted(n=60)
    before = validate(method, signals, labels, 500.0 + 300 * labels, train_on="mep").folds[0]
    signals[before.test] *= np.arange(8)[:, None]
    labels[before.test] = ~labels[before.test]
    after = validate(method, signals, labels, 500.0 + 300 * labels, train_on="mep").folds[0]
    np.testing.assert_allclose(
        after.decoder.scores(signals), before.decoder.scores(signals), atol=1e-9
    )


def test_phase_features_find_a_component_that_is_locked_to_the_pulse(planted):
    noise, labels, pattern = planted(gain=0)
    wave = np.exp(1j * np.arange(30)) * np.where(labels, 1, -0.5)[:, None, None]
    locked = noise + pattern[:, None] * wave
    unlocked = locked * np.exp(2j * np.pi * np.random.default_rng(0).random((120, 1, 1)))

    def area(signals, predictor):
        return procedure("acsp", signals, predictor=predictor).statistic(Outcomes(labels), None)

    assert area(locked, "phase") > 0.9
    assert area(unlocked, "phase") < 0.65
    assert area(unlocked, "both") > 0.9


@pytest.mark.parametrize("estimator", [CSPClassifier(), TangentClassifier()])
def test_estimators_follow_scikit_learn(planted, estimator):
    for check in (
        "parameters_default_constructible",
        "no_attributes_set_in_init",
        "set_params",
        "get_params_invariance",
    ):
        getattr(estimator_checks, f"check_{check}")(type(estimator).__name__, estimator)
    signals, labels, _ = planted(n=60, gain=2)
    names = np.where(labels, "up", "down")
    assert cross_val_score(estimator, signals, names, cv=2).mean() > 0.85
    search = GridSearchCV(estimator, {"shrinkage": [0.01, 1]}, scoring="roc_auc", cv=2)
    assert search.fit(signals, names).best_score_ > 0.9
    with pytest.raises(TmscliError, match="must have shape"):
        search.predict(signals[:, 1:])
    with pytest.raises(TmscliError, match="finite"):
        clone(estimator).fit(signals * np.nan, names)


def test_csp_is_also_a_transformer(planted):
    signals, labels, _ = planted(gain=2)
    pipeline = make_pipeline(CSPClassifier(2, 0.01), LinearDiscriminantAnalysis())
    assert cross_val_score(pipeline, signals, labels, cv=2).mean() > 0.9


def test_splines_interpolate_as_mne_does():
    names = list(CAPS["30"])
    info = mne.create_info(names, 100, "eeg")
    places = dict(zip(names, 0.095 * montage.positions(names), strict=True))
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    info["bads"] = names[:2]
    values = np.random.default_rng(0).normal(size=(30, 3))
    peer = mne.EvokedArray(values.copy(), info).interpolate_bads(origin=(0, 0, 0), verbose="error")
    ours = interpolation_matrix(names[2:], names[:2]) @ values[2:]
    np.testing.assert_allclose(ours, peer.data[:2], atol=1e-6)
