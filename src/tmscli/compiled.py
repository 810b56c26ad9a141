"""Compiling hot loops with Numba, from any install."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")

# Sums may be reordered so that they vectorise, but NaN keeps its meaning.
OPTIONS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use, and keep the machine code if there is anywhere to write it."""
    try:
        jitted = numba.njit(cache=True, **OPTIONS)(function)
    except RuntimeError:  # a read-only install, and no home directory
        jitted = numba.njit(**OPTIONS)(function)
    return cast(Callable[P, R], jitted)
