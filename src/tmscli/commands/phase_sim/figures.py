"""The results of ``phase-sim``."""

from typing import cast

import numpy as np
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from tmscli.commands.phase_sim.result import stored
from tmscli.phase.scoring import Accuracy, MethodScores
from tmscli.plots.drawing import GUIDE, SHADE, draw_band
from tmscli.plots.kinds import kind
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import GREY, series_style
from tmscli.tables.table import Table

RESULT = "phase-sim"


def _methods(table: Table) -> dict[str, MethodScores]:
    result = stored(table)
    return result.get("methods") or {result["method"]: result}


def _ordered(sheet: Sheet, table: Table) -> dict[str, MethodScores]:
    methods = _methods(table)
    return {name: methods[name] for name in sheet.in_order(methods)}


@kind("error-rose", "Phase error", result=RESULT)
def error_rose(sheet: Sheet, table: Table) -> None:
    """The share of errors in each 15°, for all estimates, gated ones and pulses."""
    methods = _ordered(sheet, table)
    target_deg = stored(table)["firing"]["target_deg"]
    panels: dict[str, dict[str, Accuracy]] = {
        "All estimates": dict(methods),
        "Gated estimates": {name: scores["gated"] for name, scores in methods.items()},
        f"Pulses at {target_deg:g}°": {name: scores["fired"] for name, scores in methods.items()},
    }
    captions = 1.25 * len(methods)  # in ems
    size, least = (3.2, 3.2 + captions * sheet.em), (21, 17 + captions)
    grid = sheet.panels(3, size, least=least, projection="polar")
    for axes, (title, scores) in zip(grid, panels.items(), strict=True):
        _draw_rose(cast(PolarAxes, axes), scores)
        axes.set_title(title)


def _draw_rose(axes: PolarAxes, scores: dict[str, Accuracy]) -> None:
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_thetagrids([0, 45, 90, 180, 270, 315], ["0°", "45°", "90°", "180°", "−90°", "−45°"])
    axes.set_rlabel_position(160)
    axes.tick_params(axis="x", pad=0.4 * float(axes.title.get_fontsize()))
    axes.tick_params(
        axis="y", labelsize=max(6, 0.8 * float(axes.title.get_fontsize())), labelcolor=GREY
    )
    axes.yaxis.set_major_formatter("{x:g} %")
    axes.axvspan(-np.pi / 4, np.pi / 4, **SHADE)
    for index, (name, method) in enumerate(scores.items()):
        share = 100 * np.array(method["error_counts"]) / max(1, method["n"])
        edges = np.linspace(-np.pi, np.pi, len(share) + 1)
        centres = (edges[1:] + edges[:-1]) / 2
        if len(scores) == 1:
            axes.bar(centres, share, edges[1] - edges[0], edgecolor="white", lw=0.5, zorder=2)
        else:
            closed = np.r_[: len(share), 0]
            axes.plot(centres[closed], share[closed], color=f"C{index}", label=name)
    top = max(1.0, axes.get_ylim()[1])
    rings = np.asarray(MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, top))
    axes.set(yticks=rings[(rings > 0) & (rings < 0.8 * top)], ylim=(0, top))
    axes.set_xlabel("\n".join(f"{name}: {_caption(method)}" for name, method in scores.items()))


def _caption(scores: Accuracy) -> str:
    if not scores["n"]:
        return "none"
    return f"{scores['within_45_pct']:.0f} % in ±45°, SD {scores['circular_sd_deg']:.0f}°"


def _has_average(table: Table) -> bool:
    return any(method["fired"]["average"] for method in _methods(table).values())


@kind("locked-average", "Trigger-locked average", result=RESULT, when=_has_average)
def locked_average(sheet: Sheet, table: Table) -> None:
    """The spatially filtered signal around the pulses that would have been fired."""
    axes = sheet.axes()
    axes.axhline(0, **GUIDE)
    axes.axvline(0, **GUIDE)
    for index, (name, method) in enumerate(_ordered(sheet, table).items()):
        if average := method["fired"]["average"]:
            time_ms, label = 1000 * np.array(average["time_s"]), f"{name}, {average['n']} pulses"
            draw_band(
                axes, time_ms, average["mean_uv"], average["sem_uv"], label, color=f"C{index}"
            )
    target_deg = stored(table)["firing"]["target_deg"]
    axes.set(
        xlabel=f"Time from a pulse aimed at {target_deg:g}° (ms)", ylabel="EEG, mean ± SEM (µV)"
    )
    axes.margins(x=0)


@kind("reliability", "Stated and observed accuracy", result=RESULT)
def reliability(sheet: Sheet, table: Table) -> None:
    """Whether the stated probabilities hold, in each fifth of them."""
    axes = sheet.axes((4.6, 4))
    axes.plot([25, 100], [25, 100], **GUIDE, label="as stated")
    for index, (name, method) in enumerate(_ordered(sheet, table).items()):
        fifths = method["confidence_quintiles"]
        stated, observed = (
            [part[key] for part in fifths] for key in ("stated_pct", "observed_pct")
        )
        axes.plot(stated, observed, **series_style(index), label=name)
    axes.set(xlabel="Stated chance of ±45° (%)", ylabel="Observed within ±45° (%)")
