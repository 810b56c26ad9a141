"""Samples as text: sweeps or channels in the columns or rows of a CSV file."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tmscli.arrays import Array, Json
from tmscli.errors import TmscliError, warn
from tmscli.recordings import plain_arrays
from tmscli.recordings.base import Recording
from tmscli.recordings.limits import MAX_TEXT_BYTES, check_size
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.units import SECONDS_PER, voltage_unit
from tmscli.tables.cells import NULLS, is_number
from tmscli.tables.delimited import decode_text


def read(path: Path, options: ReadOptions) -> Recording:
    """A header may name channels with units, as ``FDI (mV)``, and time, as ``time_ms``."""
    check_size(path.stat().st_size, MAX_TEXT_BYTES, path)
    lines = decode_text(path.read_bytes(), str(path)).splitlines()
    lines = [line for line in lines if line.strip(" \t;,")]
    first = next((n for n, line in enumerate(lines[:50]) if _is_numeric(line)), None)
    if first is None:
        raise TmscliError(f"{path} is not a recording: it has no rows of numbers only")
    values = parse_numbers(lines[first:], path)
    names = _split(lines[first - 1], separator_of(lines[first]))[: values.shape[1]] if first else []
    variables = _described(values, names, options) if len(names) == values.shape[1] else {}
    if not variables:
        variables = {"data": _without_axes(values, path)}
    recording = plain_arrays.from_variables(path, variables, options)
    recording.format = "text"
    return recording


def parse_numbers(lines: Sequence[str], path: Path, separator: str | None = None) -> Array:
    """Rows of numbers as (n_rows, n_columns), with either decimal mark; NaN for a null."""
    separator = separator or (separator_of(lines[0]) if lines else None)
    rows = [line.replace('"', "").rstrip(" \r\n") for line in lines if line.strip()]
    if separator != ",":
        rows = [row.replace(",", ".") for row in rows]
    if separator and rows:  # empty cells that end a row are nulls only under a column that is used
        width = max(row.rstrip(separator).count(separator) for row in rows)
        rows = [row[: len(row) - max(0, row.count(separator) - width)] for row in rows]
    if not rows:
        raise TmscliError(f"{path} holds no samples")
    try:
        return np.loadtxt(rows, delimiter=separator, ndmin=2, comments=None)
    except ValueError:
        width = len(rows[0].split(separator))
        return np.array(
            [_slow_row(row.split(separator), width, n, path) for n, row in enumerate(rows)]
        )


def _slow_row(cells: list[str], width: int, index: int, path: Path) -> list[float]:
    where = f"row {index + 1} of the samples in {path}"
    if len(cells) != width:
        raise TmscliError(
            f"{where} has {len(cells)} values, not {width}; it is cut short or damaged"
        )
    try:
        return [np.nan if cell.strip().lower() in NULLS else float(cell) for cell in cells]
    except ValueError as error:
        raise TmscliError(f"{where} is not all numbers ({error})") from None


def separator_of(line: str) -> str | None:
    """What parts the cells of a row of numbers; None stands for spaces."""
    return next((mark for mark in "\t;," if mark in line), None)


def _split(line: str, separator: str | None) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator)) if separator else line.split()
    return [cell.strip() for cell in cells]


def _is_numeric(line: str) -> bool:
    cells = [cell for cell in _split(line, separator_of(line)) if cell.lower() not in NULLS]
    return bool(cells) and all(map(is_number, cells))


def _described(values: Array, names: list[str], options: ReadOptions) -> Json:
    """Variables for columns that are named, if each is a signal rather than one sample."""
    if options.signals_in == "rows" or len(values) < plain_arrays.SHORTEST_SIGNAL:
        return {}
    described = [_name_and_unit(name) for name in names]
    variables: Json = {}
    if _is_ramp(values[:, 0]):
        times, (name, unit) = values[:, 0], described[0]
        if name.lower() in plain_arrays.TIME_NAMES and unit in SECONDS_PER:
            span_s = (times[-1] - times[0]) * SECONDS_PER[unit]
            variables["sfreq"] = float(f"{(len(times) - 1) / span_s:.6g}")
            variables |= {"tmin": float(times[0] * SECONDS_PER[unit])} if times[0] < 0 else {}
        values, described = values[:, 1:], described[1:]
    variables["data"] = values
    if options.tmin is None and "tmin" not in variables:
        return variables | {
            "ch_names": [n for n, _ in described],
            "units": [u for _, u in described],
        }
    units = {unit for _, unit in described}
    return variables | {"unit": units.pop() if len(units) == 1 else ""}


def _name_and_unit(text: str) -> tuple[str, str]:
    found = re.fullmatch(r"(.+?)(?: *[(\[](\w+)[)\]]|_([^\W_]+))", text)
    unit = (found[2] or found[3]) if found else ""
    known = voltage_unit(unit) or unit in SECONDS_PER
    return (found[1], unit) if found and known else (text, "")


def _without_axes(values: Array, path: Path) -> Array:
    """Drop a first row or column that only counts trials, samples or time."""
    top, left = int(_is_ramp(values[0, 1:])), int(_is_ramp(values[1:, 0]))
    if top or left:
        which = " and ".join(["row"] * top + ["column"] * left)
        warn(f"leaving out the first {which} of {path}, which only counts upward")
    return values[top:, left:]


def _is_ramp(values: Array) -> bool:
    steps = np.diff(values)
    return len(steps) > 2 and bool(np.all(np.abs(steps - steps.mean()) < 0.4 * steps.mean()))
