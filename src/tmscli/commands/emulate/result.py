"""The result of ``emulate``: as it is stored, and in words."""

from typing import TypedDict

from tmscli.commands.shared.outdated_results import unchanged
from tmscli.commands.shared.summary import Lines


class EmulateResult(TypedDict):
    duration_s: float
    n_samples: int
    n_pulses: int
    n_fire_commands: int
    left_armed: bool | None


def summarize(result: EmulateResult) -> Lines:
    """What the emulator went through."""
    lines = [("ran for", f"{result['duration_s']:.1f} s, {result['n_samples']} samples")]
    if result["left_armed"] is not None:
        lines.append(("pulses", f"{result['n_pulses']} from {result['n_fire_commands']} commands"))
        lines.append(("stimulator", "left armed" if result["left_armed"] else "left disarmed"))
    return lines


recount = unchanged
