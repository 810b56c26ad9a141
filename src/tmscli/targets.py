"""What a pulse aims at: a phase, a decoded state, or both."""

import math
from dataclasses import dataclass

from tmscli.errors import TmscliError

TARGETS_DEG = {"peak": 0.0, "falling": 90.0, "trough": 180.0, "rising": 270.0}
STATES = ("high", "low")


@dataclass(frozen=True)
class Target:
    """A phase, a state, or both, written ``trough``, ``135``, ``high`` or ``random+low``."""

    phase: str = ""  # a name, degrees or "random"; empty for a state alone
    state: str = ""
    phase_deg: float | None = None

    @classmethod
    def parse(cls, text: str) -> "Target":
        name = text.strip().lower()
        phase, _, state = name.rpartition("+")
        if state not in STATES:
            phase, state = name, ""
        if phase == "random" or (state and not phase):
            return cls(phase, state)
        if phase in TARGETS_DEG:
            return cls(phase, state, TARGETS_DEG[phase])
        try:
            degrees = float(phase) % 360
        except ValueError:
            degrees = math.nan
        if math.isnan(degrees):
            raise TmscliError(
                f"{text!r} is not a target; write {', '.join(TARGETS_DEG)}, random or degrees, "
                "high or low, or a phase and a state such as trough+high"
            )
        return cls(f"{degrees:g}", state, degrees)

    def __str__(self) -> str:
        return "+".join(part for part in (self.phase, self.state) if part)


def target_phase_deg(text: str) -> float | None:
    """The phase of a target that has no state, from 0 to 360°; None for ``random``."""
    target = Target.parse(text)
    if target.state:
        raise TmscliError(f"{text!r} is not {', '.join(TARGETS_DEG)}, random or degrees")
    return target.phase_deg
