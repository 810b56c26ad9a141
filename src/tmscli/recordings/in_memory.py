"""Names for the MNE ``Raw`` and ``Epochs`` that a Python program gives in the place of files."""

import os
import sys
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

_by_name: WeakValueDictionary[str, Any] = WeakValueDictionary()


def is_mne(value: object) -> bool:
    """Whether this is a ``Raw`` or ``Epochs``, found out without importing MNE."""
    mne = sys.modules.get("mne")
    return mne is not None and isinstance(value, mne.io.BaseRaw | mne.BaseEpochs)


def name_of(source: object) -> str:
    """A name under which it opens while it lives. Not its file's, as it may have been filtered."""
    fresh = f"<MNE {type(source).__name__} {os.urandom(4).hex()}>"
    name = next((name for name, known in _by_name.items() if known is source), fresh)
    _by_name[name] = source
    return name


def named(path: Path) -> Any:
    """The object that has this name, or None."""
    return _by_name.get(path.name)
