"""The whole loop with real drivers and emulated devices, in simulated time."""

from types import SimpleNamespace

import numpy as np
import pytest
from live.rig import STEADY, Rig, Tone, fire_commands, load, person_feed
from scipy.stats import mannwhitneyu

from tmscli.errors import TmscliError
from tmscli.live.design import Condition, Design
from tmscli.live.interlock import Limits
from tmscli.live.rules import Rules
from tmscli.live.signal_path import Screening
from tmscli.phase.model import uncalibrated_model
from tmscli.stats.circular import wrap_deg
from tmscli.tables.formats import read_table
from tmscli.targets import Target

LINKED = ["200", "bistim", "rapid-6", "rapid-7", "rapid-9", "magpro"]
CODE = "1234-12345678-ab"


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


def test_the_stream_confirms_pulses_and_measures_the_delay():
    rig = Rig("ttl")
    rig.events_after_s = (0.012, 0.012)  # as a marker, and on a trigger channel
    table, result = rig.run(event="A")
    assert set(table["status"]) == {"confirmed"}
    assert result["delay_ms"]["median"] == pytest.approx(12, abs=1)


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


@pytest.mark.parametrize(("target", "trait"), [("trough", "phase"), ("high", "state")])
@pytest.mark.slow
def test_triggered_meps_are_larger_than_random_ones(person, target, trait):
    rules = Rules(load(person.mu)) if trait == "phase" else Rules(None, load(person.state), 0, 0.7)

    def meps_uv(name):  # in runs of their own: a state outlasts an interval of 1 s
        rig = Rig("ttl", person_feed(**{f"{trait}_effect_pct": 15}), n_block=20)
        n_pulses = 25 if trait == "phase" else 80
        rig.run((name,), (60,), n_pulses, rules=rules, limits=Limits(99, min_interval_s=1))
        return [truth["true_FDI_uv"] for truth in rig.truth]

    assert mannwhitneyu(meps_uv(target), meps_uv("random"), alternative="greater").pvalue < 0.05
