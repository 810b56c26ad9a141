"""Whole runs on stimulators that were written apart from the drivers, in simulated time."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from live import mocks
from live.rig import Rig
from live.stray_edges import LIMIT_PCT, N_PULSES, SET_UPS, check_outcome, rig_with, set_up

from tmscli.errors import TmscliError, TmscliWarning
from tmscli.live.interlock import Limits
from tmscli.live.stimulators.ttl import BOOT_S, Ttl, TtlLine

LIMITS = Limits(N_PULSES, 2.5, LIMIT_PCT)


def run(rig, **changes):
    """The message with which a run ends; empty if it succeeds."""
    try:
        rig.run(**{"intensities": (30, 40), "repeats": 1, "limits": LIMITS} | changes)
    except TmscliError as error:
        return str(error)
    return ""


@cache
def life_s(name):
    rig = set_up(name)
    check_outcome(rig, run(rig))
    return rig.clock.now()


@settings(max_examples=20)
@given(st.sampled_from(list(SET_UPS)), st.sampled_from(np.linspace(1, 0, 997).tolist()))
def test_one_stray_edge_is_harmless_or_ends_the_run(name, share):
    """tests/release tries every instant. Before 20 ms, no command can have disarmed the unit."""
    rig = set_up(name, 0.02 + share * life_s(name))
    check_outcome(rig, run(rig))


@pytest.mark.parametrize("name", ["200 by line", "magpro by line"])
def test_arming_waits_for_the_box_to_boot(name):
    rig = set_up(name)
    run(rig, intensities=(30,))
    assert rig.unit.armed_at[0] > BOOT_S


def test_a_bare_line_rests_for_an_interval_after_its_box_has_booted():
    rig = Rig("ttl", n_block=20)
    rig.driver = Ttl(TtlLine(rig.box, 1, rig.clock))
    rig.run(repeats=1)
    assert rig.pulses_s[0] >= BOOT_S + 2


def test_a_magstim_that_never_reports_88_is_caught_by_its_ready_bit():
    rig = rig_with(mocks.Magstim(fired_s=0, edge_after_arming_s=1.5), "200")
    assert "not asked for" in run(rig) and len(rig.unit.pulses) == 1


def test_a_magstim_that_does_not_take_its_power_is_never_armed():
    mock = mocks.Magstim()
    rig = rig_with(mock, "200")
    mock.obey = lambda command, obey=mock.obey: (obey(command), setattr(mock, "dial", 100))
    assert "reads 100 %, but was set to" in run(rig) and not mock.armed_at


def test_a_magpro_that_is_deaf_while_disabled_is_enabled_only_within_the_limit():
    rig = rig_with(mocks.MagPro("ignores"), "magpro")
    assert "turn it down by hand" in run(rig) and not rig.unit.armed_at
    rig = rig_with(mocks.MagPro("ignores"), "magpro")
    rig.unit.dial = LIMIT_PCT
    check_outcome(rig, run(rig))


@pytest.mark.parametrize(("kind", "make"), [("200", mocks.Magstim), ("magpro", mocks.MagPro)])
def test_a_unit_that_is_armed_by_hand_during_a_pause_is_disarmed(kind, make):
    rig = rig_with(make(), kind)

    def operate(loop):
        loop.pause(rig.clock.now() > 1)
        if rig.clock.now() > 2 and not rig.unit.armed:
            rig.unit.armed, rig.unit.dial = True, 100

    assert "armed by hand" in run(rig, attend=operate)
    assert rig.clock.now() < 2.6 and not rig.unit.armed


@pytest.mark.parametrize(
    ("menu", "value", "words"),
    [("control", 2, "train"), ("control", 3, "train"), ("delays", (1, 0, 0), "delay of 0.1 ms")],
)
def test_a_magpros_menus_are_read_throughout_a_run(menu, value, words):
    rig = rig_with(mocks.MagPro(control=0), "magpro", 1)
    error = run(rig, attend=lambda loop: rig.unit.pulses and setattr(rig.unit, menu, value))
    assert words in error and len(rig.unit.pulses) == 1 and not rig.unit.armed


def test_a_magpros_recharge_delay_is_waited_for_and_its_output_delay_warned_of():
    rig = rig_with(mocks.MagPro(delays=(0, -25, 3000)), "magpro")
    with pytest.warns(TmscliWarning, match=r"output delay of -2\.5 ms"):
        check_outcome(rig, run(rig))
    assert np.diff([time_s for time_s, _ in rig.unit.pulses]) > 3


def test_a_magpro_that_keeps_its_menus_to_itself_is_not_fired_by_a_line():
    rig = rig_with(mocks.MagPro(tells_menus=False), "magpro", 1)
    assert "without --ttl" in run(rig) and not rig.unit.armed_at
    rig = rig_with(mocks.MagPro(tells_menus=False), "magpro")
    with pytest.warns(TmscliWarning, match="does not tell its timing control"):
        check_outcome(rig, run(rig))


@pytest.mark.parametrize(
    ("mode", "words"),
    [(b"0", ""), (b"3", ""), (b"4", ""), (b"1", "simultaneous"), (b"Q", "second unit")],
)
def test_a_bistims_modes(mode, words):
    rig = rig_with(mocks.Magstim(mode), "bistim")
    error = run(rig, intensities=(30,))
    assert words in error and bool(error) == bool(words) != bool(rig.unit.armed_at)
