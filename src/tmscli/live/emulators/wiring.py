"""An emulated amplifier and stimulator in real time, joined by the head between them."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from tmscli.arrays import Json
from tmscli.live import system
from tmscli.live.emulators.faults import Fault
from tmscli.live.emulators.stream import Stream
from tmscli.live.emulators.terminal import Terminal
from tmscli.live.emulators.units import Unit

LONGEST_WAIT_S = 0.01
BOX_BOOT_S = 1.6  # from the opening of its port to the edge that an Arduino's start can make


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
    _boots_s: float = math.inf

    def run(self, duration_s: float = math.inf) -> None:
        """Run until ``stopped`` is set, the time is up or a recording ends."""
        started_at, stream = time.perf_counter(), self.stream
        self._was_armed = bool(self.unit and self.unit.armed)
        while not self.stopped and self.elapsed_s < duration_s:
            ports = [port for port in (self.link, self.trigger_input) if port and port.is_open]
            due_s = min(
                stream.next_s if stream else math.inf,
                self.unit.replied_at if self.unit else math.inf,
            )
            wait_s = started_at + due_s - time.perf_counter()
            readable = system.readable(ports, min(wait_s, LONGEST_WAIT_S))
            self.elapsed_s = now = time.perf_counter() - started_at
            faults = {fault.name for fault in self.faults if fault.start_s <= now < fault.end_s}
            if self.unit:
                self._serve(self.unit, readable, faults)
            if stream and stream.next_s <= now and not stream.step(started_at, faults, now):
                break

    def _serve(self, unit: Unit, readable: list[Terminal], faults: set[str]) -> None:
        unit.faults = faults
        for port in readable:
            receive = unit.receive if port is self.link else unit.receive_trigger
            receive(port.read(), self.elapsed_s)
        unit.advance(self.elapsed_s)
        if self.trigger_input and self.trigger_input.was_opened:
            self.trigger_input.was_opened, self._boots_s = False, self.elapsed_s + BOX_BOOT_S
        if self.elapsed_s >= self._boots_s:
            self._boots_s = math.inf
            unit.edge(self.elapsed_s)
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
