"""The hunt's limits for any responses, whole hunts in simulated time, and hunts by hand."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from live.rig import Hand, Rig, RigClock, load, person_feed

import tmscli
from tmscli.commands.hunt import manual
from tmscli.emg import hunting
from tmscli.emg.arriving import Response
from tmscli.emg.hunting import HuntPlan
from tmscli.errors import TmscliError
from tmscli.live.hunting import Hunt, HuntDesign
from tmscli.live.interlock import Interlock, Limits
from tmscli.live.muscle import Muscle
from tmscli.live.rules import Rules
from tmscli.live.stimulators.base import DryRun
from tmscli.tables.formats import read_table

pytestmark = pytest.mark.filterwarnings("ignore::tmscli.TmscliWarning")


def check_limits(intensities, spoiled, start, most):
    assert intensities[0] == start and min(intensities) >= 1 and max(intensities) <= most
    for (before, after), was_spoiled in zip(itertools.pairwise(intensities), spoiled, strict=False):
        assert after - before <= (0 if was_spoiled else 8)


@settings(max_examples=50)
@given(
    st.lists(st.sampled_from([False, False, True, None]), min_size=1, max_size=40),
    st.integers(10, 100),
    st.integers(0, 90),
    st.integers(1, 3),
)
def test_the_limits_hold_for_any_responses(hits, start, room, n_targets):
    plan = HuntPlan(start, min(start + room, 100), 10, 5, ("peak", "trough", "high")[:n_targets])
    pulses, answers = [], itertools.cycle(hits)
    while pulse := hunting.next_pulse(plan, pulses):
        pulses.append(pulse._replace(hit=next(answers)))
        assert len(pulses) <= 5 * 10 * n_targets
    _, intensities, heard = zip(*pulses, strict=True)
    check_limits(intensities, [hit is None for hit in heard], start, plan.max_pct)
    counts = [len(hunting.counted(pulses, target)) for target in plan.targets]
    assert max(counts) <= 10 and (hunting.failure(plan, pulses) or min(counts) >= 3)


def test_the_interlock_refuses_a_steep_rise_by_itself():
    clock = RigClock()
    interlock = Interlock(DryRun(), Limits(9, max_rise_pct=8), clock)
    interlock.connect()
    interlock.arm(40)
    interlock.saw_data(0, True)
    assert not interlock.pulse(0, 40, lambda: None)
    interlock.arm(48)
    assert interlock.pulse(0, 49, lambda: None) == "unarmed"
    with pytest.raises(TmscliError, match="more than 8 points"):
        interlock.arm(49)


def run_hunt(rig, start=35, most=80, n_pulses=12, targets=("random",), **more):
    """Without the interlock's own limit on a rise, so that the rule is what is tested."""
    hunt = Hunt(HuntPlan(start, most, n_pulses, 0, targets))
    muscle, limits = Muscle("FDI", patience_s=8), Limits(60, 1, most)
    more = {"rules": Rules(), "limits": limits, "muscle": muscle} | more
    table, _ = rig.run(design=HuntDesign.of(hunt), **more)
    assert [level for _, level in rig.unit.pulses] == list(table["intensity_pct"])
    assert not rig.unit.armed
    return hunt, table


@settings(max_examples=12)
@given(
    st.dictionaries(st.integers(1, 8), st.sampled_from(["flat", "missing", "tense", "misfire"])),
    st.sampled_from([15, 44, 200]),
    st.sampled_from(["magpro", "rapid-7"]),
)
def test_no_fault_in_the_emg_lets_the_intensity_rise(faults, threshold, kind):
    rig = Rig(kind, Hand(threshold, after_pulses=faults), n_block=40)
    rig.delay_s = 0.11 * ("tense" in faults.values())  # long enough to tense after the command
    if kind == "magpro" or rig.delay_s:
        faults |= {trial: "flat" for trial, fault in faults.items() if fault == "misfire"}
    event = "A" if rig.delay_s and rig.with_markers() else None
    _, table = run_hunt(rig, most=60, n_pulses=5, event=event)
    spoiled = [trial in faults for trial in table["trial"]]
    assert list(~table.kept()) == spoiled
    check_limits(list(table["intensity_pct"]), spoiled, 35, 60)


@pytest.mark.parametrize("kind", ["200", "magpro"])
def test_a_hunt_finds_the_threshold_of_a_simulated_person(kind):
    rig = Rig(kind, person_feed(rmt_pct=44), n_block=40)
    hunt, table = run_hunt(rig, n_pulses=20)
    hunt.check()
    assert table["threshold_low"][-1] < 44 < table["threshold_high"][-1] < 50
    found = tmscli.threshold(table, amplitude="hit")
    assert found["threshold"][0] == table["threshold"][-1]


def test_targets_are_hunted_in_turns(person):
    rig = Rig("magpro", person_feed(phase_effect_pct=20, state_effect_pct=0), n_block=20)
    hunt, table = run_hunt(rig, 45, targets=("peak", "trough"), rules=Rules(load(person.mu)))
    assert all(
        set(pair) == {"peak", "trough"} for pair in table["target"][table.kept()].reshape(-1, 2)
    )
    peak, trough = (hunting.estimate(hunt.pulses, name).value for name in ("peak", "trough"))
    assert peak > trough + 3
    check_limits(list(table["intensity_pct"]), ~table.kept(), 45, 80)


def test_a_size_that_noise_could_explain_is_neither_a_hit_nor_a_miss():
    hunt = Hunt(HuntPlan(40, 80))
    cells = hunt.hear(hunt.next(), Response("", {"mep_uv": 70, "responded": False}), "confirmed")
    assert (cells["reason"], hunt.next().intensity_pct) == ("unclear response", 40)


def test_no_response_at_the_limit_ends_the_hunt():
    hunt, table = run_hunt(Rig(feed=Hand(200), n_block=40), most=50)
    assert list(table["intensity_pct"]) == [35, 41, 48, 50, 50, 50]
    with pytest.raises(TmscliError, match=r"limit of 50 %.*electrodes.*coil's position"):
        hunt.check()


def test_a_coil_that_does_not_fire_never_raises_the_intensity():
    feed = Hand(after_pulses=dict.fromkeys(range(99), "misfire"))
    hunt, table = run_hunt(Rig("rapid-7", feed, n_block=40))
    assert list(table["intensity_pct"]) == [35] * 5
    with pytest.raises(TmscliError, match=r"no sign of a pulse.*switch"):
        hunt.check()


@pytest.mark.parametrize("fault", ["flat", "hum", "tense"])
def test_a_pulled_electrode_or_a_hand_that_stays_tense_ends_the_hunt_disarmed(fault, tmp_path):
    rig = Rig(feed=Hand(faults=[(fault, 3, 99)]), n_block=40)
    with pytest.raises(TmscliError, match=f"FDI is .*{fault}.*electrodes"):
        run_hunt(rig, log=tmp_path / "log.csv")
    assert rig.pulses_s.max() < 3.05 and not rig.unit.armed
    assert len(read_table(tmp_path / "log.csv")) == len(rig.unit.pulses) > 0


@pytest.fixture
def by_hand(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def answer(answers, *options, status=0):
        typed = "".join(f"{word}\n" for word in answers.split()).encode()
        return run("hunt", "--manual", "--pulses", 6, *options, stdin=typed, status=status)

    return answer


def test_a_hunt_by_hand_takes_answers_and_sizes_and_undoes_slips(by_hand, run):
    straight = by_hand("n n y s n 0.3mV 20")
    slipped = by_hand("u n y u n 0.3mV u Y s no 300 y u 20uV")
    for name in ("intensity_pct", "hit", "threshold"):
        np.testing.assert_array_equal(straight.table.numbers(name), slipped.table.numbers(name))
    table = straight.table
    assert table["hit"].tolist() == [False, False, True, None, False, True, False]
    check_limits(list(table["intensity_pct"]), ~table.kept(), 35, 80)
    assert f"Pulse 3 at {table['intensity_pct'][2]} %" in straight.stderr
    found = table.results["hunt"]
    assert found["threshold_low"] < found["threshold"] < found["threshold_high"]
    assert f"{found['threshold']:.1f} %" in straight.stderr
    assert f"{found['threshold']:.1f} [" in run("show", stdin=straight).text


def test_a_hunt_that_was_cut_off_resumes(by_hand):
    cut = by_hand("n 12 y s", "--log-file", "log.csv")
    assert "--resume log.csv" in cut.stderr
    assert cut.table.results["hunt"]["thresholds"][0]["status"] == "unfinished"
    assert "never replaced" in by_hand("y", "--log-file", "log.csv", status=1).stderr
    resumed = by_hand("u u y s n y n", "--resume", "log.csv").table
    whole = by_hand("n 12 y s n y n").table
    for name in ("trial", "intensity_pct", "mep_uv", "hit", "threshold"):
        np.testing.assert_allclose(resumed.numbers(name), whole.numbers(name), rtol=1e-9)
    assert len(read_table("log.csv")) == 7


def test_a_hunt_that_failed_on_spoiled_trials_resumes_at_the_same_intensity(by_hand):
    failed = by_hand("n s s s s s", "--log-file", "log.csv", status=1)
    assert "5 trials in a row were spoiled" in failed.stderr
    assert list(by_hand("y", "--resume", "log.csv").table["intensity_pct"]) == [35] + 6 * [41]


@pytest.mark.parametrize(
    ("answers", "words"),
    [("n maybe y", "'maybe' is not an answer"), ("n 0.35", "0.4mV"), ("n nan", "not an answer")],
)
def test_a_doubtful_answer_in_a_pipe_is_an_error_that_loses_nothing(by_hand, answers, words):
    assert words in by_hand(answers, "--log-file", "log.csv", status=1).stderr
    assert len(read_table("log.csv")) == 1


@pytest.mark.parametrize("name", ["rmt.parquet", "rmt.csv"])
def test_trigger_takes_only_a_finished_hunt(by_hand, run, fails, person, name):
    start = "trigger", "--source", f"replay:{person.rest}", "--speed", "max", "--target", "random"
    start += "--rmt", name, "--intensity", 120, "--repeats", 1
    by_hand("n n y n y n", "-o", name)
    assert run(*start).table["intensity_pct"][0] == round(1.2 * read_table(name)["threshold"][-1])
    for answers, status in (("n y", "unfinished"), ("y y y y y y", "no misses")):
        by_hand(answers, "-o", name)
        assert status in fails(*start)


def test_a_hunt_by_hand_reads_each_mep_from_the_stream(by_hand, monkeypatch):
    rig, hear = Rig(feed=Hand(45, after_pulses={2: "flat"}), n_block=20), Hunt.next

    def operate(hunt):  # sets the dial to what is named, and fires a second later
        if condition := hear(hunt):
            rig.unit.pulses.append((rig.clock.now() + 1, condition.intensity_pct))
            rig.with_markers().deliver()
        return condition

    monkeypatch.setattr(Hunt, "next", operate)
    monkeypatch.setattr(manual, "open_stream", lambda *_: rig.source)
    table = by_hand("", "--source", "rda:127.0.0.1", "--emg", "FDI", "--event", "A").table
    kept = table.take(table.kept())
    assert list(table["reason"]) == ["", "flat EMG"] + [""] * 5
    assert list(kept["hit"]) == list(kept["intensity_pct"] >= 45) == list(kept["mep_uv"] > 400)
    np.testing.assert_allclose(table["onset_s"], rig.pulses_s, atol=0.001)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "--source and --emg"),
        ("--manual --start 60 --max-intensity 55", "over --max-intensity"),
        ("--manual --stimulator magpro:tms", "leaves the pulses to you"),
        ("--manual --arm --max-pulses 9", "leaves the pulses to you"),
        ("--manual --source - --emg FDI", "needs --emg and --event"),
        ("--source - --emg FDI --resume log.csv", "is for --manual"),
        ("--source - --emg FDI --stimulator ttl:box", "cannot change the intensity"),
        ("--source replay:a.vhdr --emg FDI --stimulator magpro:tms --arm --max-pulses 9", "armed"),
    ],
)
def test_wrong_options_are_refused(fails, options, words):
    assert words in fails("hunt", *options.split(), status=2)
