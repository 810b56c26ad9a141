"""The options of ``trigger``, by topic, and those that ``emulate`` shares."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from tmscli.cli.base import OutputFile
from tmscli.cli.options import INPUT_FILE, POSITIVE, SECONDS, Number, combine

SOURCES = ("replay:FILE", "lsl:NAME", "neurone:[HOST:]PORT", "rda:HOST[:PORT]", "-")
STIMULATORS = ("ttl:PORT", "magstim:PORT", "magpro:PORT")
Callback = Callable[[click.Context, click.Parameter, Any], Any]


def one_of(*forms: str) -> Callback:
    """Callback for a value such as ``kind:address``."""

    def check(ctx: click.Context, param: click.Parameter, text: str | None) -> str | None:
        kind, _, address = (text or "").partition(":")
        addressed = address and any(form.startswith(f"{kind}:") for form in forms)
        if not (text is None or addressed or (text in forms and ":" not in text)):
            raise click.BadParameter(f"{text!r} is not one of {', '.join(forms)}")
        return text

    return check


def between(low_s: float, high_s: float) -> Callback:
    """Callback for a time that must lie in a range."""

    def check(ctx: click.Context, param: click.Parameter, seconds: float | None) -> float | None:
        if seconds is not None and not low_s <= seconds <= high_s:
            raise click.BadParameter(f"{seconds:g} s is not from {low_s:g} s to {high_s:g} s")
        return seconds

    return check


def _targets(ctx: click.Context, param: click.Parameter, texts: Any) -> tuple[str, ...]:
    from tmscli.errors import TmscliError
    from tmscli.live.design import Target

    try:
        targets = [Target.parse(text) for text in texts]
    except TmscliError as error:
        raise click.BadParameter(str(error)) from None
    return tuple(dict.fromkeys(map(str, targets)))


def _intensities(ctx: click.Context, param: click.Parameter, texts: Any) -> tuple[int, ...]:
    parts = [part.strip() for text in texts for part in text.split(",")]
    if odd := [part for part in parts if not (part.isdecimal() and int(part) <= 100)]:
        raise click.BadParameter(f"{odd[0]!r} is not a whole number from 0 to 100")
    return tuple(dict.fromkeys(map(int, parts)))


def _ttl_signal(ctx: click.Context, param: click.Parameter, text: str) -> int | str:
    if text in ("rts", "dtr"):
        return text
    if not (text.isdecimal() and 0 < int(text) < 256):
        raise click.BadParameter(f"{text!r} is not rts, dtr or a byte from 1 to 255")
    return int(text)


def _unlock_code(ctx: click.Context, param: click.Parameter, code: str | None) -> str | None:
    if code is not None and not re.fullmatch(r"\w{4}-\w{8}-\w{2}", code, re.ASCII):
        raise click.BadParameter("it must have the form xxxx-xxxxxxxx-xx")  # never echo it
    return code


def _time(name: str, default: float | None, low_s: float, high_s: float, help: str) -> Any:
    return click.option(
        name,
        type=SECONDS,
        default=default,
        show_default=default is not None,
        callback=between(low_s, high_s),
        help=help,
    )


unlock_option = click.option(
    "--unlock-code",
    hide_input=True,
    envvar="TMSCLI_UNLOCK_CODE",
    show_envvar=True,
    callback=_unlock_code,
    metavar="CODE",
    help="For a Magstim Rapid² of version 9 or later. It is never logged or stored.",
)
record_option = click.option(
    "--record",
    type=OutputFile(".vhdr"),
    help="Also write the stream, with a marker at each trial, to this .vhdr recording.",
)
source_options = combine(
    click.option(
        "--source",
        required=True,
        callback=one_of(*SOURCES),
        metavar="KIND:WHERE",
        help=f"The EEG: {', '.join(SOURCES)} (float32 samples on stdin).",
    ),
    click.option(
        "--speed",
        type=click.Choice(["real", "max"]),
        default="real",
        show_default=True,
        help="Pace of a replay; max goes with the dry-run stimulator only.",
    ),
    _time("--block", None, 0, 0.25, "How much of a replay arrives at once. Default: a sample."),
    click.option(
        "--stream-channels",
        metavar="CH,CH|REC",
        help="Names of all the stream's channels in order, or a recording that has them.",
    ),
    click.option(
        "--uv-per-count",
        type=POSITIVE,
        metavar="UV",
        help="Scale of a NeurOne or LSL stream, instead of the one that it implies.",
    ),
    click.option(
        "--join",
        metavar="HOST[:PORT]",
        help="Ask the NeurOne at this address for its start packet, and listen to no other.",
    ),
    click.option(
        "--event",
        metavar="NAME",
        help="Marker or channel on which the stream shows each pulse. It measures the loop's "
        "delay, and a pulse that was not asked for ends the run.",
    ),
    _time("--timeout", 5.0, 0.1, 600, "How long to wait for the stream, before and during a run."),
)
rule_options = combine(
    click.option(
        "--model",
        "models",
        type=INPUT_FILE,
        multiple=True,
        required=True,
        metavar="FILE",
        help="A model from phase-sim or decode; give it twice for one of each.",
    ),
    click.option(
        "--target",
        "targets",
        multiple=True,
        callback=_targets,
        metavar="peak|trough|random|DEGREES",
        help="The phase to fire at; repeatable. Default, without --state: trough.",
    ),
    click.option(
        "--state",
        "states",
        type=click.Choice(["high", "low", "any"]),
        multiple=True,
        help="The decoded state to fire in; repeatable. Default, without --target: high.",
    ),
    click.option(
        "--state-confidence",
        type=Number(0.5, 1, max_open=True),
        metavar="P",
        help="The least probability at which a state counts. Default: the score's sign decides.",
    ),
    _time("--dwell", 0.0, 0, 10, "How long a state must have held."),
    _time(
        "--loop-delay",
        None,
        0,
        0.25,
        "Time from the scalp to the pulse. Default: what the phase model was calibrated for, or 0.",
    ),
    _time("--blank", 0.2, 0.01, 10, "How much signal to discard after a pulse or a fault."),
    _time(
        "--follow",
        None,
        1,
        3600,
        "Keep amplitude and power thresholds at their percentile of this much of the past.",
    ),
    _time(
        "--median-interval",
        None,
        1,
        600,
        "Keep adjusting those thresholds toward this median time between pulses.",
    ),
)
design_options = combine(
    click.option(
        "--intensity",
        "intensities",
        multiple=True,
        callback=_intensities,
        metavar="PCT,PCT",
        help="In % of maximum output; several come in random order. 0 is a marker without a pulse.",
    ),
    click.option(
        "--repeats",
        type=click.IntRange(1, 100_000),
        metavar="N",
        help="Trials for each target at each intensity. Default: until the run is ended.",
    ),
    click.option(
        "--schedule",
        type=INPUT_FILE,
        metavar="TABLE",
        help="The trials in order, a row each, with the columns target and intensity_pct.",
    ),
)
stimulator_options = combine(
    click.option(
        "--stimulator",
        default="dry-run",
        show_default=True,
        callback=one_of("dry-run", *STIMULATORS),
        metavar="KIND:PORT",
        help=f"{', '.join(STIMULATORS)}. Its port is not even opened without --arm.",
    ),
    click.option(
        "--ttl",
        metavar="PORT",
        help="Fire a Magstim or MagPro by a trigger line on this port, not by its serial link.",
    ),
    click.option(
        "--ttl-signal",
        default="1",
        show_default=True,
        callback=_ttl_signal,
        metavar="BYTE|rts|dtr",
        help="The byte to send to a TTL box, or the port's line to assert.",
    ),
    click.option(
        "--ttl-baud",
        type=click.IntRange(2400, 4_000_000),  # 1200 starts some boxes' boot loader
        default=9600,
        show_default=True,
        metavar="N",
        help="Baud rate of the TTL box.",
    ),
    unlock_option,
)
safety_options = combine(
    click.option("--arm", is_flag=True, help="Really fire. Needs --max-pulses."),
    click.option(
        "--max-pulses", type=click.IntRange(min=1), metavar="N", help="Stop after this many pulses."
    ),
    click.option(
        "--max-intensity",
        type=click.IntRange(1, 100),
        default=80,
        show_default=True,
        metavar="PCT",
        help="Refuse any intensity above this.",
    ),
    _time("--min-interval", 2.0, 1, 3600, "The least time between pulses; never under 1 s."),
    _time("--max-age", 0.05, 0.001, 0.5, "No pulse if the newest sample is older than this."),
    _time("--max-late", 0.003, 0.0001, 0.25, "Drop a pulse that would be later than this."),
    click.option(
        "--max-step",
        type=POSITIVE,
        default=500.0,
        show_default=True,
        metavar="UV",
        help="A larger step from one sample to the next is an artefact.",
    ),
    click.option(
        "--clip-level",
        type=POSITIVE,
        metavar="UV",
        help="Samples this large are clipped, where the stream does not tell its range.",
    ),
    click.option(
        "--log-file",
        "log",
        type=OutputFile(".csv"),
        help="A new .csv that gets each pulse as it happens. Default with --arm: trigger-TIME.csv.",
    ),
    record_option,
)


def stream_channels(text: str | None) -> tuple[str, ...]:
    """The names that ``--stream-channels`` gives."""
    from tmscli.recordings.opening import is_recording, open_recording

    if text and "," not in text and is_recording(text):
        with open_recording(Path(text)) as recording:
            return tuple(recording.names())
    names = tuple(name.strip() for name in text.split(",")) if text else ()
    if not all(names) or len(set(names)) < len(names):
        raise click.UsageError("--stream-channels needs a different name for each channel")
    return names
