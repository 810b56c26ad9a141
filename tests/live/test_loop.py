"""The whole loop with real drivers and emulated devices, in simulated time."""

import errno
import os
from types import SimpleNamespace

import numpy as np
import pytest
from live.rig import Rig, Tone, load, person_feed
from scipy.stats import mannwhitneyu

from tmscli.errors import TmscliError
from tmscli.live.design import Condition, Design, Target
from tmscli.live.interlock import Limits
from tmscli.live.rules import Rules
from tmscli.live.signal_path import Screening
from tmscli.live.stimulators import magpro, magstim
from tmscli.phase.model import uncalibrated_model
from tmscli.recordings.opening import open_recording
from tmscli.stats.circular import wrap_deg
from tmscli.tables.formats import read_table

LINKED = ["200", "bistim", "rapid-6", "rapid-7", "rapid-9", "magpro"]
CODE = "1234-12345678-ab"
STEADY = SimpleNamespace(  # a state model that always finds the high state
    extractor=SimpleNamespace(channels=["C3"], sfreq=1000.0, first_sample=-104, n_samples=100),
    score=lambda window: 1.0,
    probability_high=lambda score: 0.9,
)


def fire_commands(rig):
    return sum(data in (magstim.FIRE_FRAME, magpro.FIRE_FRAME) for data in rig.link.sent)


@pytest.mark.parametrize("line", [None, 4, "rts"])
@pytest.mark.parametrize("kind", LINKED)
def test_each_stimulator_fires_the_design_and_ends_disarmed(kind, line):
    rig = Rig(kind, line=line)
    table, result = rig.run(intensities=(30, 45), repeats=2)
    assert [intensity for _, intensity in rig.unit.pulses] == list(table["intensity_pct"])
    assert len(table) == rig.unit.n_fire_commands == 4
    assert fire_commands(rig) == (0 if line else 4)
    assert set(table["status"]) == {"confirmed" if kind == "magpro" else "commanded"}
    assert np.abs(wrap_deg(3600 * rig.pulses_s - 180)).max() < 10
    assert not (rig.unit.armed or rig.link.is_open or rig.box.is_open)
    assert result["ended"] == "design"


def test_a_ttl_line_starts_and_ends_low():
    rig = Rig("ttl", line=5)
    rig.run(repeats=2)
    assert rig.box.sent == [b"\0", b"\5", b"\0", b"\5", b"\0"]
    rig = Rig("ttl", line="dtr")
    rig.run(attend=lambda loop: loop.log.rows and loop.stop("key"))
    assert rig.box.lines == [("dtr", False), ("dtr", True), ("dtr", False)]


@pytest.mark.parametrize(
    ("kind", "intensity", "least_s"),
    [("200", 49, 2), ("200", 50, 3), ("200", 80, 4), ("bistim", 30, 4), ("rapid-9", 80, 1)],
)
def test_the_recharge_time_outranks_a_shorter_interval(kind, intensity, least_s):
    rig = Rig(kind)
    rig.run(intensities=(intensity,), limits=Limits(9, min_interval_s=1))
    assert least_s <= np.diff(rig.pulses_s).min() < least_s + 0.5


def test_max_pulses_ends_an_endless_design():
    rig = Rig()
    _, result = rig.run(repeats=None, limits=Limits(2))
    assert (len(rig.unit.pulses), result["ended"], rig.unit.armed) == (2, "max-pulses", False)


def test_markers_neither_arm_nor_fire():
    rig, armed = Rig(), []
    table, _ = rig.run(intensities=(0,), attend=lambda loop: armed.append(rig.unit.armed))
    assert list(table["status"]) == ["marker"] * 3
    assert rig.unit.n_fire_commands == 0 and not any(armed)


def test_pulses_fall_between_blocks_and_ahead_of_the_loop_delay():
    rig = Rig("ttl", n_block=40, lag=lambda time: 0.002)
    model = uncalibrated_model({"C3": 1}, 1000, (8, 13))
    rig.run(targets=("45",), repeats=5, rules=Rules(model, loop_delay_s=0.011))
    assert np.abs(wrap_deg(3600 * (rig.pulses_s + 0.011) - 45)).max() < 10


def test_random_pulses_wait_up_to_100_ms():
    rig = Rig("ttl")
    rig.run(targets=("random",), repeats=30, limits=Limits(99, min_interval_s=1))
    waits_s = np.diff(rig.pulses_s) - 1
    assert 0 <= waits_s.min() < 0.02 and 0.08 < waits_s.max() <= 0.105


def test_the_estimator_is_blanked_after_a_pulse():
    rig = Rig("ttl")
    rig.run(limits=Limits(9, min_interval_s=1), screening=Screening(blank_s=1.5))
    assert np.diff(rig.pulses_s).min() >= 1.5 + 0.5  # and then its window has to refill


@pytest.mark.parametrize(
    ("fault", "change"),
    [
        ("missing", lambda time, values: np.where(np.rint(time * 1000) % 300, values, np.nan)),
        ("missing", lambda time, values: values + np.inf),
        ("clipped", lambda time, values: (values * 40).clip(-390, 390)),
        ("flat", lambda time, values: values.clip(-3, None)),
        ("artefact", lambda time, values: values + 600 * (np.rint(time * 1000) % 300 == 0)),
    ],
)
def test_no_pulse_on_bad_data(fault, change):
    def damage(time, values):
        return np.where((time >= 3) & (time < 9), change(time, values), values)

    rig = Rig("ttl", Tone(damage))
    _, result = rig.run(screening=Screening(clip_level_uv=390))
    assert rig.pulses_s[0] < 3 and rig.pulses_s[1] > 9.3
    assert fault in result["faults"]


def test_no_pulse_on_stale_data():
    rig = Rig("ttl", lag=lambda time: 0.06 * (3 < time < 7))
    rig.run()
    assert rig.pulses_s[0] < 3 and rig.pulses_s[1] >= 7


@pytest.mark.parametrize(("lag_s", "words"), [(0.2, "0.200 s late"), (1e3, "sent nothing")])
def test_a_late_or_lost_stream_ends_the_run_disarmed(lag_s, words):
    rig = Rig(lag=lambda time: lag_s * (time > 3))
    with pytest.raises(TmscliError, match=words):
        rig.run()
    assert len(rig.unit.pulses) == 1 and not rig.unit.armed


def test_a_pulse_that_would_be_late_is_dropped_and_leaves_no_row(tmp_path):
    rig, stalls = Rig("ttl"), [0.004] * 3

    def stall_the_log(loop):
        if "announce" not in vars(loop.log):
            announce = loop.log.announce

            def slowly(*arguments):
                announce(*arguments)
                rig.clock.time += stalls.pop() if stalls else 0

            loop.log.announce = slowly

    _, result = rig.run(attend=stall_the_log, log=tmp_path / "log.csv")
    assert result["dropped"]["late"] == 3
    np.testing.assert_allclose(read_table(tmp_path / "log.csv")["onset_s"], rig.pulses_s, atol=1e-5)


def test_a_pulse_is_on_disk_before_it_is_commanded(tmp_path):
    rig, seen = Rig("ttl"), []
    deliver = rig.deliver

    def look():
        seen.append((len(rig.unit.pulses), len(read_table(tmp_path / "log.csv"))))
        if rig.unit.pulses:
            deliver()

    rig.deliver = look
    rig.run(log=tmp_path / "log.csv")
    assert all(n_pulses == n_rows for n_pulses, n_rows in seen) and seen[-1] == (3, 3)


def test_a_full_disk_stops_the_pulses(tmp_path, monkeypatch):
    def fill(loop):
        def no_space(*_):
            raise OSError(errno.ENOSPC, "No space left on device")

        if loop.log.rows and loop.stimulator.settled:
            monkeypatch.setattr(os, "pwrite", no_space)

    rig = Rig()
    with pytest.raises(TmscliError, match="No space left"):
        rig.run(attend=fill, log=tmp_path / "log.csv")
    assert len(read_table(tmp_path / "log.csv")) == len(rig.unit.pulses) == 1
    assert not rig.unit.armed


@pytest.mark.parametrize("kind", ["200", "rapid-9", "magpro"])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("silent", "not answer.*BY HAND"),
        ("checksum", "wrong checksum"),
        ("multipulse", "twin|train|bursts"),
        ("dial", "reads 50 %, but was set to 40 %"),
        ("disarm", "no longer armed"),
    ],
)
def test_a_fault_in_the_stimulator_ends_the_run_disarmed(kind, fault, words):
    rig = Rig(kind, faults={fault: 3.0})
    with pytest.raises(TmscliError, match=words):
        rig.run()
    assert len(rig.unit.pulses) == fire_commands(rig) == 1
    assert not (rig.unit.armed or rig.link.is_open)


@pytest.mark.parametrize("kind", ["bistim", "rapid-7", "magpro"])
@pytest.mark.parametrize("fault", ["silent", "checksum", "multipulse"])
def test_a_stimulator_that_starts_faulty_is_never_armed(kind, fault):
    rig = Rig(kind, faults={fault: 0.0}, line=1)
    with pytest.raises(TmscliError):
        rig.run()
    arming = (magstim.wire.frame(magstim.wire.ARM), magpro.wire.frame(magpro.wire.ENABLE, 1))
    assert not set(arming) & set(rig.link.sent)
    assert rig.box.sent == [] and not rig.link.is_open


def test_a_lost_port_is_reported_and_a_magstim_disarms_itself():
    rig = Rig("200", faults={"unplug": 3.0})
    with pytest.raises(TmscliError, match=r"lost the port.*BY HAND"):
        rig.run()
    rig.unit.advance(rig.clock.now() + 1)
    assert len(rig.unit.pulses) == 1 and not rig.unit.armed


def test_a_fire_command_is_never_resent(tmp_path):
    rig = Rig(faults={"misfire": 3.0})
    with pytest.raises(TmscliError, match="did not report the pulse"):
        rig.run(log=tmp_path / "log.csv")
    assert fire_commands(rig) == 2
    assert list(read_table(tmp_path / "log.csv")["status"]) == ["confirmed", "commanded"]


def test_a_refused_pulse_takes_no_trial_number(tmp_path):
    rig = Rig("200")
    send = rig.driver._send_fire

    def disarmed_just_before():
        rig.unit.armed = not rig.unit.pulses
        send()

    rig.driver._send_fire = disarmed_just_before
    with pytest.raises(TmscliError, match="refused the pulse"):
        rig.run(log=tmp_path / "log.csv")
    log = read_table(tmp_path / "log.csv")
    assert (list(log["status"]), log["trial"].tolist()) == (["commanded", "refused"], [1, None])


def test_a_pulse_from_elsewhere_ends_the_run():
    rig = Rig()
    with pytest.raises(TmscliError, match="not asked for"):
        rig.run(attend=lambda loop: rig.clock.now() > 3 and rig.unit.receive_trigger(b"\1\0", 3.0))
    assert fire_commands(rig) == 1 and not rig.unit.armed


def test_a_rapid_needs_its_unlock_code_and_never_shows_it():
    assert len(Rig("rapid-9", codes=(CODE, CODE)).run()[0]) == 3
    for code in (None, "9999-99999999-zz"):
        with pytest.raises(TmscliError, match="--unlock-code") as caught:
            Rig("rapid-9", codes=(CODE, code)).run()
        assert "9999" not in str(caught.value)


def test_a_magstim_is_kept_alive_through_a_long_wait():
    rig = Rig("200", Tone(lambda time, values: np.where(time < 70, np.nan, values)), n_block=20)
    rig.run(repeats=1)
    assert 70 < rig.pulses_s[0] < 72


def test_a_stalled_loop_lets_a_magstim_lapse_and_does_not_arm_it_again():
    rig = Rig("200")

    def stall(loop):
        rig.clock.time += 2.0 * (3 < rig.clock.time < 4)

    with pytest.raises(TmscliError, match="no longer armed"):
        rig.run(attend=stall)
    assert fire_commands(rig) == 1 and not rig.unit.armed


@pytest.mark.parametrize("kind", ["200", "magpro"])
def test_a_pause_disarms_until_it_ends(kind):
    rig, armed = Rig(kind), []

    def operate(loop):
        if loop.paused != (3 < rig.clock.now() < 9):
            loop.pause(not loop.paused)
        if 3.5 < rig.clock.now() < 9:
            armed.append(rig.unit.armed)

    rig.run(attend=operate)
    assert armed and not any(armed)
    assert rig.pulses_s[0] < 3 and rig.pulses_s[1] > 9


def test_a_pause_does_not_wait_for_a_long_change_of_power():
    rig, armed = Rig("200"), []

    def operate(loop):
        if loop.log.rows and rig.unit.intensity_pct == 10:  # 7 s on the way down from 80 %
            loop.pause(True)
            armed.append(rig.unit.armed)
        if len(armed) == 20:
            loop.stop("key")

    design = Design([Condition(Target("random"), level) for level in (80, 10)])
    rig.run(design=design, attend=operate)
    assert armed[0] and not any(armed[10:])


def test_a_dial_turned_during_a_stall_is_seen_before_the_next_pulse():
    for stall_at in np.arange(1.8, 2.1, 0.05):  # around the first moment at which a pulse may come
        rig = Rig(n_block=4, catches_up=True)

        def stall(loop, rig=rig, stall_at=stall_at):
            if rig.clock.time > stall_at and not rig.faults:
                rig.faults["dial"] = rig.clock.time
                rig.clock.time += 0.2
                rig.link.write(b"")  # the unit tells of it, but nobody has read that yet

        with pytest.raises(TmscliError, match="reads 50 %"):
            rig.run(targets=("high",), rules=Rules(None, STEADY, 0.01), attend=stall)
        assert all(intensity == 40 for _, intensity in rig.unit.pulses)


def test_a_magstim_that_ignores_disarming_is_reported(monkeypatch):
    rig = Rig("200")
    switch = rig.unit._switch
    monkeypatch.setattr(
        rig.unit, "_switch", lambda body, now: b"" if body == b"EA" else switch(body, now)
    )
    with pytest.raises(TmscliError, match="BY HAND"):
        rig.run(repeats=1)


def test_a_failing_disk_does_not_hide_that_the_stimulator_may_be_armed(tmp_path, monkeypatch):
    def no_disk(*_):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "fsync", no_disk)
    with pytest.raises(TmscliError, match="BY HAND"):
        Rig(faults={"silent": 1.0}).run(log=tmp_path / "log.csv")


@pytest.mark.parametrize("kind", ["ttl", "200"])
def test_edges_never_queue_up_behind_a_stuck_box(kind):
    rig = Rig(kind, line=1)

    def jam(loop):
        rig.box.stuck = rig.clock.now() > 3.5

    with pytest.raises(TmscliError, match="takes no bytes"):
        rig.run(attend=jam)
    assert rig.box.sent.count(b"\1") == 2 and rig.box.n_unsent == 0


def test_the_stream_confirms_pulses_and_measures_the_delay():
    rig = Rig("ttl")
    rig.events_after_s = (0.012, 0.012)  # as a marker, and on a trigger channel
    table, result = rig.run(event="A")
    assert set(table["status"]) == {"confirmed"}
    assert result["delay_ms"]["median"] == pytest.approx(12, abs=1)


def test_a_second_pulse_in_the_stream_ends_the_run():
    rig = Rig("ttl")  # whose mode nothing can read
    rig.events_after_s = (0.0, 0.003)
    with pytest.raises(TmscliError, match="not asked for"):
        rig.run(event="A")
    assert rig.unit.n_fire_commands == 1


def test_samples_with_a_known_delay_still_hit_the_phase():
    rig = Rig("ttl", lag=lambda time: 0.02)  # as LSL's time stamps tell
    _, result = rig.run(repeats=5)
    assert not result["dropped"]
    assert np.abs(wrap_deg(3600 * rig.pulses_s - 180)).max() < 10


@pytest.mark.parametrize("target", ["high", "trough+high"])
def test_a_slow_state_model_neither_loses_pulses_nor_moves_them(target):
    rig = Rig("ttl", catches_up=True)

    def score(window):
        rig.clock.time += 0.009
        return 1.0

    state = SimpleNamespace(**vars(STEADY) | {"score": score})
    phase = uncalibrated_model({"C3": 1}, 1000, (8, 13)) if "+" in target else None
    table, result = rig.run((target,), repeats=5, rules=Rules(phase, state))
    assert len(table) == 5 and not result["dropped"]
    assert not phase or np.abs(wrap_deg(3600 * rig.pulses_s - 180)).max() < 10


@pytest.mark.parametrize("error", [RuntimeError, BrokenPipeError, KeyboardInterrupt, SystemExit])
def test_any_exception_disarms(error):
    rig = Rig()

    def fail(loop):
        if loop.log.rows:
            raise error

    with pytest.raises(error):
        rig.run(attend=fail)
    assert len(rig.unit.pulses) == 1 and not rig.unit.armed


def test_an_error_does_not_lose_the_recording(tmp_path):
    with pytest.raises(TmscliError):
        Rig(faults={"dial": 3.0}).run(record=tmp_path / "run.vhdr")
    with open_recording(tmp_path / "run.vhdr") as recording:
        assert recording.duration_s > 2.8 and [m.name for m in recording.markers] == ["TMS"]


@pytest.mark.parametrize(("target", "trait"), [("trough", "phase"), ("high", "state")])
def test_triggered_meps_are_larger_than_random_ones(person, target, trait):
    rules = Rules(load(person.mu)) if trait == "phase" else Rules(None, load(person.state), 0, 0.7)

    def meps_uv(name):  # in runs of their own: a state outlasts an interval of 1 s
        rig = Rig("ttl", person_feed(**{f"{trait}_effect_pct": 15}), n_block=20)
        n_pulses = 25 if trait == "phase" else 80
        rig.run((name,), (60,), n_pulses, rules=rules, limits=Limits(99, min_interval_s=1))
        return [truth["true_FDI_uv"] for truth in rig.truth]

    assert mannwhitneyu(meps_uv(target), meps_uv("random"), alternative="greater").pvalue < 0.05
