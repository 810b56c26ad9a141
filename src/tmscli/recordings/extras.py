"""Libraries that only some formats need."""

import importlib
from pathlib import Path
from typing import Any

from tmscli.errors import TmscliError


def import_extra(module: str, extra: str, path: Path) -> Any:
    """Import a module, or say how to install the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise TmscliError(
            f"reading {path} needs {module.split('.')[0]}; run: pip install 'tmscli[{extra}]'"
        ) from error
