"""Rows of a table grouped by the values of its columns."""

import re
import zlib
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any, TypeAlias, TypeVar

import numpy as np

from tmscli.arrays import Bools, Floats, Ints, Json
from tmscli.errors import TmscliError, listing, warn
from tmscli.recordings.units import MICROVOLTS_PER, voltage_unit
from tmscli.tables.table import Table, loose_spelling

Key: TypeAlias = tuple[Any, ...]  # a group's value in each column
LEAST_LARGEST_MEP_UV = 20  # any MEP exceeds this number in µV, and hardly any does in mV
# What labs call the condition that others are compared with. Of several, the earliest counts.
CONTROL_NAMES = (
    *("peak", "baseline", "base", "bl", "bsl", "pre", "before", "control", "ctrl", "ctl", "sham"),
    *("placebo", "unconditioned", "single", "alone", "test", "ts", "rest", "none", "off", "low"),
)
# Words that place a condition in an experiment's course. A name without one is at 0.
STAGES = {"baseline": -3, "base": -3, "bl": -3, "bsl": -3, "pre": -2, "before": -2, "during": -1}
STAGES |= {"post": 1, "after": 1, "follow": 2, "followup": 2, "fu": 2, "retention": 2}
SECONDS_IN = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86_400, "day": 86_400, "days": 86_400}
BIDS_KEY = re.compile(r"(?<![^_])(ses|task|acq|run|desc)-")
Value = TypeVar("Value")


def groups(table: Table, by: Sequence[str], rows: Bools) -> dict[Key, Ints]:
    """The chosen rows by their values in these columns, sorted. Nulls are in no group."""
    for name in by:
        if table[name].ndim > 1 or table[name].dtype.kind == "c":
            raise TmscliError(f"column {name!r} holds arrays; group by one of names or numbers")
        rows = rows & ~table.is_null(name)
    columns = [table[name].tolist() for name in by]
    found: dict[Key, list[int]] = {}
    for row in np.flatnonzero(rows).tolist():
        found.setdefault(tuple(column[row] for column in columns), []).append(row)
    if not found:
        empty = [name for name in by if table.is_null(name).all()] or by
        raise TmscliError(f"no kept trial has a value in {listing(empty)}; name another column")
    for name, values in zip(by, zip(*found, strict=True), strict=True):
        warn_of_spellings(name, values)
    return {key: np.array(found[key]) for key in sorted(found)}


def warn_of_spellings(column: str, values: Iterable[object]) -> None:
    """Warn of names that differ only in letter case or spaces, as they make separate groups."""
    spellings: dict[str, list[str]] = {}
    for value in dict.fromkeys(values):
        if isinstance(value, str):
            spellings.setdefault(folded(value), []).append(repr(value))
    if alike := [" and ".join(sorted(names)) for names in spellings.values() if names[1:]]:
        warn(
            f"column {column!r} has {listing(alike, 3)}, which differ only in letter case or "
            "spaces but count as different; if they are the same, spell them alike"
        )


def folded(text: str) -> str:
    """A name without its letter case and its spaces."""
    return "".join(text.split()).casefold()


def levels(table: Table, column: str, rows: Bools) -> dict[Any, Ints]:
    """The chosen rows by their value in one column."""
    return {key[0]: members for key, members in groups(table, [column], rows).items()}


def matching_levels(text: str, values: Sequence[Any]) -> list[Any]:
    """The values that the user typed: ``1`` finds 1.0, ``s1`` ``S  1``, and ``pre`` ``ses-pre``."""
    for same in (str, _spelling, lambda name: _spelling(BIDS_KEY.sub("", name))):
        if found := [value for value in values if same(str(value)) == same(text)]:
            return found
    return []


def find_level(text: str, values: Sequence[Any], option: str) -> Any:
    """The one value that the user typed."""
    if len(found := matching_levels(text, values)) == 1:
        return found[0]
    raise TmscliError(f"{option} {text} is not among the conditions; choose from {listing(values)}")


def natural_order(values: Iterable[Value]) -> list[Value]:
    """The distinct conditions as a reader expects them: pre before post, 5 min before 1 h.

    Otherwise the ``usual_control`` leads, and names follow the alphabet.
    """
    words = _words_of(values)
    control = usual_control(words)

    def place(value: Value) -> tuple[int, bool, list[tuple[float, str]], str]:
        stage = next((STAGES[word] for word in words[value] if word in STAGES), 0)
        parts = [
            (float(word) * SECONDS_IN.get(unit, 1), "") if word[-1].isdecimal() else (np.inf, word)
            for word, unit in pairwise([*words[value], ""])
        ]
        return stage, value != control, parts, str(value)

    return sorted(words, key=place)


def alphanumeric(text: str) -> tuple[object, ...]:
    """A key that sorts by letters, and numbers by their value, whatever the words mean.

    ``group`` sorts so, because the direction of its pairs, and so each effect's sign, follows.
    """
    parts = re.split(r"((?:^-)?\d+(?:\.\d+)?)", text)
    return tuple(float(part) if index % 2 else part for index, part in enumerate(parts))


def usual_control(values: Iterable[Value]) -> Value | None:
    """The one condition whose name says that it is the control, such as pre or sham, if any."""
    words = _words_of(values)
    left = [value for value in words if not any(STAGES.get(word, 0) > 0 for word in words[value])]
    for name in CONTROL_NAMES:
        named = [value for value in left if name in words[value]]
        named = [value for value in named if words[value] == [name]] or named
        if len(named) == 1:
            return named[0]
        left = named or left
    return None


def _words_of(values: Iterable[Value]) -> dict[Value, list[str]]:
    """Each distinct value's words and numbers, in lower case: ``preTMS_10`` has three."""
    texts = {value: re.sub(r"([a-z])([A-Z])", r"\1 \2", str(value)).casefold() for value in values}
    # "pre" is a prefix in pretest beside posttest, but not in precision beside power.
    prefix = "pre|post|" if any("post" in text for text in texts.values()) else ""
    word = rf"{prefix}(?:^-)?\d+(?:\.\d+)?|[^\W\d_]+"
    return {value: re.findall(word, text) for value, text in texts.items()}


def amplitude_column(table: Table, name: str) -> str | None:
    """The column of this name or, failing that, its like in another unit: ``MEP (mV)``."""
    if name in table:
        return name
    stem, unit = stem_and_voltage(name)
    alike = (f"{stem}_{other}" for other in MICROVOLTS_PER if unit)
    return next((column for column in alike if column in table), None)


def microvolts(table: Table, name: str, unit: str | None = None) -> Floats:
    """Every row's MEP size in µV, NaN for null, from the ``amplitude_column`` of this name.

    The column is in ``unit``, else in the unit that ends its name, else in µV.
    """
    column = amplitude_column(table, name) or name
    table.require(column, "run 'tmscli mep' first, or name the column with --amplitude")
    return table.numbers(column) * MICROVOLTS_PER[unit or stem_and_voltage(column)[1] or "uV"]


def amplitudes(table: Table, name: str, unit: str | None = None) -> Floats:
    """MEP sizes in µV as ``microvolts`` reads them, but finite, and NaN in rejected rows too."""
    sizes = microvolts(table, name, unit)
    column = amplitude_column(table, name) or name
    sizes, named_unit = _only_kept(table, column, sizes), stem_and_voltage(column)[1]
    if unit and named_unit not in (None, unit):
        warn(f"column {column!r} is read in {unit}, as --unit says, although its name does not")
    largest = np.nanmax(np.abs(sizes))
    if not unit and named_unit in (None, "uV") and 0 < largest < LEAST_LARGEST_MEP_UV:
        warn(
            f"the largest value of {column!r} is {largest:.3g} when read in µV; "
            "if the column is in mV, give --unit mV"
        )
    return sizes


def kept_numbers(table: Table, column: str) -> Floats:
    """A column of finite numbers, NaN in null and rejected rows."""
    return _only_kept(table, column, table.numbers(column))


def _only_kept(table: Table, column: str, values: Floats) -> Floats:
    values = np.where(table.kept(), values, np.nan)
    if (infinite := np.flatnonzero(np.isinf(values))).size:
        raise TmscliError(
            f"column {column!r} is infinite in row {infinite[0] + 1}; correct or empty that cell"
        )
    if np.isnan(values).all():
        raise TmscliError(
            f"no kept trial has a value in {column!r} ({table.kept().sum()} of {len(table)} rows "
            "are kept); see the column 'reason', and loosen the rule that rejected them"
        )
    return values


def known_median(values: Floats) -> float:
    """The median of the values that are not NaN; NaN if there are none."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else np.nan


def doses(
    table: Table, intensity: str | None, amplitude: str, unit: str | None
) -> tuple[Floats, Floats, Bools]:
    """Each row's intensity (0 without that column) and MEP in µV, and which rows have both."""
    sizes = amplitudes(table, amplitude, unit)
    refuse_negative(amplitude, sizes)
    strengths, usable = with_intensities(table, intensity, sizes)
    return strengths, sizes, usable


def with_intensities(table: Table, column: str | None, responses: Floats) -> tuple[Floats, Bools]:
    """Each row's intensity (0 without that column), and which rows have a response as well."""
    strengths = np.zeros_like(responses)
    if column is not None:
        table.require(column, "name it with --intensity, or add it with 'tmscli join'")
        strengths = kept_numbers(table, column)
        refuse_negative(column, strengths)
    usable = ~np.isnan(responses + strengths)
    if not usable.any():
        raise TmscliError(f"no kept trial has both {column!r} and a response; check the join")
    if n_missing := (table.kept() & ~usable).sum():
        warn(f"{n_missing} kept trials lack a response or an intensity, and were left out")
    return strengths, usable


def refuse_negative(column: str, values: Floats) -> None:
    """Sizes and intensities cannot be below zero."""
    if (negative := np.flatnonzero(values < 0)).size:
        raise TmscliError(
            f"column {column!r} is {values[negative[0]]:g} in row {negative[0] + 1}; "
            "give values of 0 or more, not logarithms or differences"
        )


def in_natural_order(rows: Sequence[Json]) -> list[Json]:
    """A result's rows, by the ``natural_order`` of each value of their ``group``."""
    place = natural_places([row["group"] for row in rows])
    return sorted(rows, key=lambda row: place(row["group"]))


def natural_places(
    keys: Iterable[Sequence[Any]], rearrange: Callable[[list[Any]], list[Any]] = list
) -> Callable[[Sequence[Any]], list[int]]:
    """The function that sorts these keys by the ``natural_order`` of each of their values.

    ``rearrange`` may change each column's order, as a user asks.
    """
    places = [
        {value: place for place, value in enumerate(rearrange(natural_order(column)))}
        for column in zip(*keys, strict=True)
    ]
    return lambda key: list(map(dict.__getitem__, places, key))


def keyed_rng(seed: int, *key: Any) -> np.random.Generator:
    """A generator for one group, so that its result does not depend on which others there are."""
    return np.random.default_rng([seed, zlib.crc32(repr(key).encode())])


def summary_table(trials: Table, by: Sequence[str], rows: Sequence[tuple[Key, Json]]) -> Table:
    """A table of one row a group, with the trials' history. Their results describe other rows."""
    names = list(rows[0][1])
    if clash := [name for name in by if name in names]:
        raise TmscliError(f"the result has a column {clash[0]!r} of its own; rename yours")
    stacked = {name: result for name, result in trials.results.items() if name == "stack"}
    table = Table(meta=trials.meta | {"results": stacked})  # which says where the trials came from
    for index, name in enumerate(by):
        table.put(name, [key[index] for key, _ in rows])
    for name in names:
        column = np.array([row[name] for _, row in rows])
        table.put(
            name, np.where(np.isinf(column), np.nan, column) if column.dtype == float else column
        )
    return table


def stem_and_voltage(column: str) -> tuple[str, str | None]:
    """A name without its last word, and the voltage that this word spells, if it does."""
    spelling = re.sub(r"(?<=[a-z]{2}|[A-Z]{2})(?=[mu]V$)", "_", column)  # as in MEPmV
    stem, _, last = loose_spelling(re.sub(r"[-./,]", "_", spelling)).rpartition("_")
    return stem, voltage_unit(last) if stem or last != "v" else None


def _spelling(text: str) -> str:
    try:
        return repr(float(text))
    except ValueError:
        return folded(text)
