"""The figures of ``group`` that show people's measures, and generalisation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmscli.arrays import Floats, Json
from tmscli.commands.group.measures import RATIOS, label
from tmscli.commands.group.result import stored
from tmscli.commands.shared.conditions import natural_order
from tmscli.commands.shared.readings import companion
from tmscli.errors import warn
from tmscli.plots import drawing
from tmscli.plots.kinds import kind
from tmscli.plots.style import BLACK, BLUE, DIVERGING, GREY, LIGHT_GREY, VERMILION
from tmscli.stats.resampling import ALPHA
from tmscli.tables.table import Table

MOST_PANELS = 12
MOST_CELLS_WRITTEN = 10


def _has_matrix(table: Table) -> bool:
    return "auc" in (stored(table)["generalization"] or {})


@kind("generalization", "Generalisation", "group", when=_has_matrix, size=(12, 5.6))
def generalization(figure: Figure, table: Table) -> None:
    study = stored(table)["generalization"] or {}
    names, what = study["names"], "person" if study["across"] == "people" else "window"
    areas, chance, p_values = (np.array(study[k], float) for k in ("auc", "null_mean", "p_value"))
    reach = max(np.nanmax(np.abs([areas - 0.5, chance - 0.5])), 0.05)
    both = figure.subplots(1, 2, sharey=True)
    stars = np.where(p_values <= ALPHA, "*", "")
    for axes, values, starred in zip(
        both, (areas, chance), (stars, np.full_like(stars, "")), strict=True
    ):
        image = axes.imshow(values, DIVERGING, aspect="auto", vmin=0.5 - reach, vmax=0.5 + reach)
        numbers = np.char.mod("%.2f", values) if len(names) <= MOST_CELLS_WRITTEN else ""
        drawing.write_cells(axes, image, np.char.add(numbers, starred).tolist(), 8)
        drawing.name_ticks(axes, names)
        axes.set_xlabel(f"Tested on ({what})")
    both[0].set_yticks(
        range(len(names)), map(drawing.short, names), size=10 if len(names) <= 12 else 7
    )
    both[0].set(ylabel=f"Trained on ({what})", title="observed (*: p ≤ 0.05, uncorrected)")
    both[1].set_title(f"mean of {study['n_permutations']} permutations")
    figure.colorbar(
        image, ax=both, label="AUC" + ", mean of people" * (what == "window"), shrink=0.8
    )
    figure.suptitle(f"Generalisation across {study['across']}")


def _measures(table: Table) -> list[str]:
    summaries = stored(table)["summaries"]
    return list(
        dict.fromkeys(record["measure"] for record in summaries if record["measure"] in table)
    )


@kind("people", "People's results", "group", ("person",), lambda table: bool(_measures(table)))
def people(figure: Figure, table: Table) -> None:
    result, measures = stored(table), _first(_measures(table), "measures")
    found = {name: [s for s in result["summaries"] if s["measure"] == name] for name in measures}
    width = float(np.clip(2.6 + 0.5 * max(map(len, found.values())), 4, 13))
    every = drawing.panels(figure, len(measures), (width, 4.2), max(1, int(13 // width)))
    figure.set_figwidth(max(figure.get_figwidth(), 6.4))
    across = (result["generalization"] or {}).get("across")
    for axes, measure in zip(every, measures, strict=True):
        _draw_people(axes, table, measure, found[measure])
        axes.set_xlabel({"trials": "Number of trials", "windows": "Window"}.get(str(across), ""))
    drawn = (zip(*axes.get_legend_handles_labels()[::-1], strict=True) for axes in every)
    handles = {name: handle for pairs in drawn for name, handle in pairs}
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=3)


def _first(items: list[str], what: str) -> list[str]:
    if len(items) > MOST_PANELS:
        warn(
            f"drew the first {MOST_PANELS} of {len(items)} {what}; give group fewer for the others"
        )
    return items[:MOST_PANELS]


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
    by_condition = {summary["condition"]: summary for summary in summaries}
    conditions, places = list(by_condition), np.arange(len(summaries))
    if not stored(table)["generalization"]:  # whose windows are in the order of their times
        conditions = natural_order(conditions)
    summaries = [by_condition[name] for name in conditions]
    values = _by_person(table, measure, conditions)
    p_values = _by_person(table, companion(measure, "p_value"), conditions)
    x = places + np.linspace(-0.2, 0.1, len(values))[:, None]
    axes.plot(x.T, values.T, color=LIGHT_GREY, linewidth=0.7, zorder=1)
    for chosen, face, name in (
        (p_values <= ALPHA, BLUE, "person, p ≤ 0.05"),
        (p_values > ALPHA, "white", "person, p > 0.05"),
        (np.isnan(p_values) & ~np.isnan(values), GREY, "person, not tested alone"),
    ):
        if chosen.any():
            edge = GREY if face == GREY else BLUE
            axes.scatter(x[chosen], values[chosen], 22, face, edgecolors=edge, label=name)
    mean, sem, chance, limit = (
        np.array([record.get(key) for record in summaries], dtype=float)
        for key in ("mean", "sem", "chance", "null_95th")
    )
    axes.errorbar(places + 0.25, mean, sem, fmt="s", color=BLACK, capsize=3, label="mean ± SEM")
    for level, style, name in ((chance, "--", "chance"), (limit, ":", "nulls' 95th percentile")):
        if not np.isnan(level).all():
            axes.hlines(
                level, places - 0.45, places + 0.45, VERMILION, ls=style, label=name, zorder=1
            )
    if measure in RATIOS and (values[~np.isnan(values)] > 0).all():
        axes.set_yscale("log")
    stars = ["*" * ((record["fdr_p_value"] or 1) <= ALPHA) for record in summaries]
    drawing.name_ticks(
        axes, [(n or "everyone") + s for n, s in zip(conditions, stars, strict=True)]
    )
    axes.set(ylabel=drawing.short(label(measure), 44), xlim=(-0.6, len(places) - 0.4))
    axes.set_title(_verdict(summaries), size="small")


def _verdict(summaries: list[Json]) -> str:
    tested = [record["p_value"] for record in summaries if record["p_value"] is not None]
    if len(summaries) == len(tested) == 1:
        return f"against chance: Wilcoxon p = {tested[0]:.2g}"
    return "*: against chance, FDR-corrected p ≤ 0.05" if tested else ""


def _correlations(table: Table) -> list[Json]:
    found = stored(table)["correlations"]
    return [record for record in found if record["x"] in table and record["y"] in table]


@kind("correlation", "Across people", "group", ("person",), lambda t: bool(_correlations(t)))
def correlation(figure: Figure, table: Table) -> None:
    found = _correlations(table)
    found = found[: len(_first([record["x"] for record in found], "correlations"))]
    for axes, record in zip(drawing.panels(figure, len(found), (4, 3.6)), found, strict=True):
        axes.scatter(
            *(_by_person(table, record[a], [record[f"{a}_condition"]]) for a in "xy"), color=BLUE
        )
        x, y = (
            f"{drawing.short(label(record[a]), 44)}\n"
            f"{drawing.short(record[f'{a}_condition'])}".strip()
            for a in "xy"
        )
        known = record["r"] is not None
        verdict = (
            f"r = {record['r']:.2f}, p = {record['p_value']:.2g}" if known else "r is undefined"
        )
        axes.set(
            xlabel=x, ylabel=y, title=f"{record['method'].title()} {verdict}, n = {record['n']}"
        )
