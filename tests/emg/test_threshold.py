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
        assert 1 <= drop / stats.chi2.ppf(0.95, 1) < 1.25**2  # a little wider, for false hits


@pytest.mark.parametrize("start", [20, 80])
def test_following_the_suggestions_finds_the_threshold(start):
    rng, tried, hit = np.random.default_rng(0), [start], []
    for _ in range(30):
        hit.append(tried[-1] > rng.normal(47, 0.07 * 47))
        found = likeliest_threshold(np.array(tried, float), np.array(hit), 0.07)
        assert found.next_intensity <= 1.15 * max(tried)
        tried.append(round(found.next_intensity))
    assert found.low < 47 < found.high < found.low + 5


def test_one_false_hit_or_miss_hardly_moves_the_threshold(run, saved):
    s = np.array([20, 30, 40, 44, 46, 48, 48, 50, 50, 52, 52, 54, 56, 60, 70, 90])
    clean = np.array([0, 0, 0, 0, 0, 1, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1], bool)
    expected = likeliest_threshold(s, clean).value
    for false, column in ((0, "n_false_hits"), (15, "n_false_misses")):
        outcome = run("threshold", saved(intensity_pct=s, hit=clean ^ (np.arange(16) == false)))
        assert outcome.table["threshold"][0] == pytest.approx(expected, abs=0.5)
        assert outcome.table[column][0] == 1 and "taken to be false" in outcome.stderr


def test_intervals_cover_with_false_hits():
    rng, s = np.random.default_rng(1), np.repeat(np.arange(30.0, 71, 5), 10)
    hits = (s > rng.normal(47, 0.07 * 47, (150, len(s)))) | (rng.random((150, len(s))) < 0.05)
    found = [likeliest_threshold(s, hit) for hit in hits]
    assert np.mean([each.low <= 47 <= each.high for each in found]) >= 0.9
    assert np.mean([each.fits for each in found]) >= 0.95


def test_a_hunt_recovers_from_a_false_first_hit():
    tried, hit = [30.0], [True]
    for _ in range(24):
        found = likeliest_threshold(np.array(tried), np.array(hit))
        assert found.next_intensity <= 1.15 * max(tried)
        tried.append(round(found.next_intensity))
        hit.append(tried[-1] > 50)
    assert found.value == pytest.approx(50.5, abs=1.5)


@pytest.mark.parametrize("hits_of_ten", [[5, 5, 5, 5, 5], [10, 8, 5, 2, 0], [0, 9, 10, 2, 10]])
def test_hits_that_do_not_fit_a_threshold_are_flagged(run, saved, hits_of_ten):
    hit = (np.arange(10) < np.c_[hits_of_ten]).ravel()
    outcome = run("threshold", saved(intensity_pct=np.repeat([30, 40, 50, 60, 70], 10), hit=hit))
    assert outcome.table["status"][0] == "poor fit" and "do not rise" in outcome.stderr
    assert "poor fit" in run("show", stdin=outcome).text


def test_background_emg_is_no_hit(run, saved):
    sizes = [80, 90, 300, 30]
    others = {"mep_APB_uv": sizes, "responded_APB": [1, 0, 1, 0], "mep_ADM_uv": sizes}
    path = saved(intensity_pct=[40, 45, 50, 47], mep_uv=sizes, responded=[0, 0, 1, 1], **others)
    outcome = run("threshold", path)
    assert outcome.table["n_hits"][0] == 1 and "2 of the 3 pulses" in outcome.stderr
    assert run("threshold", path, "--response", "none").table["n_hits"][0] == 3
    assert run("threshold", path, "--amplitude", "mep_APB_uv").table["n_hits"][0] == 2
    assert run("threshold", path, "--amplitude", "mep_ADM_uv").table["n_hits"][0] == 3


@pytest.mark.parametrize(
    ("column", "no", "yes", "options"),
    [
        ("responded", "false", "true", []),
        ("Response", "No", "Yes", []),
        ("twitch", "n", "y", ["--response", "twitch"]),
        ("twitch", "0", "1", ["--amplitude", "twitch"]),
    ],
)
def test_yes_and_no_give_the_threshold_of_sizes(run, tmp_path, column, no, yes, options):
    rows = "intensity_pct,{0}\n40,{1}\n50,{2}\n45,{1}\n48,{2}\n47,\n".format
    expected = run("threshold", stdin=rows("mep_uv", 5, 500)).table["threshold"]
    outcome = run("threshold", *options, stdin=rows(column, no, yes))
    assert outcome.table["threshold"] == expected
    run("plot", "-o", tmp_path / "figure.svg", stdin=outcome)


def test_bad_responses(fails, saved):
    path = saved(intensity_pct=[40, 50], responded=["no", "maybe"], twitch=["no", "yes"])
    assert "row 2 is 'maybe'" in fails("threshold", path)
    assert "drop --criterion" in fails("threshold", path, "--response", "twitch", "--criterion", 9)
    assert "no column 'size'" in fails("threshold", path, "--amplitude", "size")


def test_real_amplitudes_in_millivolts(run, data):
    columns = ["--intensity", "intensities", "--amplitude", "mep_amp_mV"]
    table = run("threshold", data / "held-samples" / "recruitment-mv.csv", *columns).table
    assert table["threshold"][0] == pytest.approx(98, abs=1) and table["status"][0] == "ok"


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
