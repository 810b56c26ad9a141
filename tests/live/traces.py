"""Replaying a ``--trace``, so that what a lab's stimulator said can be put to the drivers again.

To turn a lab's report into a test, call ``replay`` on its file. The unit's bytes come back in the
same pieces and after the same delays. A command that the trace does not have next gets the reply
that it last got, so a driver may be mended to poll more often.
"""

import csv
from collections import namedtuple

from live.rig import RigClock

from tmscli.live.stimulators import magpro, magstim

Exchange = namedtuple("Exchange", "sent_s command replies")
CODE = "0000-00000000-00"  # stands in for the hidden one


class RecordedPort:
    """The link of a trace, which is the port that was opened first."""

    def __init__(self, path, clock):
        with path.open() as file:
            rows = list(csv.DictReader(file))
        self.path, self.clock = rows[0]["port"], clock
        self.exchanges, self.n_played, self.pieces = [], 0, []
        for row in (row for row in rows if row["port"] == self.path):
            time_s, text = float(row["time_s"]), row["bytes"]
            data = bytes.fromhex(text.replace("**", "00"))
            if row["event"] == "sent":
                unlocking = magstim.wire.frame(b"Q" + CODE.encode())
                self.exchanges.append(Exchange(time_s, unlocking if "*" in text else data, []))
            elif row["event"] == "received" and self.exchanges:
                self.exchanges[-1].replies.append((time_s - self.exchanges[-1].sent_s, data))

    @property
    def commands(self):
        return [exchange.command for exchange in self.exchanges]

    @property
    def next_command(self):
        return b"".join(self.commands[self.n_played : self.n_played + 1])

    def write(self, data):
        self.n_played += data == self.next_command
        played = [each for each in self.exchanges[: self.n_played] if each.command == data]
        assert played, f"the trace has no reply to {data.hex(' ')} by now"
        self.pieces += [(self.clock.now() + delay_s, part) for delay_s, part in played[-1].replies]

    def read(self):
        due = self.pieces and self.pieces[0][0] <= self.clock.now()
        return self.pieces.pop(0)[1] if due else b""

    def open(self):
        pass

    close = discard_output = open


def replay(path, kind):
    """A driver on the trace's port, in simulated time."""
    clock = RigClock()
    port = RecordedPort(path, clock)
    if kind == "magpro":
        return magpro.MagPro(port, clock)
    return magstim.Magstim(port, clock, None, CODE if CODE.encode() in port.next_command else None)


def replay_run(path, kind, intensity_pct):
    """Arm, and fire over the link wherever the trace did, until the driver finds a fault."""
    driver = replay(path, kind)
    driver.open()
    driver.request(intensity_pct)
    while driver.clock.now() < driver.port.exchanges[-1].sent_s + 5:
        driver.clock.time += 0.004
        fires = driver.port.next_command in (magstim.FIRE_FRAME, magpro.FIRE_FRAME)
        if fires and driver.ready(intensity_pct):
            driver.fire()
        driver.service()
