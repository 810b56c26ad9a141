"""``iocurve``."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from tmscli.emg.logistic import fit_logistic
from tmscli.emg.recruitment import spearman
from tmscli.tables.formats import read_table

LEVELS = np.arange(40.0, 80, 5)


def curve(s, midpoint=55, slope=0.3, plateau=3000):
    return plateau * special.expit(slope * (s - midpoint))


def trials(levels=LEVELS, repeats=20, noise=0.0, **shape):
    s = np.tile(levels, repeats)
    scatter = np.random.default_rng(0).lognormal(0, noise, len(s))
    return {"intensity_pct": s, "mep_uv": curve(s, **shape) * scatter}


def test_fits_are_as_good_as_scipys():
    medians = curve(LEVELS) * np.random.default_rng(0).lognormal(0, 0.15, (40, len(LEVELS)))
    errors = np.square(fit_logistic(LEVELS, medians)(LEVELS) - medians).sum(axis=1)
    for row, error in zip(medians, errors, strict=True):
        best = optimize.curve_fit(curve, LEVELS, row, (55, 0.3, 3000))[0]
        assert error <= np.square(curve(LEVELS, *best) - row).sum() * (1 + 1e-5)


def test_spearman_matches_scipy():
    x, y = np.random.default_rng(0).integers(0, 6, (2, 40)).astype(float)
    assert_allclose(spearman(x, x + 3 * y), stats.spearmanr(x, x + 3 * y))


def test_a_worked_example(run, saved):
    table = run("iocurve", saved(**trials())).table
    assert table["status"].tolist() == ["ok"]
    assert_allclose(
        [table[name][0] for name in ("midpoint", "slope", "plateau_uv")], [55, 0.3, 3000]
    )
    for pct in (10, 20, 30, 50, 70, 90):
        assert curve(table[f"intensity_{pct}"][0]) == pytest.approx(30 * pct)
    assert curve(table["intensity_1mv"][0]) == pytest.approx(1000)


@pytest.mark.parametrize(
    ("design", "status", "given", "null"),
    [
        ({"slope": -0.2}, "falling", "midpoint", "intensity_50"),
        ({"slope": 0, "noise": 0.3}, "flat", "plateau_uv", "midpoint"),
        ({"plateau": 0}, "flat", "plateau_uv", "slope"),
        ({"midpoint": 74}, "no plateau", "intensity_1mv", "intensity_90"),
        ({"midpoint": 38}, "no foot", "intensity_90", "intensity_10"),
        ({"midpoint": 57, "slope": 9}, "too steep", "midpoint", None),
        ({"levels": [50, 60]}, "too few intensities", "top_median_uv", "midpoint"),
        ({"levels": [50, 55, 70]}, "too few intensities", "midpoint", None),
        ({"plateau": 900}, "ok", "intensity_20", "intensity_1mv"),
        ({"repeats": 1}, "ok", "midpoint", "midpoint_low"),
    ],
)
def test_doubtful_curves_give_what_they_can(run, saved, design, status, given, null):
    outcome = run("iocurve", saved(**trials(**design)), "-n", 100)
    assert outcome.table["status"].tolist() == [status]
    assert np.isfinite(outcome.table[given][0]) and (not null or np.isnan(outcome.table[null][0]))
    assert (status in outcome.stderr) == (status != "ok")


@pytest.mark.slow
def test_intervals_cover_and_shifts_are_found(run, saved):
    person, target, s, _ = np.reshape(np.meshgrid(range(60), [0, 1], LEVELS, range(30)), (4, -1))
    sizes = curve(s, 55 - 3 * target) * np.random.default_rng(0).lognormal(0, 0.3, len(s))
    names = np.array(["peak", "trough"])[target.astype(int)]
    path = saved(person=person, target=names, intensity_pct=s, mep_uv=sizes)
    table = run("iocurve", path, "--by", "person", "--by", "target", "-n", 200).table
    trough = table.take(table["target"] == "trough")
    assert np.isnan(table["shift"][table["target"] == "peak"]).all()
    assert np.median(trough["shift"]) == pytest.approx(-3, abs=0.3)
    assert np.mean(trough["shift_p_value"] < 0.05) > 0.7
    covered = [
        (trough[f"{name}_low{unit}"] <= truth) & (truth <= trough[f"{name}_high{unit}"])
        for name, unit, truth in [
            ("midpoint", "", 52),
            ("slope", "", 0.3),
            ("plateau", "_uv", 3000),
        ]
    ]
    assert 0.9 <= np.mean(covered) < 1


@pytest.mark.parametrize("levels", [np.arange(30.0, 101, 5), np.linspace(0, 100, 300)])
def test_flexible_finds_a_floor_and_an_asymmetric_rise(run, saved, levels):
    def gompertz(s):
        return 25 + 2000 * np.exp(-np.exp(np.minimum(-0.15 * (s - 55), 9)))

    s = np.resize(levels, 300)
    sizes = gompertz(s) * np.random.default_rng(0).lognormal(0, 0.1, 300)
    sizes[::50] *= 8  # stray trials
    table = run(
        "iocurve", saved(intensity_pct=s, mep_uv=sizes), "--model", "flexible", "-n", 0
    ).table
    assert table["status"][0] == "ok"
    found = gompertz(
        np.array([table[name][0] for name in ("threshold", "intensity_1mv", "midpoint")])
    )
    assert_allclose([*found, table["plateau_uv"][0]], [50, 1000, 1012, 2025], rtol=0.08)
    assert table["peak_slope_uv"][0] == pytest.approx(2000 * 0.15 / np.e, rel=0.1)


@pytest.mark.parametrize(
    ("design", "status"),
    [
        ({"slope": -0.2}, "falling"),
        ({"plateau": 0}, "flat"),
        ({"levels": [50, 60]}, "too few intensities"),
        ({"levels": [0, 55, 70]}, "too few intensities"),
        ({"midpoint": 38}, "no foot"),
        ({"midpoint": 57, "slope": 9}, "too steep"),
        ({"repeats": 1}, "ok"),
    ],
)
def test_flexible_flags_doubtful_curves(run, saved, design, status):
    outcome = run("iocurve", saved(**trials(**design)), "--model", "flexible", "-n", 100)
    assert outcome.table["status"].tolist() == [status]
    assert status in run("show", stdin=outcome).text


def test_a_schedule_is_balanced_and_in_percent_of_output(run, saved, tmp_path):
    columns = trials()
    path = saved(rmt=2 * columns["intensity_pct"], mep_uv=columns["mep_uv"])
    run("iocurve", path, "--intensity", "rmt", "--rmt", 50, "--save-schedule", tmp_path / "s.csv")
    schedule = read_table(tmp_path / "s.csv")
    pulses = list(zip(schedule["target"].tolist(), schedule["intensity_pct"].tolist(), strict=True))
    expected = {(target, s): 60 for target in ("peak", "trough") for s in (48, 52, 55, 58, 62)}
    assert Counter(pulses) == expected
    assert set(pulses[:10]) == set(expected) and pulses[:10] != pulses[10:20]


def test_a_schedule_never_exceeds_what_was_tested(run, saved, tmp_path):
    outcome = run("iocurve", saved(**trials(midpoint=71)), "--save-schedule", tmp_path / "s.csv")
    assert read_table(tmp_path / "s.csv")["intensity_pct"].max() == 75
    assert "stops there" in outcome.stderr


@pytest.mark.parametrize(
    ("design", "options", "status", "words"),
    [
        ({"slope": -0.2}, [], 1, "'falling'"),
        ({"midpoint": 80}, [], 1, "more than was tested"),
        ({"levels": 2 * LEVELS, "midpoint": 110, "slope": 0.15}, [], 1, "--rmt"),
        ({"midpoint": 71}, ["--model", "flexible"], 1, "--model logistic"),
        ({}, ["--intensity", "Intensity"], 2, "--rmt"),
        ({}, ["--target", "through"], 2, "through"),
    ],
)
def test_no_schedule_when_in_doubt(fails, saved, tmp_path, design, options, status, words):
    arguments = [saved(**trials(**design)), "--save-schedule", tmp_path / "s.csv", *options]
    assert words in fails("iocurve", *arguments, status=status)
    assert not (tmp_path / "s.csv").exists()


def test_bad_input(fails, saved):
    assert "--intensity" in fails("iocurve", saved(mep_uv=[1, 2]))
    assert "-2 in row 2" in fails("iocurve", saved(mep_uv=[1, -2], intensity_pct=[1, 2]))
    assert "of its own" in fails("iocurve", saved(**trials(), status=["a"] * 160), "--by", "status")
