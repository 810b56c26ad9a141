"""What ``show`` says about a recording."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from tmscli.arrays import Json
from tmscli.errors import TmscliError
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.markers import count_markers
from tmscli.recordings.opening import inspect_recording
from tmscli.recordings.options import FILE_OPTIONS, ReadOptions
from tmscli.recordings.plain_arrays import UnstatedRateError
from tmscli.recordings.pulse_search import events_within, markers_of
from tmscli.recordings.pulses import pulses_of


def describe(path: Path, options: ReadOptions) -> Json:
    """Channels, markers and, where they can be found, pulses."""
    try:
        recording = inspect_recording(path, options)
    except UnstatedRateError:
        with inspect_recording(path, replace(options, sfreq=1.0, tmin=None)) as recording:
            found = _contents(recording) | {"sfreq": None, "duration_s": None, "pulses": None}
        return found | {"channel_details": [c | {"sfreq": None} for c in found["channel_details"]]}
    with recording:
        [markers] = markers_of([recording], options)
        events, pulses = count_markers(markers), _pulses(recording, markers, options)
        return _contents(recording) | {"events": events, "pulses": pulses}


def _contents(recording: Recording) -> Json:
    rates = Counter(channel.sfreq for channel in recording.channels)
    fields = ("name", "kind", "unit", "sfreq", "n_samples", "bad")
    unknown = recording.unknown_names()
    return {
        "format": recording.format,
        "sfreq": max(rates, key=lambda rate: (rates[rate], rate)),
        "channels": recording.names(),
        "duration_s": recording.duration_s,
        "events": count_markers(recording.markers),
        "epoched": recording.epoched,
        "n_segments": len(recording.unbroken([0])),
        "bad_spans": [
            {"name": span.name, "onset_s": span.onset_s, "duration_s": span.duration_s}
            for span in sorted(recording.bad_spans, key=lambda span: span.onset_s)
        ],
        "events_within_sweeps": count_markers(events_within(recording)),
        "why_no_markers": recording.why_no_markers,
        "mains_hz": recording.mains_hz,
        "damage": recording.damage,
        "channel_details": [
            {name: getattr(channel, name) for name in fields}
            | ({"kind": "unknown"} if channel.name in unknown else {})
            for channel in recording.channels
        ],
    }


def _pulses(recording: Recording, markers: list[Marker], options: ReadOptions) -> Json | None:
    try:
        pulses = pulses_of([recording], options, [markers])
    except TmscliError:
        if set(options.given()) - FILE_OPTIONS:
            raise
        return None
    intervals = np.diff(pulses.onset_s) if len(pulses) > 1 and not recording.epoched else [np.nan]
    return {
        "count": len(pulses),
        "min_interval_s": np.min(intervals),
        "median_interval_s": np.median(intervals),
        "max_interval_s": np.max(intervals),
    }
