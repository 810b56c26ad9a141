"""The analytic signal against SciPy, and both it and the phase at the pulse against tones."""

import numpy as np
import pytest
from scipy import signal

from tmscli.eeg import analytic
from tmscli.tables.formats import read_table

TONES = (10, 20), (24, 10)  # Hz, µV


def test_ermolova_preset_equals_her_steps_in_scipy(run, session):
    eeg = session(sfreq=5000, n_pulses=2)
    table = run("features", eeg.write(), "--preset", "ermolova").table
    assert table["analytic"].shape == (2, 30, 125)
    assert table["analytic"].dtype == np.complex64
    window = eeg.cut(1, -7500, -25)
    epoch = signal.resample_poly(signal.detrend(window - window.mean(axis=0)), 1, 5, axis=1)
    padded = np.hstack([epoch[:, :1000][:, ::-1], epoch, epoch[:, -1000:][:, ::-1]])
    filtered = signal.sosfilt(signal.butter(3, (8, 30), "bandpass", fs=1000, output="sos"), padded)
    whole = signal.hilbert(signal.resample_poly(filtered, 1, 4, axis=1))[:, 250:-250]
    n = epoch.shape[1]
    expected = whole[:, int(np.ceil((n - 499) / 4)) - 1 : n // 4]
    np.testing.assert_allclose(table["analytic"][1], expected, atol=1e-5)


@pytest.mark.parametrize("sfreq", [160, 600, 1000, 2048])
def test_a_filter_bank_gives_each_tone_its_amplitude_and_phase(run, session, sfreq):
    eeg = session(["C3", "C4"], sfreq)
    for lag, row in enumerate(eeg.samples):
        row[:] = sum(size * np.cos(2 * np.pi * hz * eeg.times - lag) for hz, size in TONES)
    options = "--kind analytic --reference none --band 7 14 --band 18 32 --window -1.5 -0.1"
    table = run("features", eeg.write(), *options.split()).table
    spec = table.results["features"]["spec"]
    assert table["analytic"].shape == (4, 2, 2, int(1.4 * spec["output_sfreq"] + 1e-6))
    middle = slice(60, -60)
    for band, (hz, size) in zip(table["analytic"][0], TONES, strict=True):
        c3, c4 = band[:, middle]
        np.testing.assert_allclose(abs(c3), size, rtol=0.08)
        np.testing.assert_allclose(np.angle(c3 / c4), 1, atol=0.08)
        # Without a delay, the phase is the tone's own, to within one sample.
        times = -1.5 + np.arange(band.shape[1])[middle] / spec["output_sfreq"]
        delay_s = np.angle(np.mean(np.exp(2j * np.pi * hz * times) / c3)) / (2 * np.pi * hz)
        assert abs(delay_s) < 1.1 / spec["output_sfreq"]


def test_a_window_too_long_to_fold_gives_the_same(run, session, monkeypatch):
    path = session(["C3", "C4"]).write()
    folded = run("features", path, "--kind", "analytic").table["analytic"]
    monkeypatch.setattr(analytic, "MOST_FOLDED_WEIGHTS", 0)
    direct = run("features", path, "--kind", "analytic").table["analytic"]
    np.testing.assert_allclose(direct, folded, atol=1e-5)


def with_rhythm(eeg, hz):
    """Put a 30 µV rhythm under C3, and return its phase at each pulse, in degrees."""
    eeg.samples /= 10
    eeg["C3"][:] += 30 * np.cos(2 * np.pi * hz * eeg.times)
    return 360 * hz * eeg.pulses / eeg.sfreq


def errors_deg(table, truth_deg):
    return abs((table["phase_deg"] - truth_deg + 180) % 360 - 180)


@pytest.mark.parametrize(
    ("hz", "options"),
    [(10.07, ""), (10.07, "--window -0.45 -0.03"), (6.43, "--band 5 8 --spatial C3:Cz")],
)
def test_the_phase_is_that_at_the_pulse(run, session, hz, options):
    eeg = session(n_pulses=8)
    truth_deg = with_rhythm(eeg, hz)
    table = run("features", eeg.write(), "--kind", "phase", *options.split()).table
    assert errors_deg(table, truth_deg).mean() < 10  # 5 ms too early would be 18° at 10 Hz
    assert table["amplitude_uv"] == pytest.approx(25, abs=6)  # a forecast dies away a little


def test_a_saved_model_finds_the_true_phase_of_a_simulated_person(run, fails, tmp_path):
    rest, pulses, truth, model = (
        tmp_path / name for name in ("rest.vhdr", "pulses.vhdr", "truth.parquet", "mu.npz")
    )
    cap = "--channels", "C3,FC1,FC5,CP1,CP5"
    run("simulate", *cap, "--pulses", 0, "--duration", 120, "--sfreq", 500, "-o", rest)
    run("simulate", *cap, "--pulses", 80, "--session", 2, "-o", pulses, "--truth", truth)
    run("phase-sim", rest, "--save-model", model)
    options = pulses, "--kind", "phase", "--model", model
    table = run("features", *options).table
    assert np.mean(errors_deg(table, read_table(truth)["true_mu_phase_deg"]) < 45) > 0.6
    assert "start --window earlier" in fails("features", *options, "--window", -0.2, -0.005)
    assert "no channel FC1" in fails("features", *options, "--exclude", "FC1")
    assert "drop --band or --model" in fails("features", *options, "--band", "alpha", status=2)
