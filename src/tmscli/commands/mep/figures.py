"""The figures of ``mep``."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from tmscli.arrays import Floats
from tmscli.commands.mep.muscles import recording_is_there, reread_muscle
from tmscli.commands.mep.result import stored
from tmscli.commands.shared.figure_parts import MEP_SIZE
from tmscli.emg.labels import moving_median
from tmscli.plots.drawing import SHADE, key
from tmscli.plots.kinds import kind
from tmscli.plots.lettering import short
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import BLACK, BLUE, GREY, VERMILION
from tmscli.tables.table import Table

AFTER_WINDOW_S = 0.03


@kind("sweeps", "EMG sweeps", "mep", ("run", "onset_s"), recording_is_there)
def sweeps(sheet: Sheet, table: Table) -> None:
    result = stored(table)
    until_s = result["window_s"][1] + AFTER_WINDOW_S
    muscle = reread_muscle(table, until_s)
    cleaned = muscle.meps.sweeps if muscle.meps.silent else muscle.meps.sweeps.until(until_s)
    uv, kept = cleaned.uv, table.kept()[muscle.faults == ""]
    before, after = sheet.panels(2, (4.5, 3.7), least=(15, 11))
    panels = (before, result["baseline_s"]), (after, (-0.01, cleaned.times_s[-1]))
    for axes, span in panels:
        shown = cleaned.columns(span)
        times_ms = 1000 * cleaned.times_s[shown]
        _draw_lines(axes, times_ms, uv[kept, shown], BLUE, 3)
        _draw_lines(axes, times_ms, uv[~kept, shown], VERMILION, 3 if axes is after else 2)
        axes.set(xlabel="Time from the pulse (ms)", xlim=times_ms[[0, -1]])
    if kept.any():
        mean = uv[kept].mean(axis=0)
        after.plot(1000 * cleaned.times_s, mean, color=BLACK, zorder=4, label="mean of kept")
    # The stimulus artefact may be far larger than the MEPs, and must not set the scale.
    top = 1.1 * np.abs(cleaned.within(result["window_s"])).max()
    after.axvspan(*np.multiply(result["window_s"], 1000), **SHADE, label="window")
    after.set(title="Response", ylim=(-top, top))
    before.set(title="Baseline")
    for axes in (before, after):
        axes.set_ylabel(f"EMG of {short(result['muscle'])} (µV)")
        key(axes, f"kept ({table.kept().sum()})", color=BLUE)
        key(axes, f"rejected ({(~table.kept()).sum()})", color=VERMILION)


def _draw_lines(axes: Axes, times_ms: Floats, uv: Floats, colour: str, layer: int) -> None:
    lines = list(np.stack(np.broadcast_arrays(times_ms, uv), axis=-1))
    alpha = float(np.clip(4 / np.sqrt(len(uv) + 1), 0.1, 0.8))
    axes.add_collection(
        LineCollection(
            lines, colors=colour, linewidths=0.6, alpha=alpha, zorder=layer, rasterized=True
        )
    )
    axes.autoscale_view()


@kind("mep-size", "MEP size over time", "mep", ("trial", "mep_uv"))
def mep_size(sheet: Sheet, table: Table) -> None:
    trial, size, kept = table.numbers("trial"), table.numbers("mep_uv"), table.kept()
    axes = sheet.axes((8, 3.7))
    axes.plot(trial[kept], size[kept], ".", color=BLUE, label=f"kept ({kept.sum()})")
    drawn = kept.copy()
    for reason, marker in zip(stored(table)["rejected"], cycle("x+1234|_"), strict=False):
        rows = table["reason"] == reason if "reason" in table else ~kept
        drawn |= rows
        label = f" {short(reason)} ({rows.sum()})"
        axes.plot(trial[rows], size[rows], marker, color=VERMILION, label=label)
    if not drawn.all():
        later = f"rejected later ({(~drawn).sum()})"
        axes.plot(trial[~drawn], size[~drawn], "x", color=GREY, label=later)
    rows = table.in_time_order(np.flatnonzero(kept & ~np.isnan(size)))
    if len(rows) >= 30:
        width = max(len(rows) // 10, 11)
        trend = moving_median(size[rows], width)
        axes.plot(trial[rows], trend, color=BLACK, label=f"median of {width} trials")
    label_sizes(axes, size)


def label_sizes(axes: Axes, sizes: Floats) -> None:
    """Set up axes of MEP size by trial: logarithmic, unless some sizes are zero."""
    known = sizes[~np.isnan(sizes)]
    scale = "log" if known.size and known.min() > 0 else "linear"
    axes.set(xlabel="Trial", ylabel=MEP_SIZE, yscale=scale)
    axes.locator_params(axis="x", integer=True)
