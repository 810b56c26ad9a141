"""The bootstrap, the power analysis and the regression on phase, against plain methods."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tmscli.stats.cosinor import fit_cosinor
from tmscli.stats.ranks import rank_sum
from tmscli.stats.resampling import bootstrap_medians, contrast_medians, detection_rates


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 6])
def test_drawn_medians_follow_the_enumeration_of_all_resamples(rng, size):
    values = np.array([7.0, 0, 1, 0, 30])
    every = np.median(list(itertools.product(values, repeat=size)), axis=1)
    outcomes, counts = np.unique(every, return_counts=True)
    drawn = bootstrap_medians(values, size, 50_000, rng)
    seen = (drawn[:, None] == outcomes).sum(axis=0)
    assert stats.chisquare(seen, counts / len(every) * len(drawn)).pvalue > 0.001


def test_contrast_matches_scipy_and_plain_resampling(rng):
    own, control = rng.lognormal(6.25, 0.6, 60), rng.lognormal(6, 0.6, 71)
    found = contrast_medians(own, control, 100_000, rng, pooled_test=True)
    apart = contrast_medians(own, control, 100_000, rng)

    def ratio(a, b, axis=-1):
        return np.median(a, axis) / np.median(b, axis)

    expected = stats.bootstrap(
        (own, control), ratio, n_resamples=20_000, method="percentile", rng=1
    )
    assert found.ratio == ratio(own, control)
    assert_allclose(apart.ratio_interval, expected.confidence_interval, rtol=0.02)
    below = np.mean(expected.bootstrap_distribution <= 1)
    assert apart.ratio_p_value == pytest.approx(2 * min(below, 1 - below), abs=0.01)
    a, b = (np.median(rng.choice(np.r_[own, control], (20_000, n)), axis=1) for n in (60, 71))
    assert_allclose(found.ratio_null, np.quantile(a / b, [0.025, 0.975]), rtol=0.02)
    as_far = np.abs(np.log(a / b)) >= abs(np.log(found.ratio))
    assert found.ratio_p_value == pytest.approx(as_far.mean(), abs=0.01)
    as_far = np.abs(a - b) >= abs(found.difference)
    assert found.difference_p_value == pytest.approx(as_far.mean(), abs=0.01)


@pytest.mark.parametrize("pooled_test", [False, True])
def test_an_interval_and_its_p_value_agree(rng, pooled_test):
    significant = []
    for _ in range(300):
        sizes = rng.integers(3, 25, 2)
        a, b = (
            rng.lognormal(mean, 0.8, n).round(1) for mean, n in zip((0.5, 0), sizes, strict=True)
        )
        b[b < rng.uniform(0, 1.5)] = 0  # absent responses
        found = contrast_medians(a, b, rng.choice([100, 199, 1000]), rng, pooled_test)
        for (low, high), p, none in (
            (found.ratio_interval, found.ratio_p_value, 1),
            (found.difference_interval, found.difference_p_value, 0),
        ):
            assert (low > none or high < none) == (p <= 0.05)
            significant.append(p <= 0.05)
    assert 0.1 < np.mean(significant) < 0.9


def test_three_trials_a_side_prove_nothing(rng):
    found = contrast_medians(np.array([7.0, 8, 9]), np.array([1.0, 2, 3]), 1000, rng)
    assert found.ratio_p_value == stats.mannwhitneyu([7, 8, 9], [1, 2, 3]).pvalue
    assert np.isnan(found.ratio_interval).all()


def test_a_best_phase_has_a_margin_exactly_when_phase_matters(rng):
    phases = rng.uniform(0, 360, (60, 80))
    responses = 0.4 * np.cos(np.radians(phases)) + rng.normal(size=phases.shape)
    fits = [fit_cosinor(*trials, 199, rng) for trials in zip(phases, responses, strict=True)]
    assert {(fit.p_value <= 0.05, fit.margin_deg <= 90) for fit in fits} == {(1, 1), (0, 0)}


def test_zero_medians(rng):
    nothing = contrast_medians(np.zeros(9), np.zeros(9), 200, rng)
    assert np.isnan(nothing.ratio) and nothing.ratio_p_value == nothing.difference_p_value == 1
    assert contrast_medians(np.ones(9), np.zeros(9), 200, rng).ratio == np.inf


def test_rank_sum_matches_scipy_with_ties(rng):
    a, b = rng.integers(0, 8, (20, 15)), rng.integers(1, 9, (20, 11))
    counts = [(own[..., None] == np.arange(9)).sum(axis=1) for own in (a, b)]
    expected = stats.mannwhitneyu(a, b, axis=1, method="asymptotic").pvalue
    u, mean, sd = rank_sum(*counts)
    assert_allclose(2 * stats.norm.sf(np.maximum(np.abs(u - mean) - 0.5, 0) / sd), expected)


def test_power_matches_resampling_with_scipy(rng):
    own, control = rng.lognormal(0.4, 1, 80).round(1), rng.lognormal(0, 1, 90).round(1)
    tests = [
        stats.mannwhitneyu(*(rng.choice(x, (3000, n)) for x in (own, control)), axis=1)
        for n in (20, 100)
    ]
    expected = [np.mean(test.pvalue < 0.05) for test in tests]
    assert_allclose(detection_rates(own, control, [20, 100], 5000, rng), expected, atol=0.03)


def test_cosinor_matches_least_squares_with_a_mean_for_each_run(rng):
    phase = rng.uniform(0, 360, 200)
    response = 0.5 * np.cos(np.radians(phase - 300)) + rng.normal(size=200) + np.arange(200) / 30
    design = np.c_[np.cos(np.radians(phase)), np.sin(np.radians(phase)), np.eye(10).repeat(20, 0)]
    (a, b, *_), (left,), *_ = np.linalg.lstsq(design, response)
    total = np.linalg.lstsq(design[:, 2:], response)[1][0]
    fit = fit_cosinor(phase, response, 999, rng)
    assert_allclose(fit.best_phase_deg, np.degrees(np.arctan2(b, a)) % 360)
    assert_allclose([fit.amplitude, fit.r**2], [np.hypot(a, b), 1 - left / total])
    assert abs(fit.best_phase_deg - 300) < fit.margin_deg < 45


def test_cosinor_p_matches_the_f_test_on_gaussian_noise(rng):
    fit = fit_cosinor(rng.uniform(0, 360, 200), rng.normal(size=200), 5000, rng)
    assert fit.p_value == pytest.approx(
        stats.f.sf(94 * fit.r**2 / (1 - fit.r**2), 2, 188), abs=0.03
    )


def test_drift_is_no_phase_effect(rng):
    def p_value():
        phase, level = np.cumsum(rng.normal(0, 0.1, (2, 400)), axis=1)
        phase = np.degrees(phase + rng.vonmises(0, 1, 400))
        return fit_cosinor(phase, level + rng.normal(0, 0.6, 400), 99, rng).p_value

    assert np.mean([p_value() <= 0.05 for _ in range(200)]) <= 0.08
