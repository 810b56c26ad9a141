"""What stimulators on a two-way serial link have in common.

A driver is written as generators that yield wherever they would wait. The loop steps them, so
the port has one owner, no thread competes for it, and a stalled loop stops the keep-alive.
"""

import math
from abc import abstractmethod
from collections.abc import Generator
from contextlib import ExitStack, suppress
from typing import TypeAlias, TypeVar

from tmscli.errors import TmscliError
from tmscli.live.clock import Clock
from tmscli.live.stimulators.base import Stimulator
from tmscli.live.stimulators.port import Port
from tmscli.live.stimulators.ttl import TtlLine

T = TypeVar("T")
Waits: TypeAlias = Generator[None, None, T]

POLL_S = 0.3
POLL_GRACE_S = 0.15  # how long a planned pulse may put a poll off
TRUSTED_S = 0.75  # how long a read-back vouches for a pulse
LISTENED_S = 0.05  # after a longer stall, a change of the settings may be waiting unread
REPLY_S = 1.0
CHARGE_S = 15.0


class LinkedStimulator(Stimulator):
    """Sets and reads back the intensity over ``port``; fires over it, or on ``line``."""

    def __init__(self, name: str, port: Port, clock: Clock, line: TtlLine | None) -> None:
        super().__init__(f"{name} on {port.path}")
        self.port, self.clock, self.line = port, clock, line
        # The device's state, as last read back.
        self.armed = self.charged = False
        self.intensity_pct: int | None = None
        self._polled_at = self._ready_at = self._listened_at = -math.inf
        self._set_pct: int | None = None  # what we armed it at
        self._fired = False
        self._task: Waits[None] | None = None
        self._polling = self._failed = False

    @abstractmethod
    def _connect(self) -> Waits[None]:
        """Take control, disarm, and refuse any mode that gives several pulses."""

    @abstractmethod
    def _poll(self) -> Waits[None]:
        """Read back ``armed``, ``charged`` and ``intensity_pct``, and check the mode."""

    @abstractmethod
    def _prepare(self, intensity_pct: int) -> Waits[None]:
        """Set the intensity and arm. May return early once it is no longer ``wanted``."""

    @abstractmethod
    def _disarm(self) -> Waits[None]:
        """Disarm, and raise unless the device then says that it is disarmed."""

    @abstractmethod
    def _after_pulse(self) -> Waits[None]:
        """Take the device's answer to a pulse."""

    @abstractmethod
    def _send_fire(self) -> None: ...

    def _listen(self) -> None:
        """Handle whatever the device has sent unasked."""

    def _release(self) -> Waits[None]:
        """Hand control back to the front panel."""
        yield from ()

    def _needs_rearming(self) -> bool:
        return False

    def open(self) -> None:
        self.port.open()
        try:
            self._finish(self._connect())
            if self.line:  # only now, because opening it can make an edge
                self.line.open()
        except BaseException:
            with suppress(TmscliError):
                self.close()
            raise

    def ready(self, intensity_pct: int | None) -> bool:
        # A poll in flight would delay a serial fire command, but not a trigger line.
        free = self._task is None or (self._polling and self.line is not None)
        return (
            super().ready(intensity_pct)
            and (free and self.armed and self.charged and not (self._fired or self._failed))
            and (intensity_pct is not None and intensity_pct == self.intensity_pct == self._set_pct)
            and (now := self.clock.now()) - self._polled_at <= TRUSTED_S
            and now - self._listened_at <= LISTENED_S
            and (self.line is None or self.line.ready)
        )

    @property
    def settled(self) -> bool:
        return not self._fired

    def fire(self) -> None:
        self._fired, self.outcome = True, ""
        if self.line:
            self.line.send_edge()
        else:
            self._send_fire()

    def service(self, quiet: bool = False) -> None:
        try:
            if self.line:
                self.line.service()
                if self.line.port is not self.port:
                    self.line.port.read()
            self._listened_at = self.clock.now()
            self._listen()
            self._task = self._task or self._next_task(quiet)
            if self._task and next(self._task, True):
                self._task, self._polling = None, False
        except BaseException:
            self._failed = True
            raise

    def close(self) -> None:
        self.stand_by()
        with ExitStack() as stack:
            stack.callback(self.port.close)
            if self.line:
                stack.callback(self.line.port.close)
                with suppress(TmscliError):
                    self.line.lower()
            self.port.discard_output()
            try:
                self._finish(self._shut_down())
            except TmscliError as error:
                raise TmscliError(
                    f"the {self.description} did not confirm that it is disarmed: DISARM IT BY HAND"
                ) from error

    def _shut_down(self) -> Waits[None]:
        yield from self._wait(0.06 if self._task or self._fired else 0)  # for a reply in flight
        self._task, self._failed = None, True
        self.port.read()
        try:
            yield from self._disarm()
        except TmscliError:  # unlike a fire command, this is safe to repeat
            yield from self._wait(0.1)
            self.port.read()
            yield from self._disarm()
        with suppress(TmscliError):
            yield from self._release()

    def _next_task(self, quiet: bool) -> Waits[None] | None:
        if self._fired:
            return self._follow_pulse()
        if self._set_pct is not None and (not self.wanted or self._needs_rearming()):
            return self._go_to_standby()
        if self.wanted and self.wanted_pct is not None and self.wanted_pct != self._set_pct:
            return self._go_to(self.wanted_pct)
        if self.clock.now() - self._polled_at >= POLL_S + quiet * POLL_GRACE_S:
            self._polling = True
            return self._verify()
        return None

    def _follow_pulse(self) -> Waits[None]:
        yield from self._after_pulse()
        self._ready_at = self.clock.now()
        yield from self._verify()
        self._fired = False

    def _go_to_standby(self) -> Waits[None]:
        yield from self._verify()  # one that the operator has disarmed must stay so
        self._set_pct = None
        yield from self._disarm()

    def _go_to(self, intensity_pct: int) -> Waits[None]:
        yield from self._verify()
        if not self.wanted:
            return
        self._set_pct = None
        yield from self._prepare(intensity_pct)
        if not self.wanted:
            yield from self._disarm()
            return
        self._set_pct, self._ready_at = intensity_pct, self.clock.now()
        yield from self._verify()

    def _verify(self) -> Waits[None]:
        asked_at = self.clock.now()
        yield from self._poll()
        self._polled_at = asked_at
        self._check()
        if self.charged:
            self._ready_at = asked_at
        elif self._set_pct is not None and asked_at - self._ready_at > CHARGE_S:
            raise self.fault(f"has not charged in {CHARGE_S:g} s", "check its coil and its display")

    def _check(self) -> None:
        """Stop if the device is not as we left it. It is never armed again behind anyone's back."""
        if self._set_pct is None:
            return
        if not self.armed:
            raise self.fault("is no longer armed", "check its display, then start again")
        if self.intensity_pct != self._set_pct:
            raise self.fault(
                f"reads {self.intensity_pct} %, but was set to {self._set_pct} %",
                "leave its front panel alone during a run",
            )

    def fault(self, what: str, remedy: str) -> TmscliError:
        return TmscliError(f"the {self.description} {what}; {remedy}")

    def _poll_for(self, seconds: float) -> Waits[None]:
        """Keep the link alive while the capacitor settles, unless a pause cuts that short."""
        end = self.clock.now() + seconds
        while self.wanted and (left := end - self.clock.now()) > 0:
            yield from self._wait(min(left, POLL_S))
            yield from self._poll()

    def _wait(self, seconds: float) -> Waits[None]:
        end = self.clock.now() + seconds
        while self.clock.now() < end:
            yield

    def _finish(self, task: Waits[None]) -> None:
        for _ in task:
            self.clock.sleep_until(self.clock.now() + 0.002)
