"""Finding where stored JSON differs from the type that the code declares for it."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints, is_typeddict

import numpy as np

from tmscli.errors import TmscliError

# What Python raises when a value is not of the kind, or the size, that the code expects.
SHAPE_ERRORS = (LookupError, TypeError, AttributeError, ValueError, ArithmeticError)
NUMBERS, LISTS = (int, float, np.number, np.bool_), (list, tuple, np.ndarray)
STORED_AS: dict[Any, tuple[Any, str]] = {
    float: (NUMBERS, "a number"),
    int: (NUMBERS, "a number"),
    bool: (NUMBERS, "true or false"),
    str: (str, "text"),
    NoneType: (NoneType, "null"),
    **dict.fromkeys([list, tuple, Sequence, np.ndarray], (LISTS, "a list")),
    **dict.fromkeys([dict, Mapping], (dict, "an object")),
}


def damaged(source: object, fault: str) -> TmscliError:
    """The refusal of metadata that has this fault."""
    return TmscliError(f"{source} has damaged metadata ({fault}); make it again")


@contextmanager
def refusing_damage(source: object, what: str) -> Iterator[None]:
    """Around code that does nothing but read stored metadata, so that a failure is the file's."""
    try:
        yield
    except TmscliError:
        raise
    except SHAPE_ERRORS as error:
        detail = (
            f"lacks {error}" if isinstance(error, KeyError) else f"has the wrong shape: {error}"
        )
        raise damaged(source, f"{what} {detail}") from error


def misfits(value: Any, hint: Any, where: str) -> Iterator[str]:
    """Each place where a value is not of this type, in words. Unknown types fit anything."""
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        if all(tried := [list(misfits(value, part, where)) for part in parts]):
            yield from tried[0]
        return
    expected, words = STORED_AS.get(dict if is_typeddict(kind) else kind, (object, ""))
    if not isinstance(value, expected):
        yield f"{where} is {'null' if value is None else repr(value)[:40]}, not {words}"
    elif is_typeddict(kind):
        yield from (f"{where} lacks {key!r}" for key in sorted(kind.__required_keys__ - set(value)))
        yield from _field_misfits(value, kind, where)
    elif dataclasses.is_dataclass(value) and hasattr(value, "__dict__"):
        yield from _field_misfits(vars(value), type(value), where)
    elif kind in (list, Sequence) and parts:
        for index, item in enumerate(value):
            yield from misfits(item, parts[0], f"{where}[{index}]")
    elif kind is tuple and parts and ... not in parts:
        if len(value) != len(parts):
            yield f"{where} has {len(value)} items, not {len(parts)}"
        for index, (item, part) in enumerate(zip(value, parts, strict=False)):
            yield from misfits(item, part, f"{where}[{index}]")
    elif expected is dict and parts:
        for key, item in value.items():
            yield from misfits(item, parts[1], f"{where}.{key}")


def _field_misfits(fields: Mapping[str, Any], kind: type, where: str) -> Iterator[str]:
    hints = {}
    with suppress(NameError):  # a type that is imported only for the type checker
        hints = get_type_hints(kind)
    for key, hint in hints.items():
        if key in fields:
            yield from misfits(fields[key], hint, f"{where}.{key}".lstrip("."))
