"""The command, on recordings written here and on real ones."""

import numpy as np
import pytest
from recordings.writers import brainvision
from scipy import signal as dsp
from scipy import stats

from tmscli.phase.model import PhaseModel
from tmscli.stats.circular import wrap_deg
from tmscli.tables.models import read_model

HJORTH = ["C3", "FC1", "FC5", "CP1", "CP5"]
METHODS = ["learned", "ar", "echt", "etp", "sspe"]
ALL_METHODS = [f"--method={name}" for name in METHODS]


def result(outcome):
    return outcome.table.results["phase-sim"]


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    def make(samples, names=HJORTH, sfreq=500, markers=()):
        path = tmp_path_factory.mktemp("phase") / "rest.vhdr"
        brainvision(path, np.atleast_2d(samples), names, sfreq, markers, dtype="<f4")
        return path

    return make


@pytest.fixture(scope="module")
def samples(rhythm):
    """80 s at 500 Hz, with mu under C3 and a common signal that the Laplacian removes."""
    noise = np.random.default_rng(0).normal(0, 2, (5, 40_000))
    noise[0] += rhythm(80, 500)
    return (noise + rhythm(80, 500, hertz=9, seed=1)).astype("f4").astype(float)


@pytest.fixture(scope="module")
def rest(write, samples):
    return write(samples)


def scipy_phase_deg(samples, band=(8, 13)):
    signal = samples[0] - samples[1:].mean(axis=0)
    filtered = dsp.filtfilt(dsp.firwin(501, band, pass_zero=False, fs=500), 1, signal)
    return np.degrees(np.unwrap(np.angle(dsp.hilbert(filtered))))


def test_the_table_holds_the_scores_and_scipy_holds_the_truth(run, rest, samples):
    outcome = run("phase-sim", rest, "--loop-delay", "10ms", "--target", "peak", "--block", "20ms")
    table, found, time_s = outcome.table, result(outcome), np.arange(40_000) / 500
    assert not outcome.stderr
    assert table["time_s"][0] == pytest.approx(40.5, abs=0.01)
    true_deg, scored = scipy_phase_deg(samples), np.isfinite(table["true_phase_deg"])
    expected = np.interp(table["time_s"] + found["lookahead_s"], time_s, true_deg)
    assert np.percentile(np.abs(wrap_deg(table["true_phase_deg"] - expected)[scored]), 99) < 1
    errors = wrap_deg(table["phase_deg"] - table["true_phase_deg"])
    fired = np.isfinite(table["pulse_phase_deg"])
    landed = np.interp(table["pulse_s"][fired], time_s, true_deg)
    for scores, own in (
        (found, errors[scored]),
        (found["gated"], errors[scored & table["passed"]]),
        (found["fired"], wrap_deg(-landed)),
    ):
        assert scores["n"] == len(own) == sum(scores["error_counts"])
        assert scores["within_45_pct"] == pytest.approx(100 * np.mean(np.abs(own) <= 45))
        assert scores["circular_sd_deg"] == pytest.approx(stats.circstd(own, 180, -180), abs=0.2)
        assert scores["mean_error_deg"] == pytest.approx(stats.circmean(own, 180, -180), abs=0.2)
    assert found["gated"]["within_45_pct"] > found["within_45_pct"] + 5 > 75
    average = found["fired"]["average"]
    assert np.interp(0, average["time_s"], average["mean_uv"]) > 7


def test_methods_share_their_instants_and_learned_wins(run, rest):
    outcome = run("phase-sim", rest, *ALL_METHODS)
    table, methods = outcome.table, result(outcome)["methods"]
    times = [table["time_s"][table["method"] == name] for name in METHODS]
    assert all(np.array_equal(own, times[0]) for own in times)
    assert len({scores["n"] for scores in methods.values()}) == 1
    assert min(methods, key=lambda name: methods[name]["circular_sd_deg"]) == "learned"
    assert "sspe" in run("show", stdin=outcome).text


def test_the_scored_part_shapes_nothing_in_the_model(run, write, rest, samples, tmp_path):
    changed = samples.copy()
    changed[:, 20_010:] = 5 * samples[:, :20_009:-1]
    options = ["--centre-on-peak", "--max-instability", "80%", "--median-interval", 2.3]
    models = []
    for path in (rest, write(changed)):
        run("phase-sim", path, *options, "--save-model", tmp_path / "m.npz")
        models.append(read_model(tmp_path / "m.npz"))
    assert models[0].meta["phase"] == models[1].meta["phase"]
    np.testing.assert_equal(models[0].arrays, models[1].arrays)
    assert np.mean(models[0].meta["phase"]["task"]["band"]) == pytest.approx(10.3, abs=0.3)


def test_a_saved_model_repeats_its_score_without_its_calibration_data(run, rest, tmp_path):
    path = tmp_path / "m.npz"
    gates = ["--min-confidence", 0.8, "--max-range", "95%", "--max-blink", "90%"]
    first = result(
        run(
            "phase-sim",
            rest,
            *gates,
            "--blink-lead",
            "FC1:FC5",
            "--target",
            90,
            "--save-model",
            path,
        )
    )
    assert list(first["gates"]) == ["confidence", "range", "blink"]
    assert first["gates"]["confidence"]["within_45_gain_pct"] > 3
    assert first["gates"]["confidence"]["pulses_lost_pct"] >= 0
    assert first["gated"]["within_45_pct"] > 80
    again = run("phase-sim", rest, "--model", path)
    assert "first 40 s" in again.stderr
    assert again.table["time_s"][0] < 1
    assert result(again)["circular_sd_deg"] == pytest.approx(first["circular_sd_deg"])
    assert result(again)["firing"]["target_deg"] == 90
    stored = read_model(path, "phase")
    model = PhaseModel.from_stored(stored.meta, stored.arrays)
    assert model.validation["gated"] == first["gated"]
    assert model.doubt is None
    assert "within ±45°" in run("show", path).text


def test_calibration_may_be_another_recording_at_another_rate(
    run, fails, write, rhythm, rest, tmp_path
):
    names = [name.lower() for name in HJORTH]
    other = write([rhythm(30, 1000, seed=seed) for seed in range(5, 10)], names, 1000)
    found = result(run("phase-sim", rest, "--calibrate", other, "--save-model", tmp_path / "m.npz"))
    assert found["scored_s"] > 77
    assert found["within_45_pct"] > 75
    assert abs(found["mean_error_deg"]) < 4
    assert "same data" in fails("phase-sim", rest, "--calibrate", rest)
    assert "calibrated on all of" in fails("phase-sim", other, "--model", tmp_path / "m.npz")


def test_schaworonkow_sets_its_rate_bands_and_power_gate(run, write, rhythm):
    outcome = run(
        "phase-sim",
        write(rhythm(40, 2000), ["C3"], 2000),
        "--preset",
        "schaworonkow",
        "--spatial=C3",
    )
    found, pulse_s = result(outcome), outcome.table["pulse_s"]
    assert (found["method"], found["rate_hz"], list(found["gates"])) == ("ar", 1000, ["power"])
    assert (found["band_hz"], found["truth_band_hz"]) == ([8, 12], [8, 13])
    assert np.diff(pulse_s[np.isfinite(pulse_s)]).min() >= 1.5


@pytest.mark.parametrize("gate", ["amplitude", "power"])
def test_a_tuned_gate_holds_its_median_interval_on_later_data(run, write, rhythm, gate):
    options = [f"--min-{gate}=auto", "--min-interval=1.5", "--median-interval=2"]
    found = result(run("phase-sim", write(rhythm(600, 100), ["C3"], 100), *options))
    assert found["fired"]["median_interval_s"] == pytest.approx(2, abs=0.25)
    assert found["gates"][gate]["pulses_lost_pct"] > 20


def test_stated_probabilities_hold_on_later_data(run, write, rhythm):
    fifths = result(run("phase-sim", write(rhythm(900, 100), ["C3"], 100)))["confidence_quintiles"]
    stated = [fifth["stated_pct"] for fifth in fifths]
    assert [fifth["observed_pct"] for fifth in fifths] == pytest.approx(stated, abs=5)
    assert stated[-1] > stated[0] + 30


def test_gordon_uses_its_montage_eye_leads_and_four_gates(run, write, rhythm, tmp_path):
    names = ["AFF1h", "AFp1", "AFF2h", "FFC1h", "AFF5h", "EOG1", "EOG2", "Fp1", "Fp2"]
    samples = np.random.default_rng(0).normal(0, 2, (9, 40_000))
    samples[0] += rhythm(80, 500, hertz=6.5)
    samples[-2:, 30_000:30_100] += 150 * np.hanning(100)
    model = tmp_path / "m.npz"
    outcome = run("phase-sim", write(samples, names), "--preset", "gordon", "--save-model", model)
    table, found = outcome.table, result(outcome)
    assert not outcome.stderr
    assert set(found["gates"]) == {"amplitude", "instability", "range", "blink"}
    assert found["gates"]["instability"]["within_45_gain_pct"] > 0
    assert found["gated"]["within_45_pct"] > found["within_45_pct"] + 5
    blinking = table["time_s"][table["blink_uv"] > 250]
    assert (blinking[0], blinking[-1]) == pytest.approx((60.05, 60.9), abs=0.05)
    assert read_model(model).meta["phase"]["estimator"] == {
        "kind": "ar", "n_samples": 256, "n_edge": 35, "n_lags": 15, "n_forecast": 67,
    }  # fmt: skip


def test_gaps_nan_and_padding_are_not_scored(run, write, samples):
    spoiled = np.pad(samples, ((0, 0), (0, 10_000)))
    spoiled[:, 30_000:] += 5000
    spoiled[2, [5000, 25_000]] = np.nan, np.inf
    table = run("phase-sim", write(spoiled, markers=[(30_000, "New Segment,")])).table
    time_s = table["time_s"][np.isfinite(table["true_phase_deg"])]
    assert (time_s[0], time_s[-1]) == pytest.approx((41, 79), abs=0.02)
    assert np.abs(time_s[:, None] - [50, 60]).min() > 0.99
    assert not table["passed"][table["time_s"] > 80.6].any()


def test_offline_filtering_and_pulses_are_named(run, write, samples, tmp_path):
    filtered = dsp.sosfiltfilt(dsp.butter(4, 30, fs=500, output="sos"), samples)
    outcome = run("phase-sim", write(filtered), "--save-model", tmp_path / "m.npz")
    assert "looks filtered or upsampled offline" in outcome.stderr
    stored = read_model(tmp_path / "m.npz")
    assert "filtered offline" in PhaseModel.from_stored(stored.meta, stored.arrays).doubt
    pulsed = samples.copy()
    pulsed[0, 1000::2000] += 3000
    assert "20 large jumps" in run("phase-sim", write(pulsed)).stderr


def test_bad_signals_are_named(fails, write, samples, tmp_path):
    def message(data, names=HJORTH):
        return fails("phase-sim", write(data, names), "--save-model", tmp_path / "m.npz")

    assert "channel FC5 of" in message(samples * [[1], [1], [0], [1], [1]])
    assert "only NaN in channel C3" in message(samples * [[np.nan], [1], [1], [1], [1]])
    assert "bridged" in message(samples[[0] * 5])
    assert "no channel C3" in message(samples[1:], HJORTH[1:])
    assert "too little calibration data: 8.0 s" in message(samples[:, :8000])
    assert "too little calibration data" in message(samples[:, :20])
    assert not (tmp_path / "m.npz").exists()


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("--band 200 260", 1, "Nyquist limit of 250 Hz"),
        ("--resample 20", 1, "higher --resample"),
        ("--truth-band 100 130", 1, "Nyquist"),
        ("--truth-length 10ms", 1, "shorter than a cycle"),
        ("--spatial C3:FC1,Oz", 1, "no channel Oz"),
        ("--calibrate 0.98", 1, "left to score"),
        ("--max-blink 250", 1, "--blink-lead"),
        ("--method ar --ar-lengths 0.1 0.128 0.064 0.03 0.128", 1, "too short"),
        ("--band 0 4", 2, "x>0"),
        ("--calibrate 1", 2, "fraction"),
        ("--loop-delay 8", 2, "8ms"),
        ("--min-confidence 80", 2, "probability"),
        ("--min-amplitude half", 2, "50%"),
        ("--min-power auto", 2, "--median-interval"),
        ("--median-interval 1", 2, "longer than --min-interval 2"),
        ("--median-interval 3 --min-amplitude 2", 2, "no gate to tune"),
        ("--follow 30 --min-amplitude off", 2, "--follow needs"),
        ("--model m.npz --band 8 12", 2, "--model fixes what --band sets"),
    ],
)
def test_bad_options_are_named(fails, rest, options, status, words):
    assert words in fails("phase-sim", rest, *options.split(), status=status)


@pytest.mark.slow
def test_figures_are_drawn_even_when_no_gate_opens(run, rest, tmp_path):
    both = run("phase-sim", rest, "--method", "learned", "--method", "echt")
    shut = run("phase-sim", rest, "--min-amplitude", 1000)
    assert "amplitude 0 %" in shut.stderr
    assert "none" in run("show", stdin=shut).text
    for table, kind, words in (
        (both, "error-rose", f"echt: {result(both)['methods']['echt']['within_45_pct']:.0f} %"),
        (both, "locked-average", "aimed at 180°"),
        (both, "reliability", "Observed"),
        (shut, "error-rose", "learned: none"),
    ):
        run("plot", "--kind", kind, "-o", tmp_path / "figure.svg", stdin=table)
        assert words in (tmp_path / "figure.svg").read_text()


@pytest.mark.parametrize(
    "arguments",
    ["eegmmidb/S001R01.edf", "mu-1khz/eg_muRhythmData.mat --variable data --sfreq 1000 --unit uV"],
)
def test_on_real_eeg_learned_beats_the_forecast(run, data, arguments):
    name, *options = arguments.split()
    outcome = run("phase-sim", data / name, *options, "--method=learned", "--method=ar")
    learned, ar = result(outcome)["methods"].values()
    assert "warning" not in outcome.stderr
    assert learned["circular_sd_deg"] < ar["circular_sd_deg"] - 8
    assert learned["gated"]["within_45_pct"] > 79
