"""Opening the devices that the options name, and running the experiment on them."""

import os
import re
import select
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from tmscli.arrays import Json
from tmscli.commands.shared.aiming_options import AimingOptions
from tmscli.commands.shared.devices import open_stream, stimulator_to_fire
from tmscli.commands.shared.running import current, progress, say
from tmscli.errors import TmscliError
from tmscli.live.clock import Clock, VirtualClock
from tmscli.live.hunting import HuntDesign
from tmscli.live.loop import Loop
from tmscli.live.session import Experiment, TriggerResult, run_experiment
from tmscli.live.sources.base import Source
from tmscli.live.sources.replay import Replay
from tmscli.live.system import IS_POSIX
from tmscli.live.verdicts import verdict
from tmscli.tables.table import Table

PSEUDO_TERMINAL = re.compile(r"/dev/(pts/|ttys)\d+")  # an emulator's port, on Linux and macOS


def run_on_devices(
    options: AimingOptions, experiment: Experiment, output: Path | None
) -> tuple[Table, TriggerResult]:
    clock = VirtualClock() if options.speed == "max" else Clock()
    stimulator, log = stimulator_to_fire(options, clock), experiment.log
    needed = [name for names in experiment.rules.channels for name in names]
    needed += [options.emg] if options.emg else []
    with closing(open_stream(options, clock, needed)) as source:
        if stimulator.real:
            say(f"ARMED for at most {options.max_pulses} pulses; the log is {log}")
        setup = _describe_setup(options, experiment)
        try:
            with _operator(experiment, source, output) as attend:
                table, result = run_experiment(experiment, source, stimulator, attend)
        except TmscliError as error:
            if log and log.exists():
                raise TmscliError(f"{error}; any pulses so far are in {log}") from error
            raise
    result["setup"] = setup
    return table, result


def _describe_setup(options: AimingOptions, experiment: Experiment) -> Json:
    """What the methods need to know of the models and devices, and the options do not say."""
    rules, port = experiment.rules, os.path.realpath(options.stimulator.partition(":")[2])
    keys = ("method", "weights", "band_hz", "has_rhythm")
    phase = rules.phase and {key: rules.phase.validation.get(key) for key in keys}
    return {
        "emulated": options.is_armed and bool(PSEUDO_TERMINAL.fullmatch(port)),
        "phase": phase,
        "gates": {
            name: {"threshold": gate.value, "percentile": gate.percentile}
            for name, gate in (rules.phase.gates if rules.phase else {}).items()
        },
        "decoder": rules.state.method if rules.state else None,
        "loop_delay_s": rules.loop_delay_s,
        "jitter_s": rules.jitter_s,
    }


def exit_if_signalled(ended: str) -> None:
    """Once the table is written, leave as the signal that ended the run would have."""
    if ended.startswith("SIG"):
        sys.exit(128 + signal.Signals[ended])


@contextmanager
def _operator(
    experiment: Experiment, source: Source, output: Path | None
) -> Iterator[Callable[[Loop], None]]:
    """Yield what the loop does for its user: show itself, and stop if the table has no reader."""
    has_no_reader = _watch_stdout() if output is None else lambda: False
    with ExitStack() as stack:
        show: Callable[[Loop], None] | None = None
        if source.clock.virtual and isinstance(source, Replay):
            show = stack.enter_context(_replay_progress(source.recording.duration_s))
        elif IS_POSIX and sys.stderr.isatty() and not current().caller.quiet:
            from tmscli.cli.panel import live_panel

            design = experiment.design
            show = stack.enter_context(
                live_panel(None if design.endless else len(design.conditions))
            )
        elif isinstance(experiment.design, HuntDesign):
            show = _narrator()

        def attend(loop: Loop) -> None:
            if has_no_reader() and not loop.ended:
                raise BrokenPipeError
            if show:
                show(loop)

        yield attend


def _watch_stdout() -> Callable[[], bool]:
    """A test of whether stdout's reader has gone. Windows cannot tell before a write."""
    if sys.platform != "win32" and hasattr(select, "poll"):
        reader, gone = select.poll(), select.POLLERR | select.POLLHUP
        with suppress(OSError):
            reader.register(current().caller.stdout.fileno(), gone)
        return lambda: any(events & gone for _, events in reader.poll(0))
    return lambda: False


@contextmanager
def _replay_progress(duration_s: float) -> Iterator[Callable[[Loop], None]]:
    shown_s = 0.0

    def show(loop: Loop) -> None:
        nonlocal shown_s
        advance(loop.clock.now() - shown_s)
        shown_s = loop.clock.now()

    with progress("replaying", duration_s) as advance:
        yield show


def _narrator() -> Callable[[Loop], None]:
    """What stands in for the panel in a hunt: a line after each pulse."""
    n_told = 0

    def show(loop: Loop) -> None:
        nonlocal n_told
        if (loop.condition or loop.ended) and n_told < len(loop.log.rows):
            n_told, row = len(loop.log.rows), loop.log.rows[-1]
            estimates = "".join(f"; {label} {text}" for label, text in loop.trials.progress)
            say(f"pulse {n_told} at {row['intensity_pct']} %: {verdict(row)}{estimates}")

    return show
