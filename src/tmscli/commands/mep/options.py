"""The options of ``mep``."""

from typing import Any

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Inputs, needs, option, switch, without
from tmscli.commands.shared.reading_options import PulseOptions
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import (
    INPUT_FILE,
    POSITIVE,
    File,
    Many,
    Number,
    OptionalSpan,
    Span,
    Text,
    mains_frequency,
)
from tmscli.errors import UsageError


def _limit(metavar: str, default: float | None = None) -> Any:
    applies = without("keep_active", "turns the --max-pre-* limits off")
    return option(
        Number(min=0, min_open=True, finite=False), default, metavar=metavar, when=applies
    )


class MepOptions(PulseOptions, common.TableOutput):
    """Measure the MEP after each pulse: amplitude, latency, area and the activity before it.

    Writes one row a pulse. Rejected trials stay, with keep false and a reason. A trial without a
    response is kept, since dropping the smallest MEPs would bias whatever follows.

    \b
    Examples:
      tmscli mep sub-01.vhdr --emg FDI -o meps.csv
      tmscli mep sub-01.vhdr --emg FDI --emg APB --preset ermolova -o meps.parquet
    """

    takes = Inputs("REC...", "recordings", several=True, required=True)

    emg: Many[str] = option(multiple=True, metavar="CH")
    """The muscle's channel. Of several, each gets its own columns, and the one with the largest
    median MEP gives mep_uv."""
    preset: str | None = common.preset("mep")
    window: Span = common.span(default=(0.015, 0.06), when=without("find_window", "sets {}"))
    """Where the MEP is measured."""
    find_window: bool = switch()
    """Measure wherever the responses lie, up to 120 ms, as for a leg muscle."""
    baseline: Span = common.span(default=(-0.1, -0.005))
    """The EMG before the pulse, or before the first of a pair; cut to what the sweeps hold."""
    zero_absent: bool = switch(negatable=True)
    """Set the amplitude to 0 where there was no response."""
    silent_period: bool = switch()
    """Measure the silent period too. Turns the default limits on the baseline off."""
    control: Text = option(metavar="VALUE")
    """Give paired-pulse ratios: each condition's MEPs over those of this, the test alone."""
    by: str = option(default="event", metavar="COLUMN", when=needs("control"))
    """The column of conditions, such as a CED file's state."""
    highpass: float | None = option(POSITIVE, metavar="HZ", heading="Cleaning the EMG")
    """Filter forward, Butterworth order 2."""
    detrend: OptionalSpan = common.span()
    """Subtract the line that fits this span."""
    mains: float | None = option(Number(min=0), parse=mains_frequency, metavar="HZ")
    """The mains frequency, whose hum is subtracted where there is any; 0 for none. Default: what
    the recording states, or else the better fit of 50 and 60."""
    bridge: bool = switch(default=True, negatable=True)
    """Draw a line across spikes too brief for an MEP, and across missing samples outside the
    baseline and the window."""
    rebound: bool = switch(default=True, negatable=True)
    """Subtract the slow wave that follows the stimulus artefact, as learned from all trials."""
    decay: bool = switch(default=True, negatable=True)
    """Subtract an artefact's exponential tail where it reaches the window. --no-decay leaves the
    rebound in too, unless --rebound is given."""
    keep_active: bool = switch(heading="Rejecting trials")
    """Reject nothing for its baseline."""
    max_pre_rms: float = _limit(default=50, metavar="UV")
    """Reject a baseline with a larger RMS; inf for no limit."""
    max_pre_ratio: float = _limit(default=3, metavar="K")
    """Reject activity over K times the resting level."""
    max_pre_iqr: float | None = _limit(metavar="K")
    """Reject a baseline RMS K IQRs over the upper quartile."""
    max_pre_ptp: float | None = _limit(metavar="UV")
    """Reject a larger baseline range in any --emg channel."""
    min_correlation: float | None = option(Number(-1, 1), metavar="R")
    """Reject an MEP that correlates less with the mean MEP, as most absent ones do."""
    edits: File = option(INPUT_FILE, metavar="FILE")
    """Reject, restore and set onsets as this CSV says: the one that the page of review saves, or
    your own, with trial and any of keep, reason and latency_ms. Adds the column edited."""

    def check(self) -> None:
        super().check()
        (start, end), before = self.window, self.baseline[1]
        if start <= 0 or end > 1:
            raise UsageError(
                f"--window {start:g} {end:g} must lie within 1 s after the pulse; "
                "times are seconds unless written like 20ms"
            )
        if before > 0:
            raise UsageError(f"--baseline ends at {before:g} s; it must precede the pulse")


mep = Function(MepOptions)
