"""The numbers that a command's result offers to ``group``."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from tmscli.arrays import Floats, Json
from tmscli.stats.resampling import p_value
from tmscli.tables.table import Table, loose_spelling

PERSON_COLUMNS = ("person", "participant_id", "participant", "subject", "sub", "subj")
UNITS = {"uv": "µV", "pct": "%", "deg": "°", "db": "dB", "hz": "Hz", "ms": "ms", "s": "s"}
PHASE_KEYS = ("within_45_pct", "circular_sd_deg", "mean_error_deg")


@dataclass
class Reading:
    """One set of numbers from a file. ``labels`` tell it from the others of its ``family``.

    ``main`` names the measures to test if the user names none. ``nulls`` are by measure, in
    permutation order. ``person`` is set where the file itself says whose the numbers are.
    """

    family: str
    values: dict[str, float]
    main: Sequence[str] = ()
    labels: tuple[Any, ...] = ()
    nulls: dict[str, Floats] = field(default_factory=dict)
    extras: Json = field(default_factory=dict)
    person: str | None = None


def names_people(column: str) -> bool:
    """Whether a column's name says that it tells people apart, as ``Subject ID`` does."""
    return loose_spelling(column).removesuffix("id").rstrip("_") in PERSON_COLUMNS


def person_column(table: Table) -> str | None:
    """The column that says whose each row is, if there is one."""
    if "person" in table:
        return table.spelling_of("person")
    return next(filter(names_people, table), None)


def companion(measure: str, what: str) -> str:
    """The column with a measure's ``p_value``, ``null_mean`` or ``null_95th``."""
    stem, _, unit = measure.rpartition("_")
    return f"{stem if stem and unit in UNITS else measure}_{what}"


def against_null(measure: str, observed: float, null: Sequence[float]) -> dict[str, float]:
    """A score with the columns that place it in its permutation null."""
    return {
        measure: observed,
        companion(measure, "p_value"): p_value(observed, null),
        companion(measure, "null_mean"): float(np.mean(null)),
        companion(measure, "null_95th"): float(np.percentile(null, 95)),
    }


def numbers(result: Mapping[str, Any], keys: Sequence[str], prefix: str = "") -> dict[str, float]:
    """Those of these keys that the result has, with NaN for null."""
    present = [key for key in keys if key in result]
    return {prefix + key: math.nan if result[key] is None else result[key] for key in present}


def by_group(columns: Sequence[str], row: Json, reading: Reading) -> Reading:
    """Label a curve or a threshold by its ``--by`` columns, one of which may name the person."""
    for column, value in zip(columns, row["group"], strict=True):
        if names_people(column):
            reading.person = text_of(value)
        else:
            reading.labels += (text_of(value),)
    return reading


def pair_readings(
    measure: str, names: list[str], matrix: Any, main: list[str]
) -> Iterator[Reading]:
    """A reading for each pair of names, from their square matrix."""
    for a, b in combinations(range(len(names)), 2) if matrix else ():
        values = numbers({measure: matrix[a][b]}, [measure])
        yield Reading(measure, values, main, (f"{names[a]} × {names[b]}",))


def text_of(value: Any) -> str:
    """A cell as a name: 3.0 is ``3``, and null is empty."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.12g}"
    return "" if value is None else str(value).strip()
