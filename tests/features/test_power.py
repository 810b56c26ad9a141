"""Band power against SciPy, and against signals whose power is known."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from tmscli.dsp.resampling import Downsampler

BANDS = {
    "broadband": (4, 100),
    "theta": (4, 7),
    "alpha": (8, 12),
    "beta": (13, 35),
    "low_gamma": (36, 58),
    "high_gamma": (62, 100),
}


@given(
    n_samples=st.integers(16, 1500),
    sfreq=st.sampled_from([160, 500, 512, 1000, 2048, 3000, 5000]),
    target=st.sampled_from([125, 250, 500]),
)
def test_downsampling_equals_scipy(n_samples, sfreq, target):
    rows = np.random.default_rng(n_samples).normal(size=(3, n_samples)).cumsum(axis=1) + 1e4
    up, down = min(Fraction(target, sfreq), Fraction(1)).as_integer_ratio()
    expected = signal.resample_poly(signal.detrend(rows), up, down, axis=1)
    np.testing.assert_allclose(Downsampler(n_samples, sfreq, target)(rows), expected, atol=1e-8)


def test_hussain_preset_equals_scipy_welch(run, session, matrix):
    eeg = session(sfreq=5000, n_pulses=3)
    eeg.samples[:] = eeg.samples.cumsum(axis=1) / 20  # power that spans decades
    table = run("features", eeg.write(), "--preset", "hussain").table
    names = [f"power_{channel}_{band}" for channel in eeg.names[:28] for band in BANDS]
    assert table.results["features"]["columns"] == names
    for trial, ours in enumerate(matrix(table)):
        window = eeg.cut(trial, -2525, -25)
        referenced = (window - window.mean(axis=0))[:28]  # TP9 and TP10 are in the average
        slow = signal.resample_poly(signal.detrend(referenced), 1, 10, axis=1)
        assert slow.shape == (28, 251)
        hz, psd = signal.welch(slow, 500, np.hamming(55), noverlap=27, nfft=2000, detrend=False)
        clear = (hz <= 58) | (hz >= 62)
        means = [psd[:, (hz >= low) & (hz <= high) & clear].mean(1) for low, high in BANDS.values()]
        np.testing.assert_allclose(ours, np.transpose(means).ravel(), rtol=1e-9)


def test_default_is_the_mean_of_two_sine_tapered_periodograms(run, session, matrix):
    eeg = session(["C3", "C4"], sfreq=200)
    table = run("features", eeg.write(), "--band", 8, 13, "--mains", 0, "--reference", "none").table
    window = eeg.cut(0, -101, -1)
    tapers = np.sin(np.pi * np.outer([1, 2], np.arange(1, 102)) / 102)
    spectra = [signal.periodogram(window, 200, taper, 800, "linear")[1] for taper in tapers]
    np.testing.assert_allclose(matrix(table)[0], np.mean(spectra, 0)[:, 32:53].mean(1), rtol=1e-9)
    assert table.results["features"]["columns"] == ["power_C3_8-13hz", "power_C4_8-13hz"]


@pytest.mark.parametrize("psd", ["multitaper", "welch"])
@pytest.mark.parametrize(("sfreq", "start"), [(1000, -0.505), (2048, -1.9)])
def test_white_noise_has_its_known_density(run, session, psd, sfreq, start):
    path = session(sfreq=sfreq, n_pulses=10).write()
    table = run("features", path, "--reference", "none", "--psd", psd, "--window", start, "-5ms")
    table = table.table
    for band in ("alpha", "beta", "low_gamma", "high_gamma"):
        mean = np.mean([table[name] for name in table.matching(f"power_*_{band}")])
        assert mean == pytest.approx(10**2 / (sfreq / 2), rel=0.1)


def test_default_tells_alpha_from_its_neighbours(run, session):
    eeg = session(["C3"])
    eeg["C3"][:] = 10 * np.cos(2 * np.pi * 10 * eeg.times + 1)
    table = run("features", eeg.write()).table
    wide = run("features", eeg.write(), "--band", 2, 22).table
    assert wide["power_C3_2-22hz"] * 20.25 == pytest.approx(10**2 / 2, rel=0.02)  # Parseval
    assert (table["power_C3_theta"] < 0.05 * table["power_C3_alpha"]).all()
    assert (table["power_C3_beta"] < 0.05 * table["power_C3_alpha"]).all()


@pytest.mark.parametrize("mains", [50, 60])
def test_default_ignores_mains_hum_and_drift(run, session, matrix, mains):
    eeg = session(["C3", "C4"])
    quiet = matrix(run("features", eeg.write()).table)
    hum = sum(300 / n * np.sin(2 * np.pi * n * mains * eeg.times + n) for n in (1, 2))
    eeg["C3"][:] += hum + 200 * eeg.times
    np.testing.assert_allclose(matrix(run("features", eeg.write()).table), quiet, rtol=0.02)


def test_bands_above_nyquist_are_cut_or_dropped(run, fails, session):
    path = session(["C3", "C4"], sfreq=100).write()
    outcome = run("features", path)
    assert "dropped high_gamma" in outcome.stderr
    assert "cut broadband, low_gamma at 47.5 Hz" in outcome.stderr
    assert outcome.table.results["features"]["spec"]["bands"]["low_gamma"] == [36, 47.5]
    assert not outcome.table.matching("*high_gamma")
    assert "lower --band" in fails("features", path, "--band", "high_gamma")


def test_alpha_rises_over_the_occiput_when_real_eyes_close(run, data):
    from tmscli.eeg.specs import make_extractor
    from tmscli.recordings.opening import open_recording

    folder = data / "eegmmidb"
    task = run("features", folder / "S001R03.edf", "--event", "T1", "--channels", "Oz").table
    extractor = make_extractor(task.results["features"]["spec"])

    def alpha(name):
        with open_recording(folder / name) as rest:
            picks, n = rest.pick(extractor.channels), extractor.n_samples
            powers = [extractor(rest.read(picks, at, at + n)) for at in range(0, 9000, 160)]
        return np.median(powers, axis=0)[extractor.columns.index("power_Oz_alpha")]

    assert alpha("S001R02.edf") > 5 * alpha("S001R01.edf")
