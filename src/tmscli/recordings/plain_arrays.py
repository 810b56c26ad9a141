"""Bare arrays of sweeps or continuous signals, which the options must describe."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tmscli.arrays import Array
from tmscli.errors import TmscliError, listing, warn
from tmscli.recordings.base import Recording
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import loaded, mark_sweeps

SHORTEST_SIGNAL = 32  # samples; a shorter axis is not time
RATE_NAMES = ("sfreq", "fs", "srate", "fsample", "samplingrate", "sampling_rate", "samplerate")
TIME_NAMES = ("t", "time", "times")
CHANNEL_NAMES = ("ch_names", "channels", "channel_names", "labels", "label")


class UnstatedRateError(TmscliError):
    """The samples are there, but not their rate."""


def from_variables(path: Path, variables: Mapping[str, Any], options: ReadOptions) -> Recording:
    """Sweeps if ``tmin`` is known, and continuous signals otherwise."""
    sfreq = _scalar(variables, RATE_NAMES) or options.sfreq
    tmin = _scalar(variables, ("tmin",)) if options.tmin is None else options.tmin
    arrays = {name: _array(path, variables, name) for name in _chosen(path, variables, options)}
    if not sfreq:
        raise UnstatedRateError(f"{path} does not state its sampling rate; give --sfreq in Hz")
    labels = _texts(variables, CHANNEL_NAMES)
    names: list[str] = []
    signals: list[Array] = []
    for name, array in arrays.items():
        found = _signals(array, f"{name} in {path}", tmin is not None, len(labels), options)
        numbered = [name] if len(found) == 1 else [f"{name}_{n + 1}" for n in range(len(found))]
        names += labels if len(arrays) == 1 and len(labels) == len(found) else numbered
        signals += found
    if len({signal.shape for signal in signals}) > 1:
        shapes = listing(f"{name} {array.shape}" for name, array in arrays.items())
        raise TmscliError(
            f"the arrays of {path} differ in shape ({shapes}); choose with --variable"
        )
    units = _texts(variables, ("unit", "units"))
    unit = units if len(units) == len(names) else units[0] if len(units) == 1 else ""
    recording = loaded(path, names, signals, sfreq, unit)
    recording.format = "bare array"
    if tmin is not None:
        n_sweeps, n_samples = signals[0].shape
        mark_sweeps(recording, [n_samples] * n_sweeps, tmin)
    return recording


def _chosen(path: Path, variables: Mapping[str, Any], options: ReadOptions) -> list[str]:
    shapes = {name: value.shape for name, value in variables.items() if _is_signal(value)}
    found = listing(f"{name} {shape}" for name, shape in shapes.items())
    if missing := [name for name in options.variable if name not in shapes]:
        raise TmscliError(f"{path} has no array of samples {listing(missing)}; it has {found}")
    if not shapes:
        raise TmscliError(f"{path} holds no array of samples; it has {listing(variables)}")
    signals = {name: shape for name, shape in shapes.items() if name.lower() not in TIME_NAMES}
    if not options.variable and len(set(signals.values())) != 1:
        raise TmscliError(f"{path} holds the arrays {found}; choose with --variable")
    return list(options.variable or signals)


def _is_signal(value: Any) -> bool:
    return (
        isinstance(value, np.ndarray)
        and value.dtype.kind in "iuf"
        and value.size > 0
        and max(value.shape, default=0) >= SHORTEST_SIGNAL
    )


def _array(path: Path, variables: Mapping[str, Any], name: str) -> Array:
    array: Array = np.squeeze(variables[name])
    if array.ndim > 3:
        raise TmscliError(f"{name} in {path} has shape {array.shape}; at most 3 axes are read")
    return array


def _signals(
    array: Array, what: str, sweeps: bool, n_labels: int, options: ReadOptions
) -> list[Array]:
    """One array for each channel: (n_sweeps, n_samples) or (n_samples,)."""
    if array.ndim == 3:
        if not sweeps:
            raise TmscliError(f"{what} holds sweeps {array.shape}; give their start with --tmin")
        axis = _channel_axis(array.shape, n_labels, what)
        channels = np.moveaxis(array, axis, 0)
        in_rows = _signals_in_rows(channels[0], what, options)
        return list(channels if in_rows else channels.transpose(0, 2, 1))
    matrix = np.atleast_2d(array)
    if array.ndim == 2 and not _signals_in_rows(matrix, what, options):
        matrix = matrix.T
    return [matrix] if sweeps else list(matrix)


def _channel_axis(shape: tuple[int, ...], n_labels: int, what: str) -> int:
    if shape.count(n_labels) == 1:
        return shape.index(n_labels)
    fewest, middle, _ = sorted(shape)
    if fewest == middle:
        raise TmscliError(
            f"{what} has shape {shape}, which does not tell channels from sweeps; "
            "save one array for each channel"
        )
    warn(f"taking {what} to hold {fewest} channels; save their names as ch_names if it does not")
    return shape.index(fewest)


def _signals_in_rows(matrix: Array, what: str, options: ReadOptions) -> bool:
    """Whether time runs along each row: it is the axis along which neighbours are alike."""
    if options.signals_in:
        return options.signals_in == "rows"
    wide: bool = matrix.shape[1] > matrix.shape[0]
    long = matrix if wide else matrix.T
    if len(long) < SHORTEST_SIGNAL:
        return wide
    sample = np.nan_to_num(long[:1000, :20_000].astype(float), posinf=0, neginf=0)
    along, across = _smoothness(sample), _smoothness(sample.T)
    if along > across + 0.3 or (along > across - 0.1 and long.shape[1] >= 2 * len(long)):
        return wide
    if across > 0.5 and along < 0.2:
        warn(f"taking {what} as {long.shape[1]} signals of {len(long)} samples; see --signals-in")
        return not wide
    raise TmscliError(
        f"{what} has shape {matrix.shape}, and time could run along either axis; "
        "give --signals-in rows or --signals-in columns"
    )


def _smoothness(rows: Array) -> float:
    """The correlation of each value with the next in its row."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    power = float(np.sum(centred**2))
    return float(np.sum(centred[:, 1:] * centred[:, :-1])) / power if power else 0.0


def _lookup(variables: Mapping[str, Any], names: tuple[str, ...]) -> Array:
    """The first variable or struct field that has one of these names."""
    found = (value for name, value in variables.items() if name.split(".")[-1].lower() in names)
    return np.ravel(np.asarray(next(found, []), dtype=object))


def _scalar(variables: Mapping[str, Any], names: tuple[str, ...]) -> float | None:
    values = _lookup(variables, names)
    return float(values[0]) if len(values) == 1 and isinstance(values[0], int | float) else None


def _texts(variables: Mapping[str, Any], names: tuple[str, ...]) -> list[str]:
    values = [v.decode() if isinstance(v, bytes) else v for v in _lookup(variables, names)]
    return [value.strip() for value in values] if all(isinstance(v, str) for v in values) else []
