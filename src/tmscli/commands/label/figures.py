"""The figure of ``label``."""

import numpy as np
from matplotlib.figure import Figure

from tmscli.commands.label.result import stored
from tmscli.commands.label.splitting import split_level, trial_groups
from tmscli.commands.mep.figures import label_sizes
from tmscli.commands.shared.conditions import microvolts
from tmscli.plots.kinds import kind
from tmscli.plots.style import BLACK, BLUE, GREY, VERMILION
from tmscli.tables.table import Table


def _is_by_size(table: Table) -> bool:
    return "amplitude" in stored(table) and stored(table)["amplitude"] in table


@kind("labels", "High and low MEPs", "label", ("label",), _is_by_size, size=(8, 4.2))
def labels(figure: Figure, table: Table) -> None:
    result = stored(table)
    size, label = microvolts(table, result["amplitude"], result.get("unit")), table.numbers("label")
    trial = table.numbers("trial") if "trial" in table else np.arange(1.0, len(table) + 1)
    axes = figure.subplots()
    for name, rows, marker, colour in (
        ("high", label == 1, "^", VERMILION),
        ("low", label == 0, "v", BLUE),
        ("unused", np.isnan(label), ".", GREY),
    ):
        text = f"{name} ({rows.sum()})"
        axes.plot(trial[rows], size[rows], marker, color=colour, markersize=3, label=text)
    split = table.numbers("label_all") if "label_all" in table else label
    within = [name for name in result.get("within", ()) if name in table]
    text = f"median of {result['width']} trials" if result["width"] else "median"
    for members in trial_groups(table, np.where(np.isnan(split), np.nan, size), within):
        level = split_level(size[members], result["width"])
        axes.plot(trial[members], level, color=BLACK, label=text)
        text = ""  # one entry in the legend serves all groups
    label_sizes(axes, size)
    figure.legend(loc="outside lower center", ncols=4)
