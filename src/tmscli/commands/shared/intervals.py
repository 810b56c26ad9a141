"""The intervals between pulses, which ``phase-sim`` and ``trigger`` settle alike."""

from tmscli.commands.shared.declaring import Options
from tmscli.errors import UsageError, warn
from tmscli.presets import PRESETS


def settle_median_interval(
    options: Options, median_s: float | None, least_s: float
) -> float | None:
    """The median interval to tune toward, which must be longer than the least interval.

    A preset's median moves up with a ``--min-interval`` that overtakes it, to keep its wait.
    """
    if median_s is None or median_s > least_s:
        return median_s
    if "median_interval" in options.given:
        raise UsageError(
            f"--median-interval {median_s:g} must be longer than --min-interval {least_s:g}"
        )
    paper = PRESETS[vars(options)["preset"]][options.command]
    moved_s: float = least_s + median_s - paper["min_interval"]
    warn(f"the preset's median interval of {median_s:g} s follows --min-interval, to {moved_s:g} s")
    return moved_s
