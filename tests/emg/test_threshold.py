"""``threshold``."""

import numpy as np
import pytest
from scipy import optimize, stats

from tmscli.emg.threshold import five_of_ten, likeliest_threshold


def test_matches_a_direct_maximisation(run, saved):
    rng = np.random.default_rng(0)
    s = rng.integers(38, 56, 40).astype(float)
    hit = s > rng.normal(47, 3, 40)

    def cost(t):
        return -stats.bernoulli.logpmf(hit, stats.norm.cdf(s, t, 0.07 * t)).sum()

    best = optimize.minimize_scalar(cost, bounds=(40, 55))
    table = run("threshold", saved(intensity_pct=s, mep_uv=np.where(hit, 50, 49.9))).table
    assert table["threshold"][0] == pytest.approx(best.x, abs=0.03)
    assert table["next_intensity"][0] == round(best.x)
    for end in ("low", "high"):
        drop = 2 * (cost(table[f"threshold_{end}"][0]) - best.fun)
        assert drop == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.2)


@pytest.mark.parametrize("start", [20, 80])
def test_following_the_suggestions_finds_the_threshold(start):
    rng, tried, hit = np.random.default_rng(0), [start], []
    for _ in range(30):
        hit.append(tried[-1] > rng.normal(47, 0.07 * 47))
        found = likeliest_threshold(np.array(tried, float), np.array(hit), 0.07)
        assert found.next_intensity <= 1.15 * max(tried)
        tried.append(round(found.next_intensity))
    assert found.low < 47 < found.high < found.low + 5


def test_one_sided_evidence_gives_a_bound_and_a_small_step(run, saved):
    path = saved(who=["a", "b", "c"], intensity_pct=[40, 60, 98], mep_uv=[5, 900, 5])
    table = run("threshold", path, "--by", "who").table
    assert table["status"].tolist() == ["no hits", "no misses", "no hits"]
    assert table["next_intensity"].tolist() == [46, 52, 100]
    assert np.isnan(table["threshold"]).all()
    assert np.isnan(table["threshold_high"]).tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ({40: (4, 10), 42: (5, 10), 44: (9, 10)}, 42),
        ({40: (3, 3), 42: (5, 6)}, 42),
        ({40: (9, 20), 42: (10, 20)}, 42),
        ({40: (4, 10)}, np.nan),
    ],
)
def test_five_of_ten(counts, expected):
    rows = np.array([(s, i < hits) for s, (hits, n) in counts.items() for i in range(n)])
    assert five_of_ten(rows[:, 0], rows[:, 1] == 1) == pytest.approx(expected, nan_ok=True)


def test_millivolts_are_noticed(run, saved):
    assert "in µV" in run("threshold", saved(intensity_pct=[40, 60], mep_uv=[0.01, 1.2])).stderr
