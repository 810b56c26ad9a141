"""Dry runs on recordings: the live loop against the offline commands."""

import numpy as np
import pytest

from tmscli.recordings.opening import open_recording
from tmscli.recordings.writers.base import Signal
from tmscli.recordings.writers.brainvision import write_brainvision
from tmscli.stats.circular import wrap_deg
from tmscli.tables.formats import read_table, write_table


@pytest.fixture
def replay(run, person):
    def invoke(*options, source=person.rest, **more):
        return run("trigger", "--source", f"replay:{source}", "--speed", "max", *options, **more)

    return invoke


def copy(source, path, markers=(), change=lambda data: data):
    with open_recording(source) as recording:
        picks = range(len(recording.channels))
        data = change(recording.read(picks, 0, recording.channels[0].n_samples))
        signals, sfreq = [Signal(name) for name in recording.names()], recording.sfreq(picks)
    with write_brainvision(path, signals, sfreq) as writer:
        writer.write(data)
        for onset_s in markers:
            writer.mark(round(onset_s * sfreq), "TMS")
    return path


@pytest.fixture(scope="module")
def cleaned(run, tmp_path_factory):
    """Labelled trials on a whole cap, from which ``clean`` has taken a channel and the eyes."""
    path = tmp_path_factory.mktemp("cleaned") / "cap.vhdr"
    run("simulate", "--pulses", 80, "--interval", 2.5, "--state-effect", 15, "-o", path)
    labels = run("label", stdin=run("mep", path, "--emg", "FDI"))
    return run("clean", "--exclude", "T7", "--eye-components", 1, stdin=labels)


@pytest.mark.parametrize(
    ("features", "decode"),
    [
        ("", ""),
        ("--psd welch --channels C3,C4 --window -0.6 -0.1", "--features power_C3_*"),
        ("--kind phase", "--features amplitude_uv"),
        ("--preset ermolova", "--method acsp --normalize"),
        ("--kind analytic", "--predictor both --window -0.3 -0.005"),
        ("--kind analytic --band 8 13 --band 13 30", "--method csp"),
        ("--kind analytic", "--method riemann --train-on mep"),
    ],
)
def test_the_live_score_is_the_offline_one(run, replay, cleaned, tmp_path, features, decode):
    trials, model = cleaned, tmp_path / "model.npz"
    described = run("features", *features.split(), stdin=trials)
    assert described.table.results["features"]["spec"]["projection"]
    run("decode", *decode.split(), "--save-model", model, stdin=described)
    rest = tmp_path / "rest.vhdr"
    run("simulate", "--pulses", 0, "--duration", 25, "-o", rest)
    states = ("--state", "high", "--state", "low")
    live = replay("--model", model, *states, "--max-pulses", 4, source=rest).table
    assert len(live) > 1
    assert ((live["score"] >= 0) == (live["target"] == "high")).all()

    fresh = run("features", copy(rest, tmp_path / "marked.vhdr", live["onset_s"])).table
    fresh.results["clean"] = trials.table.results["clean"]
    write_table(fresh, tmp_path / "fresh.parquet")
    offline = run("features", tmp_path / "fresh.parquet", *features.split())
    offline = run("predict", "--model", model, stdin=offline).table
    np.testing.assert_allclose(live["score"], offline["score"], rtol=1e-4, atol=1e-5)


def test_a_centred_score_is_the_same_live_and_offline(run, replay, cleaned, tmp_path):
    model, rest = tmp_path / "model.npz", tmp_path / "rest.vhdr"
    spectral = run("features", "--kind", "spectral", "--band", "beta", stdin=cleaned)
    run("decode", "--save-model", model, stdin=spectral)
    run("simulate", "--pulses", 0, "--duration", 25, "-o", rest)
    live = replay("--model", model, "--state", "high", "--max-pulses", 5, source=rest).table
    marked = copy(rest, tmp_path / "marked.vhdr", live["onset_s"])
    offline = run("predict", marked, "--model", model).table
    assert len(live) > 2
    assert offline.results["predict"]["centred_on"] == "recording"
    np.testing.assert_allclose(live["score"], offline["score"], rtol=1e-3, atol=1e-6)


def predicted_pulses(run, recording, *options):
    pulses_s = run("phase-sim", recording, *options).table.numbers("pulse_s")
    return pulses_s[np.isfinite(pulses_s)]


@pytest.mark.parametrize("options", [(), ("--block", "20ms", "--loop-delay", "8ms")])
def test_pulses_fall_where_phase_sim_says(run, replay, person, options):
    options = ("--model", person.mu, "--target", "peak", *options)
    live = replay(*options)
    np.testing.assert_allclose(
        live.table["onset_s"], predicted_pulses(run, person.rest, *options), atol=1e-6
    )
    assert len(live.table) > 25
    assert live.table.results["trigger"]["accuracy"]["within_45_pct"] > 80


@pytest.mark.parametrize("method", ["learned", "ar"])
def test_on_real_eeg_pulses_fall_where_phase_sim_says(run, replay, data, tmp_path, method):
    rest, model = next(data.glob("eegmmidb/**/S001R01.edf")), tmp_path / "mu.npz"
    run("phase-sim", rest, "--spatial", "hjorth:C3", "--method", method, "--save-model", model)
    live = replay("--model", model, source=rest).table
    assert len(live) > 15
    np.testing.assert_allclose(
        live["onset_s"], predicted_pulses(run, rest, "--model", model), atol=1e-6
    )


def test_the_true_phase_is_that_of_phase_sim(run, replay, person):
    live = replay("--model", person.mu, "--target", "random").table
    offline = run("phase-sim", person.rest, "--model", person.mu).table
    known = np.isfinite(offline["true_phase_deg"])
    turned = np.unwrap(offline["true_phase_deg"][known], period=360)
    expected = np.interp(live["onset_s"], offline["time_s"][known], turned, np.nan, np.nan)
    assert np.nanmedian(abs(wrap_deg(live["true_phase_deg"] - expected))) < 0.5


def test_random_pulses_prefer_no_phase(replay, person):
    table = replay("--model", person.mu, "--target", "random", "--min-interval", 1).table
    assert len(table) > 50
    assert abs(np.exp(1j * np.radians(table["phase_deg"])).mean()) < 0.3


def test_phase_and_state_together(replay, person):
    models = ("--model", person.mu, "--model", person.state)
    table = replay(*models, "--target", "90", "--state", "low", "--max-pulses", 10).table
    assert set(table["target"]) == {"90+low"}
    assert (table["score"] < 0).all()
    assert (abs(wrap_deg(table["phase_deg"] - 90)) <= 8.01).all()


def test_confidence_and_dwell_hold_pulses_back(replay, person):
    options = ("--model", person.state, "--max-pulses", 10)
    plain = replay(*options).table
    level = np.median(plain["probability_high"])
    sure = replay(*options, "--state-confidence", level).table
    patient = replay(*options, "--dwell", 0.5).table
    assert sure["probability_high"].min() >= level > plain["probability_high"].min()
    assert patient["onset_s"][0] >= plain["onset_s"][0] + 0.499
    assert np.median(patient["score"]) > np.median(plain["score"])


def test_artefacts_in_a_recording_never_reach_an_estimate(replay, person):
    table = replay("--model", person.mu, "--max-pulses", 40, source=person.pulses).table
    with open_recording(person.pulses) as recording:
        artefacts_s = np.array([marker.onset_s for marker in recording.markers])
    since_s = table["onset_s"][:, None] - artefacts_s
    assert len(table) == 40
    assert not ((since_s > 0.005) & (since_s < 0.7)).any()
    assert table.results["trigger"]["faults"]["artefact"] > 30


def test_thresholds_follow_the_signal_to_hold_a_rate(replay, person, tmp_path):
    weak = copy(person.rest, tmp_path / "weak.vhdr", change=lambda data: data / 4)
    fixed = replay("--model", person.mu, source=weak).table
    paced = replay(
        "--model", person.mu, "--follow", 10, "--median-interval", 2.3, source=weak
    ).table
    assert len(fixed) < len(paced) / 4
    assert np.nanmedian(paced["interval_s"]) == pytest.approx(2.3, abs=0.25)


def test_a_design_is_balanced_and_follows_its_seed(replay, person):
    options = ("--model", person.mu, "--target", "peak", "--target", "trough", "--repeats", 3)
    first, again, other = (
        replay(*options, "--intensity", "0,50,60", "--seed", seed).table for seed in (1, 1, 2)
    )
    cells, counts = np.unique(
        [f"{a}{b}" for a, b in zip(first["target"], first["intensity_pct"], strict=True)],
        return_counts=True,
    )
    assert (len(cells), set(counts)) == (6, {3})
    assert list(first["target"]) == list(again["target"]) != list(other["target"])
    markers = first["intensity_pct"] == 0
    assert (first.is_null("trial") == markers).all()
    assert list(first["trial"][~markers]) == list(range(1, 13))
    assert set(first["status"][markers]) == {"marker"}


def test_a_schedule_is_followed_in_order_and_logged(replay, person, tmp_path):
    schedule, log = tmp_path / "schedule.csv", tmp_path / "log.csv"
    schedule.write_text("target,intensity_pct\npeak,50\n-90,0\nrandom,70\n")
    table = replay("--model", person.mu, "--schedule", schedule, "--log-file", log).table
    assert list(table["target"]) == ["peak", "270", "random"]
    assert list(table["intensity_pct"]) == [50, 0, 70]
    on_disk = read_table(log)
    assert list(on_disk["status"]) == ["dry-run", "marker", "dry-run"]
    np.testing.assert_allclose(on_disk["onset_s"], table["onset_s"], atol=1e-6)
    assert table.results["trigger"]["ended"] == "design"


def test_presets_set_the_papers_designs(replay, person):
    table = replay("--model", person.mu, "--preset", "gordon", "--intensity", 60).table
    assert set(table["target"]) == {"peak", "trough", "random"}
    assert np.nanmin(table["interval_s"]) >= 2.5
    accuracy = table.results["trigger"]["accuracy"]["targets"]
    peaks_deg = table["true_phase_deg"][table["target"] == "peak"]
    expected = np.angle(np.nanmean(np.exp(1j * np.radians(peaks_deg))), deg=True)
    assert set(accuracy) == {"peak", "trough"}
    assert accuracy["peak"]["mean_error_deg"] == pytest.approx(expected)
    table = replay("--model", person.mu, "--preset", "schaworonkow").table
    assert 1.5 <= np.nanmin(table["interval_s"]) < 2


def test_the_stream_can_be_recorded(replay, person, tmp_path):
    table = replay("--model", person.mu, "--max-pulses", 3, "--record", tmp_path / "a.vhdr").table
    with open_recording(tmp_path / "a.vhdr") as kept, open_recording(person.rest) as source:
        picks, n_samples = range(len(source.channels)), kept.channels[0].n_samples
        assert kept.names() == source.names()
        np.testing.assert_allclose(
            kept.read(picks, 0, n_samples), source.read(picks, 0, n_samples), atol=1e-3
        )
        onsets_s = [marker.onset_s for marker in kept.markers]
    np.testing.assert_allclose(onsets_s, table["onset_s"], atol=1e-3)


def test_a_run_without_pulses_names_the_obstacle(run, replay, person, tmp_path):
    dead = copy(person.rest, tmp_path / "dead.vhdr", change=lambda data: data[:, :5000] * 0)
    outcome = replay("--model", person.mu, source=dead)
    assert len(outcome.table) == 0
    assert "flat in" in outcome.stderr
    assert "0 (dry run)" in run("show", stdin=outcome).text


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("--arm", 2, "--arm needs --max-pulses"),
        ("--min-interval 0.9", 2, "0.9 s is not from 1 s"),
        ("--speed max --stimulator ttl:x --arm --max-pulses 1", 2, "dry-run stimulator only"),
        ("--stimulator magstim:x --arm --max-pulses 1", 2, "needs --intensity"),
        ("--stimulator ttl:x --intensity 40,50", 2, "cannot change the intensity"),
        ("--stimulator tms:x", 2, "is not one of"),
        ("--stimulator magstim:x --unlock-code 12", 2, "must have the form"),
        ("--intensity 81", 1, "over the cap of 80 %"),
        ("--intensity 50.5", 2, "whole number"),
        ("--target sideways", 2, "is not a target"),
        ("--target inf", 2, "is not a target"),
        ("--state high", 1, "needs a --model from decode"),
        ("--join 127.0.0.1", 2, "--join is for --source neurone"),
        (
            "--stimulator magpro:absent --intensity 40 --arm --max-pulses 1 -q",
            1,
            "cannot open absent",
        ),
    ],
)
def test_wrong_options_are_refused(fails, person, monkeypatch, tmp_path, options, status, words):
    monkeypatch.chdir(tmp_path)
    start = ("trigger", "--source", f"replay:{person.rest}", "--model", person.mu)
    assert words in fails(*start, *options.split(), status=status)
    assert not list(tmp_path.iterdir())


def test_wrong_inputs_are_refused(run, fails, person, tmp_path):
    other, log, schedule = tmp_path / "other.vhdr", tmp_path / "log.csv", tmp_path / "s.csv"
    run("simulate", "--pulses", 0, "--duration", 2, "--channels", "C3,Cz", "-o", other)
    start = ("trigger", "--speed", "max", "--source", f"replay:{other}", "--model")
    assert "has no channel FC1" in fails(*start, person.mu)
    run("simulate", "--pulses", 0, "--duration", 2, "--sfreq", 600, "-o", other)
    assert "whole multiple" in fails(*start, person.mu)
    assert "the stream has 600 Hz" in fails(*start, person.state)
    assert "same kind" in fails(*start, person.mu, "--model", person.mu)
    log.write_text("precious")
    assert "never replaced" in fails(*start, person.mu, "--log-file", log)
    assert log.read_text() == "precious"
    assert "never replaced" in fails(*start, person.mu, "--record", other)
    schedule.write_text("target,intensity_pct\npeak,50\npeak,\n")
    assert "row 2 of the schedule" in fails(*start, person.mu, "--schedule", schedule)


def test_a_phase_model_serves_a_faster_stream(run, replay, person, tmp_path):
    fast = tmp_path / "fast.vhdr"
    run("simulate", "--pulses", 0, "--duration", 30, "--sfreq", 5000, "--session", 2, "-o", fast)
    accuracy = replay("--model", person.mu, source=fast).table.results["trigger"]["accuracy"]
    assert abs(accuracy["mean_error_deg"]) < 20


def test_pulses_that_miss_their_phase_draw_a_warning(replay, person, tmp_path):
    """The other person's rhythm lies below the band, so the model follows what leaks into it."""

    def slow_rhythm(data):
        rng, times_s = np.random.default_rng(0), np.arange(data.shape[1]) / 1000
        sizes = rng.normal(0, 400, (len(data), 1))
        return rng.normal(0, 2, data.shape) + sizes * np.sin(2 * np.pi * 5 * times_s)

    other = copy(person.rest, tmp_path / "other.vhdr", change=slow_rhythm)
    for source in (person.rest, other):
        outcome = replay("--model", person.mu, "--max-pulses", 12, source=source)
        is_poor = outcome.table.results["trigger"]["accuracy"]["within_45_pct"] < 50
        assert ("the model is this person's" in outcome.stderr) == is_poor == (source == other)
