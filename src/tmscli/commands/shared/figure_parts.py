"""What figures of conditions share: their order, their panels and the names on their axes."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from matplotlib.axes import Axes

from tmscli.arrays import Json
from tmscli.commands.shared.conditions import natural_places
from tmscli.commands.shared.readings import text_of
from tmscli.commands.shared.wording import spelt_out, split_unit
from tmscli.plots.drawing import key
from tmscli.plots.lettering import short
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import series_style

Row = TypeVar("Row")
MEP_SIZE = "MEP, peak to peak (µV)"
# Columns and measures whose names would not do as they are.
PLAIN_NAMES = {
    "mep_uv": MEP_SIZE,
    "median_uv": "Median MEP (µV)",
    "top_median_uv": "Median MEP at the top intensity (µV)",
    "pre_rms_uv": "Baseline RMS (µV)",
    "silent_ms": "Silent period (ms)",
    "median_silent_ms": "Median silent period (ms)",
    "rejected_pct": "Rejected trials (%)",
    "n_pulses": "Number of pulses",
    "intensity_pct": "Intensity (% of maximum output)",
    "level_pct": "Intensity (% of the plateau)",
    "threshold": "Intensity at the threshold",
    "five_of_ten": "Intensity at the 5-of-10 threshold",
    "midpoint": "Intensity at the curve's midpoint",
    "shift": "Shift of the curve in intensity",
    "intensity_1mv": "Intensity for an MEP of 1 mV",
    "peak_slope_uv": "Steepest slope (µV a unit of intensity)",
    "ratio": "Ratio of median MEPs",
    "mean_ratio": "Ratio of means",
    "median_ratio": "Ratio of medians",
    "phase_ratio": "Ratio of MEPs at the best and the opposite phase",
    "difference_pct": "Difference (% of the plateau)",
    "r2": "Held-out R²",
    "peak_hz": "Peak frequency (Hz)",
    "median_stable_s": "Median time between phase slips (s)",
}
WORDINGS = {
    r"^intensity (\d+)$": r"intensity for \1 % of the plateau",
    r"^detected (\d+)": r"effect detected with \1 trials",
    r"geomean": "geometric mean",
    r"within 45": "within ±45°",
    r"\bp value": "p-value",
    r"^n ": "number of ",
}


def plain_name(column: str) -> str:
    """A column's or a measure's name in words, with its unit, for an axis."""
    if column in PLAIN_NAMES:
        return PLAIN_NAMES[column]
    stem, unit = split_unit(column)
    text = spelt_out(short(stem))
    for pattern, wording in WORDINGS.items():
        text = re.sub(pattern, wording, text)
    return text[:1].upper() + text[1:] + (f" ({unit})" if unit else "")


def name_of(values: Iterable[object], columns: Sequence[str] = ()) -> str:
    """A group's values, as a title or in a legend. A bare number follows its column's name."""
    names = [short(text_of(value)) for value in values]
    for index, (name, column) in enumerate(zip(names, columns, strict=False)):
        if re.fullmatch(r"-?[\d.]+", name):
            what, _, unit = plain_name(column).removesuffix(")").partition(" (")
            names[index] = f"{what} {name} {unit}".strip()
    return ", ".join(filter(None, names))


def in_order(sheet: Sheet, rows: Sequence[Row], group: Callable[[Row], Sequence[Any]]) -> list[Row]:
    """Rows by each value of their ``group``: as the user asked, and else with pre before post."""
    place = natural_places(map(group, rows), sheet.in_order)
    return sorted(rows, key=lambda row: place(group(row)))


def curve_panels(
    sheet: Sheet,
    rows: Sequence[Json],
    by: Sequence[str],
    describe: Callable[[str, Json], str],
    labels: tuple[str, str],
) -> Iterator[tuple[Axes, list[tuple[Json, Json]]]]:
    """Panels, each with the rows that differ in the last of ``by`` only, and their styles.

    Where there is one panel, the legend has room to ``describe`` each row, given its name.
    """
    groups: dict[tuple[Any, ...], dict[tuple[Any, ...], Json]] = {}
    for row in in_order(sheet, rows, lambda row: row["group"]):
        groups.setdefault(tuple(row["group"][:-1]), {})[tuple(row["group"][-1:])] = row
    lasts = in_order(sheet, list({last for group in groups.values() for last in group}), tuple)
    names = [name_of(last, by[-1:]) for last in lasts]
    if len(groups) == 1:
        [only] = groups.values()
        names = [describe(name, only[last]) for name, last in zip(names, lasts, strict=True)]
    for run in sheet.series(names):
        styles = {last: series_style(index) for index, last in enumerate(lasts[run])}
        shown = {title: group for title, group in groups.items() if group.keys() & styles}
        panels = sheet.panels(len(shown), (3.1, 2.5) if len(shown) > 1 else (6.4, 3.7), 4)
        sheet.label(panels, *labels)
        for axes, (title, group) in zip(panels, shown.items(), strict=True):
            axes.set_title(name_of(title, by))
            for name, style in zip(names[run], styles.values(), strict=True):
                key(axes, name, **style)
            yield axes, [(group[last], style) for last, style in styles.items() if last in group]
