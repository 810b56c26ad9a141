"""The result of ``spectrum``: as it is stored, in words, and as ``group`` reads it."""

from collections.abc import Iterator
from itertools import combinations
from typing import TypedDict, cast

from tmscli.arrays import Numbers
from tmscli.commands.shared.readings import Reading, numbers, pair_readings
from tmscli.commands.shared.summary import Lines, format_number
from tmscli.tables.table import Table


class Peak(TypedDict):
    """One filter's rhythm."""

    spatial: str
    peak_hz: float | None
    peak_snr_db: float | None
    band_snr_db: float
    included: bool
    median_stable_s: float | None


class FilterSpectrum(Peak):
    stable_s: Numbers


class Agreement(TypedDict, total=False):
    phase_correlation: Numbers
    phase_locking: Numbers


class SpectrumResult(Peak, Agreement):
    """Its ``Peak`` is the first filter's."""

    band_hz: Numbers
    method: str
    min_snr_db: float
    duration_s: float
    filters: list[FilterSpectrum]


def stored(table: Table) -> SpectrumResult:
    return cast(SpectrumResult, table.results["spectrum"])


def summarize(result: SpectrumResult) -> Lines:
    low, high = result["band_hz"]
    how = "IRASA" if result["method"] == "irasa" else "a 1/f fit"
    lines = [("band", f"{low:g}-{high:g} Hz in {result['duration_s']:.0f} s, against {how}")]
    for row in result["filters"]:
        verdict = f"{'meets' if row['included'] else 'below'} {result['min_snr_db']:g} dB"
        peak = row["peak_hz"] and f"peak {row['peak_snr_db']:.1f} dB at {row['peak_hz']:.1f} Hz"
        lines += [
            (row["spatial"], f"{peak} ({verdict})" if peak else "no peak in the band"),
            (
                "",
                f"band {format_number(row['band_snr_db'], '.1f')} dB; "
                f"median {format_number(row['median_stable_s'], '.2f')} s between phase slips",
            ),
        ]
    names = [row["spatial"] for row in result["filters"]]
    for a, b in combinations(range(len(result.get("phase_locking", ()))), 2):
        r = format_number(result["phase_correlation"][a][b], ".2f")
        locking = format_number(result["phase_locking"][a][b], ".2f")
        lines.append(("phases", f"{names[a]} and {names[b]}: r {r}, locking {locking}"))
    return lines


def readings(table: Table, source: str) -> Iterator[Reading]:
    result = stored(table)
    names = [row["spatial"] for row in result["filters"]]
    for name, row in zip(names, result["filters"], strict=True):
        values = numbers(row, ["peak_hz", "peak_snr_db", "band_snr_db", "median_stable_s"])
        reading = Reading("spectrum", values, ["band_snr_db", "median_stable_s"], (name,))
        if all(column in table for column in ("spatial", "frequency_hz", "snr_db")):
            rows = table["spatial"] == name
            reading.extras["spectrum"] = table["frequency_hz"][rows], table["snr_db"][rows]
        yield reading
    for measure in ("phase_correlation", "phase_locking"):
        yield from pair_readings(measure, names, result.get(measure), [])
