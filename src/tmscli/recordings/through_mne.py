"""FIF, raw or epochs, and every other format that MNE reads."""

import io
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import mne
import numpy as np

from tmscli.arrays import Array
from tmscli.channels import Kind, guess_kinds, stated_kind
from tmscli.errors import TmscliError
from tmscli.recordings.base import Channel, Marker, Recording
from tmscli.recordings.events import reads_as_note
from tmscli.recordings.limits import check_channel_count
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import mark_sweeps
from tmscli.recordings.timeline import in_sweep
from tmscli.recordings.trigger_channel import biosemi_resumptions

VOLTS = 107  # FIFF_UNIT_V


class MneRecording(Recording):
    """MNE's Raw or Epochs, not preloaded."""

    def __init__(self, path: Path, source: Any, n_samples: int) -> None:
        super().__init__(path, _channels(source, n_samples), mains_hz=source.info["line_freq"])
        self.format = f"{path.suffix[1:] or 'in memory'} (through MNE)"
        self._source = source

    def _read(self, picks: Sequence[int], start: int, stop: int) -> Array:
        if start == stop:
            return np.empty((len(picks), 0))
        if not isinstance(self._source, mne.BaseEpochs):
            return np.asarray(self._source.get_data(list(picks), start, stop, verbose="error"))
        length = len(self._source.times)
        first = start // length
        epochs = self._source.get_data(item=slice(first, -(-stop // length)), verbose="error")
        return np.hstack(epochs[:, picks])[:, start - first * length : stop - first * length]


def read(path: Path, options: ReadOptions) -> Recording:
    """Open a file by its extension."""
    # MNE reports a file that is cut short only by a warning, which it also prints.
    quiet = redirect_stdout(io.StringIO())
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"), quiet:
        warnings.simplefilter("always")
        is_fif = path.name.lower().endswith((".fif", ".fif.gz"))
        has_epochs = is_fif and mne.what(path) == "epochs"
        source = mne.read_epochs(path, preload=False) if has_epochs else mne.io.read_raw(path)
    if any("Invalid tag" in str(warning.message) for warning in caught):
        raise TmscliError(f"{path} is cut short; copy it again")
    return wrap(path, source, options)


def wrap(path: Path, source: Any, options: ReadOptions) -> Recording:
    """A ``Raw`` or ``Epochs`` as a recording, which messages call ``path``."""
    check_channel_count(len(source.ch_names), path)
    if not isinstance(source, mne.BaseEpochs):
        return _from_raw(path, source)
    if not source.preload:  # its rejection is still to come, and must leave the caller's alone
        source = source.copy().drop_bad(verbose="error")
    return _from_epochs(path, source, options)


def _channels(source: Any, n_samples: int) -> list[Channel]:
    channels = []
    names, types = source.ch_names, source.get_channel_types()
    for info, type, guessed in zip(source.info["chs"], types, guess_kinds(names), strict=True):
        kind: Kind = guessed if type == "eeg" else stated_kind(type) or "other"
        unit = "V" if info["unit"] == VOLTS else "" if type == "misc" else "arbitrary"
        name, bad = info["ch_name"], info["ch_name"] in source.info["bads"]
        channels.append(Channel(name, float(source.info["sfreq"]), n_samples, unit, kind, bad=bad))
    return channels


def _from_raw(path: Path, raw: Any) -> Recording:
    recording = MneRecording(path, raw, int(raw.n_times))
    recording.files += [Path(name) for name in raw.filenames if name]
    notes = raw.annotations
    rows = zip(notes.onset - raw.first_time, notes.duration, notes.description, strict=True)
    recording.breaks_s += biosemi_resumptions(recording)
    recording.add_events(
        _event(*row, [raw.ch_names.index(name) for name in names if name in raw.ch_names])
        for row, names in zip(rows, notes.ch_names, strict=True)
    )
    return recording


def _event(onset_s: float, duration_s: float, text: str, channels: Sequence[int] = ()) -> Marker:
    text = str(text)
    is_note = reads_as_note(text.removeprefix("Comment/"), is_comment=text.startswith("Comment/"))
    return Marker(
        float(onset_s),
        text,
        duration_s=float(np.nan_to_num(duration_s)),
        is_note=is_note,
        channels=tuple(channels),
    )


def _from_epochs(path: Path, epochs: Any, options: ReadOptions) -> Recording:
    length, codes = len(epochs.times), epochs.events[:, 2].tolist()
    recording = MneRecording(path, epochs, length * len(codes))
    length_s, events = length / epochs.info["sfreq"], []
    for index, rows in enumerate(epochs.get_annotations_per_epoch()):
        from_start = [_event(onset - epochs.tmin, lasts, text) for onset, lasts, text, *_ in rows]
        events += in_sweep(from_start, index * length_s, length_s)
    recording.add_events(events)
    name_of = {code: name for name, code in epochs.event_id.items()}
    tmin = epochs.tmin if options.tmin is None else options.tmin
    mark_sweeps(recording, [length] * len(codes), tmin, [name_of[code] for code in codes])
    return recording
