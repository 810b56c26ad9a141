"""``tmscli emulate``: stand in for an amplifier, a stimulator, or both."""

from __future__ import annotations

import math
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tmscli.cli.base import Command, current, say, was_given
from tmscli.cli.live_options import STIMULATORS, between, one_of, record_option, unlock_option
from tmscli.cli.options import INPUT_FILE, SECONDS, seed_option
from tmscli.cli.piping import Output, output_options
from tmscli.cli.reading import reading_options
from tmscli.cli.summary import Lines
from tmscli.live.emulators.faults import AMPLIFIER_FAULTS, STIMULATOR_FAULTS, Fault
from tmscli.recordings.options import ReadOptions

if TYPE_CHECKING:
    from tmscli.live.emulators.bench import Bench, Stream
    from tmscli.live.emulators.feeds import Feed

AMPLIFIERS = ("neurone:[HOST:]PORT", "rda:[HOST:]PORT", "lsl:NAME", "-")
SESSION = 1000  # a stretch of the person's life that no simulated recording shows


def _faults(ctx: click.Context, param: click.Parameter, texts: Any) -> tuple[Fault | None, ...]:
    faults = tuple(map(Fault.parse, texts))
    if None in faults:
        names = ", ".join(AMPLIFIER_FAULTS | STIMULATOR_FAULTS)
        raise click.BadParameter(
            f"{texts[faults.index(None)]!r} is not NAME, NAME@START or NAME@START-END, "
            f"with a NAME among {names}"
        )
    return faults


@click.command("emulate", cls=Command)
@click.argument("recording", metavar="[REC]", type=INPUT_FILE, required=False)
@click.option(
    "--amplifier",
    callback=one_of(*AMPLIFIERS),
    metavar="KIND:WHERE",
    help=f"Stream on loopback as {', '.join(AMPLIFIERS)} (float32 samples on stdout).",
)
@click.option(
    "--stimulator",
    callback=one_of(*STIMULATORS),
    metavar="KIND:PORT",
    help=f"Be {', '.join(STIMULATORS)}, where PORT is a new file that acts as a serial port.",
)
@click.option(
    "--magstim",
    type=click.Choice(["200", "bistim", "rapid-6", "rapid-7", "rapid-9"]),
    default="200",
    show_default=True,
    help="Which Magstim; a Rapid² comes with the version of its software.",
)
@unlock_option
@click.option("--ttl", metavar="PORT", help="Add a TTL box, wired to the Magstim or MagPro.")
@click.option(
    "--intensity",
    type=click.IntRange(1, 100),
    default=60,
    show_default=True,
    metavar="PCT",
    help="What the stimulator behind ttl:PORT is set to.",
)
@click.option(
    "--channels",
    default="30",
    show_default=True,
    metavar="30|64|126|CH,CH",
    help="The simulated person's cap, as in simulate. --sfreq sets the rate. Default: 1000 Hz.",
)
@seed_option
@reading_options
@click.option(
    "--block",
    type=SECONDS,
    callback=between(0, 1),
    help="How much signal goes in a packet. Default: neurone 1 ms, rda 20 ms, otherwise 4 ms.",
)
@click.option(
    "--loop-delay",
    type=SECONDS,
    default=0.0,
    callback=between(0, 0.25),
    help="How long after its command a pulse shows in the stream. Default: 0.",
)
@click.option(
    "--fault",
    "faults",
    multiple=True,
    callback=_faults,
    metavar="NAME[@START[-END]]",
    help=f"A fault, from and until these seconds. Amplifier: {', '.join(AMPLIFIER_FAULTS)}. "
    f"Stimulator: {', '.join(STIMULATOR_FAULTS)}.",
)
@click.option(
    "--duration",
    type=SECONDS,
    callback=between(0.001, 1e7),
    help="Stop after this long. Default: at Ctrl-C, or at the end of the recording.",
)
@record_option
@output_options
def command(output: Output, reading: ReadOptions, **options: Any) -> None:
    """Stand in for an amplifier, a stimulator or both, so that trigger can be rehearsed.

    The amplifier streams the recording REC or else a simulated person: that of simulate with the
    same --seed, whose EEG and MEPs answer the stimulator's pulses. The table has a row for each
    pulse received, with the truth about it.

    \b
    Examples:
      tmscli emulate --stimulator magstim:tms-port --duration 1
      tmscli emulate --amplifier - --channels C3,C4 --duration 1 > samples.f32
    """
    from tmscli.live.emulators.bench import Bench
    from tmscli.live.signals import handling_signals
    from tmscli.tables.table import Table

    _check_usage(options)
    bench = Bench(faults=options["faults"], loop_delay_s=options["loop_delay"], tell=say)
    with handling_signals(lambda name: setattr(bench, "stopped", True)), ExitStack() as stack:
        hints = []
        if options["stimulator"]:
            _add_stimulator(bench, stack, options)
            line = f" --ttl {options['ttl']}" if options["ttl"] else ""
            hints.append(f"--stimulator {options['stimulator']}{line}")
        if options["amplifier"]:
            bench.stream = stream = _stream(_feed(stack, options, reading), stack, options)
            hints.insert(0, f"--source {_source(options['amplifier'])} {stream.amplifier.hint}")
        say(f"ready for: tmscli trigger {' '.join(hints)}")
        with suppress(BrokenPipeError):  # the reader of the samples has finished: a normal end
            bench.run(options["duration"] or math.inf)
    names = list(bench.rows[0]) if bench.rows else ["trial", "onset_s", "intensity_pct"]
    table = Table({name: [row[name] for row in bench.rows] for name in names})
    result = {
        "duration_s": bench.elapsed_s,
        "n_samples": bench.stream.n_samples if bench.stream else 0,
        "n_pulses": len(table),
        "n_fire_commands": bench.unit.n_fire_commands if bench.unit else 0,
        "left_armed": bench.unit.armed if bench.unit else None,
    }
    if output.path or options["amplifier"] != "-":
        output.write(table, result)


def _check_usage(options: dict[str, Any]) -> None:
    amplifier, kind = options["amplifier"], (options["stimulator"] or "").partition(":")[0]
    if not (amplifier or kind):
        raise click.UsageError("nothing to emulate; give --amplifier, --stimulator or both")
    if amplifier == "-" and current().stdout.isatty():
        raise click.UsageError("samples are binary; send them to a pipe")
    is_person = amplifier and not options["recording"]
    needs = {
        "--amplifier": (amplifier, ("recording", "block", "record", "loop_delay", "sfreq")),
        "a simulated person": (is_person, ("channels", "seed")),
        "a recording": (options["recording"], ("variable", "unit", "signals_in")),
        "--stimulator magstim": (kind == "magstim", ("magstim", "unlock_code")),
        "--stimulator magstim or magpro": (kind in ("magstim", "magpro"), ("ttl",)),
        "--stimulator ttl": (kind == "ttl", ("intensity",)),
    }
    for what, (present, names) in needs.items():
        if not present and (given := [name for name in names if was_given(name)]):
            flag = "REC" if given[0] == "recording" else f"--{given[0].replace('_', '-')}"
            raise click.UsageError(f"{flag} goes with {what} only")
    for fault in options["faults"]:
        half = "amplifier" if fault.name in AMPLIFIER_FAULTS else "stimulator"
        if not options[half]:
            raise click.UsageError(f"--fault {fault.name} needs --{half}")


def _add_stimulator(bench: Bench, stack: ExitStack, options: dict[str, Any]) -> None:
    from tmscli.live.emulators.magpro import MagProUnit
    from tmscli.live.emulators.magstim import MagstimUnit
    from tmscli.live.emulators.terminal import Terminal
    from tmscli.live.emulators.units import Unit

    kind, _, path = options["stimulator"].partition(":")
    if kind == "magstim":
        bench.unit = MagstimUnit(options["magstim"], options["unlock_code"])
    else:
        bench.unit = MagProUnit() if kind == "magpro" else Unit(options["intensity"])
    bench.link = stack.enter_context(closing(Terminal(Path(path))))
    if options["ttl"]:
        bench.trigger_input = stack.enter_context(closing(Terminal(Path(options["ttl"]))))


def _feed(stack: ExitStack, options: dict[str, Any], reading: ReadOptions) -> Feed:
    from tmscli.live.emulators.feeds import PersonFeed, RecordingFeed
    from tmscli.recordings.opening import open_recording
    from tmscli.simulation.caps import cap_channels
    from tmscli.simulation.person import Person

    if options["recording"]:
        return RecordingFeed(stack.enter_context(open_recording(options["recording"], reading)))
    channels = cap_channels(options["channels"])
    return PersonFeed(Person(options["seed"], reading.sfreq or 1000, channels, session=SESSION))


def _stream(feed: Feed, stack: ExitStack, options: dict[str, Any]) -> Stream:
    from tmscli.live.emulators.amplifiers import NETWORK_AMPLIFIERS, Amplifier, RawAmplifier
    from tmscli.live.emulators.bench import Stream
    from tmscli.recordings.writers.base import Signal
    from tmscli.recordings.writers.brainvision import write_brainvision

    writer = None
    if options["record"]:
        signals = [Signal(name) for name in feed.names]
        writer = stack.enter_context(write_brainvision(options["record"], signals, feed.sfreq))
    kind, _, address = options["amplifier"].partition(":")
    amplifier: Amplifier
    if kind == "-":
        amplifier = RawAmplifier(current().stdout.fileno(), feed.names, feed.sfreq)
    else:
        amplifier = NETWORK_AMPLIFIERS[kind](address, feed.names, feed.sfreq)
    block_s = amplifier.block_s if options["block"] is None else options["block"]
    stream = Stream(feed, amplifier, max(1, round(block_s * feed.sfreq)), writer)
    return stack.enter_context(closing(stream))


def _source(amplifier: str) -> str:
    """How ``trigger`` names this amplifier."""
    kind, _, address = amplifier.partition(":")
    return f"{kind}:127.0.0.1:{address}" if kind != "lsl" and address.isdecimal() else amplifier


def summarize(result: dict[str, Any]) -> Lines:
    """What the emulator went through."""
    lines = [("ran for", f"{result['duration_s']:.1f} s, {result['n_samples']} samples")]
    if result["left_armed"] is not None:
        lines.append(("pulses", f"{result['n_pulses']} from {result['n_fire_commands']} commands"))
        lines.append(("stimulator", "left armed" if result["left_armed"] else "left disarmed"))
    return lines
