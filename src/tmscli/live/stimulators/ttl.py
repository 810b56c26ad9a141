"""A trigger line: a byte to a TTL box, or a serial port's RTS or DTR."""

from tmscli.errors import TmscliError
from tmscli.live.clock import Clock
from tmscli.live.stimulators.base import Stimulator
from tmscli.live.stimulators.port import Port

WIDTH_S = 0.01  # for which the line is high
DRAIN_S = 0.05  # for a byte to leave the computer
BOOT_S = 2.0  # many boards reset when their port opens, and their outputs may move meanwhile


class TtlLine:
    """``signal`` is the byte to send, or ``rts`` or ``dtr``."""

    def __init__(self, port: Port, signal: int | str, clock: Clock, boot_s: float = BOOT_S) -> None:
        self.port, self._signal, self._clock, self.boot_s = port, signal, clock, boot_s
        self._lower_at: float | None = None
        self._check_at: float | None = None
        self.ready = False  # whether the box has booted, and the line is known to be low

    def open(self) -> None:
        self.port.open()
        self._set(False)
        if isinstance(self._signal, str):
            self.port.reserve()
        self._check_at = self._clock.now() + self.boot_s

    def send_edge(self) -> None:
        """The edge that fires. Only a stimulator's ``fire`` calls this."""
        self._set(True)
        self.ready, self._lower_at = False, self._clock.now() + WIDTH_S

    def service(self) -> None:
        now = self._clock.now()
        if self._lower_at is not None and now >= self._lower_at:
            self._lower_at = None
            self._set(False)
            self._check_at = self._clock.now() + DRAIN_S
        elif self._check_at is not None and now >= self._check_at:
            self._check_at = None
            # Edges that queue up behind a stuck box would leave it as a train.
            if isinstance(self._signal, int) and self.port.n_unsent:
                self.port.discard_output()
                raise TmscliError(f"the box on {self.port.path} takes no bytes; reconnect it")
            self.ready = True

    def lower(self) -> None:
        """End a pulse at its full width, leave the line low, and leave no edge in the queue."""
        self.ready = False
        if self._lower_at is not None:
            self._clock.sleep_until(self._lower_at)
            self.port.discard_output()
            self.service()
        if self._check_at is not None:
            self._clock.sleep_until(min(self._check_at, self._clock.now() + DRAIN_S))
            self.port.discard_output()

    def _set(self, high: bool) -> None:
        if isinstance(self._signal, str):
            self.port.set_line(self._signal, high)
        else:
            self.port.write(bytes([self._signal if high else 0]))


class Ttl(Stimulator):
    """Any stimulator with a trigger input. Its arming, mode and intensity are the operator's."""

    def __init__(self, line: TtlLine) -> None:
        super().__init__(f"TTL on {line.port.path}")
        self._line, self.unguarded_s = line, line.boot_s

    def open(self) -> None:
        try:
            self._line.open()
        except BaseException:
            self._line.port.close()
            raise

    def ready(self, intensity_pct: int | None) -> bool:
        return super().ready(intensity_pct) and self._line.ready

    def service(self, quiet: bool = False) -> None:
        self._line.port.read()  # a box says nothing, but an unplugged one fails here
        self._line.service()

    def fire(self) -> None:
        self._line.send_edge()

    def close(self) -> None:
        self.stand_by()
        try:
            self._line.lower()
        finally:
            self._line.port.close()
