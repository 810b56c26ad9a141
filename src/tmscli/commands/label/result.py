"""The result of ``label``: as it is stored, and in words."""

from typing import Literal, NotRequired, TypeAlias, TypedDict, cast

from tmscli.arrays import count
from tmscli.commands.shared.conditions import known_median, microvolts
from tmscli.commands.shared.summary import Lines, format_number
from tmscli.errors import listing
from tmscli.tables.table import Table


class Counts(TypedDict):
    n_high: int
    n_low: int
    n_unused: int


class SplitBySize(Counts):
    method: Literal["median", "moving-median"]
    amplitude: str
    unit: NotRequired[str | None]  # as --unit gave it
    within: NotRequired[list[str]]
    width: int | None
    extremes: int | None
    median_uv: float
    high_median_uv: float
    low_median_uv: float


class SplitByColumn(Counts):
    method: Literal["column"]
    by: str
    high: object
    low: object


LabelResult: TypeAlias = SplitBySize | SplitByColumn


def stored(table: Table) -> SplitBySize:
    return cast(SplitBySize, table.results["label"])


def recount(result: LabelResult, table: Table) -> LabelResult:
    """The kept trials of each class. The labels stay as they were split, and so does the median."""
    high, low = (table.kept() & (table.numbers("label") == value) for value in (1, 0))
    result.update({"n_high": count(high), "n_low": count(low), "n_unused": count(~(high | low))})
    if result["method"] != "column":
        sizes = microvolts(table, result["amplitude"], result.get("unit"))
        result["high_median_uv"] = known_median(sizes[high])
        result["low_median_uv"] = known_median(sizes[low])
    return result


def summarize(result: LabelResult) -> Lines:
    if result["method"] == "column":
        split, high, low = f"by {result['by']}", str(result["high"]), str(result["low"])
    else:
        split = f"at the median, {result['median_uv']:.0f} µV"
        if result["width"]:
            split = f"at the moving median of {result['width']} trials"
        if within := result.get("within"):
            split = (split if result["width"] else "at the median") + f" within {listing(within)}"
        split += ", extremes only" if result["extremes"] else ""
        high, low = (
            f"median {format_number(size, '.0f')} µV"
            for size in (result["high_median_uv"], result["low_median_uv"])
        )
    return [
        ("split", split),
        ("high", f"{result['n_high']} trials, {high}"),
        ("low", f"{result['n_low']} trials, {low}"),
        ("unused", f"{result['n_unused']} trials"),
    ]
