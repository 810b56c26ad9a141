"""From ``--stimulator`` to a driver, which has not yet touched its port."""

import os
from dataclasses import dataclass

from tmscli.errors import TmscliError
from tmscli.live.clock import Clock
from tmscli.live.stimulators.base import Stimulator
from tmscli.live.stimulators.magpro import MagPro
from tmscli.live.stimulators.magstim import Magstim
from tmscli.live.stimulators.port import Port
from tmscli.live.stimulators.trace import Trace
from tmscli.live.stimulators.ttl import Ttl, TtlLine
from tmscli.live.wire import magpro, magstim


@dataclass(frozen=True)
class Trigger:
    """A trigger line. ``signal`` is the byte to send, or ``rts`` or ``dtr``."""

    port: str | None = None
    signal: int | str = 1
    baud: int = 9600

    def shares(self, path: str) -> bool:
        """Whether the line is on this port."""
        return self.port is not None and os.path.realpath(self.port) == os.path.realpath(path)

    def fires_on_opening(self, stimulator: str) -> bool:
        """Whether the port that asserts the line is opened before anything can disarm the unit."""
        kind, _, path = stimulator.partition(":")
        return isinstance(self.signal, str) and (kind == "ttl" or self.shares(path))


def make_stimulator(
    text: str,
    clock: Clock,
    trigger: Trigger,
    unlock_code: str | None = None,
    trace: Trace | None = None,
) -> Stimulator:
    """The driver for ``ttl:PORT``, ``magstim:PORT`` or ``magpro:PORT``."""
    kind, _, path = text.partition(":")
    if kind == "ttl":
        return Ttl(TtlLine(Port(path, trigger.baud, trace), trigger.signal, clock))
    port, line = Port(path, magstim.BAUD if kind == "magstim" else magpro.BAUD, trace), None
    if trigger.port:
        shared = trigger.shares(path)
        if shared and isinstance(trigger.signal, int):
            raise TmscliError(f"{path} carries the serial link; fire on it with --ttl-signal rts")
        line_port = port if shared else Port(trigger.port, trigger.baud, trace)
        line = TtlLine(line_port, trigger.signal, clock)
    if kind == "magstim":
        return Magstim(port, clock, line, unlock_code)
    return MagPro(port, clock, line)
