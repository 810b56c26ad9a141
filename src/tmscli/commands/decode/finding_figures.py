"""The figures of ``decode --method bayes``: its drivers, and what triggering and trials buy."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from tmscli.commands.decode.result import LINKS, more_trials_text, stored
from tmscli.decoding.drivers import PLACE_RADIUS_DEG, Driver
from tmscli.eeg import montage
from tmscli.plots.drawing import key
from tmscli.plots.kinds import kind
from tmscli.plots.lettering import short
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import BLACK, BLUE, GREY, VERMILION
from tmscli.plots.topography import draw_head
from tmscli.tables.table import Table

COLOURS = {1: VERMILION, -1: BLUE, None: GREY}  # by direction


@kind("drivers", "What predicts the MEP", "decode", when=lambda table: "link" in stored(table))
def drivers(sheet: Sheet, table: Table) -> None:
    result = stored(table)
    found = result["drivers"]
    placed = [d for d in found if d["band"] and montage.has_position(d["place"] or "")]
    sheet.title = f"Link between EEG and MEPs: {LINKS[result['link']]}"
    names = [short(driver["text"]) for driver in found]
    runs = sheet.split(names, "y") if found else []
    has_head = bool(placed or not found)
    panels = sheet.panels(has_head + len(runs), (4.4, 3.4), y_names=names[runs[0]] if runs else ())
    if has_head:
        _draw_places(panels.pop(0), placed)
    for axes, run in zip(panels, runs, strict=True):
        shown = found[run]
        spare = max(0.7, (5 - len(shown)) / 2)  # so that a lone bar is no block
        colours = [COLOURS[driver["direction"]] for driver in shown]
        axes.barh(
            range(len(shown)), [driver["probability"] for driver in shown], 0.5, color=colours
        )
        axes.set(xlabel="Probability", xlim=(0, 1), ylim=(len(shown) - 1 + spare, -spare))
        sheet.name_ticks(axes.yaxis, names[run])


def _draw_places(axes: Axes, placed: list[Driver]) -> None:
    """A disc as wide as a driver's place is uncertain, and as strong as the driver is likely."""
    outline = draw_head(axes)
    if not placed:
        axes.text(0, 0, "No band or place\nstands out", ha="center", va="center")
    for place in dict.fromkeys(str(driver["place"]) for driver in placed):
        strongest = next(driver for driver in placed if driver["place"] == place)
        x, y = montage.flatten(montage.positions([place]))[0]
        colour, strength = COLOURS[strongest["direction"]], 0.7 * strongest["probability"]
        disc = Circle((x, y), PLACE_RADIUS_DEG / 90, color=colour, alpha=strength, linewidth=0)
        axes.add_patch(disc).set_clip_path(outline)
        axes.text(x, y, place, ha="center", va="center")
        if direction := strongest["direction"]:
            more = "more" if direction == 1 else "less"
            key(axes, f"{more} power", "o", color=colour)


@kind("gain", "Expected gain from triggering", "decode", when=lambda table: "gain" in stored(table))
def gain(sheet: Sheet, table: Table) -> None:
    curve, axes = stored(table)["gain"], sheet.axes()
    bounds = curve["low_pct"], curve["high_pct"]
    axes.fill_between(
        curve["open_pct"], *bounds, color=BLUE, alpha=0.2, lw=0, label="95 % interval"
    )
    axes.plot(curve["open_pct"], curve["gain_pct"], "o-", color=BLUE, label="held-out trials")
    axes.axhline(0, color=BLACK, linestyle="--", label="no link")
    axes.set_xlim(0, 100)
    axes.set(
        xlabel="Time that the gate is open (%)", ylabel="Gain in MEP size over random pulses (%)"
    )


@kind("learning-curve", "Learning curve", "decode", when=lambda t: "link" in stored(t))
def learning_curve(sheet: Sheet, table: Table) -> None:
    result, axes = stored(table), sheet.axes()
    counts, aucs = result["learning_curve"]["n_trials"], result["learning_curve"]["auc"]
    axes.plot(counts, aucs, "o-", color=BLUE, label="held-out trials")
    low, high = np.array(result["auc_interval"])
    axes.vlines(counts[-1], low, high, BLUE, linewidth=1)
    key(axes, "95 % interval", "|", color=BLUE, markersize=9)
    axes.axhline(0.5, color=BLACK, linestyle="--", label="chance")
    axes.set(xlabel="Number of training trials", ylabel="AUC", xlim=(0, 1.1 * counts[-1]))
    axes.set_title(f"More trials {more_trials_text(result)}")
