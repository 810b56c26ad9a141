"""A summary's columns, long or wide, under names that JASP, SPSS and R take unchanged."""

import itertools
import re
import unicodedata
from collections.abc import Collection, Iterable

import numpy as np

from tmscli.arrays import Json
from tmscli.commands.shared.conditions import Key, natural_order
from tmscli.commands.shared.readings import text_of
from tmscli.commands.summarize.result import Measure, SummarizeResult
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.table import loose_spelling

LONGEST_WORD = 24  # bytes; SPSS takes names of 64, and a name holds a measure and a condition
MOST_SIDE_BY_SIDE = 200


def name_measure(column: str, unit: str, statistics: Iterable[str], taken: set[str]) -> Measure:
    """Name a measure's columns as ``mean_uv``; where that is ``taken``, as ``pre_rms_mean_uv``."""
    stem = _word(variable_name(loose_spelling(column).removesuffix(f"_{unit}")))
    names = {}
    for statistic in statistics:
        has_unit = unit and statistic != "n" and not statistic.endswith("_ratio")
        name = f"{statistic}_{unit}" if has_unit else statistic
        names[statistic] = _unique(f"{stem}_{name}" if name in taken else name, taken)
        taken.add(names[statistic])
    return {"column": column, "unit": unit, "names": names}


def variable_name(text: str) -> str:
    """A column's name in letters, digits and underscores, starting with a letter."""
    name = _word(text, 64 - 1)
    return name if name[0].isalpha() else f"x{name}"


def long_rows(result: SummarizeResult) -> list[tuple[Key, Json]]:
    """A row for each group."""
    return [
        (tuple(row["group"]), {name: value for name, value in row.items() if name != "group"})
        for row in result["groups"]
    ]


def wide_rows(result: SummarizeResult) -> list[tuple[Key, Json]]:
    """A row for all the groups that differ in the last column alone."""
    cells = dict(long_rows(result))
    levels = natural_order(key[-1] for key in cells)
    if len(levels) > MOST_SIDE_BY_SIDE:
        raise TmscliError(f"--wide {result['wide']} has {len(levels)} values; give it to --by")
    words: dict[object, str] = {}
    for level in levels:
        words[level] = _unique(_word(text_of(level)), {word.lower() for word in words.values()})
    if renamed := [f"{at!r} as {word}" for at, word in words.items() if word != _word(text_of(at))]:
        warn(f"to keep the columns' names apart, wrote {listing(renamed, 4)}")
    keys = list(dict.fromkeys(key[:-1] for key in cells))
    if missing := [(*key, at) for key in keys for at in levels if (*key, at) not in cells]:
        warn(f"there are no rows for {named(missing)}, so those cells are empty")
    described = {"n_rejected": ("n", "")} | {
        name: (statistic, measure["unit"])
        for measure in result["measures"]
        for statistic, name in measure["names"].items()
    }
    rows: dict[Key, Json] = {key: {} for key in keys}
    for name, level in itertools.product(next(iter(cells.values())), levels):
        statistic, unit = described[name]
        is_ratio = statistic.endswith("_ratio")
        if is_ratio and result["control_in"] == result["wide"] and level == result["control"]:
            continue
        ending = f"_{unit}" if name.endswith(f"_{unit}") and not is_ratio else ""
        column = f"{name.removesuffix(ending)}_{words[level]}{ending}"
        column, empty = _unique(column, rows[keys[0]]), 0 if statistic == "n" else np.nan
        for key, row in rows.items():
            row[column] = cells.get((*key, level), {}).get(name, empty)
    return list(rows.items())


def named(keys: Iterable[Key]) -> str:
    """Some groups, for a message."""
    return listing((" ".join(map(text_of, key)) or "the table" for key in keys), 4)


def _word(text: str, longest: int = LONGEST_WORD) -> str:
    text = re.sub(r"^[-−](?=\d)", "minus", unicodedata.normalize("NFKC", text))
    text = re.sub(r"[\W_]+", "_", text.replace("μ", "u").replace("+", "_plus_"))
    return text.strip("_").encode()[:longest].decode(errors="ignore").rstrip("_") or "x"


def _unique(name: str, taken: Collection[str]) -> str:
    """The name, with a number if need be. SPSS does not tell letter cases apart."""
    names = (f"{name}_{number}" if number > 1 else name for number in itertools.count(1))
    return next(new for new in names if new not in taken and new.lower() not in taken)
