"""Bare arrays in NumPy's own files."""

from pathlib import Path

import numpy as np

from tmscli.errors import TmscliError
from tmscli.recordings import plain_arrays
from tmscli.recordings.base import Recording
from tmscli.recordings.files import first_bytes
from tmscli.recordings.options import ReadOptions
from tmscli.tables import npz


def read(path: Path, options: ReadOptions) -> Recording:
    """Open an .npz or .npy file."""
    if first_bytes(path).startswith(b"\x93NUMPY"):
        return plain_arrays.from_variables(path, {"data": np.load(path, mmap_mode="r")}, options)
    arrays, meta = npz.read_archive(path.read_bytes(), str(path))
    if meta:
        raise TmscliError(f"{path} is a {'model' if 'model' in meta else 'table'}, not a recording")
    return plain_arrays.from_variables(path, arrays, options)
