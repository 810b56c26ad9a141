"""The EMG sweeps of a Brainsight text export, as the channels EMG1, EMG2 and so on."""

from pathlib import Path

import numpy as np

from tmscli.arrays import Floats
from tmscli.errors import TmscliError, listing, warn
from tmscli.recordings.base import Recording
from tmscli.recordings.limits import MAX_TEXT_BYTES, check_size
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import loaded, mark_sweeps
from tmscli.tables.brainsight import Samples, describe, read_samples, waveform_columns
from tmscli.tables.delimited import decode_text


def has_sweeps(path: Path) -> bool:
    """Whether an export holds waveforms, rather than amplitudes alone."""
    return bool(waveform_columns(_samples(path)))


def read(path: Path, options: ReadOptions) -> Recording:
    """Each sample with a waveform is a sweep, and its other fields become the table's columns."""
    samples = _samples(path)
    if not (columns := waveform_columns(samples)):
        raise TmscliError(
            f"{path} holds Brainsight's amplitudes but no waveforms; give it as a table to label, "
            "iocurve or join, or export it again with the EMG data"
        )
    has_sweep = [any(cells) for cells in zip(*(samples[name] for name in columns), strict=True)]
    if not all(has_sweep):
        empty = np.array(samples["Sample Name"])[~np.array(has_sweep)]
        warn(f"{path}: leaving out {len(empty)} samples without EMG ({listing(empty, 4)})")
        rows = np.flatnonzero(has_sweep).tolist()
        samples = {name: [cells[row] for row in rows] for name, cells in samples.items()}
    sfreq = _rate(samples, path, options)
    sweeps = [
        [
            _numbers(cell.rstrip(";").split(";") if cell else [], name, path)
            for cell in samples[name]
        ]
        for name in columns
    ]
    lengths = _lengths(np.array([list(map(len, each)) for each in sweeps]), samples, sfreq, path)
    signals = [
        np.concatenate(
            [x if len(x) else np.full(n, np.nan) for x, n in zip(each, lengths, strict=True)]
        )
        for each in sweeps
    ]
    recording = loaded(path, [f"EMG{name.split()[-1]}" for name in columns], signals, sfreq, "uV")
    recording.format = "Brainsight"
    if options.tmin is None and "EMG Start" not in samples:
        raise TmscliError(f"{path} does not say when its sweeps start; give --tmin, such as -50ms")
    tmin = (
        _milliseconds(samples, "EMG Start", path) / 1000 if options.tmin is None else options.tmin
    )
    table = describe(samples, path)
    described = {name: table[name].tolist() for name in table}
    mark_sweeps(recording, lengths, np.broadcast_to(tmin, len(lengths)).tolist(), columns=described)
    return recording


def _samples(path: Path) -> Samples:
    check_size(path.stat().st_size, MAX_TEXT_BYTES, path)
    return read_samples(decode_text(path.read_bytes(), str(path)), path)


def _rate(samples: Samples, path: Path, options: ReadOptions) -> float:
    if "EMG Res." not in samples:
        if options.sfreq is None:
            raise TmscliError(f"{path} does not state its EMG's rate; give --sfreq, such as 3000")
        return options.sfreq
    steps_ms = np.unique(_milliseconds(samples, "EMG Res.", path))
    if len(steps_ms) > 1 or not steps_ms[0] > 0:
        raise TmscliError(
            f"{path} has samples {listing(steps_ms)} ms apart; export the sweeps of one rate"
        )
    sfreq = 1000 / float(steps_ms[0])
    return float(round(sfreq)) if abs(round(sfreq) / sfreq - 1) < 2e-4 else sfreq  # 0.3333 ms


def _lengths(counts: Floats, samples: Samples, sfreq: float, path: Path) -> list[int]:
    """Each sweep's length, from ``counts`` of shape (n_channels, n_sweeps), where 0 is absent."""
    expected = lengths = counts.max(axis=0)
    if "EMG Start" in samples and "EMG End" in samples:
        start, end = (_milliseconds(samples, name, path) for name in ("EMG Start", "EMG End"))
        expected = np.rint((end - start) / 1000 * sfreq)
    fits = np.isin(lengths - expected, (0, 1)) & ((counts == lengths) | (counts == 0)).all(axis=0)
    if not fits.all():
        row = int(fits.argmin())
        raise TmscliError(
            f"{samples['Sample Name'][row]} of {path} has {listing(counts[:, row])} EMG values "
            f"where {expected[row]:g} belong; it is cut short or damaged, so export it again"
        )
    return list(map(int, lengths))


def _milliseconds(samples: Samples, name: str, path: Path) -> Floats:
    return _numbers(list(samples[name]), name, path)


def _numbers(cells: list[str], name: str, path: Path) -> Floats:
    try:
        return np.array([cell.replace(",", ".") for cell in cells], dtype=float)
    except ValueError as error:
        raise TmscliError(f"{name} of {path} is damaged ({error}); export it again") from None
