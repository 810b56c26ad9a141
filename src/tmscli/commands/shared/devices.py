"""From the options of ``device_options.py`` to a stream, a stimulator and their limits."""

import itertools
import math
import time
from collections.abc import Sequence
from pathlib import Path

from tmscli.commands.shared.device_options import SafetyOptions, SourceOptions, StimulatorOptions
from tmscli.commands.shared.running import current
from tmscli.errors import TmscliError, UsageError, printable
from tmscli.live.clock import Clock
from tmscli.live.interlock import Limits
from tmscli.live.signal_path import Screening
from tmscli.live.sources.base import Source, StreamOptions
from tmscli.live.sources.by_name import open_source
from tmscli.live.sources.no_stream import NoStream
from tmscli.live.stimulators.base import DryRun, Stimulator
from tmscli.live.stimulators.trace import Trace
from tmscli.live.system import IS_POSIX
from tmscli.recordings.opening import is_recording, open_recording


def open_stream(options: SourceOptions, clock: Clock, needed: Sequence[str] = ()) -> Source:
    """The stream of ``--source``. A replay takes the rate of the ``needed`` channels."""
    if not options.source:
        return NoStream(clock)
    stream = StreamOptions(
        _stream_channels(options.stream_channels),
        options.sfreq,
        options.unit,
        options.uv_per_count,
        options.join,
        options.block,
        options.max_age if isinstance(options, SafetyOptions) else Limits.max_age_s,
        options.timeout,
        options.markers,
    )
    return open_source(options.source, needed, clock, stream, options.reading)


def _stream_channels(text: str | None) -> tuple[str, ...]:
    """The names that ``--stream-channels`` gives."""
    if text and "," not in text and is_recording(text):
        with open_recording(Path(text)) as recording:
            return tuple(recording.names())
    names = tuple(name.strip() for name in text.split(",")) if text else ()
    if not all(names) or len(set(names)) < len(names):
        raise UsageError("--stream-channels needs a different name for each channel")
    return names


def check_serial_ports() -> None:
    """Refuse a system on which the drivers cannot run. They are imported only after this."""
    if not IS_POSIX:
        raise TmscliError(
            "the stimulators' drivers need Linux or macOS; on Windows, tmscli can make dry runs "
            "(without --arm) and probe a --source"
        )


def stimulator_driver(options: StimulatorOptions, clock: Clock) -> Stimulator:
    """The driver of ``--stimulator``, which has not yet touched its port."""
    check_serial_ports()
    from tmscli.live.stimulators.by_name import Trigger, make_stimulator

    trace = Trace(options.trace, clock, options.unlock_code) if options.trace else None
    trigger = Trigger(options.ttl, options.ttl_signal, options.ttl_baud)
    if trigger.fires_on_opening(options.stimulator):
        line = str(trigger.signal).upper()
        confirm_disarmed(f"opening the port asserts {line}, which fires a stimulator that is armed")
    return make_stimulator(options.stimulator, clock, trigger, options.unlock_code, trace)


def stimulator_to_fire(options: SafetyOptions, clock: Clock) -> Stimulator:
    """That driver with ``--arm``, and otherwise a dry run."""
    return stimulator_driver(options, clock) if options.is_armed else DryRun()


def confirm_disarmed(hazard: str) -> None:
    """Ask on the terminal itself: stdin may hold samples, and no script can know the answer."""
    until = "the end" if current().name == "probe" else "the panel shows"
    question = f"{hazard}. Is it disarmed until {until}? Type yes: "
    try:
        with Path("/dev/tty").open("r+b", buffering=0) as terminal:
            terminal.write(printable(f"tmscli {current().name}: {question}").encode())
            answer = terminal.readline()
    except OSError:
        raise TmscliError(f"{hazard}; run this on a terminal, or use a TTL box") from None
    if answer.strip().lower() != b"yes":
        raise TmscliError("the port was not opened; disarm the stimulator, and answer yes")


def limits(options: SafetyOptions) -> Limits:
    return Limits(
        options.max_pulses,
        options.min_interval,
        options.max_intensity,
        options.max_age,
        options.max_late,
    )


def screening(options: SafetyOptions) -> Screening:
    return Screening(options.blank, options.max_step, options.clip_level or math.inf)


def log_path(options: SafetyOptions, output: Path | None) -> Path | None:
    """``--log-file`` or, as an armed experiment must have a log, a new name beside the output."""
    if options.log_file or not options.is_armed:
        return options.log_file
    return new_log_path(options.command, output)


def new_log_path(command: str, output: Path | None) -> Path:
    folder = output.parent if output else Path()
    stem = time.strftime(f"{command}-%Y%m%d-%H%M%S")
    names = (f"{stem}{f'-{number}' * (number > 1)}.csv" for number in itertools.count(1))
    return next(folder / name for name in names if not (folder / name).exists())


def check_new(log: Path | None, record: Path | None) -> None:
    """An experiment's files cannot be made again, so a repeated command must not lose them."""
    siblings = [record.with_suffix(suffix) for suffix in (".eeg", ".vmrk")] if record else []
    for path in (log, record, *siblings):
        if path and path.exists():
            what = "a log" if path == log else "a recording"
            raise TmscliError(f"{path} exists, and {what} is never replaced; name another")
