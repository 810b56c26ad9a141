"""The interlock against arbitrary events and clocks."""

import ast
import math
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from live.rig import RigClock

import tmscli
from tmscli.errors import TmscliError
from tmscli.live.clock import VirtualClock
from tmscli.live.interlock import Interlock, Limits
from tmscli.live.stimulators.base import Stimulator


class Spy(Stimulator):
    """Always says that it is ready, unless told otherwise, so that only the interlock protects."""

    def __init__(self, clock, recharge_s=0.0):
        super().__init__("spy")
        self.clock, self.recharge_s = clock, recharge_s
        self.fired, self.is_ready, self.is_broken = [], True, False

    def ready(self, intensity_pct):
        return self.is_ready

    def fire(self):
        self.fired.append(self.clock.now())
        if self.is_broken:
            raise TmscliError("lost the port")


def connected(limits, recharge_s=0.0):
    clock = RigClock()
    spy = Spy(clock, recharge_s)
    interlock = Interlock(spy, limits, clock)
    interlock.connect()
    return clock, spy, interlock


def mostly(usual, *others):
    return st.sampled_from([usual] * 2 * len(others) + list(others))


ODD = (math.nan, math.inf, -math.inf)
INTENSITY = mostly(50, None, 0, -5, 80, 81, 101)
# Each step lets time pass (even backwards), does something, shows data, and asks for a pulse.
STEP = st.fixed_dictionaries(
    {
        "wait": st.floats(0, 4) | st.sampled_from([0, -1.0, 0.999, 1.0, 2.0, 3.0]),
        "event": mostly("arm", "", "disarm", "halt", "busy", "break", "mark"),
        "age": mostly(0.01, None, 0.049, 0.051, 5.0, -5.0, *ODD),
        "sound": mostly(True, False),
        "late": mostly(0.0, 0.002, 0.004, -0.001, *ODD),
        "stall": mostly(0.0, 0.004, 1.0),
        "intensity": INTENSITY,
    }
)


@settings(max_examples=300)
@given(st.lists(STEP, max_size=25), st.integers(1, 6), st.floats(1, 3), st.floats(0, 4))
def test_never_a_pulse_too_early_unarmed_or_over_a_limit(steps, most, interval_s, recharge_s):
    clock, spy, interlock = connected(Limits(most, interval_s), recharge_s)
    armed, halted, newest, sound = False, False, math.nan, False
    for step in steps:
        clock.time += step["wait"]
        event, n_before = step["event"], len(spy.fired)
        spy.is_ready, spy.is_broken = event != "busy", event == "break"
        if event == "arm":
            interlock.arm(50)
        elif event in ("disarm", "halt"):
            getattr(interlock, event)()
        elif event == "mark":
            interlock.mark(clock.time)
        armed, halted = (armed or event == "arm") and event != "disarm", halted or event == "halt"
        if step["age"] is not None:
            newest, sound = clock.time - step["age"], step["sound"]
            interlock.saw_data(newest, sound)
        due, logged = clock.time - step["late"], []

        def announce(step=step, logged=logged):
            logged.append(len(spy.fired))
            clock.time += step["stall"]

        try:
            refusal = interlock.pulse(due, step["intensity"], announce)
        except TmscliError:
            refusal = ""
        assert len(spy.fired) == n_before + (not refusal) == interlock.n_pulses <= most
        if not refusal:
            assert armed and sound and spy.is_ready and not halted
            assert logged == [n_before]
            assert step["intensity"] is None or 0 < step["intensity"] <= 80
            assert abs(clock.time - newest) <= 0.05 and 0 <= clock.time - due <= 0.003
            rest_s = max(interval_s, recharge_s) if n_before else interval_s
            assert clock.time >= [0, *spy.fired][-2] + rest_s
            halted = spy.is_broken


def test_a_pulse_that_meets_every_condition_is_fired():
    clock, spy, interlock = connected(Limits(2))
    interlock.arm(50)
    refusals = []
    for clock.time in (1.9, 2.0, 3.9, 4.0, 9.0):
        interlock.saw_data(clock.time, True)
        refusals.append(interlock.pulse(clock.time, 50, lambda: None))
    assert refusals == ["interval", "", "interval", "", "stopped"]
    assert spy.fired == [2.0, 4.0]


def test_no_pulse_if_it_cannot_be_logged():
    def full_disk():
        raise TmscliError("No space left on device")

    clock, spy, interlock = connected(Limits(2))
    interlock.arm(50)
    clock.time = 5.0
    interlock.saw_data(5.0, True)
    with pytest.raises(TmscliError):
        interlock.pulse(5.0, 50, full_disk)
    assert spy.fired == []


def test_unsafe_set_ups_are_refused():
    for interval_s in (0.999, 0, math.nan):
        with pytest.raises(TmscliError, match="at least 1 s"):
            Limits(10, interval_s)
    for clock, limits in ((VirtualClock(), Limits(10)), (RigClock(), Limits())):
        with pytest.raises(TmscliError, match="real time and --max-pulses"):
            Interlock(Spy(clock), limits, clock)
    with pytest.raises(TmscliError, match="cap"):
        connected(Limits(1))[2].arm(81)


def uses(name):
    """Each file and function of the package that mentions this attribute or variable."""
    root = Path(tmscli.__file__).parent
    return {
        (path.name, function.name)
        for path in root.rglob("*.py")
        if name in (text := path.read_text())
        for function in ast.walk(ast.parse(text))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if name in (getattr(node, "attr", None), getattr(node, "id", None))
    }


def test_only_the_interlock_can_fire():
    assert uses("fire") == {("interlock.py", "pulse")}
    assert uses("send_edge") == {("ttl.py", "fire"), ("linked.py", "fire")}
    assert uses("_send_fire") == {("linked.py", "fire")}
    assert uses("FIRE_FRAME") == {("magstim.py", "_send_fire"), ("magpro.py", "_send_fire")}
    assert uses("START_TRAIN") == set()
