"""Telling a failure that damaged metadata caused from a fault of our own."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, TypedDict, get_type_hints

import numpy as np

from tmscli.arrays import Json
from tmscli.commands import command_module
from tmscli.errors import TmscliError
from tmscli.tables.metadata import Metadata
from tmscli.tables.shapes import SHAPE_ERRORS, damaged, misfits, refusing_damage


class Procedure(TypedDict):
    """What other commands read of the description that ``decode`` leaves."""

    method: str
    columns: list[str]
    settings: Json


def blame_inputs(error: Exception, inputs: Mapping[str, Any]) -> None:
    """Refuse the table or model whose shape explains this error, if there is one.

    This follows a failure, because results of earlier releases lack keys and are still good.
    """
    if isinstance(error, TmscliError) or not isinstance(error, SHAPE_ERRORS):
        return
    for source, stored in inputs.items():
        for fault in _faults(stored):
            if " lacks " in fault:
                explains = isinstance(error, KeyError) and fault.endswith(str(error))
            else:  # null stands for NaN too
                explains = "is null, not a number" not in fault or "None" in str(error)
            if explains:
                raise damaged(source, fault) from error
        if hasattr(stored, "spec"):
            with refusing_damage(source, "the model"), suppress(TmscliError):
                _try_out(stored)


def _try_out(model: Any) -> None:
    """Use all that a state model stores, on noise."""
    _ = model.doubt, int(model.extractor.first_sample)
    shape = len(model.extractor.channels), model.extractor.n_samples
    model.score(np.random.default_rng(0).normal(0, 10, shape))


def _faults(stored: Any) -> Iterator[str]:
    if not isinstance(stored, dict):
        yield from misfits(stored, type(stored), "model")
        return
    yield from misfits(stored, Metadata, "")
    if "procedure" in (decoded := stored["results"].get("decode", {})):
        yield from misfits(decoded["procedure"], Procedure, "results.decode.procedure")
    for name, result in stored["results"].items():
        if module := command_module(name, "result"):
            declared = next(iter(get_type_hints(module.summarize).values()))
            yield from misfits(result, declared, f"results.{name}")
