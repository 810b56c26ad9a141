"""The figure of ``label``."""

import numpy as np

from tmscli.commands.label.result import stored
from tmscli.commands.label.splitting import split_level, trial_groups
from tmscli.commands.mep.figures import label_sizes
from tmscli.commands.shared.conditions import microvolts
from tmscli.plots.kinds import kind
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import BLACK, BLUE, GREY, VERMILION
from tmscli.tables.table import Table


def _is_by_size(table: Table) -> bool:
    return "amplitude" in stored(table) and stored(table)["amplitude"] in table


@kind("labels", "High and low MEPs", "label", ("label",), _is_by_size)
def labels(sheet: Sheet, table: Table) -> None:
    result = stored(table)
    size, label = microvolts(table, result["amplitude"], result.get("unit")), table.numbers("label")
    trial = table.numbers("trial") if "trial" in table else np.arange(1.0, len(table) + 1)
    axes = sheet.axes((8, 3.7))
    for name, rows, marker, colour in (
        ("high", label == 1, "^", VERMILION),
        ("low", label == 0, "v", BLUE),
        ("unused", np.isnan(label), ".", GREY),
    ):
        if rows.any():
            text = f"{name} ({rows.sum()})"
            axes.plot(trial[rows], size[rows], marker, color=colour, mew=0, label=text)
    split = table.numbers("label_all") if "label_all" in table else label
    within = [name for name in result.get("within", ()) if name in table]
    text = f"median of {result['width']} trials" if result["width"] else "median"
    for members in trial_groups(table, np.where(np.isnan(split), np.nan, size), within):
        level = split_level(size[members], result["width"])
        axes.plot(trial[members], level, color=BLACK, label=text)
    label_sizes(axes, size)
