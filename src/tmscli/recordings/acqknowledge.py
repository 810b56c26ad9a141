"""BIOPAC AcqKnowledge's MAT and text exports."""

import re
from pathlib import Path

import numpy as np

from tmscli.arrays import Json
from tmscli.errors import TmscliError
from tmscli.recordings.base import Recording
from tmscli.recordings.files import header_text
from tmscli.recordings.mat_file import as_text, as_texts
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import loaded
from tmscli.recordings.text_samples import parse_numbers
from tmscli.recordings.units import seconds_per

_HEADER = re.compile(r"([\d.,]+) *(\w+)/sample.*\n(\d+) channels?.*\n")


def from_variables(path: Path, variables: Json, options: ReadOptions) -> Recording:
    """``data`` is (samples, channels), and ``isi`` the time between samples."""
    names = as_texts(variables["labels"])
    interval_s = variables["isi"] * seconds_per(as_text(variables["isi_units"]), path)
    data = np.reshape(variables["data"], (len(variables["data"]), -1))
    units = as_texts(variables.get("units", [])) or ""
    recording = loaded(path, names, list(data.T), 1 / interval_s, units)
    recording.format = "AcqKnowledge"
    return recording


def read(path: Path, options: ReadOptions) -> Recording:
    """Text: the interval, a name and a unit for each channel, then rows, perhaps with time."""
    text = header_text(path).replace("\r\n", "\n")
    header = _HEADER.search(text, 0, 2000)
    if header is None:
        raise TmscliError(f"{path} does not state its channels; export it with the header")
    count, lines = int(header[3]), text[header.end() :].splitlines()
    described, rows = [line.strip("\t, ") for line in lines[: 2 * count]], lines[2 * count :]
    claimed = 0
    if rows and "CH" in rows[0]:
        has_counts = rows[1].startswith(("\t", ",")) or "samples" in rows[1] or _all_same(rows[1])
        claimed = max(map(int, re.findall(r"\d+", rows[1]))) if has_counts else 0
        rows = rows[1 + has_counts :]
    values = parse_numbers(rows, path)
    if values.shape[1] not in (count, count + 1) or len(values) < claimed:
        raise TmscliError(
            f"{path} has {len(values)} rows of {values.shape[1]} columns, which its header does "
            "not describe; it is cut short or damaged"
        )
    interval_s = float(header[1].replace(",", ".")) * seconds_per(header[2], path)
    signals = list(values.T[-count:])
    recording = loaded(path, described[::2], signals, 1 / interval_s, described[1::2])
    recording.format = "AcqKnowledge text"
    return recording


def _all_same(line: str) -> bool:
    """Whether a line gives each channel the same count of samples."""
    fields = set(line.replace(",", " ").split())
    return len(fields) == 1 and fields.pop().lstrip("0").isdecimal()
