"""The figure of ``label``."""

import numpy as np
from matplotlib.figure import Figure

from tmscli.commands.label.result import stored
from tmscli.commands.mep.figures import label_sizes
from tmscli.emg.labels import moving_median
from tmscli.plots.kinds import kind
from tmscli.plots.style import BLACK, BLUE, GREY, VERMILION
from tmscli.tables.table import Table


def _is_by_size(table: Table) -> bool:
    return "amplitude" in stored(table) and stored(table)["amplitude"] in table


@kind("labels", "High and low MEPs", "label", ("label",), _is_by_size, size=(8, 4.2))
def labels(figure: Figure, table: Table) -> None:
    result = stored(table)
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
        rows = table.in_time_order(np.flatnonzero(~np.isnan(split)))
        trend = moving_median(size[rows], result["width"])
        axes.plot(trial[rows], trend, color=BLACK, label=f"median of {result['width']} trials")
    else:
        axes.axhline(result["median_uv"], color=BLACK, label="median")
    label_sizes(axes, size)
    figure.legend(loc="outside lower center", ncols=4)
