"""Knowing a table's recordings again: by their samples, wherever they have moved."""

import hashlib
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from tmscli.arrays import Json
from tmscli.errors import TmscliError
from tmscli.recordings import in_memory
from tmscli.recordings.base import Recording
from tmscli.recordings.opening import open_recording
from tmscli.recordings.options import ReadOptions
from tmscli.tables.moved_recordings import places_near

# Stored tables hold digests that were made with these numbers, so they cannot change.
N_WINDOWS, WINDOW_SAMPLES, MOST_CHANNELS = 24, 128, 32


def digest(recording: Recording) -> str:
    """A hash of short windows of stored samples, spread over the channels and over time.

    Its cost does not grow with the recording. Names, units and markers have no part in it, so
    those can be mended.
    """
    total, by_rate = hashlib.sha256(), dict[float, list[int]]()
    for pick in range(0, len(recording.channels), -(-len(recording.channels) // MOST_CHANNELS)):
        by_rate.setdefault(recording.channels[pick].sfreq, []).append(pick)
    for picks in by_rate.values():
        n_samples = recording.channels[picks[0]].n_samples
        length = min(WINDOW_SAMPLES, n_samples)
        for window in range(N_WINDOWS):
            start = window * (n_samples - length) // (N_WINDOWS - 1)
            # In single precision, so that a library's last digit does not count.
            with np.errstate(over="ignore"):
                values = recording.read_stored(picks, start, start + length).astype("<f4")
            total.update(np.nan_to_num(values).tobytes())
    return total.hexdigest()[:32]


def can_be_found(origin: Json) -> bool:
    """Whether there is a file for each of the runs that a table remembers."""
    return all(_places(origin, run) for run in range(len(origin["paths"])))


def _is_there(path: Path) -> bool:
    """Whether a recording can be opened: it is on disk, or still in memory."""
    return in_memory.named(path) is not None or path.exists()


def _places(origin: Json, run: int) -> list[Path]:
    """Where it was; and, if a digest can tell, near the table and near this directory."""
    path = origin["paths"][run]
    places = [path, origin["paths_as_given"][run]]
    if "digests" in origin:
        places += origin["also_at"][run] if "also_at" in origin else []
        places += places_near(path, Path.cwd())
    return [place for place in map(Path, dict.fromkeys(places)) if _is_there(place)]


def reopen(origin: Json) -> list[Recording]:
    """The very recordings that a table remembers, opened as they were then."""
    with ExitStack() as stack:
        runs = [stack.enter_context(_reopened(origin, n)) for n in range(len(origin["paths"]))]
        stack.pop_all()
    return runs


def _reopened(origin: Json, run: int) -> Recording:
    refusals = []
    for place in _places(origin, run):
        try:
            return _open_if_same(place, origin, run)
        except TmscliError as refusal:
            refusals.append(refusal)
    raise next(iter(refusals), None) or TmscliError(
        f"the table came from {origin['paths'][run]}, which is gone; name it with --eeg"
    )


def _open_if_same(path: Path, origin: Json, run: int) -> Recording:
    with ExitStack() as stack:
        options = ReadOptions.from_json(origin["options"])
        recording = stack.enter_context(open_recording(path, options))
        remedy = "make the table again or, if it is the same visit, name the file with --eeg"
        duration_s = origin["durations_s"][run]
        if abs(recording.duration_s - duration_s) > 1e-6:
            raise TmscliError(
                f"{path} lasts {recording.duration_s:g} s, but {duration_s:g} s when the table was "
                f"made from it; {remedy}"
            )
        # An object in memory is the same one, even if its owner has filtered it since.
        is_checked = "digests" in origin and in_memory.named(path) is None
        if is_checked and digest(recording) != origin["digests"][run]:
            raise TmscliError(
                f"{path} is not the recording that the table was made from: its samples differ, "
                f"as another person's would; {remedy}"
            )
        stack.pop_all()
    return recording


def are_the_same(paths: Sequence[Path], origin: Json) -> bool:
    """Whether these files, one for each run, hold the samples that a table remembers."""
    try:
        for run, path in enumerate(paths):
            _open_if_same(path, origin, run).close()
    except TmscliError:
        return False
    return True
