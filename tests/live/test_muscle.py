"""``trigger --emg``, ``--rmt`` and runs without a model, in simulated time."""

import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from live.rig import Hand, Rig, load, person_feed

import tmscli
from tmscli.emg.arriving import MEASURES
from tmscli.live.clock import Clock, VirtualClock
from tmscli.live.emulators.stream import Stream
from tmscli.live.interlock import Limits
from tmscli.live.muscle import Muscle, MuscleWatch
from tmscli.live.noise_watch import NoiseWatch
from tmscli.live.rules import Rules
from tmscli.live.sources.no_stream import NoStream
from tmscli.live.sources.replay import Replay
from tmscli.tables.formats import read_table

pytestmark = pytest.mark.filterwarnings("ignore::tmscli.TmscliWarning")
PLAIN = {"rules": Rules(), "muscle": Muscle("FDI"), "limits": Limits(99, 1)}


@pytest.mark.parametrize(("messy", "event"), [(False, None), (True, "A")])
def test_live_meps_are_those_of_mep_in_the_recording(tmp_path, messy, event):
    rig, record = Rig("ttl", person_feed(messy=messy), n_block=20), tmp_path / "run.vhdr"
    rig.events_after_s = (0.0,) * bool(event)
    files = {"record": record, "log": tmp_path / "log.csv"}
    table, result = rig.run(("random",), (60,), 15, event=event, **PLAIN, **files)
    offline = tmscli.mep(record, emg="FDI", event=event or "TMS")
    for name in MEASURES:
        np.testing.assert_allclose(table.numbers(name), offline.numbers(name), 1e-9, 1e-9)
    assert result["median_mep_uv"] == np.median(table["mep_uv"][table.kept()]) > 200
    # The log has each size as it was known at once, from the background so far.
    logged = read_table(tmp_path / "log.csv")
    assert list(logged["keep"]) == list(table["keep"])
    np.testing.assert_allclose(logged["mep_uv"][5:], table["mep_uv"][5:], rtol=0.1, atol=10)


def test_a_real_hand_at_rest_allows_pulses_and_gives_the_meps_of_mep(data):
    path = data / "brainvision-emg" / "Example Data 1.vhdr"
    offline = tmscli.mep(path, emg="RFDI", event="S255")
    with tmscli.open_recording(path) as recording:
        source = Replay(recording, ["RFDI"], VirtualClock())
        watch, faults, at_once_uv = MuscleWatch(Muscle("RFDI"), source), [], []
        source.start([watch.pick])
        for key, onset_s in enumerate(offline["onset_s"]):
            for time_s in onset_s + np.array([-0.5, -0.005, 0.15]):
                watch.push(*source.read(round(time_s * source.sfreq), np.inf)[:2])
                faults.append(watch.fault)
            at_once_uv.append(watch.response(key, onset_s).measures["mep_uv"])
    is_quiet = offline["pre_rms_uv"] < 15
    assert is_quiet.mean() > 0.8 and not any(np.array(faults[1::3])[is_quiet])
    np.testing.assert_allclose(at_once_uv, offline["mep_uv"], rtol=0.02, atol=5)
    sizes_uv = [measures["mep_uv"] for measures in watch.finish().values()]
    np.testing.assert_allclose(sizes_uv, offline["mep_uv"], rtol=1e-6)


@pytest.mark.parametrize("fault", ["tense", "flat", "missing", "hum"])
def test_no_pulse_while_the_muscle_is_not_at_rest(fault):
    rig, obstacles = Rig("ttl", Hand(faults=[(fault, 1.5, 6)]), n_block=4), set()
    rig.run(("random",), (60,), 3, lambda loop: obstacles.add(loop.obstacle), **PLAIN)
    assert rig.pulses_s[0] < 1.5 and 6.25 < rig.pulses_s[1] < 6.6
    assert any(text.startswith("FDI is") and fault in text for text in obstacles)


def test_hum_that_mep_removes_is_not_tension():
    rig = Rig("ttl", Hand(hum_uv=80), n_block=4, duration_s=6)
    table, _ = rig.run(("random",), (60,), 3, **PLAIN)
    assert list(table["keep"]) == [True] * 3 and table["pre_rms_uv"].max() < 4


@pytest.mark.parametrize(
    ("fault", "reason"),
    [("flat", "flat EMG"), ("missing", "missing samples"), ("misfire", "no pulse marker")],
)
def test_a_spoiled_trial_is_given_again_within_the_count(fault, reason):
    def run(most):
        rig = Rig("magpro", Hand(after_pulses={2: fault}), n_block=20).with_markers()
        settings = PLAIN | {"limits": Limits(most, 1), "event": "A"}
        return rig, *rig.run(("random",), (50, 55, 60), 1, **settings)

    rig, table, result = run(9)
    assert list(table["reason"]) == ["", reason, "", ""] and result["spoiled"] == {reason: 1}
    assert table["intensity_pct"][1] == table["intensity_pct"][2]
    assert sorted(table["intensity_pct"][table.kept()]) == [50, 55, 60]
    rig, table, result = run(3)
    assert (len(rig.unit.pulses), result["ended"], rig.unit.armed) == (3, "max-pulses", False)
    assert table["keep"][2]  # the last pulse is measured too


def test_the_muscle_moves_no_pulse(person):
    def pulses_s(**muscle):
        rig = Rig("magpro", person_feed(), n_block=4)
        rig.run(repeats=4, rules=Rules(load(person.mu)), **muscle)
        return rig.pulses_s

    np.testing.assert_allclose(pulses_s(muscle=Muscle("FDI", max_pre_rms_uv=99)), pulses_s())


def test_eeg_that_clean_would_reject_gives_no_pulse(person, tmp_path):
    cleaned = tmscli.clean(person.labels.table.take(np.arange(80)), max_trial_noise=2.5)
    tmscli.decode(tmscli.features(cleaned), save_model=tmp_path / "state.npz")
    model = load(tmp_path / "state.npz")
    watch = NoiseWatch(model.noise_limit)
    with tmscli.open_recording(person.pulses) as recording:
        picks = recording.pick(model.noise_limit["channels"])
        for row in np.argsort(cleaned["eeg_noise_ratio"])[[0, 40, -1]]:
            pulse = round(1000 * cleaned["onset_s"][row])
            for gain in (0.99, 1.01):  # just under and just over the limit, by clean's own ratio
                scale = gain * 2.5 / cleaned["eeg_noise_ratio"][row]
                watch.samples.push(scale * recording.read(picks, pulse - 1005, pulse - 4))
                assert bool(watch.objection()) == (gain > 1)

    def pulses_s(state):
        rig = Rig("ttl", person_feed(), n_block=20)
        read, noise = rig.source.feed.read, np.random.default_rng(0)
        loud = lambda n: noise.normal(0, 70, n) * (3 < rig.clock.now() < 8)  # noqa: E731
        rig.source.feed.read = lambda n: read(n) + np.outer(np.eye(10)[5], loud(n))
        rig.run(("random",), repeats=3, rules=Rules(None, state))
        return rig.pulses_s

    assert pulses_s(replace(model, noise_limit=None))[1] < 5 and 8 < pulses_s(model)[1] < 9.2


def test_a_sweep_is_measured_off_the_loops_thread():
    source, hand = NoStream(Clock()), Hand()
    source.names = hand.names
    watch = MuscleWatch(Muscle("FDI"), source)
    hand.pulse(500, 70)
    watch.push(hand.read(700), 700)
    add = watch.sweeps.add
    watch.sweeps.add = lambda *sweep: time.sleep(0.05) or add(*sweep)
    assert watch.response(0, 0.5) is None
    assert watch.finish()[0]["mep_uv"] == pytest.approx(Hand.MEP_UV, rel=0.05)
    assert watch.response(0, 0.5).shows_artefact


def test_random_pulses_need_no_stream_and_are_jittered():
    rig = Rig()
    rig.source = NoStream(rig.clock)
    rig.deliver = lambda: None
    rig.run(("random",), repeats=15, rules=Rules(jitter_s=1), limits=Limits(99, 1))
    intervals_s = np.diff([time_s for time_s, _ in rig.unit.pulses])
    assert 1 <= intervals_s.min() < 1.3 and 1.7 < intervals_s.max() < 2.3


def test_an_emulated_hand_tenses_and_loses_its_electrode():
    packets = []
    stream = Stream(person_feed(), SimpleNamespace(send=packets.append), 200)
    for faults in (set(), {"tense"}, {"electrode"}):
        stream.step(0, faults)
    rest, tense, pulled = (packet[2].std(axis=1) for packet in packets)
    assert rest[-2] < 5 and tense[-2] > 30 and pulled[-2] == 0 and pulled[:-2].all()


@pytest.fixture
def blind(person):
    return "trigger", "--source", f"replay:{person.rest}", "--speed", "max", "--target", "random"


def test_intensities_in_percent_of_threshold(run, fails, blind, tmp_path):
    log = tmp_path / "log.csv"
    levels = "--intensity", "0,90,120", "--repeats", 5
    table = run(*blind, "--rmt", 47.6, *levels, "--log-file", log, "--emg", "fdi").table
    for rows in (table, read_table(log)):
        pairs = set(zip(rows["intensity_rmt_pct"], rows["intensity_pct"], strict=True))
        assert pairs == {(0, 0), (90, 43), (120, 57)}
    assert 2 <= np.nanmin(table["interval_s"]) < np.nanmax(table["interval_s"]) - 0.6
    assert "84 % of output (120 % of threshold) is over" in fails(*blind, "--rmt", 70, *levels)
    assert "give that as --rmt" in fails(*blind, *levels, status=2)
    assert "there are none" in fails(*blind, "--rmt", 50)
    assert "no finished hunt" in fails(*blind, "--rmt", log, *levels)


def test_a_schedule_in_percent_of_threshold(run, fails, blind, tmp_path):
    start = *blind[:-2], "--schedule", tmp_path / "s.csv"
    start[-1].write_text("target,intensity_rmt_pct\nrandom,130\nrandom,80\n")
    assert list(run(*start, "--rmt", 50).table["intensity_pct"]) == [65, 40]
    assert "give that as --rmt" in fails(*start)
    start[-1].write_text("target,intensity_pct,level_pct\nrandom,60,20\n")
    assert "drop --rmt" in fails(*start, "--rmt", 50)


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("", 2, "--model to aim with, or --target random"),
        ("--target trough", 1, "needs a --model"),
        ("--target random --emg FDI", 2, "--emg needs a stream"),
        ("--target random --max-pre-rms 10", 2, "is for --emg"),
        ("--target random --rmt 0", 2, "not a threshold"),
        ("--target random --source - --emg FDI --window 15 60", 2, "written like 20ms"),
    ],
)
def test_wrong_options_are_refused(fails, options, status, words):
    assert words in fails("trigger", *options.split(), status=status)
