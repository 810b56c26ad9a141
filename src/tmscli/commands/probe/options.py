"""The options of ``probe``."""

from dataclasses import replace
from typing import Any

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import needs
from tmscli.commands.shared.device_options import STIMULATORS, SourceOptions, StimulatorOptions
from tmscli.commands.shared.values import Time
from tmscli.errors import UsageError

STIMULATOR: Any = replace(
    StimulatorOptions.declared["stimulator"], help=f"The stimulator: {', '.join(STIMULATORS)}."
)


class ProbeOptions(SourceOptions, StimulatorOptions, common.TableOutput):
    """Check an EEG stream, a stimulator and this computer, without arming or firing.

    Each row is a check: whether it passed, what was found and, if it failed, the remedy. The exit
    status is 1 unless all passed. This computer is always checked.

    A Magstim or MagPro is disarmed and then read, and a Rapid² is put in single-pulse mode. The
    port of a trigger line is never opened, since that alone can make an edge. Disarm the stimulator
    first all the same: a wrongly named port, or a cable that wires RTS, could fire it.

    \b
    Examples:
      tmscli probe --source replay:rest.vhdr --duration 2 -o checks.csv || cat checks.csv
    """

    stimulator: str = STIMULATOR
    duration: Time = common.time(2, 60, default=5, when=needs("source"))
    """How long to listen to the stream."""

    def check(self) -> None:
        super().check()
        if "timeout" in self.given and not self.source:
            raise UsageError("--timeout is for --source; add that, or drop --timeout")
        if self.trace and self.stimulator.startswith("ttl:"):
            raise UsageError("probe never opens a trigger line, so it has nothing to --trace")
