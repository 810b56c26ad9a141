"""Small Unix-style commands for brain-state-dependent TMS, each of which is a function too.

The names in ``__all__`` are the supported Python API (docs/python.md). Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tmscli.commands import COMMANDS

__version__ = "0.2.0"

if TYPE_CHECKING:
    from tmscli.commands.clean.options import clean as clean
    from tmscli.commands.contrast.options import contrast as contrast
    from tmscli.commands.decode.options import decode as decode
    from tmscli.commands.features.options import features as features
    from tmscli.commands.group.options import group as group
    from tmscli.commands.iocurve.options import iocurve as iocurve
    from tmscli.commands.join.options import join as join
    from tmscli.commands.label.options import label as label
    from tmscli.commands.mep.options import mep as mep
    from tmscli.commands.permtest.options import permtest as permtest
    from tmscli.commands.phase_sim.options import phase_sim as phase_sim
    from tmscli.commands.plot.options import plot as plot
    from tmscli.commands.predict.options import predict as predict
    from tmscli.commands.review.options import review as review
    from tmscli.commands.select.options import select as select
    from tmscli.commands.shared.models import load_model as load_model
    from tmscli.commands.show.options import show as show
    from tmscli.commands.simulate.options import simulate as simulate
    from tmscli.commands.spatial_filter.options import spatial_filter as spatial_filter
    from tmscli.commands.spectrum.options import spectrum as spectrum
    from tmscli.commands.stack.options import stack as stack
    from tmscli.commands.summarize.options import summarize as summarize
    from tmscli.commands.threshold.options import threshold as threshold
    from tmscli.decoding.estimators import BayesClassifier as BayesClassifier
    from tmscli.decoding.estimators import CSPClassifier as CSPClassifier
    from tmscli.decoding.estimators import RankedLDA as RankedLDA
    from tmscli.decoding.estimators import TangentClassifier as TangentClassifier
    from tmscli.decoding.state import StateModel as StateModel
    from tmscli.errors import TmscliError as TmscliError
    from tmscli.errors import TmscliWarning as TmscliWarning
    from tmscli.phase.model import PhaseModel as PhaseModel
    from tmscli.phase.tracker import Tracker as Tracker
    from tmscli.recordings.public import open_recording as open_recording
    from tmscli.tables.formats import read_table as read_table
    from tmscli.tables.formats import write_table as write_table
    from tmscli.tables.table import Table as Table

_TOUCH_DEVICES = ("probe", "hunt", "trigger", "emulate")
_FUNCTIONS = [name.replace("-", "_") for name in COMMANDS if name not in _TOUCH_DEVICES]
_HOMES = {f"commands.{name}.options": (name,) for name in _FUNCTIONS} | {
    "commands.shared.models": ("load_model",),
    "decoding.estimators": ("BayesClassifier", "CSPClassifier", "RankedLDA", "TangentClassifier"),
    "decoding.state": ("StateModel",),
    "errors": ("TmscliError", "TmscliWarning"),
    "phase.model": ("PhaseModel",),
    "phase.tracker": ("Tracker",),
    "recordings.public": ("open_recording",),
    "tables.formats": ("read_table", "write_table"),
    "tables.table": ("Table",),
}

if not TYPE_CHECKING:  # a type checker reads the imports above, and so catches a misspelt name
    __all__ = sorted(name for names in _HOMES.values() for name in names)

    def __getattr__(name: str) -> Any:
        """Import on first use, as every command imports this package and needs few of these."""
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"tmscli.{module}"), name)
        raise AttributeError(f"module 'tmscli' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
