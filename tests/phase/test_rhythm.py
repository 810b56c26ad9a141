"""The rhythm's own phase against a planted source, and the scores with no rhythm to find."""

import numpy as np
import pytest
from recordings.writers import brainvision
from scipy import signal as dsp

from tmscli.phase.calibration import Level
from tmscli.phase.estimator import Task
from tmscli.phase.firing import FiringRule
from tmscli.phase.frontend import Sensors
from tmscli.phase.peak import find_peak
from tmscli.phase.scoring import Rehearsal, score
from tmscli.phase.tracker import Tracker
from tmscli.simulation.person import Person, Traits
from tmscli.stats.circular import wrap_deg

SFREQ = 250
SURE = {"confidence": Level(0.9)}
MU = Task(SFREQ, (8, 13), 10.5)


def shaped(density, seconds, seed):
    """An analytic signal whose real part has this one-sided density in µV²/Hz."""
    n = seconds * SFREQ
    hertz = np.maximum(np.fft.rfftfreq(n, 1 / SFREQ), 0.5)
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=n))
    return dsp.hilbert(np.fft.irfft(white * np.sqrt(density(hertz) * SFREQ / 2)))


def noise(seconds, seed=0, exponent=1.0):
    """1 µV²/Hz at 10 Hz."""
    return shaped(lambda hertz: (hertz / 10) ** -exponent, seconds, seed).real


def source(seconds, centre_hz=10, height=15):
    return shaped(lambda hertz: height * np.exp(-((hertz - centre_hz) ** 2) / 1.5), seconds, 99)


@pytest.fixture
def write(tmp_path):
    def make(samples, name="rest", markers=()):
        path = tmp_path / f"{name}.vhdr"
        brainvision(path, samples[None], ["C3"], SFREQ, markers, dtype="<f4")
        return path

    return make


@pytest.mark.parametrize("centre_hz", [10, 12.6])
def test_a_planted_peak_has_its_height_power_and_frequency(centre_hz):
    planted = source(240, centre_hz).real
    samples = planted + noise(240)
    samples[10_000:10_500] += np.random.default_rng(1).normal(0, 200, 500)
    peak = find_peak(samples, MU)
    assert peak.snr_db == pytest.approx(10 * np.log10(1 + 1.5 * centre_hz), abs=1.5)
    assert peak.rhythm.mean() == pytest.approx(planted.var(), rel=0.1)
    assert peak.mean_frequency_hz(SFREQ) == pytest.approx(centre_hz, abs=0.15)


def test_noise_muscle_and_a_neighbours_flank_are_no_peak():
    for seed in range(60):
        samples = noise([10, 30, 120][seed % 3], seed, exponent=seed / 30)
        assert not find_peak(samples, MU).is_clear
    muscle = shaped(lambda hertz: 20 / (1 + (13 / hertz) ** 8), 120, 1).real
    assert not find_peak(noise(120) + muscle, MU).is_clear
    assert not find_peak(noise(120) + source(120, 6.5, 100).real, MU).is_clear


@pytest.mark.parametrize(("seed", "messy"), [(0, False), (1, True)])
def test_pulses_hit_a_simulated_persons_source_as_often_as_stated(fit, seed, messy):
    weights = {"C3": 1.0} | dict.fromkeys(["FC1", "FC5", "CP1", "CP5"], -0.25)
    person, rule = Person(seed, SFREQ, tuple(weights), Traits(messy=messy)), FiringRule(180, 0.008)
    rest, later = person.read(120 * SFREQ), person.read(240 * SFREQ)
    sensors = Sensors(weights, SFREQ)
    model = fit("rhythm", rest.data_uv[:5], SFREQ, rule=rule, sensors=sensors, gates=SURE)
    estimates = Tracker(model).push(later.data_uv[:5, :-2])
    scores = score(Rehearsal(estimates, later.data_uv[0, :-2], later.mu[2:], rule))
    assert scores["fired"]["within_45_pct"] >= 90
    assert scores["fired"]["n"] >= 15 * 4
    for fifth in scores["confidence_quintiles"]:
        assert fifth["observed_pct"] == pytest.approx(fifth["stated_pct"], abs=5)


def test_artefacts_and_loud_noise_do_not_pass_for_a_rhythm_and_hum_does_no_harm(fit):
    model = fit("rhythm", source(120).real + noise(120), SFREQ, gates=SURE)

    def passed(samples):
        return Tracker(model).push(samples[None]).passed

    time_s, quiet = np.arange(60 * SFREQ) / SFREQ, noise(60, seed=1)
    assert passed(quiet).mean() < 0.01
    assert passed(5 * quiet).mean() < 0.01
    assert passed(quiet + 100 * (time_s % 2 > 1)).mean() < 0.01
    usual = source(60).real + quiet
    hum = 50 * np.sin(2 * np.pi * 50 * time_s)
    assert passed(usual + hum).mean() == pytest.approx(passed(usual).mean(), abs=0.02)


def test_noise_draws_warnings_and_no_rhythm_model(run, fails, write, tmp_path):
    path, model = write(noise(60)), tmp_path / "m.npz"
    assert "no clear rhythm" in fails("phase-sim", path, "--method=rhythm", "--save-model", model)
    assert not model.exists()
    outcome = run("phase-sim", path, "--method=learned", "--method=rhythm", "--save-model", model)
    result = outcome.table.results["phase-sim"]
    assert "no clear rhythm in 8-13 Hz" in outcome.stderr
    assert list(result["methods"]) == ["learned"]
    assert result["rhythm_snr_db"] < 3
    assert "no clear peak" in run("show", stdin=outcome).text
    replay = ["--source", f"replay:{path}", "--speed=max", "--max-pulses=1"]
    assert "no clear rhythm" in run("trigger", *replay, "--model", model).stderr


@pytest.mark.parametrize("gate", ["--min-amplitude=50%", "--min-confidence=0.8"])
def test_the_score_with_no_rhythm_is_that_of_the_background_alone(run, write, gate):
    def result(samples):
        outcome = run("phase-sim", write(samples), gate, "--min-interval=0.5", "--loop-delay=20ms")
        return outcome.table.results["phase-sim"]

    both, alone = result(noise(400) + source(400).real), result(noise(400))
    assert both["within_45_pct"] > both["no_rhythm_within_45_pct"] + 15
    assert both["no_rhythm_within_45_pct"] == pytest.approx(alone["within_45_pct"], abs=3)
    for part, points in (("gated", 4), ("fired", 9)):
        expected = pytest.approx(alone[part]["within_45_pct"], abs=points)
        assert both[part]["no_rhythm_within_45_pct"] == expected


def test_a_saved_model_finds_the_source_in_trigger_and_in_features(run, write, tmp_path):
    planted, model, onsets = source(120), tmp_path / "m.npz", np.arange(2, 118) * SFREQ
    path = write(planted.real + noise(120), markers=[(n, "Stimulus,S  1") for n in onsets])
    options = ["--method=rhythm", "--method=learned", "--loop-delay=20ms", "--save-model", model]
    rhythm, learned = (
        run("phase-sim", path, *options).table.results["phase-sim"]["methods"].values()
    )
    assert (rhythm["gates"]["confidence"]["threshold"], len(rhythm["gates"])) == (0.9, 1)
    assert list(learned["gates"]) == ["amplitude"]
    assert "no clear rhythm" in run("phase-sim", write(noise(30), "n"), "--model", model).stderr

    replay = ["--source", f"replay:{path}", "--speed=max", "--max-pulses=20"]
    outcome = run("trigger", *replay, "--model", model, "--target=trough")
    assert "phase model" not in outcome.stderr
    assert outcome.table["confidence"].min() >= 0.9
    true_deg = np.degrees(np.unwrap(np.angle(planted)))
    landed_deg = np.interp(outcome.table["onset_s"] * SFREQ, np.arange(len(planted)), true_deg)
    assert np.mean(np.abs(wrap_deg(landed_deg - 180)) <= 45) >= 0.85

    slower = run("trigger", *replay[:3], "--max-pulses=1", "--model", model, "--loop-delay=40ms")
    assert "looks 20 ms ahead" in slower.stderr

    found_deg = run("features", path, "--kind=phase", "--model", model).table["phase_deg"]
    assert np.median(np.abs(wrap_deg(found_deg - true_deg[onsets]))) < 30


def test_real_people_without_mu_get_no_model_and_one_with_mu_does(run, fails, data):
    for name in ("S003R01", "S003R02", "S026R01", "S026R03"):
        path = data / "eegmmidb" / f"{name}.edf"
        assert "no clear rhythm" in fails("phase-sim", path, "--method=rhythm")
    outcome = run("phase-sim", data / "eegmmidb" / "S001R01.edf", "--method=rhythm")
    assert outcome.table.results["phase-sim"]["gated"]["within_45_pct"] > 90
