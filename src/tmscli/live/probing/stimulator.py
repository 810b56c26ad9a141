"""Checks of a stimulator on a serial link: its settings, and how soon it answers."""

from statistics import median

from tmscli.live.checks import Check
from tmscli.live.stimulators.base import Stimulator
from tmscli.live.stimulators.linked import POLL_S, LinkedStimulator

N_POLLS = 10
SLOWEST_POLL_S = POLL_S / 2  # beyond which the link is busy more often than it is free to fire


def check_stimulator(driver: Stimulator) -> list[Check]:
    """Disarm it, and report each setting that a run would insist on."""
    assert isinstance(driver, LinkedStimulator)
    durations_s = driver.inspect(N_POLLS)
    found = f"the {driver.description} answers, and is disarmed at {driver.intensity_pct} %"
    return [
        Check("stimulator", True, found),
        *sorted(driver.checks.values(), key=lambda each: each.check != "model"),
        Check(
            "reply time",
            median(durations_s) <= SLOWEST_POLL_S,
            f"reading its state takes {1000 * median(durations_s):.0f} ms, and took "
            f"{1000 * max(durations_s):.0f} ms at most in {N_POLLS} tries",
            "use another serial adapter, without a USB hub, and close other programs",
        ),
    ]
