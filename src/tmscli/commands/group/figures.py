"""The figures of ``group`` that show people's measures, and generalisation."""

from itertools import product

import numpy as np
from matplotlib.axes import Axes

from tmscli.arrays import Floats, Json
from tmscli.commands.group.measures import RATIOS
from tmscli.commands.group.result import stored
from tmscli.commands.shared.figure_parts import in_order, plain_name
from tmscli.commands.shared.readings import companion
from tmscli.plots import drawing, lettering
from tmscli.plots.kinds import kind
from tmscli.plots.lettering import short
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import BLACK, BLUE, DIVERGING, GREY, LIGHT_GREY, VERMILION
from tmscli.stats.resampling import ALPHA
from tmscli.tables.table import Table


def _has_matrix(table: Table) -> bool:
    return "auc" in (stored(table)["generalization"] or {})


@kind("generalization", "Generalisation", "group", when=_has_matrix)
def generalization(sheet: Sheet, table: Table) -> None:
    study = stored(table)["generalization"] or {}
    sheet.title = f"Generalisation across {study['across']}"
    what = "person" if study["across"] == "people" else "window"
    order = [study["names"].index(name) for name in sheet.in_order(study["names"])]
    names = [short(study["names"][index]) for index in order]
    areas, chance, p_values = (
        np.array(study[key], float)[np.ix_(order, order)] for key in ("auc", "null_mean", "p_value")
    )
    reach = max(np.nanmax(np.abs([areas - 0.5, chance - 0.5])), 0.05)
    stars = np.where(p_values <= ALPHA, "*", "")
    views = (
        ("Observed (*: uncorrected p ≤ 0.05)", areas, stars),
        (f"Mean of {study['n_permutations']} permutations", chance, np.full_like(stars, "")),
    )
    for rows, columns in product(sheet.split(names, "y", True), sheet.split(names, "x", True)):
        panels = sheet.panels(
            2, (5, 4.2), least=(22, 12), x_names=names[columns], y_names=names[rows]
        )
        for axes, (title, values, marks) in zip(panels, views, strict=True):
            shown, marked = values[rows, columns], marks[rows, columns]
            image = axes.imshow(shown, DIVERGING, aspect="auto", vmin=0.5 - reach, vmax=0.5 + reach)
            numbers = np.char.add(np.char.mod("%.2f", shown), marked)
            drawing.write_cells(sheet, axes, image, numbers, marked)
            sheet.name_ticks(axes.xaxis, names[columns])
            sheet.name_ticks(axes.yaxis, names[rows])
            axes.set_title(title)
        sheet.label(panels, f"Tested on ({what})", f"Trained on ({what})")
        sheet.colour_bar(panels, image, "AUC" + ", mean of people" * (what == "window"))


def _by_measure(table: Table) -> dict[str, list[Json]]:
    found: dict[str, list[Json]] = {}
    for summary in stored(table)["summaries"]:
        if summary["measure"] in table:
            found.setdefault(summary["measure"], []).append(summary)
    return found


@kind("people", "People's results", "group", ("person",), lambda table: bool(_by_measure(table)))
def people(sheet: Sheet, table: Table) -> None:
    across = (stored(table)["generalization"] or {}).get("across")
    shown = []
    for measure, summaries in _by_measure(table).items():
        if across:  # windows and numbers of trials are in order as they are
            places = sheet.in_order(summary["condition"] for summary in summaries)
            summaries.sort(key=lambda summary: places.index(summary["condition"]))
        else:
            summaries[:] = in_order(sheet, summaries, lambda summary: [summary["condition"]])
        names = [_starred_name(summary) for summary in summaries]
        shown += [(measure, summaries[run], names[run]) for run in sheet.split(names, "x")]
    every_name = sorted((name for *_, names in shown for name in names), key=lettering.width)
    widest = every_name[-max(len(names) for *_, names in shown) :]
    panels = sheet.panels(len(shown), (3.8, 3.6), x_names=widest)
    for axes, (measure, summaries, names) in zip(panels, shown, strict=True):
        _draw_people(axes, table, measure, summaries)
        sheet.name_ticks(axes.xaxis, names)
        axes.set_xlabel({"trials": "Number of trials", "windows": "Window"}.get(str(across), ""))


def _starred_name(summary: Json) -> str:
    star = "*" * ((summary["fdr_p_value"] or 1) <= ALPHA)
    return short(summary["condition"] or "everyone") + star


def _by_person(table: Table, column: str, conditions: list[str]) -> Floats:
    """Shape (n_people, n_conditions), with NaN for what is missing or infinite."""
    names, person = np.unique(table["person"], return_inverse=True)
    named = (
        np.ma.filled(table["condition"], "") if "condition" in table else np.full(len(table), "")
    )
    values = np.full((len(names), len(conditions)), np.nan)
    for index, condition in enumerate(conditions) if column in table else ():
        values[person[named == condition], index] = table.numbers(column)[named == condition]
    return np.where(np.isfinite(values), values, np.nan)


def _draw_people(axes: Axes, table: Table, measure: str, summaries: list[Json]) -> None:
    conditions, places = [summary["condition"] for summary in summaries], np.arange(len(summaries))
    values = _by_person(table, measure, conditions)
    p_values = _by_person(table, companion(measure, "p_value"), conditions)
    x = places + np.linspace(-0.2, 0.1, len(values))[:, None]
    axes.plot(x.T, values.T, color=LIGHT_GREY, linewidth=0.7, zorder=1)
    untested = "person" if np.isnan(p_values).all() else "person, not tested alone"
    for chosen, face, name in (
        (p_values <= ALPHA, BLUE, "person, p ≤ 0.05"),
        (p_values > ALPHA, "white", "person, p > 0.05"),
        (np.isnan(p_values) & ~np.isnan(values), GREY, untested),
    ):
        if chosen.any():
            edge = GREY if face == GREY else BLUE
            axes.scatter(x[chosen], values[chosen], c=face, edgecolors=edge, lw=0.8, label=name)
    mean, sem, chance, limit = (
        np.array([record.get(key) for record in summaries], dtype=float)
        for key in ("mean", "sem", "chance", "null_95th")
    )
    axes.errorbar(places + 0.25, mean, sem, fmt="s", color=BLACK, capsize=2, label="mean ± SEM")
    for level, style, name in ((chance, "--", "chance"), (limit, ":", "nulls' 95th percentile")):
        if not np.isnan(level).all():
            axes.hlines(
                level, places - 0.45, places + 0.45, VERMILION, ls=style, label=name, zorder=1
            )
    if measure in RATIOS and (values[~np.isnan(values)] > 0).all():
        axes.set_yscale("log")
    axes.set(ylabel=plain_name(measure), xlim=(-0.6, len(places) - 0.4), title=_verdict(summaries))


def _verdict(summaries: list[Json]) -> str:
    tested = [record["p_value"] for record in summaries if record["p_value"] is not None]
    if len(summaries) == len(tested) == 1:
        return f"Against chance: Wilcoxon p = {tested[0]:.2g}"
    if any(_starred_name(summary).endswith("*") for summary in summaries):
        return "*: against chance, FDR-corrected p ≤ 0.05"
    return ""


def _correlations(table: Table) -> list[Json]:
    found = stored(table)["correlations"]
    return [record for record in found if record["x"] in table and record["y"] in table]


@kind("correlation", "Across people", "group", ("person",), lambda t: bool(_correlations(t)))
def correlation(sheet: Sheet, table: Table) -> None:
    found = in_order(sheet, _correlations(table), lambda r: [r["x_condition"], r["y_condition"]])
    panels = sheet.panels(len(found), (4, 3.6), least=(19, 17))
    for axes, record in zip(panels, found, strict=True):
        x, y = (_by_person(table, record[a], [record[f"{a}_condition"]]) for a in "xy")
        axes.scatter(x, y, color=BLUE)
        x_label, y_label = (
            f"{plain_name(record[a])}\n{short(record[f'{a}_condition'])}".strip() for a in "xy"
        )
        known = record["r"] is not None
        verdict = (
            f"r = {record['r']:.2f}, p = {record['p_value']:.2g}" if known else "r is undefined"
        )
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.set_title(f"{record['method'].title()} {verdict}, n = {record['n']}")
