"""Small, seeded versions of benchmarks/dose_accuracy.py."""

import numpy as np
import pytest

import tmscli
from tmscli.simulation.response import INPUT_SD_PCT, Muscle
from tmscli.tables.table import Table

pytestmark = pytest.mark.filterwarnings("ignore::tmscli.TmscliWarning")


def muscles(n_people, levels, repeats, shift=0):
    """Trials of the simulated muscle, in % of threshold, and each person's muscle."""
    rng, s = np.random.default_rng(3), np.tile(levels, repeats)
    people = [Muscle(rng, np.arange(60.0), 1) for _ in range(n_people)]
    drives = s - shift + INPUT_SD_PCT * rng.normal(size=(n_people, len(s)))
    sizes = [
        muscle.amplitude_uv(drive, rng.normal())
        for muscle, row in zip(people, drives, strict=True)
        for drive in row
    ]
    person = np.arange(n_people).repeat(len(s))
    return {"person": person, "intensity_pct": np.tile(s, n_people), "mep_uv": sizes}, people


def test_a_curve_that_still_rises_has_no_plateau():
    trials = Table(muscles(40, np.arange(90, 161, 10), 40)[0])
    with pytest.warns(tmscli.TmscliWarning, match="--model flexible"):
        assert np.mean(tmscli.iocurve(trials, by="person", n=0)["status"] == "no plateau") >= 0.85


def test_real_curves_cut_short_claim_no_plateau(data):
    real = tmscli.read_table(data / "recruitment" / "meps.csv")
    real = real.take(np.isin(real["Channel"], ["FDIr", "APBr"]) & (real["Intensity"] <= 120))
    by = ["Subject", "Intervention", "Time", "Channel"]
    curves = tmscli.iocurve(real, intensity="Intensity", amplitude="Response", by=by, n=0)
    assert len(curves) == 256 and np.mean(curves["status"] == "ok") <= 0.05


def test_flexible_gives_what_an_unsaturated_curve_supports():
    columns, people = muscles(20, np.arange(90, 141, 10), 15)
    table = tmscli.iocurve(Table(columns), by="person", model="flexible", n=100)
    curves = np.array([[muscle.amplitude_uv(s) for s in range(90, 141)] for muscle in people])
    slopes = np.diff(curves).max(axis=1)
    covered = [
        (table["threshold_low"] <= 100) & (table["threshold_high"] >= 100),
        (table["peak_slope_low_uv"] <= slopes) & (slopes <= table["peak_slope_high_uv"]),
    ]
    assert np.mean(covered) >= 0.9
    assert np.median(table["threshold_high"] - table["threshold_low"]) < 8
    assert np.isnan([table[name] for name in ("plateau_uv", "plateau_high_uv", "midpoint")]).all()
    assert (table["plateau_low_uv"] < [muscle.amplitude_uv(1e6) for muscle in people]).all()


def test_flexible_shifts_are_of_the_threshold_and_reach_group(tmp_path):
    pre, post = (muscles(1, np.arange(80, 131, 10), 20, shift)[0] for shift in (0, -8))
    columns = {name: np.r_[pre[name], post[name]] for name in pre}
    trials = Table(columns | {"time": np.repeat(["pre", "post"], 120)})
    curves = tmscli.iocurve(trials, by=["person", "time"], model="flexible", n=100)
    assert curves["shift_low"][0] < -8 < curves["shift_high"][0] < 0
    assert np.isfinite(tmscli.group(curves)["threshold"]).all()
    tmscli.plot(curves, output=tmp_path / "figure.svg")
    assert "post (no plateau)" in (tmp_path / "figure.svg").read_text()
