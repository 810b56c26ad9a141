"""One stray edge at every step of a run's life, from opening the ports to closing them."""

import pytest
from live.stray_edges import LIMIT_PCT, N_PULSES, SET_UPS, check_outcome, set_up

from tmscli.errors import TmscliError
from tmscli.live.interlock import Interlock, Limits
from tmscli.live.loop import TICK_S

LINGER_S = 0.33  # charged and waiting for the EEG: longer than from one poll to the next


def live_a_run(rig):
    """The loop without its EEG: a pulse, a change of intensity, a pause, a pulse, and the end."""
    clock, driver = rig.clock, rig.driver
    interlock = Interlock(driver, Limits(N_PULSES, 1, LIMIT_PCT), clock)

    def wait(done=lambda: True, at_least_s=0.0):
        end = clock.now() + at_least_s
        while clock.now() < end or not done():
            clock.time += TICK_S
            driver.service()

    def fire(intensity_pct):
        interlock.saw_data(clock.now(), True)
        return not interlock.pulse(clock.now(), intensity_pct, lambda: None)

    def charge(intensity_pct):
        interlock.arm(intensity_pct)
        wait(lambda: driver.ready(intensity_pct))

    try:
        interlock.connect()
        charge(30)
        wait(lambda: fire(30), LINGER_S)
        charge(35)
        charge(33)
        interlock.disarm()
        wait(at_least_s=0.2)
        charge(40)
        wait(lambda: fire(40))
        wait(lambda: driver.settled and driver.ready(40))
        interlock.close()
    except TmscliError as error:
        interlock.close()
        return str(error)
    return ""


@pytest.mark.parametrize("name", SET_UPS)
def test_one_stray_edge_at_every_instant(name):
    # An edge that meets no charge does nothing, and a driver learns of one that does only from its
    # next command. So one instant stands for each stretch between commands in which the unit is
    # charged, and a long stretch is tried at both of its ends.
    rig, instants_s = set_up(name), []
    mock, obey = rig.unit, rig.unit.obey
    last_s = 0.0

    def note(command):
        nonlocal last_s
        if mock.is_live(mock.now) and mock.armed_at and mock.now > last_s:
            instants_s.append(max(last_s, mock.ready_at) + 1e-6)
            if mock.now - instants_s[-1] > 0.05:
                instants_s.append(mock.now - 1e-6)
        last_s = mock.now
        obey(command)

    mock.obey = note
    check_outcome(rig, live_a_run(rig))
    instants_s += [time_s - early_s for time_s in mock.own_edges for early_s in (1e-6, 0.01)]
    assert len(instants_s) > 20
    n_fired = 0
    for stray_s in instants_s:
        rig = set_up(name, stray_s)
        check_outcome(rig, live_a_run(rig))
        n_fired += len(rig.unit.stray_pulses)
    assert n_fired >= len(instants_s) - N_PULSES
