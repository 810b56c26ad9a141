"""Loading the models that ``decode`` and ``phase-sim`` save."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Literal, overload

from tmscli.commands.shared.running import note_stored
from tmscli.tables.models import ModelFile, read_model
from tmscli.tables.shapes import refusing_damage

if TYPE_CHECKING:
    from tmscli.decoding.state import StateModel
    from tmscli.phase.model import PhaseModel


@overload
def load_model(path: str | os.PathLike[str], kind: Literal["state"]) -> StateModel: ...
@overload
def load_model(path: str | os.PathLike[str], kind: Literal["phase"]) -> PhaseModel: ...
@overload
def load_model(path: str | os.PathLike[str]) -> StateModel | PhaseModel: ...
def load_model(path: str | os.PathLike[str], kind: str | None = None) -> StateModel | PhaseModel:
    """The model in this file, which must be of this ``kind`` if one is given."""
    stored = read_model(path, kind)
    with refusing_damage(path, "the model"):
        model = _from_stored(stored)
    note_stored(path, model)
    return model


def _from_stored(stored: ModelFile) -> StateModel | PhaseModel:
    if stored.kind == "state":
        from tmscli.decoding.state import StateModel

        return StateModel.from_stored(stored.meta, stored.arrays)
    from tmscli.phase.model import PhaseModel

    return PhaseModel.from_stored(stored.meta, stored.arrays)
