"""The figures of ``spectrum``."""

import numpy as np

from tmscli.arrays import Json
from tmscli.commands.spectrum.result import stored
from tmscli.plots.drawing import GUIDE, SHADE, key
from tmscli.plots.kinds import kind
from tmscli.plots.lettering import short
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import COLOURS, GREY
from tmscli.tables.table import Table

COLUMNS = ("spatial", "frequency_hz", "power_uv2_hz", "aperiodic_uv2_hz", "snr_db")


@kind("spectrum", "Spectrum and signal-to-noise ratio", "spectrum", COLUMNS)
def spectrum(sheet: Sheet, table: Table) -> None:
    result, filters = stored(table), _filters(sheet, table)
    for run in sheet.series(list(map(_with_peak, filters))):
        power, snr = sheet.panels(2, (4.5, 3.7))
        for row, colour in zip(filters[run], COLOURS, strict=False):
            rows, label = table.take(table["spatial"] == row["spatial"]), f" {_with_peak(row)}"
            frequencies = rows["frequency_hz"]
            power.loglog(frequencies, rows["power_uv2_hz"], color=colour, label=label)
            power.loglog(frequencies, rows["aperiodic_uv2_hz"], "--", color=colour, linewidth=0.8)
            snr.plot(frequencies, rows["snr_db"], color=colour, label=label)
            if row["peak_hz"]:
                snr.plot(row["peak_hz"], row["peak_snr_db"], "o", color=colour)
        key(power, "aperiodic part", "--", color=GREY, linewidth=0.8)
        snr.axhline(0, **GUIDE)
        snr.axhline(result["min_snr_db"], color=GREY, linestyle=":", label="inclusion threshold")
        for axes, name in ((power, "Power (µV²/Hz)"), (snr, "Power over the aperiodic part (dB)")):
            axes.axvspan(*result["band_hz"], **SHADE)
            axes.set(xlabel="Frequency (Hz)", ylabel=name)


def _filters(sheet: Sheet, table: Table) -> list[Json]:
    by_name = {row["spatial"]: dict(row) for row in stored(table)["filters"]}
    return [by_name[name] for name in sheet.in_order(by_name)]


def _with_peak(row: Json) -> str:
    peak = f": {row['peak_snr_db']:.1f} dB at {row['peak_hz']:.1f} Hz" if row["peak_hz"] else ""
    return short(row["spatial"]) + peak


def _has_slips(table: Table) -> bool:
    return any(row["stable_s"] for row in stored(table)["filters"])


@kind("phase-slips", "Time between phase slips", "spectrum", when=_has_slips)
def phase_slips(sheet: Sheet, table: Table) -> None:
    rows = [row for row in _filters(sheet, table) if row["stable_s"]]
    every = np.concatenate([row["stable_s"] for row in rows])
    edges = np.geomspace(every.min() / 1.1, every.max() * 1.1, 25).tolist()
    names = [f" {short(row['spatial'])}: median {row['median_stable_s']:.2f} s" for row in rows]
    for run in sheet.series(names):
        axes = sheet.axes()
        for row, name, colour in zip(rows[run], names[run], COLOURS, strict=False):
            axes.stairs(*np.histogram(row["stable_s"], edges), color=colour, lw=1.3, label=name)
            axes.axvline(row["median_stable_s"], color=colour, linestyle="--", linewidth=1)
        axes.set(xscale="log", xlabel="Length of a stable period (s)", ylabel="Number of periods")
        axes.locator_params(axis="y", integer=True)
