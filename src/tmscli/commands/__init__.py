"""One folder for each command. CONTRIBUTING.md says what a folder holds."""

import importlib
import importlib.util
from pathlib import Path
from types import ModuleType

COMMANDS = sorted(
    path.parent.name.replace("_", "-") for path in Path(__file__).parent.glob("*/options.py")
)


def command_module(command: str, part: str) -> ModuleType | None:
    """A command's ``options``, ``work``, ``result`` or ``figures``, if it has that part."""
    name = f"{__name__}.{command.replace('-', '_')}.{part}"
    found = command in COMMANDS and importlib.util.find_spec(name)
    return importlib.import_module(name) if found else None


def listed(command: str) -> tuple[str, int, str]:
    """A command's section, place and summary in ``tmscli --help``, which loads nothing more."""
    entry: tuple[str, int, str] = importlib.import_module(
        f"{__name__}.{command.replace('-', '_')}"
    ).LISTED
    return entry
