"""The result of ``spatial-filter``: as it is stored, in words, and as ``group`` reads it."""

from collections.abc import Iterator
from typing import TypedDict, cast

from tmscli.arrays import Json, Numbers
from tmscli.commands.shared.readings import Reading, numbers, pair_readings
from tmscli.commands.shared.summary import Lines, format_number
from tmscli.errors import listing
from tmscli.tables.table import Table


class SnrMap(TypedDict):
    """The band's power over its aperiodic power, at each dipole."""

    band_hz: Numbers
    band_snr_db: Numbers
    positions_mm: Numbers


class SpatialFilterResult(TypedDict, total=False):
    """Which keys it has depends on the method, and on whether there was a recording."""

    method: str
    n_channels: int
    compared: list[Json]
    band_hz: Numbers
    flank_snr_db: float | None
    sensitivity: Json
    sensitivity_correlations: Numbers
    spatial: str
    region_mm: Numbers | None
    n_dipoles: int
    n_components: int
    guide_correlation: float | None
    component_snr_db: Numbers
    n_filters: int
    snr_map: SnrMap


def stored(table: Table) -> SpatialFilterResult:
    return cast(SpatialFilterResult, table.results["spatial-filter"])


def summarize(result: SpatialFilterResult) -> Lines:
    lines = [
        ("filter", f"{result.get('spatial', result['method'])}, {result['n_channels']} channels")
    ]
    if "n_dipoles" in result:
        place = f" around {listing(result['region_mm'])} mm" if result["region_mm"] else ""
        lines.append(("region", f"{result['n_dipoles']} dipoles{place}"))
    if "n_components" in result:
        r = format_number(result["guide_correlation"], ".2f")
        lines.append(("components", f"{result['n_components']}, r {r} with --spatial in the band"))
    if "n_filters" in result:
        lines.append(("averaged", f"{result['n_filters']} filters"))
    if "band_hz" in result:
        low, high = result["band_hz"]
        snr = format_number(result["flank_snr_db"], ".1f")
        lines.append(("SNR", f"{snr} dB in {low:g}-{high:g} Hz over its flanks, on this recording"))
    if "snr_map" in result:
        snr_db, places = result["snr_map"]["band_snr_db"], result["snr_map"]["positions_mm"]
        best = max(range(len(snr_db)), key=lambda place: snr_db[place])
        where = listing(round(mm) for mm in places[best])
        lines.append(
            ("SNR map", f"{min(snr_db):.1f} to {snr_db[best]:.1f} dB, highest at {where} mm")
        )
    for row in result["compared"]:
        r = format_number(row.get("sensitivity_correlation"), ".2f")
        snr = format_number(row.get("flank_snr_db"), ".1f")
        lines.append((row["spatial"], f"sensitivity r {r}; SNR {snr} dB"))
    return lines


def readings(table: Table, source: str) -> Iterator[Reading]:
    result = stored(table)
    if values := numbers(result, ["flank_snr_db"]):
        yield Reading("spatial-filter", values, ["flank_snr_db"])
    names, measure = (
        ["own", *(row["spatial"] for row in result["compared"])],
        "sensitivity_correlation",
    )
    yield from pair_readings(measure, names, result.get("sensitivity_correlations"), [measure])
