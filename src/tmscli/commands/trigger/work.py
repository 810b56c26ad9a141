"""Opening the devices that the options name, and running the experiment on them."""

import select
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from tmscli.cli.panel import live_panel
from tmscli.commands.shared.running import current, progress, say
from tmscli.commands.shared.tables import finish
from tmscli.commands.trigger.experiment import make_experiment
from tmscli.commands.trigger.options import TriggerOptions
from tmscli.errors import TmscliError, UsageError
from tmscli.live.clock import Clock, VirtualClock
from tmscli.live.loop import Loop
from tmscli.live.session import Experiment, run_experiment
from tmscli.live.sources.base import Source, StreamOptions
from tmscli.live.sources.by_name import open_source
from tmscli.live.sources.replay import Replay
from tmscli.live.stimulators.base import DryRun, Stimulator
from tmscli.live.stimulators.by_name import Trigger, make_stimulator
from tmscli.recordings.opening import is_recording, open_recording


def run(options: TriggerOptions) -> None:
    experiment = make_experiment(options)
    clock = VirtualClock() if options.speed == "max" else Clock()
    stimulator, log = _stimulator(options, clock), experiment.log
    with closing(_source(options, experiment, clock)) as source:
        if stimulator.real:
            say(f"ARMED for at most {options.max_pulses} pulses; the log is {log}")
        try:
            with _operator(experiment, source, options.output) as attend:
                table, result = run_experiment(experiment, source, stimulator, attend)
        except TmscliError as error:
            if log and log.exists():
                raise TmscliError(f"{error}; any pulses so far are in {log}") from error
            raise
    finish(options, table, result)
    if result["ended"].startswith("SIG"):
        sys.exit(128 + signal.Signals[result["ended"]])


def _source(options: TriggerOptions, experiment: Experiment, clock: Clock) -> Source:
    stream = StreamOptions(
        _stream_channels(options.stream_channels),
        options.sfreq,
        options.unit,
        options.uv_per_count,
        options.join,
        options.block,
        options.max_age,
        options.timeout,
    )
    needed = [name for names in experiment.rules.channels for name in names]
    return open_source(options.source, needed, clock, stream, options.reading)


def _stimulator(options: TriggerOptions, clock: Clock) -> Stimulator:
    if not options.is_armed:
        return DryRun()
    trigger = Trigger(options.ttl, options.ttl_signal, options.ttl_baud)
    if trigger.fires_on_opening(options.stimulator):
        _confirm_disarmed(str(trigger.signal).upper())
    return make_stimulator(options.stimulator, clock, trigger, options.unlock_code)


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
    experiment: Experiment, source: Source, output: Path | None
) -> Iterator[Callable[[Loop], None]]:
    """Yield what the loop does for its user: show itself, and stop if the table has no reader."""
    reader = select.poll()
    if output is None:
        with suppress(OSError):
            reader.register(current().caller.stdout.fileno(), 0)  # which leaves errors and hang-ups
    with ExitStack() as stack:
        show: Callable[[Loop], None] | None = None
        if source.clock.virtual and isinstance(source, Replay):
            show = stack.enter_context(_replay_progress(source.recording.duration_s))
        elif sys.stderr.isatty() and not current().caller.quiet:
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


def _stream_channels(text: str | None) -> tuple[str, ...]:
    """The names that ``--stream-channels`` gives."""
    if text and "," not in text and is_recording(text):
        with open_recording(Path(text)) as recording:
            return tuple(recording.names())
    names = tuple(name.strip() for name in text.split(",")) if text else ()
    if not all(names) or len(set(names)) < len(names):
        raise UsageError("--stream-channels needs a different name for each channel")
    return names
