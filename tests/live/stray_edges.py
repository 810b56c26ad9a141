"""Set-ups in which one stray edge is tried, and what must hold whenever it comes."""

from live import mocks
from live.rig import Rig

LIMIT_PCT, N_PULSES = 40, 2
BLIND_S = 0.07  # an edge this shortly before our own cannot be told from it
SET_UPS = {
    "200": ("200", None, lambda: mocks.Magstim(armed=True)),
    "200 by line": ("200", 1, lambda: mocks.Magstim(armed=True)),
    "bistim by line": ("bistim", 1, lambda: mocks.Magstim(b"2", fired_s=1.0)),
    "magpro": ("magpro", None, lambda: mocks.MagPro("zeroes", armed=True)),
    "magpro by line": ("magpro", 1, lambda: mocks.MagPro("keeps", armed=True)),
}


def rig_with(mock, kind, line=None):
    """A rig whose box makes an edge as its port opens, as its boot ends, and as its port closes."""
    rig = Rig(kind, line=line, n_block=20)
    rig.unit, rig.deliver = mock, lambda: None

    def edges(*after_s):
        mock.strays = sorted(mock.strays + [rig.clock.now() + delay_s for delay_s in after_s])

    rig.box.open, rig.box.close = lambda: edges(0, 1.9), lambda: edges(0)
    return rig


def set_up(name, stray_s=None):
    kind, line, make = SET_UPS[name]
    rig = rig_with(make(), kind, line)
    rig.unit.strays = [] if stray_s is None else [stray_s]
    return rig


def check_outcome(rig, error):
    """``error`` is the message with which the run ended, if any."""
    mock = rig.unit
    mock.advance(rig.clock.now() + 60)
    assert not mock.armed and all(level <= LIMIT_PCT for _, level in mock.pulses)
    if not mock.stray_pulses:
        assert (error, len(mock.pulses)) == ("", N_PULSES)
        return
    [(stray_s, _)] = mock.stray_pulses
    later_s = [time_s - stray_s for time_s, _ in mock.pulses if time_s > stray_s]
    if error:
        assert "not asked for" in error or "refused the pulse" in error
        assert all(delay_s < BLIND_S for delay_s in later_s)
    else:  # it took the place of our own pulse, which the unit could then not give
        assert any(0 <= time_s - stray_s < BLIND_S for time_s in mock.own_edges)
        assert len(mock.pulses) == N_PULSES
