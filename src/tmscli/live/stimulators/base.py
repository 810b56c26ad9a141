"""What the interlock needs of a stimulator, and the one that is not there."""

from abc import ABC, abstractmethod


class Stimulator(ABC):
    """A driver. Only ``open`` and ``close`` may wait: the rest runs inside the loop."""

    real = True
    recharge_s = 0.0  # after the pulse that it is set for
    unguarded_s = 0.0  # for how long after ``open`` its port may fire it, unseen
    max_intensity_pct = 100  # it is never to be armed above this; the interlock sets it

    def __init__(self, description: str) -> None:
        self.description = description
        self.wanted = False  # whether it should be armed
        self.wanted_pct: int | None = None
        self.outcome = ""  # what the device said of the last pulse: "confirmed" or "refused"

    def request(self, intensity_pct: int | None) -> None:
        """Start to arm and to set this intensity; ``ready`` tells when that is done."""
        self.wanted, self.wanted_pct = True, intensity_pct

    def stand_by(self) -> None:
        """Start to disarm."""
        self.wanted = False

    def ready(self, intensity_pct: int | None) -> bool:
        """Whether ``fire`` would now give one pulse at this intensity."""
        return self.wanted and self.wanted_pct == intensity_pct

    @property
    def settled(self) -> bool:
        """Whether the device has had its say on the last pulse."""
        return True

    def open(self) -> None:  # noqa: B027
        """Connect, and leave the device disarmed. Releases the port if it fails."""

    def service(self, quiet: bool = False) -> None:  # noqa: B027
        """Talk to the device without waiting, and raise on any fault.

        With ``quiet`` a pulse is near, and routine traffic is put off.
        """

    @abstractmethod
    def fire(self) -> None:
        """Send the command for one pulse, once."""

    def close(self) -> None:  # noqa: B027
        """Disarm and release the port. Raises if the device may still be armed."""


class DryRun(Stimulator):
    """No device: pulses are only logged."""

    real = False

    def __init__(self) -> None:
        super().__init__("dry run")

    def fire(self) -> None:
        pass
