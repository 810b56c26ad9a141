"""Stimulators written from the protocols' published facts, sharing no code with tmscli.

Our emulators use the drivers' own frames, so a misreading would pass on them. Where the sources
are silent, a mock takes the choice as an argument. Each starts with its dial at 100 %, and neither
ever disarms itself.
"""

import math
import os
import select
import threading
import time
import tty
from contextlib import contextmanager


class Mock:
    """``strays`` are the times of edges that no program sent."""

    def __init__(self, armed=False, edge_on_arming=False, edge_after_arming_s=math.inf):
        self.armed, self.dial, self.ready_at = armed, 100, 0.0
        self.edge_after_arming_s = 0.0 if edge_on_arming else edge_after_arming_s
        self.faults, self.strays, self.pulses, self.stray_pulses = set(), [], [], []
        self.commands, self.box_bytes, self.own_edges, self.armed_at = [], b"", [], []
        self.now, self.level, self.unread, self.replies = 0.0, 0, b"", []

    def is_live(self, now):
        return self.armed and now >= self.ready_at

    def advance(self, now):
        while self.strays and self.strays[0] <= now:
            self.now, n_before = self.strays.pop(0), len(self.pulses)
            self.edge()
            self.stray_pulses += self.pulses[n_before:]
        self.now = now

    def receive_trigger(self, data, now):
        self.advance(now)
        self.box_bytes += data
        for level in data:
            if level and not self.level:
                self.own_edges.append(now)
                self.edge()
            self.level = level

    def receive(self, data, now):
        self.advance(now)
        self.unread += data
        while command := self.next_command():
            self.commands.append(command)
            self.obey(command)
            self.advance(now)

    def output(self):
        due = [reply for time_s, reply in self.replies if time_s <= self.now]
        del self.replies[: len(due)]
        return b"".join(due)

    def send(self, reply):
        start = max([self.now + 0.002] + [time_s for time_s, _ in self.replies[-1:]])
        self.replies.append((start + 10 * len(reply) / self.baud, reply))

    def arm(self):
        self.armed = True
        self.armed_at.append(self.now)
        self.strays = sorted([*self.strays, self.now + self.edge_after_arming_s])


class Magstim(Mock):
    """A 200², or with ``mode`` a BiStim². For ``fired_s`` after a pulse its status is 88."""

    baud = 9600

    def __init__(self, mode=None, fired_s=0.1, deaf_when_fired=False, **rest):
        super().__init__(**rest)
        self.mode, self.fired_s, self.deaf_when_fired = mode, fired_s, deaf_when_fired
        self.remote, self.fired_until = False, -math.inf

    def status(self):
        bits = 0x04 if self.is_live(self.now) else 0x02 if self.armed else 0x01
        return bytes([0x80 * self.remote + 0x08 + bits * (self.now >= self.fired_until)])

    def edge(self):
        if self.is_live(self.now):
            self.pulses.append((self.now, self.dial))
            self.fired_until, self.ready_at = self.now + self.fired_s, self.now + 1.6

    def next_command(self):
        length = 5 if self.unread[:1] == b"@" else 3
        if len(self.unread) < length:
            return None
        frame, self.unread = self.unread[:length], self.unread[length:]
        assert frame[-1] == ~sum(frame[:-1]) & 0xFF
        return frame[:-1]

    def obey(self, command):
        self.remote = {b"Q@": True, b"R@": False}.get(command, self.remote)
        reply = self.status()  # from before the command
        if command == b"J@":
            reply += b"%03d000%03d" % (self.dial, 10 * (self.mode in (b"2", b"4")))
        elif command == b"X@" and self.mode:
            reply += self.mode
        elif command == b"EA":
            self.armed &= self.deaf_when_fired and self.now < self.fired_until
        elif command == b"EB" and self.remote and not self.armed:
            self.arm()
            self.ready_at = self.now + 1.0
        elif command == b"EH" and self.remote and self.is_live(self.now):
            self.own_edges.append(self.now)
            self.edge()
        elif command[:1] == b"@" and self.remote:
            change, self.dial = int(command[1:]) - self.dial, int(command[1:])
            self.ready_at = max(self.ready_at, self.now + max(change / 100, -change / 10))
        elif command[:1] in b"E@":
            reply = b"S"
        elif command not in (b"Q@", b"R@"):
            return self.send(b"???")
        reply = command[:1] + reply
        return self.send(reply + bytes([~sum(reply) & 0xFF]))


def maxim_crc(payload):
    """By long division with x^8 + x^5 + x^4 + 1, each byte from its lowest bit."""
    bits = int("".join(f"{byte:08b}"[::-1] for byte in payload), 2) << 8
    while bits >> 8:
        bits ^= 0x131 << bits.bit_length() - 9
    return int(f"{bits:08b}"[::-1], 2)


class MagPro(Mock):
    """An X100. While disabled it ``keeps`` an amplitude, ``ignores`` it, or ``zeroes`` it."""

    baud = 38400

    def __init__(self, disabled="keeps", control=1, delays=(0, 0, 0), tells_menus=True, **rest):
        super().__init__(**rest)
        self.disabled, self.control, self.delays = disabled, control, delays
        self.tells_menus = tells_menus

    def state(self):
        return 0x24 + 0x10 * self.armed

    def frame(self, *payload):
        self.send(bytes([0xFE, len(payload), *payload, maxim_crc(payload), 0xFF]))

    def edge(self, n_pulses=None):
        if self.is_live(self.now):
            self.ready_at = self.now + 0.05 + self.delays[2] / 1000
            for _ in range(n_pulses or (6 if self.control & 2 else 1)):
                self.pulses.append((self.now, self.dial))
                self.frame(2, self.dial, 0, self.state())

    def next_command(self):
        if len(self.unread) < 2 or len(self.unread) < (length := self.unread[1] + 4):
            return None
        frame, self.unread = self.unread[:length], self.unread[length:]
        assert (frame[0], frame[-2], frame[-1]) == (0xFE, maxim_crc(frame[2:-2]), 0xFF)
        return frame[2:-2]

    def obey(self, command):
        kind = command[0]
        if kind == 1 and (self.armed or self.disabled == "keeps"):
            self.dial = command[1]
        elif kind == 2 and command[1]:
            self.arm()
        elif kind == 2:
            self.armed, self.dial = False, self.dial * (self.disabled != "zeroes")
        elif kind == 3:
            self.own_edges.append(self.now)
            self.edge(1)
        elif kind == 5:
            dials = (self.dial, 0) * 2
            self.frame(5, self.state(), 0, 0, 7, 22, 60, *dials, 100, 100, 1, 0)
        elif command == b"\x0a\0" and self.tells_menus:
            self.frame(10, 0, *b"".join(n.to_bytes(2, "big", signed=True) for n in self.delays))
        elif command == b"\x0b\0" and self.tells_menus:  # bit 4 is for finer rates
            self.frame(11, 0, 0x10 + self.control, 0, 100, 0, 6, 0, 1, 0, 10, 1, 100, 10)
        if kind in (1, 2):
            self.frame(1, self.dial, 0, self.state())


@contextmanager
def plugged_in(mock, folder):
    """The mock behind the ports ``link`` and ``box``. The box makes an edge as its boot ends."""
    ends = [os.openpty(), os.openpty()]
    for name, (_, far) in zip(("link", "box"), ends, strict=True):
        tty.setraw(far)
        (folder / name).symlink_to(os.ttyname(far))
    (link, _), (box, _), stop = *ends, threading.Event()

    def serve():
        while (ready := select.select([link, box], [], [], 0.004)[0]) or not stop.is_set():
            now = time.monotonic()
            if box in ready:
                if not mock.box_bytes:
                    mock.strays = sorted([*mock.strays, now + 1.6])
                mock.receive_trigger(os.read(box, 99), now)
            mock.receive(os.read(link, 99) if link in ready else b"", now)
            os.write(link, mock.output())

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield mock
    finally:
        stop.set()
        thread.join()
        for descriptor in (*ends[0], *ends[1]):
            os.close(descriptor)
