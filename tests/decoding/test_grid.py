"""The fast grid, the ranking and the solver, against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score

from tmscli.decoding.grid import grid_auc, zolotarev_nodes
from tmscli.decoding.grid_best import auc_ceiling, best_mean_auc
from tmscli.decoding.lda import RankedProblem, TrainingSet
from tmscli.decoding.lda_procedure import FULL_SHRINKAGES
from tmscli.decoding.ranking import rank_by_chi2
from tmscli.stats.ranks import auc, mann_whitney


def raw_power(n, n_features, seed, decades=4):
    rng = np.random.default_rng(seed)
    labels = rng.permutation(n) % 2 == 0
    logs = rng.normal(0, 0.3, (n, n_features)) + rng.normal(0, 0.2, (n, 1))
    logs[:, ::7] += 0.1 * labels[:, None]
    return 10 ** (logs + rng.uniform(0, decades, n_features)), labels


def split(features, labels, fold=0):
    test = np.arange(len(labels)) % 5 == fold
    problem = RankedProblem(TrainingSet(features, ~test, False), labels, "chi2")
    return (problem, problem.rows(test), labels[test]), test


def brute_force(features, labels, test, order):
    """The paper's formula, one solve for each cell, with pairs counted one by one."""
    high, low = (features[~test & (labels == value)][:, order] for value in (True, False))
    scatter = sum((x - x.mean(0)).T @ (x - x.mean(0)) for x in (high, low))
    lam, rows = FULL_SHRINKAGES[:, None, None], features[test][:, order]
    grid = []
    for k in range(1, len(order) + 1):
        s = scatter[:k, :k]
        matrices = (1 - lam) * s + lam * np.trace(s) / k * np.eye(k)
        w = np.linalg.solve(matrices, (high.mean(0) - low.mean(0))[:k])
        scores = (w[:, None] * rows[:, :k]).sum(axis=2)
        gaps = scores[:, labels[test], None] - scores[:, None, ~labels[test]]
        grid.append((np.sign(gaps).mean(axis=(1, 2)) + 1) / 2)
    return np.array(grid)


def with_ties(features, labels):
    features = np.ceil(np.log10(features) * 2)
    features[5::10] = features[::10]  # equal trials, within the first fold
    return features, labels


def with_flat_and_copied(features, labels):
    features[:, 3], features[:, 5] = 2.0, features[:, 4]
    return features, labels


CASES = {
    "published size": lambda: raw_power(555, 168, 0),
    "eight decades": lambda: raw_power(200, 70, 1, decades=8),
    "more features than trials": lambda: raw_power(50, 90, 2),
    "ties": lambda: with_ties(*raw_power(200, 20, 3)),
    "flat and copied features": lambda: with_flat_and_copied(*raw_power(100, 12, 4)),
    "one feature": lambda: raw_power(60, 1, 5),
}


@pytest.mark.parametrize("case", CASES)
def test_every_cell_equals_a_brute_force_solve(case):
    features, labels = CASES[case]()
    fold, test = split(features, labels)
    truth = brute_force(features, labels, test, fold[0].order)
    np.testing.assert_allclose(grid_auc(*fold, FULL_SHRINKAGES), truth, rtol=0, atol=1e-12)
    assert (auc_ceiling(*fold, FULL_SHRINKAGES) >= truth - 1e-12).all()


@pytest.mark.parametrize("seed", range(12))
def test_the_pruned_search_finds_the_grids_maximum(seed):
    features, labels = raw_power((60, 200)[seed % 2], (70, 30, 9)[seed % 3], seed, 2 * (seed % 4))
    folds = [split(features, labels, fold)[0] for fold in range(5)]
    grid = np.mean([grid_auc(*fold, FULL_SHRINKAGES) for fold in folds], axis=0)
    assert best_mean_auc(folds, FULL_SHRINKAGES) == pytest.approx(grid.max(), abs=1e-11)


@given(st.floats(-12, 6), st.floats(0, 7), st.sampled_from([1e-3, 1e-6, 1e-11]))
def test_interpolation_keeps_its_error_bound(start, decades, tolerance):
    ridges = np.logspace(start, start + decades, 50)
    nodes = zolotarev_nodes(np.arange(50), ridges[0], ridges[-1], tolerance)
    eigenvalues = np.append(0, np.logspace(start - 4, start + 12, 300))[:, None]
    ratios = 1 / (eigenvalues + nodes.ridges) @ nodes.weights(ridges) * (eigenvalues + ridges)
    assert ratios.min() > 0
    assert (np.ptp(ratios, axis=0) <= 2 * tolerance * ratios.max(axis=0)).all()


@pytest.mark.parametrize(("n", "k"), [(120, 10), (30, 40)])
def test_weights_agree_with_scikit_learn(n, k):
    features, labels = raw_power(n, 40, 0, decades=1)
    problem = RankedProblem(TrainingSet(features, np.ones(n, bool), False), labels, "t")
    decoder = problem.decoder(k, 0.08, np.zeros(40, bool))
    peer = LinearDiscriminantAnalysis("lsqr", 0.08).fit(features[:, decoder.columns], labels)
    expected = peer.decision_function(features[:, decoder.columns])  # equal priors: no offset
    scores = decoder.scores(features)
    np.testing.assert_allclose(scores / scores.std(), expected / expected.std(), atol=1e-8)
    t = np.abs(stats.ttest_ind(features[labels], features[~labels]).statistic)
    assert problem.order.tolist() == np.argsort(-t).tolist()


@pytest.mark.parametrize("n", [41, 100, 444])
def test_chi2_ranking_agrees_with_scipy(n):
    features, labels = raw_power(n, 30, n)
    features[:, :10] = np.round(np.log10(features[:, :10]) * 3)  # merged bins
    features[:, 20] = features[:, 25]
    p_values = []
    for column in features.T:
        edges = np.unique(np.quantile(column, np.arange(1, 10) / 10).round(10))
        table = stats.contingency.crosstab(np.digitize(column.round(10), edges, True), labels).count
        p_values.append(stats.chi2_contingency(table, correction=False).pvalue)
    expected = np.argsort(np.round(p_values, 12), kind="stable")
    assert rank_by_chi2(features, labels).tolist() == expected.tolist()


@given(*[st.lists(st.integers(0, 8), min_size=2, max_size=30)] * 2)
def test_auc_and_u_test_agree_with_their_peers(high, low):
    scores, labels = np.array(high + low, float), np.arange(len(high + low)) < len(high)
    assert auc(scores, labels) == pytest.approx(roc_auc_score(labels, scores))
    if np.ptp(scores):
        peer = stats.mannwhitneyu(high, low, alternative="greater", method="asymptotic")
        assert mann_whitney(scores[labels], scores[~labels]) == pytest.approx(tuple(peer))
