"""Frequency bands: their names, and what is left of them at a given sampling rate."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from tmscli.errors import TmscliError, listing, warn

if TYPE_CHECKING:  # --help lists the named bands, and must not wait for NumPy
    from tmscli.dsp.filters import Band

# The edges, in Hz, are those of Hussain & Quentin (2022).
NAMED_BANDS: dict[str, Band] = {
    "broadband": (4, 100),
    "theta": (4, 7),
    "alpha": (8, 12),
    "beta": (13, 35),
    "low_gamma": (36, 58),
    "high_gamma": (62, 100),
}
# Those of spectral features. They leave no gap, and end below most muscle activity.
SPECTRAL_BANDS: dict[str, Band] = {
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 30),
    "gamma": (30, 58),
}
POWER_COLUMN = re.compile(rf"power_(.+?)_({'|'.join(NAMED_BANDS)}|[^_]+)", re.IGNORECASE)
USABLE_SHARE_OF_NYQUIST = 0.95


def name_bands(
    bands: Iterable[Sequence[float]], usual: Mapping[str, Band] = NAMED_BANDS
) -> dict[str, Band]:
    """Each band under its usual name, or else under its edges: ``alpha``, ``8-13hz``."""
    names = {edges: name for name, edges in (*NAMED_BANDS.items(), *usual.items())}
    named: dict[str, Band] = {}
    for low, high in dict.fromkeys(map(tuple, bands)):
        name = names.get((low, high))
        named[name if name and name not in named else f"{low:g}-{high:g}hz"] = low, high
    return named


def below_nyquist(bands: Mapping[str, Band], sfreq: float) -> dict[str, Band]:
    """Cut or drop, with a warning, the bands that reach half the sampling rate."""
    nyquist, top = sfreq / 2, USABLE_SHARE_OF_NYQUIST * sfreq / 2
    high = [name for name, band in bands.items() if band[1] >= nyquist]
    dropped = [name for name in high if bands[name][0] >= top]
    limit = f"sampled at {sfreq:g} Hz, the EEG holds nothing from {nyquist:g} Hz up"
    if len(dropped) == len(bands):
        raise TmscliError(f"{limit}, so it has no {listing(bands)} band; choose a lower --band")
    if dropped:
        warn(f"{limit}: dropped {listing(dropped)}")
    if cut := [name for name in high if name not in dropped]:
        warn(f"{limit}: cut {listing(cut)} at {top:g} Hz")
    return {
        name: (band[0], top) if name in cut else band
        for name, band in bands.items()
        if name not in dropped
    }


def sufficient_rate(sfreq: float, top_hz: float) -> float:
    """A whole fraction of ``sfreq`` that leaves ``top_hz`` clear of the anti-alias filter."""
    target: int = 125 * 2 ** max(0, math.ceil(math.log2(3 * top_hz / 125)))
    return sfreq / max(1, math.floor(sfreq / target))
