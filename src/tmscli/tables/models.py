"""Model files: named arrays and metadata in one NPZ archive."""

import os
from dataclasses import dataclass
from pathlib import Path

from tmscli.arrays import Array, Json
from tmscli.errors import TmscliError
from tmscli.tables import metadata, npz
from tmscli.tables.atomic import whole_file

SAVED_BY = {"state": "decode", "phase": "phase-sim"}


@dataclass(frozen=True)
class ModelFile:
    """A stored model. ``kind`` is ``state`` or ``phase``; its owner defines the rest."""

    kind: str
    meta: Json
    arrays: dict[str, Array]


def write_model(model: ModelFile, path: str | os.PathLike[str]) -> None:
    """Write a model, whole or not at all."""
    with whole_file(Path(path)) as file:
        npz.write_archive(model.arrays, metadata.complete(model.meta) | {"model": model.kind}, file)


def is_model(path: str | os.PathLike[str]) -> bool:
    """Whether a file is a model, judged by its metadata alone."""
    return "model" in npz.peek_metadata(Path(path))


def read_model(path: str | os.PathLike[str], kind: str | None = None) -> ModelFile:
    """Read a model, insisting on its ``kind`` if one is given."""
    data = Path(path).read_bytes()
    arrays, meta = npz.read_archive(data, os.fspath(path)) if data[:2] == b"PK" else ({}, {})
    found = meta.get("model")
    if found not in SAVED_BY or kind not in (None, found):
        what = "not a model" if found not in SAVED_BY else f"a {found} model, not a {kind} model"
        savers = SAVED_BY[kind] if kind else " or ".join(SAVED_BY.values())
        raise TmscliError(f"{path} is {what}; make one with {savers} --save-model")
    return ModelFile(found, meta, arrays)
