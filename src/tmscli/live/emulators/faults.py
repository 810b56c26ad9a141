"""The faults that emulators can be told to have, and when."""

import math
import re
from dataclasses import dataclass

AMPLIFIER_FAULTS = {
    "drop": "lose every tenth packet",
    "reorder": "swap every tenth packet with the next",
    "nan": "send NaN",
    "clip": "send the largest value",
    "flat": "send zeros",
    "tense": "add the activity of a tense muscle to the EMG",
    "electrode": "send zeros as the EMG alone, as when its lead is pulled",
    "stall": "hold packets back, and send them when the fault ends",
    "vanish": "stop sending, without saying so",
    "jitter": "hold some packets back for up to 40 ms, and stamp them late",
    "early": "stamp each packet with the time of the one before, as actiCHamp's connector does",
    "underway": "send a NeurOne's start packet only when asked, as in a running measurement",
}
STIMULATOR_FAULTS = {
    "silent": "obey, but answer nothing",
    "checksum": "answer with wrong checksums",
    "multipulse": "be in train, twin or burst mode",
    "dial": "have the intensity turned up by hand",
    "disarm": "be disarmed by hand",
    "misfire": "take a fire command, and give no pulse",
    "unplug": "lose the port",
    "edge": "get one stray edge at the trigger input",
    "sequence": "start a train at each edge",
    "delay": "delay each edge by 20 ms",
    "simultaneous": "fire both units as one",
}
# The faults that only one model can have, and the option that chooses it.
MODEL_FAULTS = {
    "sequence": ("stimulator", "magpro"),
    "delay": ("stimulator", "magpro"),
    "simultaneous": ("magstim", "bistim"),
}


@dataclass(frozen=True)
class Fault:
    """Written ``NAME``, ``NAME@START`` or ``NAME@START-END``, in seconds of the emulator's run."""

    name: str
    start_s: float = 0.0
    end_s: float = math.inf

    @classmethod
    def parse(cls, text: str) -> "Fault | None":
        found = re.fullmatch(r"([a-z]+)(?:@(\d+\.?\d*)(?:-(\d+\.?\d*))?)?", text)
        if not found or found[1] not in AMPLIFIER_FAULTS | STIMULATOR_FAULTS:
            return None
        fault = cls(found[1], float(found[2] or 0), float(found[3] or math.inf))
        return fault if fault.start_s < fault.end_s else None
