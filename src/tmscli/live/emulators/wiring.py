"""An emulated amplifier and stimulator in real time, joined by the head between them."""

import math
import select
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from tmscli.arrays import Json
from tmscli.live.emulators.amplifiers import Amplifier, Packet
from tmscli.live.emulators.faults import Fault
from tmscli.live.emulators.feeds import Feed
from tmscli.live.emulators.terminal import Terminal
from tmscli.live.emulators.units import Unit
from tmscli.recordings.writers.base import Writer

FAULT_EVERY = 10  # packets
FAULT_VALUES = {"nan": np.nan, "clip": 1e6, "flat": 0.0}
LONGEST_WAIT_S = 0.01


@dataclass
class Stream:
    """A feed, cut into packets for an amplifier, and perhaps recorded as a lab would."""

    feed: Feed
    amplifier: Amplifier
    n_block: int
    writer: Writer | None = None
    n_samples: int = 0
    _held: list[Packet] = field(default_factory=list)
    _pulses: list[int] = field(default_factory=list)
    _vanished: bool = False

    @property
    def next_s(self) -> float:
        """When the next packet's last sample is taken."""
        return (self.n_samples + self.n_block - 1) / self.feed.sfreq

    def pulse(self, time_s: float, intensity_pct: int) -> Json:
        sample, truth = self.feed.pulse(math.ceil(time_s * self.feed.sfreq), intensity_pct)
        self._pulses.append(sample)
        if self.writer:
            self.writer.mark(sample, "TMS")
        return {"onset_s": sample / self.feed.sfreq, **truth}

    def step(self, started_at: float, faults: set[str]) -> bool:
        """Send the next packet, as the faults have it; False at the end of the feed."""
        data, first = self.feed.read(self.n_block), self.n_samples
        if not data.shape[1]:
            return False
        self.n_samples += data.shape[1]
        if self.writer:
            self.writer.write(data)
        for name in faults & FAULT_VALUES.keys():
            data = np.full_like(data, FAULT_VALUES[name])
        columns = [sample - first for sample in self._pulses if sample < self.n_samples]
        del self._pulses[: len(columns)]
        newest_at = started_at + (self.n_samples - 1) / self.feed.sfreq
        if not self.feed.drops(first, self.n_samples):
            self._send(Packet(first // self.n_block, first, data, columns, newest_at), faults)
        return True

    def close(self) -> None:
        if not self._vanished:
            self.amplifier.close()

    def _send(self, packet: Packet, faults: set[str]) -> None:
        if "vanish" in faults and not self._vanished:
            self._vanished = True
            self.amplifier.close(orderly=False)
        chosen = packet.number % FAULT_EVERY == 0
        if self._vanished or (chosen and "drop" in faults):
            return
        self._held.insert(0 if "reorder" in faults else len(self._held), packet)
        if not ("stall" in faults or (chosen and "reorder" in faults)):
            while self._held:
                self.amplifier.send(self._held.pop(0))


@dataclass
class Wiring:
    """Either half may be absent. ``trigger_input`` is a TTL box wired to the unit."""

    stream: Stream | None = None
    unit: Unit | None = None
    link: Terminal | None = None
    trigger_input: Terminal | None = None
    faults: Sequence[Fault] = ()
    loop_delay_s: float = 0.0
    tell: Callable[[str], None] = lambda message: None
    rows: list[Json] = field(default_factory=list)  # one for each pulse
    elapsed_s: float = 0.0
    stopped: bool = False
    _was_armed: bool = False

    def run(self, duration_s: float = math.inf) -> None:
        """Run until ``stopped`` is set, the time is up or a recording ends."""
        started_at, stream = time.monotonic(), self.stream
        self._was_armed = bool(self.unit and self.unit.armed)
        while not self.stopped and self.elapsed_s < duration_s:
            ports = [port for port in (self.link, self.trigger_input) if port and port.is_open]
            wait_s = started_at + stream.next_s - time.monotonic() if stream else math.inf
            readable = select.select(ports, (), (), min(max(wait_s, 0), LONGEST_WAIT_S))[0]
            self.elapsed_s = now = time.monotonic() - started_at
            faults = {fault.name for fault in self.faults if fault.start_s <= now < fault.end_s}
            if self.unit:
                self._serve(self.unit, readable, faults)
            if stream and stream.next_s <= now and not stream.step(started_at, faults):
                break

    def _serve(self, unit: Unit, readable: list[Terminal], faults: set[str]) -> None:
        unit.faults = faults
        for port in readable:
            receive = unit.receive if port is self.link else unit.receive_trigger
            receive(port.read(), self.elapsed_s)
        unit.advance(self.elapsed_s)
        if self.link:
            self.link.write(unit.output())
            if "unplug" in faults:
                self.link.close()
        for time_s, intensity_pct in unit.pulses[len(self.rows) :]:
            row = {"trial": len(self.rows) + 1, "onset_s": time_s, "intensity_pct": intensity_pct}
            if self.stream:
                row |= self.stream.pulse(time_s + self.loop_delay_s, intensity_pct)
            self.rows.append(row)
            self.tell(f"pulse {len(self.rows)} at {intensity_pct} %")
        if unit.armed != self._was_armed:
            self._was_armed = unit.armed
            self.tell("armed" if unit.armed else "disarmed")
