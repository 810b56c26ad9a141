"""Wiring up the emulated devices, and running them."""

import math
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from tmscli.commands.emulate.options import EmulateOptions
from tmscli.commands.emulate.result import EmulateResult
from tmscli.commands.shared.running import current, say
from tmscli.commands.shared.tables import finish
from tmscli.errors import UsageError
from tmscli.live.emulators.amplifiers import NETWORK_AMPLIFIERS, Amplifier, RawAmplifier
from tmscli.live.emulators.feeds import Feed, PersonFeed, RecordingFeed
from tmscli.live.emulators.magpro import MagProUnit
from tmscli.live.emulators.magstim import MagstimUnit
from tmscli.live.emulators.stream import Stream
from tmscli.live.emulators.terminal import Terminal
from tmscli.live.emulators.units import Unit
from tmscli.live.emulators.wiring import Wiring
from tmscli.live.signals import handling_signals
from tmscli.recordings.opening import open_recording
from tmscli.recordings.writers.base import Signal
from tmscli.recordings.writers.brainvision import write_brainvision
from tmscli.simulation.caps import cap_channels
from tmscli.simulation.person import Person
from tmscli.tables.table import Table

SESSION = 1000  # a stretch of the person's life that no simulated recording shows


def run(options: EmulateOptions) -> None:
    if options.amplifier == "-" and current().caller.stdout.isatty():
        raise UsageError("samples are binary; send them to a pipe")
    wiring = Wiring(faults=options.fault, loop_delay_s=options.loop_delay, tell=say)
    with handling_signals(lambda name: setattr(wiring, "stopped", True)), ExitStack() as stack:
        hints = []
        if options.stimulator:
            _add_stimulator(wiring, stack, options)
            line = f" --ttl {options.ttl}" if options.ttl else ""
            hints.append(f"--stimulator {options.stimulator}{line}")
        if options.amplifier:
            wiring.stream = stream = _stream(_feed(stack, options), stack, options)
            hints.insert(0, f"--source {_source(options.amplifier)} {stream.amplifier.hint}")
        say(f"ready for: tmscli trigger {' '.join(hints)}")
        with suppress(BrokenPipeError):  # the reader of the samples has finished: a normal end
            wiring.run(options.duration or math.inf)
    names = list(wiring.rows[0]) if wiring.rows else ["trial", "onset_s", "intensity_pct"]
    table = Table({name: [row[name] for row in wiring.rows] for name in names})
    result: EmulateResult = {
        "duration_s": wiring.elapsed_s,
        "n_samples": wiring.stream.n_samples if wiring.stream else 0,
        "n_pulses": len(table),
        "n_fire_commands": wiring.unit.n_fire_commands if wiring.unit else 0,
        "left_armed": wiring.unit.armed if wiring.unit else None,
    }
    if options.output or options.amplifier != "-":
        finish(options, table, result)


def _add_stimulator(wiring: Wiring, stack: ExitStack, options: EmulateOptions) -> None:
    kind, _, path = str(options.stimulator).partition(":")
    if kind == "magstim":
        wiring.unit = MagstimUnit(options.magstim, options.unlock_code)
    else:
        wiring.unit = MagProUnit() if kind == "magpro" else Unit(options.intensity)
    wiring.link = stack.enter_context(closing(Terminal(Path(path))))
    if options.ttl:
        wiring.trigger_input = stack.enter_context(closing(Terminal(Path(options.ttl))))


def _feed(stack: ExitStack, options: EmulateOptions) -> Feed:
    if options.input:
        return RecordingFeed(stack.enter_context(open_recording(options.input, options.reading)))
    channels = cap_channels(options.channels)
    return PersonFeed(
        Person(options.seed, options.sfreq or 1000, channels, options.traits, SESSION)
    )


def _stream(feed: Feed, stack: ExitStack, options: EmulateOptions) -> Stream:
    writer = None
    if options.record:
        signals = [Signal(name) for name in feed.names]
        writer = stack.enter_context(write_brainvision(options.record, signals, feed.sfreq))
    kind, _, address = str(options.amplifier).partition(":")
    amplifier: Amplifier
    if kind == "-":
        amplifier = RawAmplifier(current().caller.stdout.fileno(), feed.names, feed.sfreq)
    else:
        amplifier = NETWORK_AMPLIFIERS[kind](address, feed.names, feed.sfreq)
    block_s = amplifier.block_s if options.block is None else options.block
    stream = Stream(feed, amplifier, max(1, round(block_s * feed.sfreq)), writer)
    return stack.enter_context(closing(stream))


def _source(amplifier: str) -> str:
    """How ``trigger`` names this amplifier."""
    kind, _, address = amplifier.partition(":")
    return f"{kind}:127.0.0.1:{address}" if kind != "lsl" and address.isdecimal() else amplifier
