"""A trigger line: a byte to a TTL box, or a serial port's RTS or DTR."""

from tmscli.live.clock import Clock
from tmscli.live.stimulators.base import Stimulator
from tmscli.live.stimulators.port import Port

WIDTH_S = 0.01
BOOT_S = 2.0  # many boards reset when their port opens


class TtlLine:
    """``signal`` is the byte to send, or ``rts`` or ``dtr``."""

    def __init__(self, port: Port, signal: int | str, clock: Clock) -> None:
        self.port, self._signal, self._clock = port, signal, clock
        self._lower_at: float | None = None
        self._usable_at = float("inf")

    @property
    def ready(self) -> bool:
        return self._lower_at is None and self._clock.now() >= self._usable_at

    def open(self) -> None:
        self.port.open()
        self._set(False)
        self._usable_at = self._clock.now() + BOOT_S

    def send_edge(self) -> None:
        """The edge that fires. Only a stimulator's ``fire`` calls this."""
        self._set(True)
        self._lower_at = self._clock.now() + WIDTH_S

    def service(self) -> None:
        if self._lower_at is not None and self._clock.now() >= self._lower_at:
            self._lower_at = None
            self._set(False)

    def lower(self) -> None:
        """End a pulse at its full width, and leave the line low."""
        if self._lower_at is not None:
            self._clock.sleep_until(self._lower_at)
            self.port.discard_output()
            self.service()

    def _set(self, high: bool) -> None:
        if isinstance(self._signal, str):
            self.port.set_line(self._signal, high)
        else:
            self.port.write(bytes([self._signal if high else 0]))


class Ttl(Stimulator):
    """Any stimulator with a trigger input. Its arming, mode and intensity are the operator's."""

    def __init__(self, line: TtlLine) -> None:
        super().__init__(f"TTL on {line.port.path}")
        self._line = line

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
