"""Options of the commands that touch devices. ``devices.py`` opens what they name."""

import re

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Options, needs, only, option, switch
from tmscli.commands.shared.reading_options import FileOptions, file_option
from tmscli.commands.shared.values import (
    POSITIVE,
    File,
    Many,
    OptionalTime,
    OutputFile,
    Time,
    one_of,
)
from tmscli.errors import UsageError

STIMULATORS = ("ttl:PORT", "magstim:PORT", "magpro:PORT")
SOURCES = ("replay:FILE", "lsl:NAME", "neurone:[HOST:]PORT", "rda:HOST[:PORT]", "-")
REPLAY = needs("source", "replay")
LINE = only(
    "a trigger line (--ttl PORT, or --stimulator ttl)",
    lambda options: options.ttl or kind_of(options.stimulator) == "ttl",
)


def kind_of(device: str | None) -> str:
    """The ``KIND`` of ``KIND:WHERE``."""
    return (device or "").partition(":")[0]


def _ttl_signal(text: str) -> int | str:
    if text in ("rts", "dtr"):
        return text
    if not (text.isdecimal() and 0 < int(text) < 256):
        raise UsageError(f"{text!r} is not rts, dtr or a byte from 1 to 255")
    return int(text)


def _unlock_code(code: str) -> str:
    if not re.fullmatch(r"\w{4}-\w{8}-\w{2}", code, re.ASCII):
        raise UsageError("it must have the form xxxx-xxxxxxxx-xx")  # never echo it
    return code


UNLOCK_CODE = option(
    parse=_unlock_code,
    metavar="CODE",
    when=needs("stimulator", "magstim"),
    envvar="TMSCLI_UNLOCK_CODE",
    secret=True,
    help="For a Magstim Rapid² of version 9 or later. It is never logged or stored.",
)
RECORD = option(
    OutputFile(".vhdr"),
    help="Also write the stream, with a marker at each trial, to this .vhdr recording.",
)
SOURCE = option(
    parse=one_of(*SOURCES),
    offers=lambda: SOURCES,
    metavar="KIND:WHERE",
    help=f"The EEG and EMG: {', '.join(SOURCES)} (float32 samples on stdin).",
)


class SourceOptions(FileOptions):
    """Which stream to read, and what its protocol does not say."""

    source: str | None = SOURCE
    timeout: Time = common.time(0.1, 600, default=5, heading="The stream")
    """How long to wait for the stream, before and during an experiment."""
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
    markers: str | None = option(metavar="NAME", when=needs("source", "lsl"))
    """The separate LSL stream in which the amplifier's markers come."""
    sfreq: float | None = file_option("sfreq", needs("source", "replay", "neurone", "-"))
    unit: str | None = file_option("unit", needs("source", "replay", "lsl", "-"))
    variable: Many[str] = file_option("variable", REPLAY)
    signals_in: str | None = file_option("signals_in", REPLAY)


class StimulatorOptions(Options):
    """Which stimulator to use, and how it is wired."""

    stimulator: str = option(
        default="dry-run",
        parse=one_of("dry-run", *STIMULATORS),
        offers=lambda: ("dry-run", *STIMULATORS),
        metavar="KIND:PORT",
        help=f"{', '.join(STIMULATORS)}. Its port is not even opened without --arm.",
    )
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
    trace: File = option(OutputFile(".csv"), when=needs("stimulator", "ttl", "magstim", "magpro"))
    """A new .csv that gets every byte to and from the stimulator, with its time. The unlock code
    is left out."""


class SafetyOptions(StimulatorOptions):
    """What a command that can fire holds its pulses to, and how it keeps track of them."""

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
    """A new .csv that gets each pulse as it happens. Default with --arm: COMMAND-TIME.csv."""
    blank: Time = common.time(0.01, 10, default=0.2)
    """How much signal to discard after a pulse or a fault."""
    event: str | None = option(metavar="NAME", heading="The stream")
    """Marker or channel on which the stream shows each pulse. It measures the loop's delay, and a
    pulse that was not asked for ends the experiment, as do three in a row that do not show."""
    record: File = RECORD

    @property
    def is_armed(self) -> bool:
        """Whether real pulses will be fired."""
        return self.arm and self.stimulator != "dry-run"

    def check(self) -> None:
        if self.arm and self.max_pulses is None:
            raise UsageError("--arm needs --max-pulses")
        if self.trace and not self.arm:
            raise UsageError("--trace needs --arm, since a dry run opens no port")
        super().check()
