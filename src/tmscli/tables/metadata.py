"""The JSON object that every table and model carries, and its format version."""

import json
import math
import os
from dataclasses import asdict, is_dataclass
from typing import Any

import numpy as np

from tmscli import __version__
from tmscli.arrays import Json
from tmscli.errors import TmscliError

FORMAT_VERSION = 1
KEY = "tmscli"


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
    except ValueError as error:
        raise TmscliError(f"{source} has damaged metadata ({error}); make it again") from error
    version = meta.get("format_version") if isinstance(meta, dict) else None
    if not isinstance(version, int):
        raise TmscliError(f"{source} has tmscli metadata without a format_version; make it again")
    if version > FORMAT_VERSION:
        raise TmscliError(
            f"{source} has format_version {version}, but tmscli {__version__} reads up to "
            f"{FORMAT_VERSION}; upgrade tmscli"
        )
    return complete(meta)
