"""The figures of ``decode --method bayes``: its drivers, and what triggering and trials buy."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from tmscli.commands.decode.result import LINKS, more_trials_text, stored
from tmscli.decoding.drivers import PLACE_RADIUS_DEG, Driver
from tmscli.eeg import montage
from tmscli.plots.drawing import short
from tmscli.plots.kinds import kind
from tmscli.plots.style import BLACK, BLUE, GREY, VERMILION
from tmscli.plots.topography import draw_head
from tmscli.tables.table import Table

COLOURS = {1: VERMILION, -1: BLUE, None: GREY}  # by direction


@kind("drivers", "What predicts the MEP", "decode", when=lambda table: "link" in stored(table))
def drivers(figure: Figure, table: Table) -> None:
    result = stored(table)
    found = result["drivers"]
    placed = [d for d in found if d["band"] and montage.has_position(d["place"] or "")]
    figure.suptitle(f"Link: {LINKS[result['link']]}")
    figure.set_size_inches(9 if placed else 6.4, 4.2)
    if placed or not found:
        _draw_places(figure.add_subplot(1, 1 + bool(found), 1), placed)
    if found:
        axes, rows = figure.add_subplot(1, 1 + bool(placed), 1 + bool(placed)), range(len(found))
        colours = [COLOURS[driver["direction"]] for driver in found]
        axes.barh(rows, [driver["probability"] for driver in found], 0.35, color=colours)
        for row, driver in enumerate(found):
            axes.text(0.01, row - 0.22, short(driver["text"], 50), va="bottom")
        axes.set(xlabel="Probability", xlim=(0, 1), yticks=[], ylim=(max(rows[-1], 3) + 0.5, -0.7))


def _draw_places(axes: Axes, placed: list[Driver]) -> None:
    """A disc as wide as a driver's place is uncertain, and as strong as the driver is likely."""
    draw_head(axes)
    for place in dict.fromkeys(str(driver["place"]) for driver in placed):
        here = [driver for driver in placed if driver["place"] == place]
        x, y = montage.flatten(montage.positions([place]))[0]
        colour, strength = COLOURS[here[0]["direction"]], 0.7 * here[0]["probability"]
        axes.add_patch(Circle((x, y), PLACE_RADIUS_DEG / 90, color=colour, alpha=strength, lw=0))
        bands = [f"{'+' if driver['direction'] == 1 else '−'} {driver['band']}" for driver in here]
        axes.text(x, y, "\n".join([place, *bands]), ha="center", va="center", size="small")


@kind("gain", "What triggering would buy", "decode", when=lambda table: "gain" in stored(table))
def gain(figure: Figure, table: Table) -> None:
    curve, axes = stored(table)["gain"], figure.subplots()
    bounds = curve["low_pct"], curve["high_pct"]
    axes.fill_between(curve["open_pct"], *bounds, color=BLUE, alpha=0.2, label="95 % interval")
    axes.plot(curve["open_pct"], curve["gain_pct"], "o-", color=BLUE, label="held-out trials")
    axes.axhline(0, color=BLACK, linestyle="--", label="no link")
    axes.set(xlabel="Time that the gate is open (%)", ylabel="MEP size over random pulses (%)")
    axes.legend()


@kind("learning-curve", "AUC by training trials", "decode", when=lambda t: "link" in stored(t))
def learning_curve(figure: Figure, table: Table) -> None:
    result, axes = stored(table), figure.subplots()
    counts, aucs = result["learning_curve"]["n_trials"], result["learning_curve"]["auc"]
    axes.plot(counts, aucs, "o-", color=BLUE, label="held-out trials")
    low, high = np.array(result["auc_interval"])
    axes.vlines(counts[-1], low, high, BLUE, label="95 % interval")
    axes.axhline(0.5, color=BLACK, linestyle="--", label="chance")
    axes.set(xlabel="Training trials", ylabel="AUC", xlim=(0, 1.1 * counts[-1]))
    axes.set_title(f"More trials {more_trials_text(result)}")
    figure.legend(loc="outside lower center", ncols=3)
