"""The JSON object that every table and model carries, and its format version."""

import json
import math
import os
import re
from dataclasses import asdict, is_dataclass
from typing import Any, NotRequired, TypedDict

import numpy as np

from tmscli import __version__
from tmscli.arrays import Json
from tmscli.errors import TmscliError
from tmscli.tables.shapes import damaged, misfits

FORMAT_VERSION = 1
KEY = "tmscli"
# The advice for a table that lacks the results or the history that a command needs.
HOW_TO_KEEP = (
    "CSV and TSV drop results, and so do workbooks and files that pandas saved: use the Parquet or "
    "NPZ file as tmscli wrote it, and take rows from it with 'tmscli select'"
)
ONE_FOR_EACH_RUN = {"paths", "paths_as_given", "durations_s"}


class Stage(TypedDict):
    """One command in the history."""

    command: str
    version: NotRequired[str]
    arguments: NotRequired[Json]
    warnings: NotRequired[list[str]]
    # The table as this stage left it; the first release wrote none of these.
    n_rows: NotRequired[int]
    n_kept: NotRequired[int]
    rejected: NotRequired[dict[str, int]]  # by reason


class Origin(TypedDict):
    """The recordings that a table's EMG or EEG came from, one for each run."""

    paths: list[str]
    paths_as_given: list[str]
    durations_s: list[float]
    options: Json
    n_pulses: int
    by_order: bool
    digests: NotRequired[list[str]]  # of their samples; the first release wrote none
    also_at: NotRequired[list[list[str]]]  # files near the table that may be each run


class Rows(TypedDict):
    """The rows that a table's results describe."""

    n_rows: int
    n_kept: int
    kept_trials: str | None  # a digest of their numbers, if the table has any


class Layout(TypedDict):
    """What a format cannot say about a column."""

    dtype: str
    shape: NotRequired[list[int]]
    null_rows: NotRequired[list[int]]


class Metadata(TypedDict, total=False):
    """The keys that every reader relies on. Each command declares the shape of its own result."""

    history: list[Stage]
    recordings: dict[str, Origin]
    results: dict[str, Json]
    rows: Rows
    columns: dict[str, Layout]
    model: str


def complete(meta: Json) -> Json:
    """Return ``meta`` with the keys that readers may count on."""
    return {"format_version": FORMAT_VERSION, "history": [], "recordings": {}, "results": {}} | meta


def to_plain(value: Any) -> Any:
    """Convert to strict JSON types: arrays become lists, and NaN and infinities null."""
    if isinstance(value, np.ndarray | np.generic):
        is_plain = value.dtype.kind in "biuf" and np.isfinite(value).all()
        return value.tolist() if is_plain else to_plain(value.tolist())
    if isinstance(value, float):  # early, since patterns and grids hold tens of thousands
        return value if math.isfinite(value) else None
    if is_dataclass(value) and not isinstance(value, type):
        return to_plain(asdict(value))
    if isinstance(value, dict):
        return {str(key): to_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value


def encode(meta: Json) -> str:
    """Serialise metadata as it is stored."""
    return json.dumps(to_plain(meta), allow_nan=False)


def decode(text: str | bytes, source: str) -> Json:
    """Parse stored metadata, refusing what a newer release wrote."""
    try:
        meta = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged(source, str(error)) from error
    version = meta.get("format_version") if isinstance(meta, dict) else None
    if type(version) is not int or version < 1:
        raise TmscliError(f"{source} has tmscli metadata without a format_version; make it again")
    if version > FORMAT_VERSION:
        raise TmscliError(
            f"{source} has format_version {version}, but tmscli {__version__} reads up to "
            f"{FORMAT_VERSION}; upgrade tmscli"
        )
    check_shape(meta, source)
    return complete(meta)


def check_shape(meta: Json, source: str) -> None:
    """Refuse metadata whose history, recordings or results are not what they must be."""
    for fault in misfits(meta, Metadata, ""):
        if not re.match(r"recordings\S* lacks ", fault):  # which not every command needs
            raise damaged(source, fault)
    for role, origin in meta.get("recordings", {}).items():
        if len({len(origin[key]) for key in origin.keys() & ONE_FOR_EACH_RUN}) > 1:
            raise damaged(source, f"the lists of recordings.{role} differ in length")
