"""The null of a permutation test."""

import numpy as np

from tmscli.commands.permtest.result import METRICS, stored
from tmscli.plots.kinds import kind
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import BLACK, GREY, LIGHT_GREY, VERMILION
from tmscli.tables.table import Table


def _is_whole(table: Table) -> bool:
    return stored(table)["p_value"] is not None


@kind("null", "Permutation test", "permtest", when=_is_whole)
def null(sheet: Sheet, table: Table) -> None:
    result, axes = stored(table), sheet.axes()
    scores, block = result["null"], result["block_trials"]
    how = f"within blocks of {block} trials" if block else "freely"
    bins = int(np.clip(np.sqrt(len(scores)), 5, 40))
    axes.hist(
        scores, bins, color=LIGHT_GREY, edgecolor=GREY, linewidth=0.5, label="shuffled labels"
    )
    limit, observed = result["null_95th"], result["observed"]
    axes.axvline(limit, color=BLACK, linestyle="--", label=f"95th percentile: {limit:.3f}")
    axes.axvline(observed, color=VERMILION, linewidth=2.5, label=f"observed: {observed:.3f}")
    metric = METRICS[result["metric"]]
    axes.set(xlabel=metric[0].upper() + metric[1:], ylabel="Number of shuffles")
    axes.set_title(f"p = {result['p_value']:.2g}; {len(scores)} shuffles of the labels {how}")
    axes.locator_params(axis="y", integer=True)
