"""The null of a permutation test."""

import numpy as np
from matplotlib.figure import Figure

from tmscli.commands.permtest.result import METRICS, stored
from tmscli.plots.kinds import kind
from tmscli.plots.style import BLACK, GREY, LIGHT_GREY, VERMILION
from tmscli.tables.table import Table


def _is_whole(table: Table) -> bool:
    return stored(table)["p_value"] is not None


@kind("null", "Permutation test", "permtest", when=_is_whole)
def null(figure: Figure, table: Table) -> None:
    result, axes = stored(table), figure.subplots()
    scores, block = result["null"], result["block_trials"]
    how = f"within blocks of {block} trials" if block else "freely"
    bins = int(np.clip(np.sqrt(len(scores)), 5, 40))
    axes.hist(scores, bins, color=LIGHT_GREY, edgecolor=GREY, linewidth=0.5, label="null")
    limit, observed = result["null_95th"], result["observed"]
    axes.axvline(limit, color=BLACK, linestyle="--", label=f"95th percentile: {limit:.3f}")
    axes.axvline(observed, color=VERMILION, linewidth=2.5, label=f"observed: {observed:.3f}")
    metric = METRICS[result["metric"]]
    axes.set(xlabel=metric[0].upper() + metric[1:], ylabel="Permutations")
    axes.set_title(f"p = {result['p_value']:.2g}; {len(scores)} shuffles of the labels {how}")
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    figure.legend(loc="outside lower center", ncols=3)
