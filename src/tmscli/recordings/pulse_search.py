"""Finding the pulses of runs: from markers, a trigger channel, a table or the artefact."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from tmscli.errors import TmscliError, UsageError, listing, warn
from tmscli.recordings.artefacts import aligned, artefact_markers, check_markers
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.event_tables import read_events
from tmscli.recordings.events import is_bad_span, is_break, may_be_pulse
from tmscli.recordings.markers import choose_pulses
from tmscli.recordings.options import PULSE_SOURCES, ReadOptions
from tmscli.recordings.trigger_channel import channel_markers

SUMMARY_CHANNELS = ("Status", "STI 014", "STI101")  # they carry the codes of the other lines
SUSPICIOUS_INTERVAL_S = 0.05
PAIR_INTERVAL = "pair_interval_ms"  # the column; 0 for a single pulse


def find_pulses(
    recordings: Sequence[Recording], options: ReadOptions, markers: list[list[Marker]]
) -> list[list[Marker]]:
    """The pulses among each run's ``markers``, merged and moved as the options say."""
    if options.merge_keep and not options.merge_within:
        raise UsageError("--merge-keep needs --merge-within, such as --merge-within 120ms")
    runs = []
    for recording, chosen in zip(recordings, _chosen(recordings, options, markers), strict=True):
        pulses = _merged(recording, chosen, options)
        if options.marker_offset:
            pulses = [pulse.moved(options.marker_offset) for pulse in pulses]
        if not pulses:
            warn(f"{recording.path} has no pulses")
        elif options.find_artefacts:
            _report_artefacts(recording, pulses)
        elif options.align_to_artefact:
            pulses = aligned(recording, pulses)
        else:
            check_markers(recording, [pulse.onset_s for pulse in pulses])
        runs.append(pulses)
    return runs


def _chosen(
    recordings: Sequence[Recording], options: ReadOptions, markers: list[list[Marker]]
) -> list[list[Marker]]:
    """Each run's markers that are pulses, under the names that tell their kinds apart."""
    source = listing(recording.path for recording in recordings)
    everything = [marker for run in markers for marker in run]
    if not everything:
        raise TmscliError(f"{source} has no pulses: {_why_none(recordings[0], options)}")
    all_sweeps = all(recording.epoched for recording in recordings) and not options.trigger_channel
    if all_sweeps and not options.event:
        return markers
    picked = iter(choose_pulses(everything, options.event, source))
    runs = [[marker for marker in islice(picked, len(run)) if marker] for run in markers]
    from_file = all_sweeps and not options.given().keys() & PULSE_SOURCES
    return list(map(_once_a_sweep, recordings, runs)) if from_file else runs


def _once_a_sweep(recording: Recording, markers: list[Marker]) -> list[Marker]:
    """Where sweeps are locked to the event, its other occurrences are their neighbours' pulses."""
    sfreq = recording.top_sfreq
    zeros = {round(marker.onset_s * sfreq) for marker in recording.markers}
    locked = {round(marker.onset_s * sfreq): marker for marker in reversed(markers)}
    return [locked[sample] for sample in sorted(zeros & locked.keys())] or markers


def markers_of(recordings: Sequence[Recording], options: ReadOptions) -> list[list[Marker]]:
    """Each run's markers, from the source that the options name, or else from its file."""
    if options.events_table:
        return _from_tables(recordings, options)
    return [_from_recording(recording, options) for recording in recordings]


def _from_recording(recording: Recording, options: ReadOptions) -> list[Marker]:
    if options.find_artefacts:
        return _with_sweeps(recording, artefact_markers(recording))
    names = [options.trigger_channel] if options.trigger_channel else []
    has_markers = any(recording.epoched or may_be_pulse(marker) for marker in recording.markers)
    if not names and (not has_markers or options.trigger_mask):
        triggers = recording.names("trigger")
        names = [name for name in triggers if name in SUMMARY_CHANNELS] or triggers
    if len(names) != 1:
        if options.trigger_mask:
            raise TmscliError(f"--trigger-mask needs a --trigger-channel of {recording.path}")
        return _in_order(recording.markers + (events_within(recording) if options.event else []))
    [pick] = recording.pick(names)
    found = _with_sweeps(recording, channel_markers(recording, pick, options.trigger_mask))
    was_asked_for = options.trigger_channel or options.trigger_mask
    return found if was_asked_for else _in_order(found + recording.markers)


def events_within(recording: Recording) -> list[Marker]:
    """The events of a recording's sweeps, other than those that name their time zeros."""
    sfreq = recording.top_sfreq
    zeros = {(round(marker.onset_s * sfreq), marker.name) for marker in recording.markers}
    others = [e for e in recording.within_sweeps if (round(e.onset_s * sfreq), e.name) not in zeros]
    return _with_sweeps(recording, others)


def _in_order(markers: list[Marker]) -> list[Marker]:
    return sorted(markers, key=lambda marker: marker.onset_s)


def _with_sweeps(recording: Recording, markers: list[Marker]) -> list[Marker]:
    """Pulses found within sweeps say which sweep they are in, and keep its columns."""
    if not recording.epoched:
        return markers
    placed = []
    for marker in markers:
        sweep = _sweep(recording, marker)
        columns = recording.markers[sweep].columns if recording.markers else {}
        placed.append(replace(marker, columns={"sweep": sweep + 1, **columns, **marker.columns}))
    return placed


def _from_tables(recordings: Sequence[Recording], options: ReadOptions) -> list[list[Marker]]:
    tables = [read_events(Path(path), recordings[0].top_sfreq) for path in options.events_table]
    runs = {marker.columns.get("run") for marker in tables[0]}
    if len(tables) == 1 and len(recordings) > 1 and runs <= set(range(1, len(recordings) + 1)):
        tables = [
            [m for m in tables[0] if m.columns["run"] == n + 1] for n in range(len(recordings))
        ]
    elif len(tables) != len(recordings) or len(runs) > 1:
        raise TmscliError(
            f"{len(recordings)} recordings need an --events-table each, or one whose column run "
            f"counts from 1 to {len(recordings)}"
        )
    return [_placed(*run, options.ignore_bad_spans) for run in zip(recordings, tables, strict=True)]


def _placed(recording: Recording, markers: list[Marker], ignore_bad_spans: bool) -> list[Marker]:
    """A table's markers in order of time; its breaks and bad spans join the recording's.

    The onset of a row with a ``sweep`` counts from that sweep's start.
    """
    if recording.epoched:
        start_of = dict(enumerate([0.0, *recording.breaks_s], start=1))
        if not all(marker.columns.get("sweep") in start_of for marker in markers):
            raise TmscliError(
                f"{recording.path} holds sweeps, so its events table needs a column sweep, from 1 "
                f"to {len(start_of)}, and onsets from the start of each"
            )
        markers = [replace(m, onset_s=m.onset_s + start_of[m.columns["sweep"]]) for m in markers]
    if outside := [m.onset_s for m in markers if not 0 <= m.onset_s <= recording.duration_s]:
        raise TmscliError(
            f"the events table has an onset at {outside[0]:g} s, but {recording.path} lasts "
            f"{recording.duration_s:g} s; check its unit, and that it belongs to this recording"
        )
    pulses = [marker for marker in markers if not (is_break(marker) or is_bad_span(marker))]
    if not ignore_bad_spans:
        recording.add_events(m for m in markers if is_bad_span(m) and not is_break(m))
    if not recording.epoched:
        recording.add_events(filter(is_break, markers))
    return _with_sweeps(recording, _in_order(pulses))


def _merged(recording: Recording, markers: list[Marker], options: ReadOptions) -> list[Marker]:
    """One pulse for the markers on one sample, or within ``--merge-within`` of the first."""
    reach_s = (options.merge_within or 0) + 0.5 / recording.top_sfreq
    groups: list[list[Marker]] = []
    for marker in markers:
        first = groups[-1][0] if groups else None
        if (
            first
            and marker.onset_s - first.onset_s < reach_s
            and not (recording.epoched and _sweep(recording, first) < _sweep(recording, marker))
        ):
            groups[-1].append(marker)
        else:
            groups.append([marker])
    kept = [_one_of(group, options) for group in groups]
    if len(kept) < len(markers) and not options.merge_keep:
        advice = "; --merge-keep last measures pairs from their test pulse"
        warn(
            f"merged {len(markers) - len(kept)} duplicate markers of {recording.path}"
            + (advice if options.merge_within else "")
        )
    n_close = np.sum(np.diff([marker.onset_s for marker in kept]) < SUSPICIOUS_INTERVAL_S)
    if n_close and not recording.epoched:
        warn(
            f"{n_close} pulses of {recording.path} follow another within "
            f"{1000 * SUSPICIOUS_INTERVAL_S:g} ms; if they are one trial, give --merge-within"
        )
    return kept


def _one_of(group: list[Marker], options: ReadOptions) -> Marker:
    kept = group[-1 if options.merge_keep == "last" else 0]
    if not options.merge_within:
        return kept
    interval_ms = round(1000 * (group[-1].onset_s - group[0].onset_s), 4)
    return replace(kept, columns={**kept.columns, PAIR_INTERVAL: interval_ms})


def _sweep(recording: Recording, marker: Marker) -> int:
    """The index of the sweep that holds a marker, whose time may be rounded below its start."""
    return bisect_right(recording.breaks_s, marker.onset_s + 1e-9)


def _report_artefacts(recording: Recording, pulses: list[Marker]) -> None:
    gaps = np.diff([pulse.onset_s for pulse in pulses])
    spread = f", {gaps.min():.3g} to {gaps.max():.3g} s apart" if len(gaps) else ""
    if recording.epoched:
        n_sweeps = len({pulse.columns["sweep"] for pulse in pulses})
        spread = f", in {n_sweeps} of its {len(recording.breaks_s) + 1} sweeps"
    warn(f"found {len(pulses)} artefacts in {recording.path}{spread}; check this against your log")


def _why_none(recording: Recording, options: ReadOptions) -> str:
    if options.find_artefacts:
        return "no artefact stands out of the noise; use markers or --trigger-channel"
    if options.trigger_channel:
        return f"nothing stands out in {options.trigger_channel}; check the channel and any mask"
    if options.events_table:
        return "the events table has no onsets"
    if recording.why_no_markers:
        return recording.why_no_markers
    if recording.epoched:
        return "its sweeps do not hold time 0; give --tmin, their start from the pulse, as -50ms"
    return (
        "it has no markers; give --trigger-channel, --events-table or --find-artefacts, "
        "or --tmin if it is an array of sweeps"
    )
