"""The options of ``trigger``."""

from collections.abc import Sequence
from typing import Any

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Parsed, needs, only, option, switch, without
from tmscli.commands.shared.device_options import RECORD, STIMULATORS, UNLOCK_CODE, kind_of
from tmscli.commands.shared.intervals import settle_median_interval
from tmscli.commands.shared.reading_options import FileOptions, file_option
from tmscli.commands.shared.values import (
    INPUT_FILE,
    POSITIVE,
    File,
    Files,
    Many,
    Number,
    OptionalTime,
    OutputFile,
    Targets,
    Time,
    each_once,
    one_of,
)
from tmscli.errors import UsageError
from tmscli.targets import Target

SOURCES = ("replay:FILE", "lsl:NAME", "neurone:[HOST:]PORT", "rda:HOST[:PORT]", "-")
REPLAY = needs("source", "replay")
UNSCHEDULED = without("schedule", "lists the trials")
LINE = only(
    "a trigger line (--ttl PORT, or --stimulator ttl)",
    lambda options: options.ttl or kind_of(options.stimulator) == "ttl",
)


def _intensities(texts: Any) -> tuple[int, ...]:
    parts = [part.strip() for text in texts for part in text.split(",")]
    if odd := [part for part in parts if not (part.isdecimal() and int(part) <= 100)]:
        raise UsageError(f"{odd[0]!r} is not a whole number from 0 to 100")
    return tuple(dict.fromkeys(map(int, parts)))


def _ttl_signal(text: str) -> int | str:
    if text in ("rts", "dtr"):
        return text
    if not (text.isdecimal() and 0 < int(text) < 256):
        raise UsageError(f"{text!r} is not rts, dtr or a byte from 1 to 255")
    return int(text)


class TriggerOptions(FileOptions, common.TableOutput):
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

    source: str = option(
        required=True,
        parse=one_of(*SOURCES),
        metavar="KIND:WHERE",
        help=f"The EEG: {', '.join(SOURCES)} (float32 samples on stdin).",
    )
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
    stimulator: str = option(
        default="dry-run",
        parse=one_of("dry-run", *STIMULATORS),
        metavar="KIND:PORT",
        help=f"{', '.join(STIMULATORS)}. Its port is not even opened without --arm.",
    )
    preset: str | None = common.preset("trigger")
    arm: bool = switch(heading="Safety")
    """Really fire. Needs --max-pulses."""
    max_pulses: int | None = common.count()
    """Stop after this many pulses."""
    max_intensity: int = common.count(default=80, least=1, most=100, metavar="PCT")
    """Refuse any intensity above this."""
    min_interval: Time = common.time(1, 3600, default=2)
    """The least time between pulses; never under 1 s."""
    max_age: Time = common.time(0.001, 0.5, default=0.05)
    """No pulse if the newest sample is older than this."""
    max_late: Time = common.time(0.0001, 0.25, default=0.003)
    """Drop a pulse that would be later than this."""
    max_step: float = option(POSITIVE, default=500, metavar="UV")
    """A larger step from one sample to the next is an artefact."""
    clip_level: float | None = option(POSITIVE, metavar="UV")
    """Samples this large are clipped, where the stream does not tell its range."""
    log_file: File = option(OutputFile(".csv"), stored_as="log")
    """A new .csv that gets each pulse as it happens. Default with --arm: trigger-TIME.csv."""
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
    loop_delay: OptionalTime = common.time(0, 0.25)
    """Time from the scalp to the pulse. Default: what the phase model was calibrated for, or 0."""
    blank: Time = common.time(0.01, 10, default=0.2)
    """How much signal to discard after a pulse or a fault."""
    follow: OptionalTime = common.time(1, 3600)
    """Keep amplitude and power thresholds at their percentile of this much of the past."""
    median_interval: OptionalTime = common.time(1, 600)
    """Keep adjusting those thresholds toward this median time between pulses."""
    event: str | None = option(metavar="NAME", heading="The stream")
    """Marker or channel on which the stream shows each pulse. It measures the loop's delay, and a
    pulse that was not asked for ends the run."""
    record: File = RECORD
    timeout: Time = common.time(0.1, 600, default=5)
    """How long to wait for the stream, before and during a run."""
    speed: str = option(["real", "max"], default="real", when=REPLAY)
    """Pace of a replay; max goes with the dry-run stimulator only."""
    block: OptionalTime = common.time(0, 0.25, when=REPLAY)
    """How much of a replay arrives at once. Default: a sample."""
    stream_channels: str | None = option(
        metavar="CH,CH|REC", when=needs("source", "neurone", "lsl", "-")
    )
    """Names of all the stream's channels in order, or a recording that has them."""
    uv_per_count: float | None = option(
        POSITIVE, metavar="UV", when=needs("source", "neurone", "lsl")
    )
    """Scale of the stream, instead of the one that it implies."""
    join: str | None = option(metavar="HOST[:PORT]", when=needs("source", "neurone"))
    """Ask the NeurOne at this address for its start packet, and listen to no other."""
    sfreq: float | None = file_option("sfreq", needs("source", "replay", "neurone", "-"))
    unit: str | None = file_option("unit", needs("source", "replay", "lsl", "-"))
    variable: Many[str] = file_option("variable", REPLAY)
    signals_in: str | None = file_option("signals_in", REPLAY)
    ttl: str | None = option(
        metavar="PORT", when=needs("stimulator", "magstim", "magpro"), heading="The stimulator"
    )
    """Fire by a trigger line on this port, not by the stimulator's serial link."""
    ttl_signal: int | str = option(
        default="1", parse=_ttl_signal, metavar="BYTE|rts|dtr", when=LINE
    )
    """The byte to send to a TTL box, or the port's line to assert."""
    # 1200 baud starts some boxes' boot loader.
    ttl_baud: int = common.count(default=9600, least=2400, most=4_000_000, when=LINE)
    """Baud rate of the TTL box."""
    unlock_code: str | None = UNLOCK_CODE

    @property
    def is_armed(self) -> bool:
        """Whether real pulses will be fired."""
        return self.arm and self.stimulator != "dry-run"

    def check(self) -> None:
        if self.arm and self.max_pulses is None:
            raise UsageError("--arm needs --max-pulses")
        if self.speed == "max" and self.stimulator != "dry-run":
            raise UsageError("--speed max goes with the dry-run stimulator only")
        super().check()
        if self.schedule and self.intensity[1:]:
            raise UsageError("--schedule lists the trials; give --intensity one value at most")
        if str(self.schedule) == self.source == "-":
            raise UsageError("stdin cannot hold both the schedule and the samples")
        self.median_interval = settle_median_interval(self, self.median_interval, self.min_interval)
