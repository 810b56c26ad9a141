"""Which pulses, channels and samples ``features``, ``clean`` and ``predict`` read."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypedDict, TypeVar

import numpy as np

from tmscli.arrays import Floats, count
from tmscli.channels import channel_key
from tmscli.commands.shared.outdated_results import rejections
from tmscli.commands.shared.reading_options import EegOptions
from tmscli.commands.shared.tables import is_pipe, read_input
from tmscli.eeg.faults import unusable_channels
from tmscli.errors import TmscliError, UsageError, listing, warn
from tmscli.recordings.matching import match_pulses
from tmscli.recordings.opening import is_recording
from tmscli.recordings.pulses import MARKED_BAD, Pulses, open_pulses
from tmscli.tables.table import Table

FEWEST_SAMPLES = 16
LONGEST_WINDOW_S = 30.0
SURVEYED_PULSES = 9


@dataclass(frozen=True)
class Span:
    """``n_samples`` samples, the first of them ``first`` samples after the pulse's."""

    first: int
    n_samples: int


class Rejections(TypedDict):
    """The trials that are left, and those that this stage rejected, by reason."""

    n_kept: int
    n_rejected: int
    reasons: dict[str, int]


Counted = TypeVar("Counted", bound=Rejections)


def span_of(window_s: Sequence[float], sfreq: float, lead_in_s: float = 0.0) -> Span:
    """The samples that lie in a window, both ends included, and in the lead-in before it."""
    start_s, end_s = window_s
    if (length_s := end_s - start_s + lead_in_s) > LONGEST_WINDOW_S:
        raise TmscliError(
            f"a window of {length_s:g} s is over the limit of {LONGEST_WINDOW_S:g} s; "
            "times are in seconds unless written as in --window -505ms -5ms"
        )
    first = math.ceil((start_s - lead_in_s) * sfreq - 1e-6)
    last = math.floor(end_s * sfreq + 1e-6)
    if first <= 0 <= last:
        lead_in = f" with its lead-in of {lead_in_s:g} s" if start_s > 0 and lead_in_s else ""
        raise TmscliError(
            f"the window {start_s:g} to {end_s:g} s{lead_in} contains the pulse; "
            "end it before 0, as in --window -0.505 -0.005"
        )
    if last - first + 1 < FEWEST_SAMPLES:
        raise TmscliError(
            f"the window {start_s:g} to {end_s:g} s holds {last - first + 1} samples at "
            f"{sfreq:g} Hz, and {FEWEST_SAMPLES} are needed; lengthen --window"
        )
    if first > 0:
        warn(
            f"the window {start_s:g} to {end_s:g} s lies after the event: that suits a task, "
            "but cannot predict a TMS pulse's effect"
        )
    return Span(first, last - first + 1)


def eeg_channels(
    table: Table, pulses: Pulses, exclude: Sequence[str] = (), named: Sequence[str] = ()
) -> list[str]:
    """The EEG channels, less those excluded, marked bad, or measured as muscles by ``mep``.

    A channel whose name does not tell what it records counts as EEG if the user has ``named`` it.
    """
    recording = pulses.recordings[0]
    excluded, wanted = recording.pick(exclude), {channel_key(name) for name in named}
    muscles = {channel_key(name) for name in _muscles(table)}
    names = [
        channel.name
        for pick, channel in enumerate(recording.channels)
        if pick not in excluded and (key := channel_key(channel.name)) not in muscles
        if channel.kind == "eeg" or (channel.kind == "other" and key in wanted)
    ]
    marked = {channel.name for one in pulses.recordings for channel in one.channels if channel.bad}
    if bad := [name for name in names if name in marked]:
        warn(f"left out {listing(bad)}: marked as bad in the recording")
    if len(names) == len(bad):
        raise TmscliError(
            f"{recording.path} has no EEG channel to use (it has {listing(recording.names())}); "
            "name the EEG recording with --eeg"
        )
    return [name for name in names if name not in bad]


def _muscles(table: Table) -> set[str]:
    reported = np.asarray(table["muscle"]).astype(str).tolist() if "muscle" in table else []
    return {*reported, *table.results.get("mep", {}).get("muscle_median_uv", ())}


def mains_of(pulses: Pulses, given_hz: float | None = None) -> list[float]:
    """The mains frequencies to guard against: as given (0 for none), as stated, or else both."""
    stated = sorted({one.mains_hz for one in pulses.recordings if one.mains_hz})
    if given_hz is None:
        return stated or [50.0, 60.0]
    if given_hz and stated and given_hz not in stated:
        warn(f"the recording states {stated[0]:g} Hz mains, not {given_hz:g} Hz; see --mains")
    return [given_hz] if given_hz else []


def dead_channels(pulses: Pulses, names: Sequence[str], span: Span) -> list[str]:
    """The channels that are flat or missing before most pulses, judged on a few of them."""
    sfreq = pulses.sfreq(names)
    rows = np.unique(np.linspace(0, len(pulses) - 1, SURVEYED_PULSES).astype(int)).tolist()
    unusable = [
        unusable_channels(window, sfreq)
        for _, window, _ in read_windows(pulses, names, span, rows)
        if window is not None
    ]
    # A window in which every channel is lost says nothing about any one of them.
    telling = [lost for lost in unusable if not lost.all()]
    dead = np.flatnonzero(2 * np.sum(telling, axis=0) > len(telling))
    return [names[index] for index in dead.tolist()]


def read_windows(
    pulses: Pulses, names: Sequence[str], span: Span, rows: Sequence[int]
) -> Iterator[tuple[int, Floats | None, str]]:
    """Each row with its window in µV, or with the reason why it has none."""
    sfreq = pulses.sfreq(names)
    marked = [np.round(pulses.all_onsets_s(n + 1) * sfreq) for n in range(len(pulses.recordings))]
    for row in rows:
        window, reason = pulses.window(row, names, span.first, span.n_samples, missing_ok=True)
        start = round(pulses.onset_s[row] * sfreq) + span.first
        before, through = marked[pulses.run[row] - 1].searchsorted([start, start + span.n_samples])
        if window is not None and through > before:
            window, reason = None, "window contains another pulse"
        yield row, window, reason


def reject_trials(table: Table, reasons: Sequence[str]) -> Rejections:
    """Reject the rows that have a reason, and count those that were still kept, by reason."""
    counts = Counter(reason for reason, kept in zip(reasons, table.kept(), strict=True) if kept)
    n_left = counts.pop("", 0)
    if counts:
        why = listing((f"{reason} ({n})" for reason, n in counts.most_common()), 3)
        if not n_left:
            remedy = "check --window and --exclude"
            if MARKED_BAD in counts:
                remedy = "--ignore-bad-spans uses the spans that the recording marks as bad"
            raise TmscliError(f"no trial is left: {why}; {remedy}")
        warn(f"rejected {counts.total()} of {counts.total() + n_left} trials: {why}")
    table.reject(reasons)
    return {"n_kept": n_left, "n_rejected": counts.total(), "reasons": dict(counts)}


def recount_rejections(result: Counted, table: Table) -> Counted:
    """A stage's result, with the trials that are kept now and its rejections that remain."""
    left = rejections(table)
    reasons = {why: min(n, left[why]) for why, n in result["reasons"].items() if why in left}
    result["n_kept"], result["n_rejected"] = count(table.kept()), sum(reasons.values())
    result["reasons"] = reasons
    return result


def trials_and_pulses(options: EegOptions) -> tuple[Table, Pulses]:
    """The trials of a command that takes ``[TABLE|REC...]``, and the pulse of each."""
    sources, reading = options.inputs, options.reading
    described = None if options.eeg else reading  # with --eeg, the options describe those files
    tables = [path for path in sources if is_pipe(path) or not is_recording(path, described)]
    if sources and not tables:
        if options.eeg:
            raise UsageError("--eeg goes with a table; name the recordings one way only")
        pulses = open_pulses(sources, reading)
        return pulses.table(), pulses
    if len(sources) > 1:
        if not is_pipe(tables[0]):
            tables[0].stat()  # a missing file is the likelier cause
        raise UsageError(
            f"{tables[0]} is not a recording; give one table (and --eeg), or recordings only"
        )
    table = read_input(options.input)
    if not len(table):
        raise TmscliError("the table has no rows")
    return table, match_pulses(table, options.eeg, reading)
