"""Libraries that only some formats need."""

import importlib
import re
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


def refuse_missing_module(error: BaseException | None, path: Path) -> None:
    """Name the module whose absence made a library fail, if that is the cause: the file is fine."""
    while error is not None:
        # MNE's readers raise a RuntimeError that names what to install.
        told = re.search(r"pip install ([\w.-]+\w)|the module (\w+)\S* is needed", str(error))
        name = error.name if isinstance(error, ImportError) else None
        if module := (told and (told[1] or told[2])) or (name and name.split(".")[0]):
            raise TmscliError(
                f"reading {path} needs {module}; run: pip install {module}"
            ) from error
        error = error.__cause__ or error.__context__
