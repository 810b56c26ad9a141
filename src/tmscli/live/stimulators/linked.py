"""What stimulators on a two-way serial link have in common.

A driver is written as generators that yield wherever they would wait. The loop steps them, so
the port has one owner, no thread competes for it, and a stalled loop stops the keep-alive.

A stray edge can reach the trigger input at any instant. So a unit is armed only after its trigger
line has settled and its intensity has been read back, and a pulse without a command ends the run.
"""

import math
from abc import abstractmethod
from collections.abc import Generator
from contextlib import ExitStack, suppress
from typing import TypeAlias, TypeVar

from tmscli.errors import TmscliError
from tmscli.live.checks import Check
from tmscli.live.clock import Clock
from tmscli.live.stimulators.base import Stimulator
from tmscli.live.stimulators.port import Port
from tmscli.live.stimulators.ttl import TtlLine

T = TypeVar("T")
Waits: TypeAlias = Generator[None, None, T]

POLL_S = 0.3  # between read-backs, which are also a Magstim's keep-alive
POLL_GRACE_S = 0.15  # how long a planned pulse may put a poll off
TRUSTED_S = 0.75  # how long a read-back vouches for a pulse
LISTENED_S = 0.05  # after a longer stall, a change of the settings may be waiting unread
REPLY_S = 1.0  # after which a unit counts as silent
CHARGE_S = 15.0  # after which an armed unit that has not charged is a fault


class LinkedStimulator(Stimulator):
    """Sets and reads back the intensity over ``port``; fires over it, or on ``line``."""

    def __init__(self, name: str, port: Port, clock: Clock, line: TtlLine | None) -> None:
        super().__init__(f"{name} on {port.path}")
        self.port, self.clock, self.line = port, clock, line
        # The device's state, as last read back.
        self.armed = self.charged = False
        self.intensity_pct: int | None = None
        self.checks: dict[str, Check] = {}  # of its settings
        self._polled_at = self._ready_at = self._listened_at = -math.inf
        self._set_pct: int | None = None  # what we armed it at
        self._armed_by_us = False  # from the command that arms until it is seen to be disarmed
        self._fired = False
        self._task: Waits[None] | None = None
        self._connected = self._inspecting = self._polling = self._failed = False
        self._fired_unasked = False  # and not yet reported

    @abstractmethod
    def _connect(self) -> Waits[None]:
        """Take control, disarm, and poll."""

    @abstractmethod
    def _poll(self) -> Waits[None]:
        """Read back ``armed``, ``charged`` and ``intensity_pct``, and ``_require`` the mode."""

    @abstractmethod
    def _prepare(self, intensity_pct: int) -> Waits[None]:
        """Set the intensity, read it back, and arm. May stop once it is no longer ``wanted``."""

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

    def _let_replies_pass(self) -> Waits[None]:
        """Before a command that cannot wait its turn, clear the link of earlier replies."""
        yield from ()

    def _needs_rearming(self) -> bool:
        return False

    def _poll_interval_s(self, quiet: bool = False) -> float:
        return POLL_S + quiet * POLL_GRACE_S

    def open(self) -> None:
        self.port.open()
        try:
            self._finish(self._connect())
            self._connected = True
            if self.line and not self._inspecting:  # only now: opening it can make an edge
                self.line.open()
        except BaseException as error:
            was_armed = self.armed
            try:
                self.close()
            except TmscliError as failure:
                if was_armed:  # otherwise the first error says all that is known
                    raise TmscliError(f"{error}; {failure}") from error
            raise

    def inspect(self, n_polls: int) -> list[float]:
        """Disarm, fill ``checks`` without refusing any, and time each of some polls, in seconds.

        The unit is never armed, and the trigger line is never opened.
        """
        self._inspecting, durations_s = True, []
        self.open()
        try:
            for _ in range(n_polls):
                self._finish(self._read_back())
                durations_s.append(self.clock.now() - self._polled_at)
                self._finish(self._wait(0.05))
        finally:
            self.close()
        return durations_s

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
        if self._fired_unasked:
            raise self._unasked_pulse()

    def _shut_down(self) -> Waits[None]:
        self._failed = True
        yield from self._let_replies_pass()
        self._task = None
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
        may_arm = self.wanted and (self.line is None or self.line.ready)
        if may_arm and self.wanted_pct is not None and self.wanted_pct != self._set_pct:
            return self._go_to(self.wanted_pct)
        if self.clock.now() - self._polled_at >= self._poll_interval_s(quiet):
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
        yield from self._stand_down()

    def _stand_down(self) -> Waits[None]:
        self._set_pct = None
        yield from self._disarm()
        self._armed_by_us = False

    def _go_to(self, intensity_pct: int) -> Waits[None]:
        yield from self._verify()
        if not self.wanted:
            return
        self._set_pct = None
        yield from self._prepare(intensity_pct)
        if not self.wanted:
            yield from self._stand_down()
            return
        self._set_pct, self._ready_at = intensity_pct, self.clock.now()
        yield from self._verify()

    def _read_back(self) -> Waits[None]:
        asked_at = self.clock.now()
        yield from self._poll()
        self._polled_at = asked_at
        self._check()

    def _verify(self) -> Waits[None]:
        yield from self._read_back()
        if self.charged:
            self._ready_at = self._polled_at
        elif self._set_pct is not None and self._polled_at - self._ready_at > CHARGE_S:
            raise self.fault(f"has not charged in {CHARGE_S:g} s", "check its coil and its display")

    def _check(self) -> None:
        """Stop if the device is not as we left it. It is never armed again behind anyone's back."""
        if self._connected and self.armed and not self._armed_by_us:
            raise self.fault(
                "was armed by hand", "leave its front panel alone during an experiment"
            )
        if self._set_pct is not None and not self.armed:
            raise self.fault("is no longer armed", "check its display, then start again")
        if self._set_pct is not None and self.intensity_pct != self._set_pct:
            raise self._wrong_intensity(self._set_pct)
        if self._armed_by_us and self.armed and (self.intensity_pct or 0) > self.max_intensity_pct:
            raise self._over_the_limit("while it is armed")

    def _require(self, name: str, ok: bool, found: str, remedy: str = "") -> None:
        """Note a setting, of which ``found`` completes "it ...", and refuse it unless ``ok``."""
        self.checks[name] = Check(name, ok, f"it {found}", remedy)
        if not (ok or self._inspecting):
            raise self.fault(found, remedy)

    def _saw_unasked_pulse(self) -> None:
        """End the run. If it is ending already, the disarming comes first."""
        if not self._failed:
            raise self._unasked_pulse()
        self._fired_unasked = True

    def fault(self, what: str, remedy: str) -> TmscliError:
        return TmscliError(f"the {self.description} {what}; {remedy}")

    def _unasked_pulse(self) -> TmscliError:
        return self.fault(
            "gave a pulse that was not asked for",
            "check its coil's button, its foot switch and whatever is wired to its trigger input",
        )

    def _wrong_intensity(self, set_pct: int) -> TmscliError:
        return self.fault(
            f"reads {self.intensity_pct} %, but was set to {set_pct} %",
            "leave its front panel alone during an experiment",
        )

    def _over_the_limit(self, when: str) -> TmscliError:
        return self.fault(
            f"reads {self.intensity_pct} % {when}, which is over --max-intensity "
            f"{self.max_intensity_pct}",
            "turn it down by hand, then start again",
        )

    def _poll_for(self, seconds: float) -> Waits[None]:
        """Watch the unit while its capacitor settles, unless a pause cuts that short."""
        end = self.clock.now() + seconds
        while self.wanted and (now := self.clock.now()) < end:
            if now - self._polled_at >= self._poll_interval_s():
                yield from self._read_back()
            else:
                yield

    def _wait(self, seconds: float) -> Waits[None]:
        end = self.clock.now() + seconds
        while self.clock.now() < end:
            yield

    def _finish(self, task: Waits[None]) -> None:
        for _ in task:
            self.clock.sleep_until(self.clock.now() + 0.002)
