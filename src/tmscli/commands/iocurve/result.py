"""The result of ``iocurve``: as it is stored, in words, and as ``group`` reads it."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TypedDict, cast

from tmscli.arrays import Json
from tmscli.commands.shared.conditions import in_natural_order
from tmscli.commands.shared.outdated_results import remaining_groups
from tmscli.commands.shared.readings import Reading, by_group, numbers
from tmscli.commands.shared.summary import Lines, format_number, group_name, with_interval
from tmscli.tables.table import Table

MOST_CURVES_SHOWN = 4


class IocurveResult(TypedDict):
    intensity: str
    amplitude: str
    model: str
    by: Sequence[str]
    control: object
    n_draws: int
    statuses: dict[str, int]
    curves: list[Json]  # the table's rows, with their ``group`` and the medians that were fitted


def stored(table: Table) -> IocurveResult:
    return cast(IocurveResult, table.results["iocurve"])


def recount(result: IocurveResult, table: Table) -> IocurveResult | None:
    """The curves whose rows are left."""
    result["curves"] = remaining_groups(table, result["by"], result["curves"])
    result["statuses"] = dict(Counter(curve["status"] for curve in result["curves"]).most_common())
    return result if result["curves"] else None


def summarize(result: IocurveResult) -> Lines:
    lines = [("curves", ", ".join(f"{n} {status}" for status, n in result["statuses"].items()))]
    if result["control"] is not None:
        lines.append(("control", str(result["control"])))
    curves = in_natural_order(result["curves"])
    for curve in curves if len(curves) <= MOST_CURVES_SHOWN else []:
        lines += [(group_name(curve), curve["status"])] if curve["group"] else []
        lines += [("  " * bool(curve["group"]) + name, text) for name, text in _describe(curve)]
    return lines


def _describe(curve: Json) -> Lines:
    levels = ", ".join(
        format_number(curve[f"intensity_{pct}"], ".1f") for pct in (10, 30, 50, 70, 90)
    )
    lines = [
        ("midpoint", with_interval(curve, "midpoint", ".1f")),
        ("slope", with_interval(curve, "slope", ".3g")),
        ("plateau", with_interval(curve, "plateau", ".0f", "_uv") + " µV"),
        ("10 to 90 % at", levels),
        ("20 % at", with_interval(curve, "intensity_20", ".1f") + ", best for phase effects"),
        ("1 mV at", with_interval(curve, "intensity_1mv", ".1f")),
    ]
    if "threshold" in curve:
        rise = with_interval(curve, "peak_slope", ".3g", "_uv") + " µV a unit of intensity"
        supported = [("50 µV at", with_interval(curve, "threshold", ".1f")), ("steepest", rise)]
        if curve["plateau_uv"] is None:
            least = curve["plateau_low_uv"]
            lines = [lines[-1], ("plateau", f"at least {least:.0f} µV" if least else "n/a")]
        lines = supported + lines
    if curve.get("shift") is not None:
        shift = with_interval(curve, "shift", "+.1f")
        lines.append(("shift", f"{shift}, p = {format_number(curve['shift_p_value'], '.2g')}"))
    return lines


def readings(table: Table, source: str) -> Iterator[Reading]:
    result = stored(table)
    for curve in result["curves"]:
        levels = [key for key in curve if re.fullmatch(r"intensity_(\d+|1mv)", key)]
        fitted = numbers(curve, ["midpoint", "slope", "plateau_uv", "shift", "shift_p_value"])
        main = ["midpoint", "plateau_uv"]
        if result.get("model") == "flexible":  # it leaves out what a curve does not support
            main = ["threshold", "peak_slope_uv"]
            fitted |= numbers(curve, main)
        elif curve["status"] != "ok":  # the fit of a flagged curve can be anything
            fitted = dict.fromkeys(fitted, math.nan)
        elif curve.get("control_status", "ok") != "ok":
            fitted |= {"shift": math.nan, "shift_p_value": math.nan}
        values = fitted | numbers(curve, [*levels, "top_median_uv"])
        yield by_group(result["by"], curve, Reading("iocurve", values, main))
