"""Faults in the stimulator, the stream or the disk end the loop disarmed, with the log whole."""

import errno
import os

import numpy as np
import pytest
from live.rig import STEADY, Rig, fire_commands

from tmscli.errors import TmscliError
from tmscli.live.rules import Rules
from tmscli.live.stimulators import magpro, magstim
from tmscli.recordings.opening import open_recording
from tmscli.tables.formats import read_table


@pytest.mark.parametrize(("lag_s", "words"), [(0.2, "0.200 s late"), (1e3, "sent nothing")])
def test_a_late_or_lost_stream_ends_the_run_disarmed(lag_s, words):
    rig = Rig(lag=lambda time: lag_s * (time > 3))
    with pytest.raises(TmscliError, match=words):
        rig.run()
    assert len(rig.unit.pulses) == 1 and not rig.unit.armed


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


def test_a_stalled_loop_lets_a_magstim_lapse_and_does_not_arm_it_again():
    rig = Rig("200")

    def stall(loop):
        rig.clock.time += 2.0 * (3 < rig.clock.time < 4)

    with pytest.raises(TmscliError, match="no longer armed"):
        rig.run(attend=stall)
    assert fire_commands(rig) == 1 and not rig.unit.armed


def test_a_dial_turned_during_a_stall_is_seen_before_the_next_pulse():
    for stall_at in np.arange(1.8, 2.1, 0.05):  # around the first moment at which a pulse may come
        rig = Rig(n_block=4, catches_up=True)

        def stall(loop, rig=rig, stall_at=stall_at):
            if rig.clock.time > stall_at and not rig.faults:
                rig.faults["dial"] = rig.clock.time
                rig.link.write(b"")  # the unit tells of it, but nobody reads that for a while
                rig.clock.time += 0.2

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


def test_a_second_pulse_in_the_stream_ends_the_run():
    rig = Rig("ttl")  # whose mode nothing can read
    rig.events_after_s = (0.0, 0.003)
    with pytest.raises(TmscliError, match="not asked for"):
        rig.run(event="A")
    assert rig.unit.n_fire_commands == 1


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
