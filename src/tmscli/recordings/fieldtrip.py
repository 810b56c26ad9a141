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
    if len(trials) > 1 or times[0][0] < 0 or options.tmin is not None:
        tmin = [float(time[0]) for time in times] if options.tmin is None else options.tmin
        mark_sweeps(recording, lengths, tmin, columns=_trial_columns(data, len(trials)))
    else:
        recording.markers = _events(data, sfreq)
    return recording


def _cells(value: Any) -> list[Array]:
    return [np.asarray(own) for own in (value if isinstance(value, list) else [value])]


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
    return {f"trialinfo_{number}": own for number, own in enumerate(columns, start=1)}


def _events(data: Json, sfreq: float) -> list[Marker]:
    """Events count the original samples; resampling, which spoils that, drops ``sampleinfo``."""
    events = _field(data.get("cfg"), "event")
    if "sampleinfo" not in data:
        return []
    first = float(np.ravel(data["sampleinfo"])[0])
    values, types = as_texts(_field(events, "value")), as_texts(_field(events, "type"))
    return [
        Marker((sample - first) / sfreq, value or type, (f"{type}/{value}",))
        for sample, value, type in zip(
            as_list(_field(events, "sample")), values, types, strict=False
        )
        if sample is not None and sample >= first
    ]
