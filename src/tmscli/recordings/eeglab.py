"""EEGLAB data sets, continuous or epoched, with their samples inside or in a .fdt file."""

from pathlib import Path, PureWindowsPath

import numpy as np

from tmscli.arrays import Json
from tmscli.channels import stated_kind
from tmscli.errors import TmscliError
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.events import is_break, reads_as_note
from tmscli.recordings.files import companion, first_bytes
from tmscli.recordings.limits import check_channel_count
from tmscli.recordings.mat_file import as_list, as_texts
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import FlatRecording, channels_of, loaded, mark_sweeps


def from_struct(path: Path, eeg: Json, options: ReadOptions) -> Recording:
    """``data`` is (channels, points, trials), in µV by EEGLAB's convention."""
    n_channels, n_points, n_trials = (int(eeg.get(key, 1)) for key in ("nbchan", "pnts", "trials"))
    check_channel_count(n_channels, path)
    places = eeg["chanlocs"] if isinstance(eeg.get("chanlocs"), dict) else {}
    names = as_texts(places.get("labels", [])) or [str(n + 1) for n in range(n_channels)]
    sfreq = float(eeg["srate"])
    recording: Recording
    if isinstance(eeg["data"], str):
        recording = _open_fdt(path, eeg["data"], names, sfreq, n_points * n_trials)
    else:
        data = np.reshape(eeg["data"], (n_channels, n_points, n_trials))
        recording = loaded(path, names, list(data.transpose(0, 2, 1)), sfreq, "µV")
    recording.format = "EEGLAB"
    for index, type in enumerate(as_texts(places.get("type", []))):
        if stated_kind(type) not in (None, "eeg"):  # importers call every channel EEG
            recording.revise(index, kind=stated_kind(type))
    recording.add_events(_events(eeg, sfreq))
    if n_trials > 1 or eeg.get("xmin", 0) < 0:
        tmin = eeg.get("xmin", 0) if options.tmin is None else options.tmin
        zeros = np.arange(n_trials) * n_points + round(-tmin * sfreq)
        at_sample = {round(m.onset_s * sfreq): m.name for m in reversed(recording.markers)}
        mark_sweeps(
            recording, [n_points] * n_trials, tmin, [at_sample.get(z, "sweep") for z in zeros]
        )
    return recording


def _open_fdt(path: Path, name: str, names: list[str], sfreq: float, n_samples: int) -> Recording:
    data = companion(path, PureWindowsPath(name).name, ".fdt")
    if data is None:
        raise TmscliError(f"{path} needs its data file {name}, which is missing")
    first_bytes(data)
    if data.suffix.lower() != ".fdt" or data.stat().st_size != 4 * len(names) * n_samples:
        raise TmscliError(
            f"{data} is not a .fdt file of {n_samples} samples of {len(names)} channels; "
            f"it is cut short or does not belong to {path.name}"
        )
    channels = channels_of(names, sfreq, [n_samples] * len(names), "µV")
    return FlatRecording(path, channels, data, "<f4", multiplexed=True)


def _events(eeg: Json, sfreq: float) -> list[Marker]:
    events = eeg.get("event")
    if not isinstance(events, dict) or not {"type", "latency"} <= events.keys():
        return []
    latencies, names = as_list(events["latency"]), as_texts(events["type"])
    durations = as_list(events.get("duration", [])) or [None] * len(names)
    # A set that was imported from BrainVision has each marker's type in ``code``.
    types = as_texts(events.get("code", [])) or [""] * len(names)
    found = []
    for latency, name, duration, type in zip(latencies, names, durations, types, strict=True):
        if latency is not None:
            event = Marker(
                (latency - 1) / sfreq,
                name,
                (f"{type}/{name}",) if type else (),
                duration_s=float(np.nan_to_num(duration or 0)) / sfreq,
                is_note=reads_as_note(name, is_comment=type == "Comment"),
            )
            between_samples = Marker(float(np.ceil(latency - 1 - 1e-6)) / sfreq, "boundary")
            found.append(between_samples if is_break(event) else event)
    return found
