"""Options that say how to read a recording, and how to find its pulses."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import (
    Condition,
    Inputs,
    Options,
    Parsed,
    option,
    restricted,
    switch,
)
from tmscli.commands.shared.values import INPUT_FILE, POSITIVE, SECONDS, Files, Many, OptionalTime
from tmscli.errors import UsageError
from tmscli.recordings.options import PULSE_SOURCES, ReadOptions


def _mask(text: str) -> int:
    with suppress(ValueError):
        if 0 < int(text, 0) < 2**32:
            return int(text, 0)
    raise UsageError(f"{text!r} is not a mask of bits, such as 1 or 0xff")


def _ranges(texts: Sequence[str]) -> tuple[tuple[int, int | None], ...]:
    ranges = []
    for part in (part.strip() for text in texts for part in text.split(",")):
        found = re.fullmatch(r"0*([1-9]\d*)(-(\d*))?", part)
        if not found or (found[3] and int(found[3]) < int(found[1])):
            raise UsageError(f"{part!r} is not a pulse or a range, such as 3, 1-2 or 557-")
        ranges.append((int(found[1]), int(found[3] or found[1]) if found[3] != "" else None))
    return tuple(ranges)


class FileOptions(Options):
    """What a user says about a recording that its file does not."""

    variable: Many[str] = option(multiple=True, metavar="NAME", heading="Reading the recording")
    """Array or struct of a .mat or .npz file, or stream of an XDF file. Repeat it for arrays of
    several channels."""
    sfreq: float | None = option(POSITIVE, metavar="HZ")
    """Sampling rate of a bare array."""
    unit: str | None = common.unit()
    """Unit of the channels whose file states none, or of all if it states the wrong one."""
    signals_in: str | None = option(["rows", "columns"])
    """Where a bare array has its sweeps or channels. Default: told from its samples."""
    ignore_bad_spans: bool = switch()
    """Also use the stretches that the recording marks as bad."""

    @property
    def reading(self) -> ReadOptions:
        group = PulseOptions if isinstance(self, PulseOptions) else FileOptions
        return ReadOptions(**{name: getattr(self, name) for name in group.declared})


def file_option(name: str, when: Condition) -> Any:
    """One of those options, for a command in which it does not always apply."""
    return restricted(FileOptions.declared[name], when)


class PulseOptions(FileOptions):
    """Which events of a recording are its pulses."""

    event: Many[str] = option(multiple=True, metavar="NAME", heading="Finding the pulses")
    """Marker of the pulse; repeat it for several. Default: the only kind there is."""
    tmin: OptionalTime = option(SECONDS)
    """Read a bare array as sweeps that start at this time from the pulse, such as -50ms."""
    trigger_channel: str | None = option(metavar="CH")
    """Take the pulses from this status or analogue channel, instead of the markers."""
    trigger_mask: int | None = option(parse=_mask, metavar="BITS")
    """Bits of the status channel that count, such as 1 or 0xff."""
    events_table: Parsed[Any, tuple[str, ...]] = option(
        INPUT_FILE,
        multiple=True,
        parse=lambda paths: tuple(str(path.absolute()) for path in paths),
        metavar="FILE",
    )
    """Take the pulses from a table with a column onset_s; repeat it for each run."""
    find_artefacts: bool = switch()
    """Take the pulses from their artefacts in the signal."""
    marker_offset: OptionalTime = option(SECONDS)
    """Time from each marker to its pulse, such as 2ms; negative if the marker is late."""
    align_to_artefact: bool = switch()
    """Move each marker to the stimulus artefact within 50 ms of it, for markers that jitter."""
    merge_within: OptionalTime = common.time(0, math.inf)
    """Count a marker this soon after a pulse as the same pulse."""
    merge_keep: str | None = option(["first", "last"])
    """Which of the pulses that --merge-within joins is time zero: last is the test pulse of a
    pair. Default: first."""
    drop_pulses: Parsed[str | int | Sequence[str | int], tuple[tuple[int, int | None], ...]] = (
        option(multiple=True, parse=_ranges, metavar="LIST")
    )
    """Pulses to leave out, counted from 1 across runs, such as 1-2,401-405,557-."""

    def check(self) -> None:
        super().check()
        if len(self.reading.given().keys() & PULSE_SOURCES) > 1:
            raise UsageError(
                "give only one of --trigger-channel, --events-table and --find-artefacts"
            )
        if self.find_artefacts and self.align_to_artefact:
            raise UsageError("--find-artefacts has no markers to move; drop --align-to-artefact")


class EegOptions(PulseOptions):
    """The inputs of a command that reads the EEG before each pulse."""

    takes = Inputs("[TABLE|REC...]", "sources", several=True)
    eeg: Files = option(INPUT_FILE, multiple=True, metavar="REC")
    """The EEG recording; repeat for several runs. Its pulses match the table's by order. Default:
    the recording that the table came from."""


EXCLUDE = common.channels(help="Channels to leave out altogether, even of the average reference.")
