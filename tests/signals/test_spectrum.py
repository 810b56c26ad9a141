import numpy as np
import pytest
from mne.time_frequency import psd_array_multitaper
from scipy import signal

from tmscli.commands.shared import rest
from tmscli.dsp.spectra import SpectrumEstimator
from tmscli.eeg import spectra
from tmscli.eeg.stability import stable_durations_s
from tmscli.recordings.opening import open_recording

WELCH = SpectrumEstimator.welch(250, 2)


def coloured(seconds=120, peak_db=0, sfreq=250):
    """Noise of density 100/f^1.5, which a bump at 10.2 Hz raises by ``peak_db``."""
    n = seconds * sfreq
    f = np.fft.rfftfreq(n, 1 / sfreq).clip(0.05)
    density = (
        100 / f**1.5 * (1 + (10 ** (peak_db / 10) - 1) * np.exp(-0.5 * ((f - 10.2) / 0.8) ** 2))
    )
    white = np.fft.rfft(np.random.default_rng(0).standard_normal(n))
    return np.fft.irfft(white * np.sqrt(density * sfreq / 2), n)


def test_welch_agrees_with_scipy():
    assert WELCH.power([coloured()]) == pytest.approx(signal.welch(coloured(), 250, nperseg=500)[1])


def test_slepian_tapers_agree_with_mne():
    samples = coloured(60)
    theirs, _ = psd_array_multitaper(
        samples.reshape(-1, 1250), 250, bandwidth=1.2, normalization="full", verbose="error"
    )
    ours = SpectrumEstimator.multitaper(250, 5).power([samples])
    assert ours[10:] == pytest.approx(theirs.mean(axis=0)[10:], rel=0.1)


def test_irasa_agrees_with_really_resampling():
    samples, means = coloured(peak_db=10), []
    for tenths in (n for n in range(11, 30) if n != 20):
        both = (signal.resample_poly(samples, *ratio) for ratio in ((tenths, 10), (10, tenths)))
        means.append(np.sqrt(np.prod([signal.welch(x, 250, nperseg=500)[1] for x in both], axis=0)))
    ours = spectra.irasa_spectrum([samples], WELCH, 30).aperiodic
    assert ours[3:] == pytest.approx(np.median(means, axis=0)[4:61], rel=0.1)


@pytest.mark.parametrize("method", ["irasa", "fit"])
@pytest.mark.parametrize(("planted_db", "included"), [(10, True), (3, False)])
def test_a_planted_peak_is_measured(run, save_eeg, tmp_path, method, planted_db, included):
    path = save_eeg(tmp_path / "x.vhdr", coloured(200, planted_db, 1000)[None], ["C3"], 1000)
    outcome = run("spectrum", path, "--spatial", "C3", "--method", method)
    table, result = outcome.table, outcome.table.results["spectrum"]
    assert result["peak_hz"] == pytest.approx(10.2, abs=0.5)
    assert result["peak_snr_db"] == pytest.approx(planted_db, abs=1)
    assert result["included"] is included
    assert table["aperiodic_uv2_hz"][table["frequency_hz"] == 36] == pytest.approx(
        100 / 216, rel=0.15
    )
    assert not outcome.stderr


def test_noise_has_no_peak_frequency():
    assert spectra.peak_frequency([coloured()], 250, (8, 13)) is None
    assert spectra.peak_frequency([coloured(peak_db=8)], 250, (8, 13)) == pytest.approx(
        10.2, abs=0.3
    )


def test_planted_slips_give_their_spacing_and_gaps_give_none():
    phase = 0.15 * np.arange(3000) + np.random.default_rng(0).uniform(-1e-3, 1e-3, 3000)
    for at in (200, 700, 950, 2000, 2750):
        phase[at:] += 2
    analytic = np.exp(1j * phase)
    analytic[1400:1500] = np.nan
    assert stable_durations_s(analytic, 250) == pytest.approx([2, 1, 3], abs=0.01)


def test_block_wise_decimation_agrees_with_scipy(save_eeg, tmp_path, monkeypatch):
    samples = np.random.default_rng(0).normal(0, 10, (2, 25_013)).astype("f4")
    monkeypatch.setattr(rest, "BLOCK_VALUES", 6000)
    with open_recording(save_eeg(tmp_path / "x.vhdr", samples, ["C3", "C4"], 5000)) as recording:
        blocks = list(rest.RestReader(recording, ["C3", "C4"], 45).blocks(lambda _: None))
    assert [follows for _, follows in blocks] == [False] + [True] * 8
    expected = signal.resample_poly(samples[:, :25_000], 1, 20, axis=1)[:, 10:-10]
    assert np.hstack([block for block, _ in blocks]) == pytest.approx(expected, abs=1e-4)


def test_filters_are_compared_side_by_side(run, resting):
    filters = ("hjorth:C3", "C3", "FC1:C3")
    outcome = run("spectrum", resting["path"], *(f"--spatial={text}" for text in filters))
    result = outcome.table.results["spectrum"]
    assert result["peak_hz"] == pytest.approx(
        resting["person"].anatomy.rhythms[0].frequency_hz, abs=0.4
    )
    assert result["filters"][0]["band_snr_db"] > result["filters"][1]["band_snr_db"]
    assert result["phase_correlation"][0][1] > 0.4
    assert result["phase_correlation"][0][2] < 0 < 0.6 < result["phase_locking"][0][2]
    assert "meets 5 dB" in run("show", stdin=outcome).text


def test_real_mu_is_found_by_both_papers_methods(run, data):
    path = data / "eegmmidb" / "S001R01.edf"
    for options in (["schaworonkow"], ["gordon", "--spatial", "hjorth:C3", "--band", 8, 13]):
        result = run("spectrum", path, "--preset", *options).table.results["spectrum"]
        assert result["included"]
        assert result["peak_hz"] == pytest.approx(12.2, abs=0.4)


def test_nan_and_artefacts_are_reported(run, save_eeg, tmp_path):
    samples = coloured(60, 10)[None]
    samples[0, 5000:5500], samples[0, 9000] = np.nan, 3000
    outcome = run("spectrum", save_eeg(tmp_path / "x.vhdr", samples, ["C3"]), "--spatial", "C3")
    assert "hold NaN" in outcome.stderr
    assert "1 artefacts" in outcome.stderr
    assert outcome.table.results["spectrum"]["duration_s"] == 58


def test_the_only_channel_is_the_default_and_its_padding_is_left_out(run, save_eeg, tmp_path):
    samples = coloured(60, 10)[None]
    plain, padded = (
        run("spectrum", save_eeg(tmp_path / "x.vhdr", own, ["Oz"])).table.results["spectrum"]
        for own in (samples, np.pad(samples, ((0, 0), (0, 15_000))))
    )
    assert plain["spatial"] == "Oz"
    assert padded == plain


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--spatial", "C3:Cz"), "Cz is flat"),
        (("--spatial", "C3:C4"), "cancel exactly"),
        (("--spatial", "Pz"), "no channel Pz"),
        (("--spatial", "C3:Fz", "--band", 120, 130), "Nyquist"),
        (("--spatial", "C3:Fz", "--band", 10, 10.1), "narrower"),
        (("--spatial", "C3:Fz", "--segment", 8), "without a break"),
        (("--spatial", "gone.csv"), "No such file"),
    ],
)
def test_what_cannot_be_measured_is_refused(fails, save_eeg, tmp_path, options, message):
    one = coloured(10)
    samples = np.array([one, one, 0 * one, one[::-1]])
    path = save_eeg(tmp_path / "x.vhdr", samples, ["C3", "C4", "Cz", "Fz"])
    assert message in fails("spectrum", path, *options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("channel,w\nC3,1\n", "no column 'weight'"),
        ("channel,weight\nC3,1\nc3,2\n", "twice"),
        ("channel,weight\nC3,1\nC4,\n", "no finite weight for C4"),
        ("channel,weight\nC3,0\n", "other than zero"),
        ("channel,weight\nC3,1\nE7,-1\n", "no channel E7"),
    ],
)
def test_a_bad_weights_table_is_refused(fails, resting, text, message):
    assert message in fails("spectrum", resting["path"], "--spatial", "-", stdin=text.encode())


def test_a_weights_table_is_never_overwritten(fails, resting, tmp_path):
    (path := tmp_path / "w.csv").write_text("channel,weight\nC3,1\n")
    assert "also an input" in fails(
        "spectrum", resting["path"], "--spatial", path, "-o", path, status=2
    )
