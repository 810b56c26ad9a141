"""``tmscli trigger``: fire pulses into a phase or a decoded state."""

from __future__ import annotations

import select
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tmscli.cli import live_options
from tmscli.cli.base import Command, current, say
from tmscli.cli.options import preset_option, seed_option
from tmscli.cli.piping import Output, output_options
from tmscli.cli.progress import progress
from tmscli.cli.reading import reading_options
from tmscli.cli.summary import Lines, figure
from tmscli.errors import TmscliError
from tmscli.recordings.options import ReadOptions

if TYPE_CHECKING:
    from tmscli.live.clock import Clock
    from tmscli.live.loop import Loop
    from tmscli.live.session import Experiment
    from tmscli.live.sources.base import Source
    from tmscli.live.stimulators.base import Stimulator

ENDINGS = {
    "design": "the design was complete",
    "max-pulses": "--max-pulses was reached",
    "stream": "the stream ended",
    "key": "it was stopped from the keyboard",
    "panel": "the panel closed",
}


@click.command("trigger", cls=Command)
@live_options.source_options
@reading_options
@live_options.rule_options
@live_options.design_options
@live_options.stimulator_options
@live_options.safety_options
@preset_option("trigger")
@seed_option
@output_options
def command(output: Output, reading: ReadOptions, **options: Any) -> None:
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
    from tmscli.cli import live_setup
    from tmscli.live.clock import Clock, VirtualClock
    from tmscli.live.session import run_experiment

    live_setup.check_usage(options)
    experiment = live_setup.make_experiment(options, output.path)
    clock = VirtualClock() if options["speed"] == "max" else Clock()
    stimulator = _stimulator(options, clock)
    log = experiment.log
    with closing(_source(options, reading, experiment, clock)) as source:
        if stimulator.real:
            say(f"ARMED for at most {options['max_pulses']} pulses; the log is {log}")
        try:
            with _operator(experiment, source, output) as attend:
                table, result = run_experiment(experiment, source, stimulator, attend)
        except TmscliError as error:
            if log and log.exists():
                raise TmscliError(f"{error}; any pulses so far are in {log}") from error
            raise
    output.write(table, result)
    if result["ended"].startswith("SIG"):
        click.get_current_context().exit(128 + signal.Signals[result["ended"]])


def _source(
    options: dict[str, Any], reading: ReadOptions, experiment: Experiment, clock: Clock
) -> Source:
    from tmscli.live.sources.base import StreamOptions
    from tmscli.live.sources.opening import open_source

    stream = StreamOptions(
        live_options.stream_channels(options["stream_channels"]),
        reading.sfreq,
        reading.unit,
        options["uv_per_count"],
        options["join"],
        options["block"],
        options["max_age"],
        options["timeout"],
    )
    needed = [name for names in experiment.rules.channels for name in names]
    return open_source(options["source"], needed, clock, stream, reading)


def _stimulator(options: dict[str, Any], clock: Clock) -> Stimulator:
    from tmscli.cli.live_setup import is_armed
    from tmscli.live.stimulators.base import DryRun

    if not is_armed(options):
        return DryRun()
    from tmscli.live.stimulators.opening import Trigger, make_stimulator

    trigger = Trigger(options["ttl"], options["ttl_signal"], options["ttl_baud"])
    if trigger.fires_on_opening(options["stimulator"]):
        _confirm_disarmed(str(trigger.signal).upper())
    return make_stimulator(options["stimulator"], clock, trigger, options["unlock_code"])


def _confirm_disarmed(line: str) -> None:
    """Ask on the terminal itself: stdin may hold samples, and no script can know the answer."""
    hazard = f"opening the port asserts {line}, which fires a stimulator that is armed"
    question = f"tmscli trigger: {hazard}. Is it disarmed until the panel shows? Type yes: "
    try:
        with Path("/dev/tty").open("r+b", buffering=0) as terminal:
            terminal.write(question.encode())
            answer = terminal.readline()
    except OSError:
        raise TmscliError(f"{hazard}; run this on a terminal, or use a TTL box") from None
    if answer.strip().lower() != b"yes":
        raise TmscliError("the port was not opened; disarm the stimulator, and answer yes")


@contextmanager
def _operator(
    experiment: Experiment, source: Source, output: Output
) -> Iterator[Callable[[Loop], None]]:
    """Yield what the loop does for its user: show itself, and stop if the table has no reader."""
    from tmscli.cli.panel import live_panel
    from tmscli.live.sources.replay import Replay

    reader = select.poll()
    if output.path is None:
        with suppress(OSError):
            reader.register(current().stdout.fileno(), 0)  # which leaves errors and hang-ups
    with ExitStack() as stack:
        show: Callable[[Loop], None] | None = None
        if source.clock.virtual and isinstance(source, Replay):
            show = stack.enter_context(_replay_progress(source.recording.duration_s))
        elif sys.stderr.isatty() and not current().quiet:
            design = experiment.design
            show = stack.enter_context(
                live_panel(None if design.endless else len(design.conditions))
            )

        def attend(loop: Loop) -> None:
            if reader.poll(0) and not loop.ended:
                raise BrokenPipeError
            if show:
                show(loop)

        yield attend


@contextmanager
def _replay_progress(duration_s: float) -> Iterator[Callable[[Loop], None]]:
    shown_s = 0.0

    def show(loop: Loop) -> None:
        nonlocal shown_s
        advance(loop.clock.now() - shown_s)
        shown_s = loop.clock.now()

    with progress("replaying", duration_s) as advance:
        yield show


def summarize(result: dict[str, Any]) -> Lines:
    """The run in a few lines."""
    how = (
        f"{result['stimulator']}, {result['n_confirmed']} confirmed"
        if result["armed"]
        else "dry run"
    )
    markers = f" and {result['n_markers']} markers" if result["n_markers"] else ""
    lines = [
        ("pulses", f"{result['n_pulses']} ({how}){markers} in {result['duration_s']:.0f} s"),
        ("targets", _counts(result["targets"])),
        ("source", f"{result['source']}, {result['sfreq']:g} Hz"),
        ("ended", ENDINGS.get(result["ended"], f"on {result['ended']}")),
    ]
    if accuracy := result.get("accuracy"):
        spread_deg = figure(accuracy["circular_sd_deg"], ".0f")
        text = (
            f"{accuracy['within_45_pct']:.0f} % of {accuracy['n']} within ±45° of the target; "
            f"error {accuracy['mean_error_deg']:+.0f}° ± {spread_deg}°"
        )
        lines.append(("true phase", text))
    for label, key in (
        ("interval", "interval_s"),
        ("late by", "late_ms"),
        ("loop delay", "delay_ms"),
    ):
        if (spread := result.get(key)) and abs(spread["max"]) > 1e-6:
            unit = key.rpartition("_")[2]
            lines.append(
                (label, ", ".join(f"{n} {value:.3g} {unit}" for n, value in spread.items()))
            )
    lost = {"lost samples": result["n_lost_samples"]} if result["n_lost_samples"] else {}
    for label, counts in (("bad data", result["faults"] | lost), ("dropped", result["dropped"])):
        if counts:
            lines.append((label, _counts(counts)))
    return lines + ([("log", result["log"])] if result["log"] else [])


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} ({count})" for name, count in counts.items()) or "none"
