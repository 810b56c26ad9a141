"""Type aliases for the arrays and JSON objects that pass between packages."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Numbers: TypeAlias = Sequence[Any] | Array  # in a result: an array when made, a list when stored
Json: TypeAlias = dict[str, Any]


def count(flags: Array) -> int:
    """How many are true."""
    return int(np.count_nonzero(flags))


def add_to(result: Mapping[str, object], part: Mapping[str, object]) -> None:
    """Fill in a typed result with a part that it inherits, which mypy's ``update`` refuses."""
    cast(Json, result).update(part)
