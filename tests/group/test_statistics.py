"""Each statistic against SciPy, brute force or a published figure."""

import itertools

import numpy as np
import pytest
from scipy import stats

from tmscli.stats import circular, group_power, omnibus, patterns, significance


def rng(seed=0):
    return np.random.default_rng(seed)


def test_twenty_positive_differences_give_the_p_that_hussain_and_quentin_report():
    statistic, p = significance.signed_rank(np.arange(1.0, 21), "greater", exact=False)
    assert (statistic, p) == (210, pytest.approx(4.78e-5, abs=1e-7))
    assert significance.signed_rank(np.arange(1.0, 21), "greater")[1] == 2**-20


@pytest.mark.parametrize("tail", ["both", "greater", "less"])
@pytest.mark.parametrize("digits", [0, 6])
def test_signed_rank_equals_counting_every_pattern_of_signs(tail, digits):
    values = rng(1).normal(1, 2, 8).round(digits)
    moved = values[values != 0]
    ranks = stats.rankdata(abs(moved))
    null = np.array(list(itertools.product([0, 1], repeat=len(moved)))) @ ranks
    observed = ranks[moved > 0].sum()
    p = {"greater": np.mean(null >= observed), "less": np.mean(null <= observed)}
    p["both"] = min(1, 2 * min(p.values()))
    found = significance.signed_rank(np.append(values, np.nan), tail)
    assert found == pytest.approx((observed, p[tail]))


def test_signed_rank_of_little_or_nothing():
    assert significance.signed_rank(np.zeros(5), "both") == (0, 1)
    assert np.isnan(significance.signed_rank(np.array([1.0]), "both")).all()
    assert significance.signed_rank(np.array([np.inf, 1, 2]), "greater") == (6, 1 / 8)


def test_corrections_on_the_example_of_benjamini_and_hochberg():
    p = [1, 4, 19, 95, 201, 278, 298, 344, 459, 3240, 4262, 5719, 6528, 7590, 10000, np.nan]
    p = np.array(p) / 1e4
    assert (significance.fdr(p) <= 0.05).sum() == 4
    assert (significance.bonferroni(p) <= 0.05).sum() == 3
    assert significance.fdr(p)[3] == pytest.approx(0.0095 * 15 / 4)
    assert significance.bonferroni(p)[[0, 14]] == pytest.approx([0.0015, 1])
    assert np.isnan([significance.fdr(p)[-1], significance.bonferroni(p)[-1]]).all()


@pytest.mark.parametrize("tail", ["both", "greater", "less"])
def test_correlations_equal_scipys(tail):
    x, y = rng(2).normal(size=(2, 6))
    alternative = significance.ALTERNATIVES[tail]
    pearson = stats.pearsonr(x, y, alternative=alternative)
    assert significance.correlate(x, y, "pearson", tail, rng()) == pytest.approx(tuple(pearson))
    exact = stats.permutation_test(
        [stats.rankdata(x)],
        lambda order, axis: order @ stats.rankdata(y),
        permutation_type="pairings",
        alternative=alternative,
        vectorized=True,
    )
    expected = stats.spearmanr(x, y).statistic, exact.pvalue
    assert significance.correlate(x, y, "spearman", tail, rng()) == pytest.approx(expected)


def test_spearman_in_fifteen_people_gives_the_p_that_schaworonkow_reports():
    x = np.arange(15.0)
    orders = rng().permuted(np.tile(x, (20000, 1)), axis=1)
    y = orders[((orders - x) ** 2).sum(axis=1) == 936][0]
    r, p = significance.correlate(x, y, "spearman", "both", rng())
    assert (round(r, 2), p) == (-0.67, pytest.approx(0.0081, abs=0.0008))
    assert np.isnan(significance.correlate(x, np.ones(15), "spearman", "both", rng())).all()


def test_the_tests_of_all_conditions_equal_scipys():
    values = rng(3).normal([0, 0.5, 1.5], size=(12, 3)).round(1)
    for found, expected in [
        (omnibus.friedman(values), stats.friedmanchisquare(*values.T)),
        (omnibus.anova(list(values.T)), stats.f_oneway(*values.T)),
        (omnibus.kruskal(list(values.T)), stats.kruskal(*values.T)),
    ]:
        assert (found.statistic, found.p_value) == pytest.approx(tuple(expected))


def test_with_two_samples_the_pairs_test_is_the_overall_one():
    samples = [rng(4).normal(size=9).round(1), rng(5).normal(1, size=13).round(1)]
    assert omnibus.anova(samples).pairs[0, 1] == pytest.approx(stats.ttest_ind(*samples).pvalue)
    assert omnibus.kruskal(samples).pairs[0, 1] == pytest.approx(stats.kruskal(*samples).pvalue)


def test_tukey_on_ranks_turns_significant_at_nemenyis_critical_difference():
    # Three samples of 10 without ties: q = 3.314, so mean ranks must differ by 9.23.
    ranks = np.arange(1.0, 31).reshape(3, 10)
    assert omnibus.kruskal(list(ranks)).pairs[0, 1] < 0.05  # by 10
    ranks[0, -2], ranks[1, 2] = ranks[1, 2], ranks[0, -2]  # by 9.2
    assert omnibus.kruskal(list(ranks)).pairs[0, 1] == pytest.approx(0.051, abs=0.001)


def test_normality_chooses_the_test():
    normal = stats.norm.ppf(np.linspace(0.02, 0.98, 25))
    shapes = {"anova": normal, "log-anova": np.exp(normal), "kruskal": np.exp(normal) - 1}
    for name, values in shapes.items():
        assert omnibus.by_normality([values, values * 1.1]).test == name
    assert np.isnan(omnibus.by_normality([np.ones(4), np.ones(4)]).p_value)


def test_rayleighs_p_is_the_share_of_uniform_samples_that_are_as_close():
    angles = [45, 55, 81, 96, 170, 217, 132, 154]
    null = np.abs(np.exp(1j * rng().uniform(0, 2 * np.pi, (100_000, 8))).mean(axis=1))
    expected = np.mean(null >= abs(np.exp(1j * np.radians(angles)).mean()))
    assert circular.rayleigh_p_value(angles) == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize("n_people", [5, 6, 15])
def test_many_signed_rank_tests_at_once_decide_as_scipy_does(n_people):
    values = rng().normal(0.8, 1, (100, n_people))
    values[::3, 0] = 0
    expected = [stats.wilcoxon(own[own != 0], method="exact").pvalue <= 0.05 for own in values]
    assert group_power.signed_rank_rejects(values).tolist() == expected


def test_a_groups_power_equals_plain_resampling():
    random = rng()
    people = [(random.lognormal(0.2, 0.5, 50), random.lognormal(0, 0.5, 60)) for _ in range(9)]
    medians = [[np.median(random.choice(x, (2000, 12)), axis=1) for x in own] for own in people]
    ratios = np.array([own / control for own, control in medians])
    expected = np.mean(stats.wilcoxon(np.log(ratios), method="exact").pvalue <= 0.05)
    found = group_power.group_detection_rate(people, 12, True, 10_000, random)
    assert 0.2 < expected < 0.8
    assert found == pytest.approx(expected, abs=0.04)


def test_similarity_is_the_mean_correlation_with_the_mean_map():
    sets = patterns.magnitudes(rng().normal(size=(5, 4, 12)) + 1j * rng(1).normal(size=(5, 4, 12)))
    first = sets[:, 0]
    expected = [stats.pearsonr(own, first.mean(axis=0)).statistic for own in first]
    found = patterns.similarity(list(sets), 10_000, rng())
    assert found["correlations"] == pytest.approx(expected)
    every = [sets[range(5), list(picks)] for picks in itertools.product(range(4), repeat=5)]
    null = np.array([np.corrcoef([maps.mean(axis=0), *maps])[0, 1:].mean() for maps in every])
    assert found["pattern_null_95th"] == pytest.approx(np.percentile(null, 95), abs=0.01)
    assert found["pattern_p_value"] == pytest.approx(np.mean(null >= found["r"] - 1e-9), abs=0.02)


def test_unrelated_maps_exceed_the_published_channel_limit_and_not_ours():
    """19 people and 126 channels, as in Ermolova et al., whose limit is 0.03."""
    found = patterns.similarity(list(rng().uniform(size=(19, 1, 126))), 1000, rng(1))
    assert found["published_null_95th"] == pytest.approx(1.645 / np.sqrt(19 * 125), abs=0.003)
    assert found["r"] == pytest.approx(1 / np.sqrt(19), abs=0.03)
    assert found["r"] < found["channel_null_95th"] == pytest.approx(0.25, abs=0.01)


def test_the_two_nulls_tell_a_special_pattern_from_one_that_all_share():
    blob, noise = np.exp(-(np.linspace(-2, 2, 30) ** 2)), rng().uniform(size=(8, 20, 30))
    special = noise.copy()
    special[:, 0] += blob
    found = [patterns.similarity(list(own), 199, rng()) for own in (special, noise + blob, noise)]
    significant = [(own["channel_p_value"] < 0.05, own["pattern_p_value"] < 0.05) for own in found]
    assert significant == [(True, True), (True, False), (False, False)]
