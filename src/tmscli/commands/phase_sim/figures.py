"""The results of ``phase-sim``."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from tmscli.commands.phase_sim.result import stored
from tmscli.phase.scoring import Accuracy, MethodScores
from tmscli.plots.kinds import kind
from tmscli.plots.style import GREY, LIGHT_GREY
from tmscli.tables.table import Table

RESULT = "phase-sim"


def _methods(table: Table) -> dict[str, MethodScores]:
    result = stored(table)
    return result.get("methods") or {result["method"]: result}


@kind("error-rose", "Phase error", result=RESULT, size=(9, 3.9))
def error_rose(figure: Figure, table: Table) -> None:
    """The share of errors in each 15°, for all estimates, gated ones and pulses."""
    methods = _methods(table)
    target_deg = stored(table)["firing"]["target_deg"]
    panels: dict[str, dict[str, Accuracy]] = {
        "all estimates": dict(methods),
        "gated": {name: scores["gated"] for name, scores in methods.items()},
        f"pulses at {target_deg:g}°": {name: scores["fired"] for name, scores in methods.items()},
    }
    grid = figure.subplots(1, 3, subplot_kw={"projection": "polar"}, gridspec_kw={"wspace": 0.1})
    for axes, (title, scores) in zip(grid, panels.items(), strict=True):
        _draw_rose(axes, scores)
        axes.set_title(title)
    if len(methods) > 1:
        figure.set_figheight(figure.get_figheight() + 0.17 * len(methods))


def _draw_rose(axes: PolarAxes, scores: dict[str, Accuracy]) -> None:
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_thetagrids([0, 45, 90, 180, 270, 315], ["0°", "45°", "90°", "180°", "−90°", "−45°"])
    axes.set_rlabel_position(135)
    axes.tick_params(axis="y", labelsize="x-small", labelcolor=GREY)
    axes.yaxis.set_major_formatter("{x:g} %")
    axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10], prune="lower"))
    axes.axvspan(-np.pi / 4, np.pi / 4, color=LIGHT_GREY, alpha=0.5, linewidth=0)
    for index, (name, method) in enumerate(scores.items()):
        share = 100 * np.array(method["error_counts"]) / max(1, method["n"])
        edges = np.linspace(-np.pi, np.pi, len(share) + 1)
        centres, label = (edges[1:] + edges[:-1]) / 2, f"{name}: {_caption(method)}"
        if len(scores) == 1:
            axes.bar(centres, share, edges[1] - edges[0], edgecolor="white", label=label, zorder=2)
        else:
            closed = np.r_[: len(share), 0]
            axes.plot(centres[closed], share[closed], color=f"C{index}", label=label)
    axes.set_ylim(0, max(1.0, axes.get_ylim()[1]))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), handlelength=1)


def _caption(scores: Accuracy) -> str:
    if not scores["n"]:
        return "none"
    return f"{scores['within_45_pct']:.0f} % in ±45°, SD {scores['circular_sd_deg']:.0f}°"


def _has_average(table: Table) -> bool:
    return any(method["fired"]["average"] for method in _methods(table).values())


@kind("locked-average", "Trigger-locked average", result=RESULT, when=_has_average)
def locked_average(figure: Figure, table: Table) -> None:
    """The spatially filtered signal around the pulses that would have been fired."""
    axes = figure.subplots()
    axes.axhline(0, color=LIGHT_GREY, linewidth=0.8)
    axes.axvline(0, color=GREY, linewidth=0.8)
    for index, (name, method) in enumerate(_methods(table).items()):
        if average := method["fired"]["average"]:
            time_ms, colour = 1000 * np.array(average["time_s"]), f"C{index}"
            mean, sem = np.array(average["mean_uv"]), np.array(average["sem_uv"])
            axes.fill_between(time_ms, mean - sem, mean + sem, color=colour, alpha=0.2, linewidth=0)
            axes.plot(time_ms, mean, color=colour, label=f"{name}, {average['n']} pulses")
    target_deg = stored(table)["firing"]["target_deg"]
    axes.set(xlabel=f"Time from a pulse aimed at {target_deg:g}° (ms)", ylabel="Mean ± SEM (µV)")
    axes.margins(x=0)
    axes.legend(loc="upper left")


@kind("reliability", "Stated and observed accuracy", result=RESULT, size=(4.6, 4.6))
def reliability(figure: Figure, table: Table) -> None:
    """Whether the stated probabilities hold, in each fifth of them."""
    axes = figure.subplots()
    axes.plot([25, 100], [25, 100], color=LIGHT_GREY)
    for name, method in _methods(table).items():
        fifths = method["confidence_quintiles"]
        stated, observed = (
            [part[key] for part in fifths] for key in ("stated_pct", "observed_pct")
        )
        axes.plot(stated, observed, marker="o", label=name)
    axes.set(xlabel="Stated: within ±45° (%)", ylabel="Observed (%)", aspect="equal")
    axes.legend(loc="upper left")
