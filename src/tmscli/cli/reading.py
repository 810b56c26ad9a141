"""Options that say how to read a recording, and the pulses behind a command's inputs."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tmscli.cli.base import current
from tmscli.cli.options import INPUT_FILE, SECONDS, Decorator, combine
from tmscli.cli.piping import is_stdin, read_input
from tmscli.errors import TmscliError
from tmscli.recordings.options import PULSE_SOURCES, ReadOptions
from tmscli.recordings.units import voltage_unit

if TYPE_CHECKING:
    from tmscli.recordings.pulses import Pulses
    from tmscli.tables.table import Table


def _unit(ctx: click.Context, param: click.Parameter, text: str | None) -> str | None:
    if text is not None and voltage_unit(text) is None:
        raise click.BadParameter(f"{text!r} is not one of nV, uV, mV and V")
    return text and voltage_unit(text)


def _rate(ctx: click.Context, param: click.Parameter, rate: float | None) -> float | None:
    if rate is not None and not 0 < rate < math.inf:
        raise click.BadParameter(f"{rate:g} is not a rate above 0 Hz")
    return rate


def _not_negative(ctx: click.Context, param: click.Parameter, value: float | None) -> Any:
    if value is not None and value < 0:
        raise click.BadParameter(f"{value:g} is below 0")
    return value


def _mask(ctx: click.Context, param: click.Parameter, text: str | None) -> int | None:
    with suppress(ValueError):
        if text is None or 0 < int(text, 0) < 2**32:
            return None if text is None else int(text, 0)
    raise click.BadParameter(f"{text!r} is not a mask of bits, such as 1 or 0xff")


def _ranges(ctx: click.Context, param: click.Parameter, texts: Sequence[str]) -> Any:
    ranges = []
    for part in (part.strip() for text in texts for part in text.split(",")):
        found = re.fullmatch(r"0*([1-9]\d*)(-(\d*))?", part)
        if not found or (found[3] and int(found[3]) < int(found[1])):
            raise click.BadParameter(f"{part!r} is not a pulse or a range, such as 3, 1-2 or 557-")
        ranges.append((int(found[1]), int(found[3] or found[1]) if found[3] != "" else None))
    return tuple(ranges)


_FILE_OPTIONS = [
    click.option(
        "--variable",
        multiple=True,
        metavar="NAME",
        help="Array or struct of a .mat or .npz file, or stream of an XDF file. "
        "Repeat it for arrays of several channels.",
    ),
    click.option(
        "--sfreq", type=float, callback=_rate, metavar="HZ", help="Sampling rate of a bare array."
    ),
    click.option(
        "--unit",
        callback=_unit,
        metavar="nV|uV|mV|V",
        help="Unit of the channels whose file states none, or of all if it states the wrong one.",
    ),
    click.option(
        "--signals-in",
        type=click.Choice(["rows", "columns"]),
        help="Where a bare array has its sweeps or channels. Default: told from its samples.",
    ),
]
_PULSE_OPTIONS = [
    click.option(
        "--tmin",
        type=SECONDS,
        help="Read a bare array as sweeps that start at this time from the pulse, such as -50ms.",
    ),
    click.option(
        "--event",
        multiple=True,
        metavar="NAME",
        help="Marker of the pulse; repeat it for several. Default: the only kind there is.",
    ),
    click.option(
        "--trigger-channel",
        metavar="CH",
        help="Take the pulses from this status or analogue channel, instead of the markers.",
    ),
    click.option(
        "--trigger-mask",
        callback=_mask,
        metavar="BITS",
        help="Bits of the status channel that count, such as 1 or 0xff.",
    ),
    click.option(
        "--events-table",
        multiple=True,
        type=INPUT_FILE,
        callback=lambda ctx, param, paths: tuple(str(path.absolute()) for path in paths),
        metavar="FILE",
        help="Take the pulses from a table with a column onset_s; repeat it for each run.",
    ),
    click.option(
        "--find-artefacts", is_flag=True, help="Take the pulses from their artefacts in the signal."
    ),
    click.option(
        "--marker-offset",
        type=SECONDS,
        help="Time from each marker to its pulse, such as 2ms; negative if the marker is late.",
    ),
    click.option(
        "--merge-within",
        type=SECONDS,
        callback=_not_negative,
        help="Count a marker this soon after a pulse as the same pulse.",
    ),
    click.option(
        "--drop-pulses",
        multiple=True,
        callback=_ranges,
        metavar="LIST",
        help="Pulses to leave out, counted from 1 across runs, such as 1-2,401-405,557-.",
    ),
]


def _passing_reading(options: Sequence[Decorator]) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def with_reading(**params: Any) -> Any:
            from tmscli.recordings.opening import watching_files

            reading = ReadOptions(**{name: params.pop(name) for name in names})
            if len(reading.given().keys() & PULSE_SOURCES) > 1:
                raise click.UsageError(
                    "give only one of --trigger-channel, --events-table and --find-artefacts"
                )
            with watching_files(current().protect):
                return function(reading=reading, **params)

        return combine(*options)(with_reading)

    declared = click.command()(combine(*options)(lambda: None)).params
    names = {param.name for param in declared} & {field.name for field in fields(ReadOptions)}
    return decorate


# Both pass ``reading: ReadOptions``, and guard each file of a recording from being an output.
reading_options = _passing_reading(_FILE_OPTIONS)
pulse_options = _passing_reading(_PULSE_OPTIONS + _FILE_OPTIONS)


def pulses_for_table(table: Table, eeg_paths: Sequence[Path], reading: ReadOptions) -> Pulses:
    """One pulse for each row: of ``eeg_paths`` by order, else of the table's own recording."""
    from tmscli.recordings.matching import match_pulses

    return match_pulses(table, [Path(path) for path in eeg_paths], reading)


def trials_and_pulses(
    sources: Sequence[Path], eeg_paths: Sequence[Path], reading: ReadOptions
) -> tuple[Table, Pulses]:
    """The trials of a command that takes ``[TABLE|REC...]``, and the pulse of each."""
    from tmscli.recordings.opening import is_recording
    from tmscli.recordings.pulses import open_pulses

    described = None if eeg_paths else reading  # with --eeg, the options describe those files
    tables = [path for path in sources if is_stdin(path) or not is_recording(path, described)]
    if sources and not tables:
        if eeg_paths:
            raise click.UsageError("--eeg goes with a table; name the recordings one way only")
        pulses = open_pulses(sources, reading)
        return pulses.table(), pulses
    if len(sources) > 1:
        if not is_stdin(tables[0]):
            tables[0].stat()  # a missing file is the likelier cause
        raise click.UsageError(
            f"{tables[0]} is not a recording; give one table (and --eeg), or recordings only"
        )
    table = read_input(sources[0] if sources else None)
    if not len(table):
        raise TmscliError("the table has no rows")
    return table, pulses_for_table(table, eeg_paths, reading)
