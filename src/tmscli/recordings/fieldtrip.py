"""FieldTrip's raw structure, of one continuous trial or many epochs."""

from pathlib import Path
from typing import Any

import numpy as np

from tmscli.arrays import Array, Json
from tmscli.errors import TmscliError
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.mat_file import as_list, as_texts
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import loaded, mark_sweeps
from tmscli.recordings.timeline import in_sweep


def from_struct(path: Path, data: Json, options: ReadOptions) -> Recording:
    """``trial`` holds a (channels, samples) matrix, and ``time`` a vector, for each trial."""
    names, times, trials = as_texts(data["label"]), _cells(data["time"]), _cells(data["trial"])
    lengths = [len(time) for time in times]
    if [trial.size for trial in trials] != [len(names) * length for length in lengths]:
        raise TmscliError(
            f"the trials of {path} do not fit its labels and times; "
            "convert it to raw data with ft_checkdata"
        )
    sfreq = float(data.get("fsample") or (lengths[0] - 1) / (times[0][-1] - times[0][0]))
    signals = np.hstack([trial.reshape(len(names), -1) for trial in trials])
    recording = loaded(path, names, list(signals), sfreq, _units(data, names))
    recording.format = "FieldTrip"
    if "sampleinfo" in data:  # resampling drops it, and spoils the samples of events
        firsts = np.reshape(data["sampleinfo"], (-1, 2))[:, 0].tolist()
        events, start = _events(data, sfreq), 0
        for first, length in zip(firsts, lengths, strict=False):
            near = [
                event
                for event in events
                if first - 1 - event.duration_s * sfreq < event.onset_s * sfreq < first + length
            ]
            moved = (event.moved(-first / sfreq) for event in near)
            recording.add_events(in_sweep(moved, start / sfreq, length / sfreq))
            start += length
    if len(trials) > 1 or times[0][0] < 0 or options.tmin is not None:
        tmin = [float(time[0]) for time in times] if options.tmin is None else options.tmin
        mark_sweeps(recording, lengths, tmin, columns=_trial_columns(data, len(trials)))
    return recording


def _cells(value: Any) -> list[Array]:
    return [np.asarray(cell) for cell in (value if isinstance(value, list) else [value])]


def _field(struct: Any, name: str) -> Any:
    return struct.get(name, []) if isinstance(struct, dict) else []


def _units(data: Json, names: list[str]) -> list[str]:
    labels, units = (as_texts(_field(data.get("hdr"), name)) for name in ("label", "chanunit"))
    stated = dict(zip(labels, units, strict=False))
    return [stated.get(name, "") for name in names]


def _trial_columns(data: Json, n_trials: int) -> dict[str, list[Any]]:
    info = data.get("trialinfo")
    if not isinstance(info, np.ndarray) or info.dtype.kind not in "iuf" or info.size % n_trials:
        return {}
    columns = info.reshape(n_trials, info.size // n_trials).T.tolist()
    return {f"trialinfo_{number}": values for number, values in enumerate(columns, start=1)}


def _events(data: Json, sfreq: float) -> list[Marker]:
    """Its events and marked artefacts, timed by the samples of the original recording."""
    events = _field(data.get("cfg"), "event")
    samples, values = as_list(_field(events, "sample")), as_texts(_field(events, "value"))
    durations = as_list(_field(events, "duration")) or [None] * len(samples)
    found = [
        Marker(sample / sfreq, value or type, (f"{type}/{value}",), duration_s=(count or 0) / sfreq)
        for sample, value, type, count in zip(
            samples, values, as_texts(_field(events, "type")), durations, strict=False
        )
        if sample is not None
    ]
    artefacts = _field(data.get("cfg"), "artfctdef")
    for kind, definition in artefacts.items() if isinstance(artefacts, dict) else ():
        for first, last in np.reshape(_field(definition, "artifact"), (-1, 2)).tolist():
            found.append(
                Marker(first / sfreq, f"BAD_{kind}", duration_s=(last - first + 1) / sfreq)
            )
    return found
