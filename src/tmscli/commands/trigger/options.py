"""The options of ``trigger``."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tmscli.commands.shared import common
from tmscli.commands.shared.aiming_options import AimingOptions
from tmscli.commands.shared.declaring import Parsed, flag_of, option, without
from tmscli.commands.shared.intervals import settle_median_interval
from tmscli.commands.shared.values import INPUT_FILE, File, OptionalTime
from tmscli.errors import UsageError

UNSCHEDULED = without("schedule", "lists the trials")


def _intensities(texts: Any) -> tuple[int, ...]:
    parts = [part.strip() for text in texts for part in text.split(",")]
    if odd := [part for part in parts if not (part.isdecimal() and int(part) <= 300)]:
        raise UsageError(f"{odd[0]!r} is not a whole number from 0 to 100, or to 300 with --rmt")
    return tuple(dict.fromkeys(map(int, parts)))


def _rmt(text: str) -> float | Path:
    try:
        number = float(text)
    except ValueError:
        return Path(text)
    if not 1 <= number <= 100:
        raise UsageError(f"{text} is not a threshold from 1 to 100 % of maximum output")
    return number


class TriggerOptions(AimingOptions, common.TableOutput):
    """Fire pulses into a phase of a rhythm, a decoded state, both, or at random.

    Writes a row for each, with its MEP if --emg names the muscle. Without --arm this is a dry run.
    With it, every pulse passes an interlock that holds the interval, the count and the intensity,
    and refuses stale, missing or clipped data and a tense muscle. Every way out disarms the
    stimulator. On a terminal, p pauses, r resumes and q stops.

    The drivers have been tested against emulators only, never real hardware, and these limits do
    not replace an approved protocol. Read docs/live.md before connecting a stimulator.

    \b
    Examples:
      tmscli trigger --source replay:rest.vhdr --speed max --model mu.npz --target trough
      tmscli trigger --source replay:rest.vhdr --speed max --model state.npz --state high
      tmscli trigger --source replay:rest.vhdr --speed max --model mu.npz --model state.npz
      tmscli trigger --target random --rmt 48 --intensity 100,120 --repeats 1
    """

    preset: str | None = common.preset("trigger")
    intensity: Parsed[str | int | Sequence[int], tuple[int, ...]] = option(
        multiple=True,
        parse=_intensities,
        metavar="PCT,PCT",
        stored_as="intensities",
        heading="The trials",
    )
    """In % of maximum output, or of --rmt; several come in random order. 0 is a marker without a
    pulse."""
    rmt: Parsed[str | float | None, float | Path | None] = option(parse=_rmt, metavar="PCT|TABLE")
    """The motor threshold in % of maximum output, or hunt's table. Intensities are then in % of
    it, but --max-intensity is not."""
    repeats: int | None = common.count(least=1, most=100_000, when=UNSCHEDULED)
    """Trials for each target at each intensity. Default: until the experiment is ended."""
    schedule: File = option(INPUT_FILE, metavar="TABLE")
    """The trials in order, a row each, with the columns target and intensity_pct."""
    follow: OptionalTime = common.time(1, 3600, heading="When to fire")
    """Keep amplitude and power thresholds at their percentile of this much of the past."""
    median_interval: OptionalTime = common.time(1, 600)
    """Keep adjusting those thresholds toward this median time between pulses."""

    def refusal(self, name: str) -> str | None:
        if name in ("target", "state"):
            return UNSCHEDULED.refusal(self, flag_of(name))
        return super().refusal(name)

    def check(self) -> None:
        super().check()
        if not (self.model or self.target or self.state or self.schedule):
            raise UsageError("give a --model to aim with, or --target random")
        if not self.rmt and max(self.intensity, default=0) > 100:
            raise UsageError(
                f"--intensity {max(self.intensity)} is not a whole number from 0 to 100; if it is "
                "in % of threshold, give that as --rmt"
            )
        if self.schedule and self.intensity[1:]:
            raise UsageError("--schedule lists the trials; give --intensity one value at most")
        if str(self.schedule) == self.source == "-":
            raise UsageError("stdin cannot hold both the schedule and the samples")
        self.median_interval = settle_median_interval(self, self.median_interval, self.min_interval)
