"""MAT structs of EMG sweeps: CED Signal's export, and the trials of OpenNeuro's ds002094."""

from pathlib import Path

import numpy as np

from tmscli.arrays import Json
from tmscli.errors import TmscliError, warn
from tmscli.recordings.base import Recording
from tmscli.recordings.mat_file import as_list, as_text, as_texts
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import loaded, mark_sweeps
from tmscli.recordings.units import seconds_per

FRAME_COLUMNS = {"state": "state", "label": "state_label"}


def from_signal(path: Path, struct: Json, options: ReadOptions) -> Recording:
    """``values`` is (points, channels, frames). Re-saves spoil ``frames``, so it is unused."""
    names, units = (as_texts(struct["chaninfo"][field]) for field in ("title", "units"))
    values = np.reshape(struct["values"], (int(struct["points"]), len(names), -1))
    n_points, _, n_frames = values.shape
    scale = seconds_per(as_text(struct.get("xunits", "s")), path)
    frames = {field: as_list(value) for field, value in struct.get("frameinfo", {}).items()}
    if any(len(frames.get(field, values.T)) != n_frames for field in FRAME_COLUMNS):
        warn(f"{path} does not describe each of its {n_frames} frames; leaving out their states")
        frames = {}
    lengths = [min(int(count), n_points) for count in frames.get("points", [n_points] * n_frames)]
    filled = np.arange(n_points) < np.array(lengths)[:, None]
    signals = [channel[filled] for channel in values.transpose(1, 2, 0)]
    recording = loaded(path, names, signals, 1 / (struct["interval"] * scale), units or "")
    recording.format = "CED Signal"
    tmin = frame_start(struct.get("start", 0) * scale, path, options)
    columns = {name: frames[field] for field, name in FRAME_COLUMNS.items() if field in frames}
    if "state" in columns:
        columns["state"] = list(map(int, columns["state"]))
    mark_sweeps(recording, lengths, tmin, columns=columns)
    return recording


def frame_start(stated_s: float, path: Path, options: ReadOptions) -> float:
    """When a frame of Signal's starts, from its pulse."""
    if options.tmin is None and stated_s == 0:
        warn(f"the frames of {path} start at 0 s; if the pulse comes later, give --tmin")
    return stated_s if options.tmin is None else options.tmin


def from_trials(path: Path, struct: Json, options: ReadOptions) -> Recording:
    """``Data`` is (trials, samples, muscles), and ``t`` is each sample's time from the pulse."""
    names, sfreq = as_texts(struct["Label"]), float(struct["SamplingRate"])
    times, data = np.ravel(struct["t"]).astype(float), np.asarray(struct["Data"])
    steps_per_second = round((times[-1] - times[0]) / (len(times) - 1) * sfreq, 3)
    scale = next((1 / n for n in (1, 1000) if abs(steps_per_second / n - 1) < 0.02), None)
    expected = (len(times), len(names)) if len(names) > 1 else (len(times),)
    if scale is None or data.shape[-len(expected) :] != expected:
        raise TmscliError(
            f"{path} has Data of shape {data.shape}, which does not fit its {len(times)} times at "
            f"{sfreq:g} Hz and {len(names)} labels; read it as a bare array, with --variable"
        )
    data = data.reshape(-1, len(times), len(names))
    if not options.unit:
        warn("taking the EMG to be in mV, as in ds002094, whose files do not say; see --unit")
    recording = loaded(path, names, list(data.transpose(2, 0, 1)), sfreq, options.unit or "mV")
    recording.format = "MAT trials"
    tmin = times[0] * scale if options.tmin is None else options.tmin
    mark_sweeps(recording, [len(times)] * len(data), tmin)
    return recording
