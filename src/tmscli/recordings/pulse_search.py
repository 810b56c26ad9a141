"""Finding the pulses of runs: from markers, a trigger channel, a table or the artefact."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tmscli.errors import TmscliError, listing, warn
from tmscli.recordings.artefacts import artefact_markers, check_markers
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.event_tables import read_events
from tmscli.recordings.markers import pulse_names
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.trigger_channel import channel_markers

SUMMARY_CHANNELS = ("Status", "STI 014", "STI101")  # they carry the codes of the other lines
SUSPICIOUS_INTERVAL_S = 0.05


def find_pulses(
    recordings: Sequence[Recording], options: ReadOptions, markers: list[list[Marker]]
) -> list[list[Marker]]:
    """The pulses among each run's ``markers``, merged and moved as the options say."""
    source = listing(recording.path for recording in recordings)
    everything = [marker for own in markers for marker in own]
    if not everything:
        raise TmscliError(f"{source} has no pulses: {_why_none(recordings[0], options)}")
    names = {marker.name for marker in everything}
    if options.event or not all(own.epoched for own in recordings) or options.trigger_channel:
        names = pulse_names(everything, options.event, source)
    runs = []
    for recording, own in zip(recordings, markers, strict=True):
        pulses = _merged(recording, [marker for marker in own if marker.name in names], options)
        if options.marker_offset:
            pulses = [replace(p, onset_s=p.onset_s + options.marker_offset) for p in pulses]
        if not pulses:
            warn(f"{recording.path} has no pulses")
        elif options.find_artefacts:
            _report_artefacts(recording, pulses)
        else:
            check_markers(recording, [pulse.onset_s for pulse in pulses])
        runs.append(pulses)
    return runs


def markers_of(recordings: Sequence[Recording], options: ReadOptions) -> list[list[Marker]]:
    """Each run's markers, from the source that the options name, or else from its file."""
    if options.events_table:
        return _from_tables(recordings, list(map(Path, options.events_table)))
    return [_from_recording(recording, options) for recording in recordings]


def _from_recording(recording: Recording, options: ReadOptions) -> list[Marker]:
    if options.find_artefacts:
        return _with_sweeps(recording, artefact_markers(recording))
    names = [options.trigger_channel] if options.trigger_channel else []
    if not names and (not recording.markers or options.trigger_mask):
        triggers = recording.names("trigger")
        names = [name for name in triggers if name in SUMMARY_CHANNELS] or triggers
    if len(names) != 1:
        if options.trigger_mask:
            raise TmscliError(f"--trigger-mask needs a --trigger-channel of {recording.path}")
        return recording.markers
    [pick] = recording.pick(names)
    return _with_sweeps(recording, channel_markers(recording, pick, options.trigger_mask))


def _with_sweeps(recording: Recording, markers: list[Marker]) -> list[Marker]:
    """Pulses found within sweeps say which sweep they are in, and keep its columns."""
    if not recording.epoched:
        return markers
    placed = []
    for marker in markers:
        sweep = bisect_right(recording.breaks_s, marker.onset_s)
        own = recording.markers[sweep].columns if recording.markers else {}
        placed.append(replace(marker, columns={"sweep": sweep + 1, **own, **marker.columns}))
    return placed


def _from_tables(recordings: Sequence[Recording], paths: list[Path]) -> list[list[Marker]]:
    tables = [read_events(path, recordings[0].channels[0].sfreq) for path in paths]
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
    return [_placed(own, markers) for own, markers in zip(recordings, tables, strict=True)]


def _placed(recording: Recording, markers: list[Marker]) -> list[Marker]:
    """In order of time. The onset of a row with a ``sweep`` counts from that sweep's start."""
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
    return _with_sweeps(recording, sorted(markers, key=lambda marker: marker.onset_s))


def _merged(recording: Recording, markers: list[Marker], options: ReadOptions) -> list[Marker]:
    """Keep the first of markers on one sample, or within ``--merge-within`` of it."""
    half_sample = 0.5 / max(channel.sfreq for channel in recording.channels)
    kept = markers[:1]
    for marker in markers[1:]:
        if marker.onset_s - kept[-1].onset_s >= (options.merge_within or 0) + half_sample:
            kept.append(marker)
    if len(kept) < len(markers):
        warn(f"merged {len(markers) - len(kept)} duplicate markers of {recording.path}")
    n_close = np.sum(np.diff([marker.onset_s for marker in kept]) < SUSPICIOUS_INTERVAL_S)
    if n_close and not recording.epoched:
        warn(
            f"{n_close} pulses of {recording.path} follow another within "
            f"{1000 * SUSPICIOUS_INTERVAL_S:g} ms; if they are one trial, give --merge-within"
        )
    return kept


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
    if recording.epoched:
        return "its sweeps do not hold time 0; give --tmin, their start from the pulse, as -50ms"
    return (
        "it has no markers; give --trigger-channel, --events-table or --find-artefacts, "
        "or --tmin if it is an array of sweeps"
    )
