"""The figures of ``summarize``: each person across the conditions, and the group's mean."""

from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from tmscli.arrays import Floats, Json
from tmscli.commands.shared.conditions import stem_and_voltage
from tmscli.commands.shared.figure_parts import in_order, name_of, plain_name
from tmscli.commands.shared.readings import names_people
from tmscli.commands.summarize.result import Measure, SummarizeResult, stored
from tmscli.plots.drawing import GUIDE, key
from tmscli.plots.kinds import kind
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import BLUE, GREY
from tmscli.tables.table import Table

Values: TypeAlias = tuple[Any, ...]  # a row's values in some of the grouping columns
People: TypeAlias = dict[Values, dict[Values, Json]]  # each person's row in each condition
MOST_FLATTENING = 4
PERSON: dict[str, Any] = {"color": GREY, "alpha": 0.55, "lw": 0.7, "marker": ".", "mew": 0}


@kind("summary", "Means by condition", "summarize")
def summary(sheet: Sheet, table: Table) -> None:
    _draw(sheet, stored(table), "mean")


def _has_control(table: Table) -> bool:
    return stored(table)["control_in"] is not None


@kind("summary-ratio", "Ratios to the control", "summarize", when=_has_control)
def summary_ratio(sheet: Sheet, table: Table) -> None:
    _draw(sheet, stored(table), "mean_ratio")


def _draw(sheet: Sheet, result: SummarizeResult, statistic: str) -> None:
    """Conditions lie along the axis, and any other column that is not of people makes panels."""
    by = result["by"]
    person = [name for name in by if names_people(name) and name != result["control_in"]]
    others = [name for name in by if name not in person]
    along = [result["control_in"]] if result["control_in"] else others[-1:]
    apart = [name for name in others if name not in along]

    def values(row: Json, columns: list[str]) -> Values:
        return tuple(row["group"][by.index(name)] for name in columns)

    groups: dict[Values, People] = {}
    for row in in_order(sheet, result["groups"], lambda row: values(row, apart + along)):
        people = groups.setdefault(values(row, apart), {})
        people.setdefault(values(row, person), {})[values(row, along)] = row
    conditions = in_order(sheet, list({values(row, along) for row in result["groups"]}), tuple)
    names = [name_of(condition) or "all" for condition in conditions]
    for measure in result["measures"]:
        label = _measure_name(measure)
        if statistic == "mean_ratio":
            control = name_of([result["control"]], along)
            label = f"{label.partition(' (')[0].partition(',')[0]} (ratio to {control})"
        for run in sheet.split(names, "x"):
            size = (3.2, 2.7) if len(groups) > 1 else (5, 3.8)
            panels = sheet.panels(len(groups), size, 4, x_names=names[run])
            sheet.label(panels, plain_name(along[0]) if along else "", label)
            for axes, (group, people) in zip(panels, groups.items(), strict=True):
                count = _draw_panel(axes, people, conditions[run], measure, statistic)
                whose = next(iter(people)) if len(people) == 1 else ()
                axes.set_title(name_of([*whose, *group, count], [*person[: len(whose)], *apart]))
                sheet.name_ticks(axes.xaxis, names[run])
            _share_scale(panels)


def _share_scale(panels: list[Axes]) -> None:
    """One scale, so that panels can be compared, unless it would flatten some of them."""
    limits = np.array([axes.get_ylim() for axes in panels])
    if np.ptp(limits) <= MOST_FLATTENING * np.ptp(limits, axis=1).min():
        for axes in panels:
            axes.set_ylim(limits.min(), limits.max())


def _measure_name(measure: Measure) -> str:
    """Voltages are summarised in µV, whatever their column is in."""
    column = measure["column"]
    stem, voltage = stem_and_voltage(column)
    return plain_name(f"{stem if voltage else column}_uv" if measure["unit"] == "uv" else column)


def _draw_panel(
    axes: Axes, people: People, conditions: list[Values], measure: Measure, statistic: str
) -> str:
    """Draw several people's means or one person's, and say how many values lie behind a mean."""

    def matrix(statistic: str) -> Floats:
        name = measure["names"][statistic]
        cells = [[rows.get(at, {}).get(name) for at in conditions] for rows in people.values()]
        return np.array(cells, dtype=float)

    values, x = matrix(statistic), np.arange(len(conditions))
    if len(people) > 1:
        axes.plot(x, values.T, **PERSON)
        key(axes, "person", **PERSON)
        known = np.ma.masked_invalid(values)
        mean, sd = (np.ma.filled(each, np.nan) for each in (known.mean(0), known.std(0, ddof=1)))
        counts, label = known.count(axis=0), "mean ± SD of people"
    else:
        mean, counts = values[0], np.nan_to_num(matrix("n")[0])
        sd, label = matrix("sd")[0], "mean ± SD"
    bars = sd if len(people) > 1 or statistic == "mean" else None  # one ratio has no spread
    label = "ratio of means" if bars is None else label
    axes.errorbar(
        x, mean, bars, fmt="o-", color=BLUE, elinewidth=1, capsize=3, zorder=3, label=label
    )
    if statistic == "mean_ratio" or measure["unit"] == "ratio":
        axes.axhline(1, **GUIDE, linestyle="--")
    elif measure["unit"] == "uv":
        axes.set_ylim(min(0, axes.dataLim.ymin), None)
    axes.set_xlim(-0.4, len(conditions) - 0.6)
    least, most = min(counts[counts > 0], default=0), counts.max()
    return f"n = {least:g}" + f" to {most:g}" * bool(most > least)
