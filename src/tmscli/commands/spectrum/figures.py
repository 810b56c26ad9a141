"""The figures of ``spectrum``."""

import numpy as np
from matplotlib.figure import Figure

from tmscli.commands.spectrum.result import stored
from tmscli.plots.kinds import kind
from tmscli.plots.style import COLOURS, GREY, LIGHT_GREY
from tmscli.tables.table import Table

COLUMNS = ("spatial", "frequency_hz", "power_uv2_hz", "aperiodic_uv2_hz", "snr_db")


@kind("spectrum", "Spectrum and signal-to-noise ratio", "spectrum", COLUMNS, size=(9, 4.2))
def spectrum(figure: Figure, table: Table) -> None:
    result = stored(table)
    power, snr = figure.subplots(1, 2)
    for index, row in enumerate(result["filters"]):
        rows, colour = table.take(table["spatial"] == row["spatial"]), COLOURS[index % len(COLOURS)]
        peak = f": {row['peak_snr_db']:.1f} dB at {row['peak_hz']:.1f} Hz" if row["peak_hz"] else ""
        power.loglog(rows["frequency_hz"], rows["power_uv2_hz"], color=colour)
        power.loglog(
            rows["frequency_hz"], rows["aperiodic_uv2_hz"], "--", color=colour, linewidth=1
        )
        snr.plot(
            rows["frequency_hz"], rows["snr_db"], color=colour, label=f" {row['spatial']}{peak}"
        )
        if row["peak_hz"]:
            snr.plot(row["peak_hz"], row["peak_snr_db"], "o", color=colour, markersize=4)
    power.plot([], [], "--", color=GREY, linewidth=1, label=f"aperiodic part ({result['method']})")
    snr.axhline(0, color=GREY, linewidth=0.8)
    snr.axhline(result["min_snr_db"], color=GREY, linestyle=":", label=" inclusion threshold")
    for axes, label in ((power, "Power (µV²/Hz)"), (snr, "Power over the aperiodic part (dB)")):
        axes.axvspan(*result["band_hz"], color=LIGHT_GREY, alpha=0.5, linewidth=0)
        axes.set(xlabel="Frequency (Hz)", ylabel=label)
        axes.legend()


def _has_slips(table: Table) -> bool:
    return any(row["stable_s"] for row in stored(table)["filters"])


@kind("phase-slips", "Time between phase slips", "spectrum", when=_has_slips)
def phase_slips(figure: Figure, table: Table) -> None:
    rows = [row for row in stored(table)["filters"] if row["stable_s"]]
    every = np.concatenate([row["stable_s"] for row in rows])
    edges = np.geomspace(every.min() / 1.1, every.max() * 1.1, 25).tolist()
    axes = figure.subplots()
    for index, row in enumerate(rows):
        colour, median = COLOURS[index % len(COLOURS)], row["median_stable_s"]
        label = f" {row['spatial']}: median {median:.2f} s"
        axes.hist(row["stable_s"], edges, histtype="step", color=colour, linewidth=1.5, label=label)
        axes.axvline(median or 0, color=colour, linestyle="--", linewidth=1)
    axes.set(xscale="log", xlabel="Length of a stable period (s)", ylabel="Periods")
    figure.legend(loc="outside lower center", ncols=min(3, len(rows)))
