"""The figure of ``iocurve``."""

import numpy as np
from matplotlib.axes import Axes

from tmscli.arrays import Json
from tmscli.commands.iocurve.result import stored
from tmscli.commands.shared.figure_parts import MEP_SIZE, curve_panels, plain_name
from tmscli.emg.logistic import Logistic
from tmscli.plots.drawing import key
from tmscli.plots.kinds import kind
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import GREY
from tmscli.tables.table import Table


@kind("iocurve", "Recruitment curves: medians and quartiles", "iocurve")
def iocurve(sheet: Sheet, table: Table) -> None:
    result = stored(table)
    labels = plain_name(result["intensity"]), MEP_SIZE
    for axes, curves in curve_panels(sheet, result["curves"], result["by"], _with_status, labels):
        for number, (curve, style) in enumerate(curves):
            _draw_curve(axes, curve, style, dodge=0.012 * (number - (len(curves) - 1) / 2))
        if len(result["curves"]) == 1 and curve["intensity_20"] is not None:
            at, size = curve["intensity_20"], 0.2 * curve["plateau_uv"]
            axes.plot([at, at], [0, size], ":", c=GREY, label=f"20 % of the plateau: {at:.1f}")
        axes.set_ylim(0, None)


def _with_status(name: str, curve: Json) -> str:
    return (name or "MEPs") + ("" if curve["status"] == "ok" else f" ({curve['status']})")


def _draw_curve(axes: Axes, curve: Json, style: Json, dodge: float) -> None:
    """``dodge`` moves the points aside by a share of the range, so that all bars show."""
    x, medians = np.array(curve["intensities"]), np.array(curve["medians_uv"])
    at = x + dodge * np.ptp(x)
    axes.vlines(at, *np.transpose(curve["quartiles_uv"]), color=style["color"], linewidth=0.8)
    axes.plot(at, medians, linestyle="", **style)
    fitted = curve.get("fitted_uv")
    if fitted is None and curve["midpoint"] is not None:
        fit = Logistic(*np.array([[curve[name]] for name in ("midpoint", "slope", "plateau_uv")]))
        fitted = fit(np.linspace(x[0], x[-1], 200))[0]
    if fitted is not None:
        line = "-" if curve["status"] == "ok" else "--"
        axes.plot(np.linspace(x[0], x[-1], len(fitted)), fitted, line, color=style["color"])
        if curve["status"] != "ok":
            key(axes, "flagged fit", line, color=GREY)
