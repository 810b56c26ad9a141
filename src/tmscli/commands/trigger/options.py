"""The options of ``trigger``."""

from collections.abc import Sequence
from typing import Any

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Parsed, option, without
from tmscli.commands.shared.device_options import (
    REPLAY,
    REQUIRED_SOURCE,
    SafetyOptions,
    SourceOptions,
)
from tmscli.commands.shared.intervals import settle_median_interval
from tmscli.commands.shared.values import (
    INPUT_FILE,
    File,
    Files,
    Many,
    Number,
    OptionalTime,
    Targets,
    Time,
    each_once,
)
from tmscli.errors import UsageError
from tmscli.targets import Target

UNSCHEDULED = without("schedule", "lists the trials")


def _intensities(texts: Any) -> tuple[int, ...]:
    parts = [part.strip() for text in texts for part in text.split(",")]
    if odd := [part for part in parts if not (part.isdecimal() and int(part) <= 100)]:
        raise UsageError(f"{odd[0]!r} is not a whole number from 0 to 100")
    return tuple(dict.fromkeys(map(int, parts)))


class TriggerOptions(SafetyOptions, SourceOptions, common.TableOutput):
    """Fire pulses into a phase of a rhythm, a decoded state, or both; write a row for each.

    Without --arm this is a dry run. With it, every pulse passes an interlock that holds the
    interval, the count and the intensity, and refuses stale, missing or clipped data. Every way
    out disarms the stimulator. On a terminal, p pauses, r resumes and q stops.

    The drivers have been tested against emulators only, never real hardware, and these limits do
    not replace an approved protocol. Read docs/live.md before connecting a stimulator.

    \b
    Examples:
      tmscli trigger --source replay:rest.vhdr --speed max --model mu.npz --target trough
      tmscli trigger --source replay:rest.vhdr --speed max --model state.npz --state high
      tmscli trigger --source replay:rest.vhdr --speed max --model mu.npz --model state.npz
    """

    listed = ("Live", 1, "Fire pulses into a phase or a decoded state")

    source: str = REQUIRED_SOURCE
    model: Files = option(
        INPUT_FILE, multiple=True, required=True, metavar="FILE", stored_as="models"
    )
    """A model from phase-sim or decode; give it twice for one of each."""
    target: Targets = option(
        multiple=True,
        parse=lambda texts: each_once(str(Target.parse(text)) for text in texts),
        metavar=common.TARGET_FORMS,
        when=UNSCHEDULED,
        stored_as="targets",
    )
    """The phase to fire at; repeatable. Default, without --state: trough."""
    state: Many[str] = option(
        ["high", "low", "any"], multiple=True, when=UNSCHEDULED, stored_as="states"
    )
    """The decoded state to fire in; repeatable. Default, without --target: high."""
    preset: str | None = common.preset("trigger")
    intensity: Parsed[str | int | Sequence[int], tuple[int, ...]] = option(
        multiple=True,
        parse=_intensities,
        metavar="PCT,PCT",
        stored_as="intensities",
        heading="The trials",
    )
    """In % of maximum output; several come in random order. 0 is a marker without a pulse."""
    repeats: int | None = common.count(least=1, most=100_000, when=UNSCHEDULED)
    """Trials for each target at each intensity. Default: until the run is ended."""
    schedule: File = option(INPUT_FILE, metavar="TABLE")
    """The trials in order, a row each, with the columns target and intensity_pct."""
    seed: int = common.SEED
    state_confidence: float | None = option(
        Number(0.5, 1, max_open=True), metavar="P", heading="When to fire"
    )
    """The least probability at which a state counts. Default: the score's sign decides."""
    dwell: Time = common.time(0, 10, default=0)
    """How long a state must have held."""
    loop_delay: OptionalTime = common.time(-0.25, 0.25)
    """Time from the scalp to the pulse, as --event measures it; negative if the stream's time
    stamps are early. Default: what the phase model was calibrated for, or 0."""
    follow: OptionalTime = common.time(1, 3600)
    """Keep amplitude and power thresholds at their percentile of this much of the past."""
    median_interval: OptionalTime = common.time(1, 600)
    """Keep adjusting those thresholds toward this median time between pulses."""
    speed: str = option(["real", "max"], default="real", when=REPLAY, heading="The stream")
    """Pace of a replay; max goes with the dry-run stimulator only."""

    def check(self) -> None:
        if self.speed == "max" and self.stimulator != "dry-run":
            raise UsageError("--speed max goes with the dry-run stimulator only")
        super().check()
        if self.schedule and self.intensity[1:]:
            raise UsageError("--schedule lists the trials; give --intensity one value at most")
        if str(self.schedule) == self.source == "-":
            raise UsageError("stdin cannot hold both the schedule and the samples")
        self.median_interval = settle_median_interval(self, self.median_interval, self.min_interval)
