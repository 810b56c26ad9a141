"""The columns to summarise, each in its unit, and their statistics."""

import re
from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Floats
from tmscli.commands.shared import conditions
from tmscli.commands.shared.readings import UNITS
from tmscli.errors import TmscliError, warn
from tmscli.tables.table import Table, loose_spelling

AVERAGES = ("mean", "median", "geomean")
# Names of MEP sizes. Without a unit they are in µV, as for every other command.
_MEP_SIZE = re.compile(r"((meps?|emg|response|amp|amplitude|size|peak|to|p2p|ptp|pp)[-_]?)+")
_UNIT = re.compile(rf"(?:^|_)(uv_ms|ratio|{'|'.join(UNITS)})$")


def read_measures(
    table: Table, names: Sequence[str], unit: str | None
) -> dict[str, tuple[Floats, str]]:
    """For each column, its values (NaN in null and rejected rows) and the unit that they are in."""
    found = {}
    for name in names:
        column = conditions.amplitude_column(table, name) or name
        table.require(column, "name the one to summarise with --measure")
        found[table.spelling_of(column)] = _read(table, table.spelling_of(column), unit)
    if unit and not any(suffix == "uv" for _, suffix in found.values()):
        raise TmscliError(f"--unit is for voltages, which {names[0]!r} is not; drop it")
    return found


def _read(table: Table, column: str, unit: str | None) -> tuple[Floats, str]:
    stem, voltage = conditions.stem_and_voltage(column)
    named = None if voltage else _UNIT.search(loose_spelling(column))
    if not named and (unit or _MEP_SIZE.fullmatch(stem if voltage else loose_spelling(column))):
        return conditions.amplitudes(table, column, unit), "uv"
    values = conditions.kept_numbers(table, column)
    if voltage:
        return np.where(np.isnan(values), np.nan, conditions.microvolts(table, column)), "uv"
    if column.endswith("phase_deg"):
        warn(f"{column} is an angle, but is averaged on a line: 350° and 10° give 180°")
    return values, named[1] if named else ""


def statistics(values: Floats) -> dict[str, float]:
    """Of the values that are not NaN. The SD divides by n - 1, and NaN stands for undefined."""
    known = values[~np.isnan(values)]
    has_logarithms = len(known) and known.min() > 0
    return {
        "n": len(known),
        "mean": float(known.mean()) if len(known) else np.nan,
        "median": conditions.known_median(known),
        "sd": float(known.std(ddof=1)) if len(known) > 1 else np.nan,
        "geomean": float(np.exp(np.log(known).mean())) if has_logarithms else np.nan,
    }


def ratios(found: dict[str, float], control: dict[str, float] | None) -> dict[str, float]:
    """Each average over the control's; NaN where there is no control, or its average is 0."""
    return {
        f"{name}_ratio": found[name] / control[name] if control and control[name] else np.nan
        for name in AVERAGES
    }
