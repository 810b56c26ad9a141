"""The figure of ``label``."""

import numpy as np
from matplotlib.figure import Figure

from tmscli.emg.labels import moving_median
from tmscli.plots.catalogue import kind
from tmscli.plots.figures.mep import label_sizes
from tmscli.plots.style import BLACK, BLUE, GREY, VERMILION
from tmscli.tables.table import Table
from tmscli.workflows.conditions import in_time_order


def _is_by_size(table: Table) -> bool:
    result = table.results["label"]
    return result["method"] != "column" and result["amplitude"] in table


@kind("labels", "High and low MEPs", "label", ("label",), _is_by_size, size=(8, 4.2))
def labels(figure: Figure, table: Table) -> None:
    result = table.results["label"]
    size, label = table.numbers(result["amplitude"]), table.numbers("label")
    trial = table.numbers("trial") if "trial" in table else np.arange(1.0, len(table) + 1)
    axes = figure.subplots()
    for name, own, marker, colour in (
        ("high", label == 1, "^", VERMILION),
        ("low", label == 0, "v", BLUE),
        ("unused", np.isnan(label), ".", GREY),
    ):
        text = f"{name} ({own.sum()})"
        axes.plot(trial[own], size[own], marker, color=colour, markersize=3, label=text)
    if result["width"]:
        split = table.numbers("label_all") if "label_all" in table else label
        rows = in_time_order(table, np.flatnonzero(~np.isnan(split)))
        trend = moving_median(size[rows], result["width"])
        axes.plot(trial[rows], trend, color=BLACK, label=f"median of {result['width']} trials")
    else:
        axes.axhline(result["median_uv"], color=BLACK, label="median")
    label_sizes(axes, size)
    figure.legend(loc="outside lower center", ncols=4)
