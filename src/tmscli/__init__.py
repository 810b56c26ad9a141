"""Small Unix-style commands for brain-state-dependent TMS.

The names in ``__all__`` are the supported Python API (docs/python.md). Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "CSPClassifier",
    "PhaseModel",
    "RankedLDA",
    "StateModel",
    "Table",
    "TangentClassifier",
    "TmscliError",
    "TmscliWarning",
    "Tracker",
    "load_model",
    "open_recording",
    "read_table",
    "write_table",
]

if TYPE_CHECKING:
    from tmscli.decoding.estimators import CSPClassifier, RankedLDA, TangentClassifier
    from tmscli.decoding.state import StateModel
    from tmscli.errors import TmscliError, TmscliWarning
    from tmscli.phase.model import PhaseModel
    from tmscli.phase.tracker import Tracker
    from tmscli.tables.formats import read_table, write_table
    from tmscli.tables.table import Table
    from tmscli.workflows.opening import load_model, open_recording

_HOMES = {
    "decoding.estimators": ("CSPClassifier", "RankedLDA", "TangentClassifier"),
    "decoding.state": ("StateModel",),
    "errors": ("TmscliError", "TmscliWarning"),
    "phase.model": ("PhaseModel",),
    "phase.tracker": ("Tracker",),
    "tables.formats": ("read_table", "write_table"),
    "tables.table": ("Table",),
    "workflows.opening": ("load_model", "open_recording"),
}


def __getattr__(name: str) -> Any:
    """Import on first use, as every command imports this package and most need none of these."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"tmscli.{module}"), name)
    raise AttributeError(f"module 'tmscli' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
