"""The pulses of one or more runs, and the windows around them."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from tmscli.arrays import Array, Floats, Ints
from tmscli.errors import TmscliError, listing
from tmscli.recordings.artefacts import ALIGN_S
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.identity import digest
from tmscli.recordings.opening import open_recording
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.pulse_search import PAIR_INTERVAL, find_pulses, markers_of
from tmscli.tables.table import Table

MARKED_BAD = "marked bad"


@dataclass
class Pulses:
    """One entry for each pulse, or for each row of a table. Closing it closes the recordings."""

    recordings: list[Recording]
    options: ReadOptions
    run: Ints  # from 1: the pulse is in ``recordings[run - 1]``
    onset_s: Floats  # within that recording
    event: Array
    n_found: int  # in the recordings, however many of them a table still has
    columns: dict[str, Array] = field(default_factory=dict)  # what the files say of each pulse
    by_order: bool = False  # matched to a table whose ``run`` and ``onset_s`` are another file's
    _picks: dict[tuple[int, tuple[str, ...]], list[int]] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.onset_s)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for recording in self.recordings:
            recording.close()

    @property
    def lead_s(self) -> Floats:
        """How long before each pulse the first of its pair came; 0 unless the last is kept."""
        if self.options.merge_keep != "last" or PAIR_INTERVAL not in self.columns:
            return np.zeros(len(self))
        return np.asarray(self.columns[PAIR_INTERVAL], float) / 1000

    def take(self, rows: Array) -> Self:
        """The chosen pulses, of the same open recordings."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        chosen = {name: getattr(self, name)[rows] for name in ("run", "onset_s", "event")}
        return replace(self, columns=columns, **chosen)

    def table(self) -> Table:
        """The first columns of a table of trials."""
        table = Table({"trial": np.arange(1, len(self) + 1), "run": self.run})
        table["onset_s"], table["event"] = self.onset_s, self.event
        table["keep"], table["reason"] = np.ones(len(self), bool), np.full(len(self), "")
        for name, values in self.columns.items():
            if name not in table:
                table[name] = values
        return table

    def remember(self, table: Table, role: str) -> None:
        """Note in a table where its ``emg`` or ``eeg`` is, for later stages in any directory."""
        paths = [recording.path for recording in self.recordings]
        table.meta["recordings"][role] = {
            # A link itself is kept: its target, as in git-annex, lies apart from its companions.
            "paths": [str(path.parent.resolve() / path.name) for path in paths],
            "paths_as_given": [str(path) for path in paths],
            "durations_s": [recording.duration_s for recording in self.recordings],
            "digests": [digest(recording) for recording in self.recordings],
            "options": self.options.given(),
            "n_pulses": self.n_found,
            "by_order": self.by_order,
            "epoched": self.recordings[0].epoched,
        }

    def sfreq(self, names: Sequence[str]) -> float:
        """The rate that these channels share, in every run."""
        rates = {run.sfreq(run.pick(names)): run.path for run in self.recordings}
        if len(rates) > 1:
            found = listing(f"{path} at {rate:g} Hz" for rate, path in rates.items())
            raise TmscliError(f"the runs differ in rate ({found}); analyse them apart")
        return next(iter(rates))

    def window(
        self,
        row: int,
        names: Sequence[str],
        first: int,
        n_samples: int,
        *,
        missing_ok: bool = False,
    ) -> tuple[Floats | None, str]:
        """µV from ``first`` samples after a pulse's own, shape (len(names), n_samples).

        Returns the array and an empty reason, or None and why the window cannot be used. A
        window with NaN in it is such a one, unless ``missing_ok``.
        """
        recording, picks = self._locate(row, names)
        channel = recording.channels[picks[0]]
        pulse = round(float(self.onset_s[row]) * channel.sfreq)
        start, stop = pulse + first, pulse + first + n_samples
        low, high = recording.segment_at(picks, pulse)
        if start < low or stop > high:
            if recording.epoched:
                return None, "window outside the sweep"
            outside = start < 0 or stop > channel.n_samples
            return None, "window outside the recording" if outside else "window spans a break"
        if recording.is_marked_bad(picks, start, stop):
            return None, MARKED_BAD
        values = recording.read(picks, start, stop)
        if not missing_ok and not np.isfinite(values).all():
            return None, "missing samples"
        return values, ""

    def reach(self, row: int, names: Sequence[str]) -> tuple[int, int]:
        """The unbroken samples around a pulse, as (first, stop) counted from its own."""
        recording, picks = self._locate(row, names)
        pulse = round(float(self.onset_s[row]) * recording.sfreq(picks))
        low, high = recording.segment_at(picks, pulse)
        return low - pulse, high - pulse

    def all_onsets_s(self, run: int) -> Floats:
        """Every pulse of a run (from 1) in order, with those that a table has lost or merged."""
        recording, mine = self.recordings[run - 1], self.run == run
        onsets_s, events = self.onset_s[mine], set(self.event.tolist())
        markers = [m for m in recording.markers if events & {m.name, m.full_name}]
        marked_s = np.array([m.onset_s for m in markers]) + (self.options.marker_offset or 0)
        if self.options.align_to_artefact:  # a marker near a pulse was moved there, and is no other
            before, through = np.sort(onsets_s).searchsorted(
                [marked_s - ALIGN_S, marked_s + ALIGN_S]
            )
            marked_s = marked_s[before == through]
        return np.sort(np.concatenate([marked_s, onsets_s, onsets_s - self.lead_s[mine]]))

    def limits_uv(self, row: int, name: str) -> tuple[float, float] | None:
        """The lowest and highest value at which a channel clips, where its format says."""
        recording, picks = self._locate(row, [name])
        return recording.limits_uv(picks[0], float(self.onset_s[row]))

    def _locate(self, row: int, names: Sequence[str]) -> tuple[Recording, list[int]]:
        key = int(self.run[row]) - 1, tuple(names)
        if key not in self._picks:
            self.sfreq(names)
            self._picks[key] = self.recordings[key[0]].pick(names)
        return self.recordings[key[0]], self._picks[key]


def open_runs(paths: Sequence[str | os.PathLike[str]], options: ReadOptions) -> list[Recording]:
    """Open every run, or none."""
    if not paths:
        raise TmscliError("no recording was named")
    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise TmscliError(f"a recording is named twice in {listing(paths)}; give each run once")
    with ExitStack() as stack:
        recordings = [stack.enter_context(open_recording(path, options)) for path in paths]
        stack.pop_all()
    return recordings


def open_pulses(
    paths: Sequence[str | os.PathLike[str]], reading: ReadOptions | None = None
) -> Pulses:
    """Open recordings as consecutive runs, and find their pulses."""
    options = reading or ReadOptions()
    recordings = open_runs(paths, options)
    try:
        return pulses_of(recordings, options)
    except BaseException:
        for recording in recordings:
            recording.close()
        raise


def pulses_of(
    recordings: list[Recording], options: ReadOptions, among: list[list[Marker]] | None = None
) -> Pulses:
    """The pulses of open recordings. ``among`` saves finding their markers again."""
    runs = find_pulses(recordings, options, among or markers_of(recordings, options))
    found = [(run, marker) for run, pulses in enumerate(runs, start=1) for marker in pulses]
    found = [found[index] for index in _undropped(len(found), options)]
    markers = [marker for _, marker in found]
    names = dict.fromkeys(name for marker in markers for name in marker.columns)
    columns = Table(
        {name: np.array([m.columns.get(name) for m in markers], object) for name in names}
    )
    return Pulses(
        recordings,
        options,
        run=np.array([run for run, _ in found]),
        onset_s=np.array([marker.onset_s for marker in markers]),
        event=np.array([marker.name for marker in markers]),
        n_found=len(found),
        columns={name: columns[name] for name in columns},
    )


def _undropped(count: int, options: ReadOptions) -> list[int]:
    keep = np.ones(count, bool)
    for first, last in options.drop_pulses:
        if (last or first) > count:
            raise TmscliError(f"--drop-pulses names pulse {last or first}, but there are {count}")
        keep[first - 1 : last] = False
    if not keep.any():
        raise TmscliError(f"--drop-pulses drops all {count} pulses")
    return np.flatnonzero(keep).tolist()
