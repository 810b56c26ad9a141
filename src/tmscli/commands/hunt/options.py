"""The options of ``hunt``."""

from tmscli.commands.shared import common
from tmscli.commands.shared.aiming_options import AimingOptions
from tmscli.commands.shared.declaring import flag_of, needs, option, switch, without
from tmscli.commands.shared.device_options import SourceOptions, kind_of
from tmscli.commands.shared.values import INPUT_FILE, POSITIVE, File, Number
from tmscli.errors import UsageError

# The options of the live loop that still mean something when the operator gives the pulses.
MANUAL_TOO = {"max_intensity", "log_file", "emg", "max_pre_rms", "window", "event"}
BY_HAND = without("manual", "leaves the pulses to you, so {} cannot apply")


class HuntOptions(AimingOptions, common.TableOutput):
    """Find the motor threshold in about 25 pulses, each chosen from the responses so far.

    Hands-free, it drives a Magstim or MagPro and reads each MEP from --emg, behind the interlock
    of trigger. It starts at --start, rises by 8 points a pulse at most, never passes
    --max-intensity, and never rises after a trial that is in doubt. Several targets are hunted in
    turns. With --manual it needs no hardware: it names each intensity, and you give the pulse and
    type the response. Give the table to trigger as --rmt.

    The drivers have been tested against emulators only, never real hardware, and these limits do
    not replace an approved protocol. Read docs/live.md before connecting a stimulator.

    \b
    Examples:
      printf '%s\\n' n n y 20 n 310 y n | tmscli hunt --manual --start 40 --pulses 8 -o rmt.csv
    """

    manual: bool = switch()
    """You set the dial and give each pulse. Type each response or, with --source, --emg and
    --event, have it measured."""
    start: int = common.count(default=35, least=10, most=100, metavar="PCT")
    """The first intensity, in % of maximum output."""
    pulses: int = common.count(default=25, least=2, most=200)
    """End after this many pulses for each target, not counting spoiled trials."""
    precision: float = option(Number(0, 25), default=3, metavar="PCT")
    """End sooner if the 95 % interval is within ± this % of the estimate; 0 never does."""
    criterion: float = option(POSITIVE, default=50, metavar="UV")
    """The smallest MEP that is a hit; 200 is usual for an active muscle."""
    resume: File = option(
        INPUT_FILE,
        metavar="LOG",
        when=(
            needs("manual"),
            without("log_file", "starts a new log, and {} goes on in an old one"),
        ),
    )
    """Go on with the hunt in this log, and add to it."""

    def refusal(self, name: str) -> str | None:
        if name in AimingOptions.declared.keys() - SourceOptions.declared.keys() - MANUAL_TOO:
            return BY_HAND.refusal(self, flag_of(name)) or super().refusal(name)
        return super().refusal(name)

    def check(self) -> None:
        super().check()
        if self.start > self.max_intensity:
            raise UsageError(
                f"--start {self.start} is over --max-intensity {self.max_intensity}; lower it"
            )
        if self.manual and self.source and not (self.emg and self.event):
            raise UsageError("to measure the MEPs in --source, --manual needs --emg and --event")
        if not (self.manual or self.emg):
            raise UsageError(
                "name the stream and its muscle with --source and --emg, or type the responses "
                "yourself with --manual"
            )
        if kind_of(self.stimulator) == "ttl":
            raise UsageError(
                "a trigger line cannot change the intensity; use magstim or magpro, or --manual"
            )
        if self.is_armed and kind_of(self.source) == "replay":
            raise UsageError("a recording does not answer pulses, so a hunt on one cannot be armed")
