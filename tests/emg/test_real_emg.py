"""Real recordings, against what other toolboxes measured in them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tmscli.tables.formats import read_table


def test_brainvision_with_mains_noise(run, data):
    arguments = [
        data / "brainvision-emg" / "Example Data 1.vhdr",
        "--emg",
        "RFDI",
        "--event",
        "S255",
    ]
    with_hum = run("mep", *arguments, "--mains", 0).table.results["mep"]
    result = run("mep", *arguments).table.results["mep"]
    assert with_hum["median_uv"] == pytest.approx(777, abs=1)
    assert result["median_uv"] == pytest.approx(777, rel=0.03)
    assert (result["n_kept"], result["hum_hz"][0]) == (20, 60)


@pytest.mark.parametrize("person", ["ID01", "ID02", "ID04"])
def test_mepfeatx(run, data, person):
    reading = ["--variable", "meps", "--sfreq", 3000, "--tmin", "-50ms", "--unit", "uV"]
    ours = run("mep", data / "mepfeatx" / f"{person}.mat", *reading).table
    theirs = read_table(data / "mepfeatx" / f"{person}_features.csv")
    responded = theirs["Amplitude"] > 0
    assert ours["responded"].tolist() == responded.tolist()
    assert np.median(np.abs(ours["mep_uv"][responded] / theirs["Amplitude"][responded] - 1)) < 0.02
    assert np.median(np.abs(ours["latency_ms"] - theirs["Latency"])[responded]) < 1.5


def test_silent_periods_of_veta(run, data, tmp_path):
    theirs = read_table(data / "veta" / "CSP_published.csv")
    pulsed = theirs["artloc"] > 0
    sweeps = np.load(data / "veta" / "CSP_sweeps.npz")["ch1"][pulsed]
    samples = np.round(5000 * theirs["artloc"][pulsed]).astype(int)[:, None] + np.arange(-500, 2001)
    np.savez(tmp_path / "csp.npz", FDI=np.take_along_axis(sweeps, samples, axis=1))
    reading = ["--sfreq", 5000, "--tmin", -0.1, "--unit", "mV"]
    ours = run("mep", tmp_path / "csp.npz", *reading, "--silent-period").table
    start, end = (1000 * (theirs[f"ch1_CSP_{at}"] - theirs["artloc"]) for at in ("onset", "offset"))
    assert ours["keep"].all()
    assert np.median(np.abs(ours["silent_period_ms"] - (end - start)[pulsed])) < 10
    assert np.median(np.abs(ours["silent_end_ms"] - end[pulsed])) < 10


def test_paired_pulse_ratios_by_ced_state(run, data):
    arguments = [data / "ced-signal" / "example1.mat", "--emg", "FDI"]
    table = run("mep", *arguments, "--by", "state", "--control", 1).table
    ratios = [pair["median_ratio"] for pair in table.results["mep"]["conditions"]]
    assert_allclose(ratios, np.array([4.85, 4.09, 3.20, 4.69, 4.93, 4.71]) / 4.85, atol=0.005)
    assert table["mep_ratio"][table["state"] == 1].mean() == pytest.approx(1)


def test_the_rebound_of_real_artefacts_is_no_mep(run, data):
    table = run("mep", data / "brainsight" / "artefact.txt").table
    assert table["keep"].sum() > 70
    assert np.mean(table["mep_uv"][table["keep"]] >= 50) <= 0.1


def test_a_leg_behind_a_wireless_link(run, data):
    path = data / "other-emg" / "acqknowledge_example1.mat"
    outcome = run("mep", path, "--emg", "TA-CL", "--trigger-channel", "Stim")
    assert np.nanmin(outcome.table["latency_ms"]) > 45
    assert "--window 45ms 75ms" in outcome.stderr and "wireless" in outcome.stderr


def test_labcharts_silent_periods(run, data):
    whole, weak, resting = (
        run("mep", data / "labchart" / f"{name}.txt", "--emg", "Raw EMG 1", "--silent-period").table
        for name in ("nan-on-artefact", "weak-contraction", "nearly-at-rest")
    )
    assert whole["keep"].all() and np.isfinite(whole["silent_end_ms"]).all()
    assert weak["silent_end_ms"][1] == pytest.approx(165, abs=4)  # its first motor unit
    assert (resting["silent_reason"] == "too little activity").sum() >= 17


@pytest.mark.slow
def test_every_recruitment_curve_is_fitted_or_flagged(run, data):
    by = [
        word for name in ("Subject", "Intervention", "Time", "Channel") for word in ("--by", name)
    ]
    columns = ["--intensity", "Intensity", "--amplitude", "Response"]
    curves = run("iocurve", data / "recruitment" / "meps.csv", *columns, *by, "-n", 0).table
    rising = curves.take(np.isin(curves["Channel"], ["FDIr", "APBr"]))
    assert len(rising) == 256 and (rising["slope"] > 0).all()
    assert set(rising["status"]) == {"ok", "no plateau", "too steep"}
    assert np.isfinite(rising["intensity_20"][rising["status"] == "ok"]).all()
    assert set(curves["status"][curves["Channel"] == "FDIl"]) == {"falling", "flat"}
