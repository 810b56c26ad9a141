"""The options of ``features``."""

import math
from collections.abc import Sequence
from typing import Any

import click

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Parsed, is_several, needs, option, without
from tmscli.commands.shared.reading_options import EXCLUDE, EegOptions
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import (
    INPUT_FILE,
    SECONDS,
    File,
    Many,
    Number,
    OptionalSpan,
    Spatial,
    Time,
    mains_frequency,
)
from tmscli.eeg.bands import NAMED_BANDS
from tmscli.errors import UsageError, listing

OF_CHANNELS = (
    needs("kind", "power", "spectral", "analytic"),
    without("spatial", "takes the place of the channels"),
)
NO_MODEL = without("model", "takes the place of --spatial and --band")


def _named_band(name: str) -> tuple[float, float]:
    if name not in NAMED_BANDS:
        raise UsageError(
            f"--band {name} is no band; give LO HI in Hz, or one of {listing(NAMED_BANDS)}"
        )
    return NAMED_BANDS[name]


def _spell_bands(given: Any) -> list[Any]:
    bands = given if is_several(given) else [given] * (given is not None)
    return [_named_band(band) if isinstance(band, str) else band for band in bands]


def _check_bands(bands: Any) -> Any:
    for low, high in bands:
        if not 0 < low < high < math.inf:
            raise UsageError(f"{low:g} {high:g} is no band; give 0 < LO < HI, in Hz")
    return bands


class FeaturesOptions(EegOptions, common.TableOutput):
    """Add features of the EEG before each pulse.

    Each window is cut before anything is done to it, so no later sample can reach a feature.
    Trials whose window is flat, incomplete or broken by a gap are rejected. What clean found is
    applied. Earlier features, and anything decoded from them, are replaced.

    \b
    Examples:
      tmscli mep sub-01.vhdr --emg FDI | tmscli label | tmscli features -o power.parquet
      tmscli features trials.parquet --kind spectral | tmscli decode | tmscli show
      tmscli features sub-01.vhdr --channels C3,C4 --band alpha --band 18 25 -o mu.csv
      tmscli features trials.parquet --preset ermolova -o analytic.parquet
    """

    preset: str | None = common.preset("features")
    kind: str = option(["power", "spectral", "analytic", "phase"], default="power")
    """Each channel's band power, its Fourier coefficients (which decode best), its analytic signal
    for CSP, or one rhythm's phase."""
    window: OptionalSpan = common.span()
    """From A to B seconds after the pulse, both included. Default: -0.505 -0.005, or for phase as
    much before -0.005 as the estimator needs."""
    band: Parsed[str | Sequence[Any], tuple[tuple[float, float], ...]] = option(
        click.FLOAT,
        nargs=2,
        multiple=True,
        spell=_spell_bands,
        parse=_check_bands,
        metavar="LO HI|NAME",
        offers=lambda: NAMED_BANDS,
        when=NO_MODEL,
        stored_as="bands",
        help=f"A band in Hz, or one of {', '.join(NAMED_BANDS)}; repeat for several. "
        "Default: all of these for power; 4 8, 8 13, 13 30 and 30 58 for spectral; 8 30 for "
        "analytic; 8 13 for phase.",
    )
    channels: Many[str] = common.channels(when=OF_CHANNELS, heading="Channels")
    """Give features of these channels only. Default: every EEG channel."""
    exclude: Many[str] = EXCLUDE
    reference: str = option(default="average", metavar="average|none|CH,CH", when=OF_CHANNELS)
    """Subtract the mean of all EEG channels, nothing, or the mean of those named."""
    spatial: Spatial = option(
        metavar="FILTER",
        when=NO_MODEL,
        help=f"{common.SPATIAL_HELP} Default for phase: {common.DEFAULT_SPATIAL}.",
    )
    resample: float | None = option(
        Number(min=1), metavar="HZ", when=OF_CHANNELS[0], heading="Signal processing"
    )
    """Downsample each window to this rate. Default: enough for the highest band."""
    mains: float | None = option(
        click.FLOAT, parse=mains_frequency, metavar="HZ", when=needs("kind", "power", "spectral")
    )
    """The mains frequency, kept out of every band; 0 for none. Default: what the recording states,
    or else both 50 and 60."""
    psd: str = option(["multitaper", "welch"], default="multitaper", when=needs("kind", "power"))
    """Two tapers over the whole window, or MATLAB's eight short Welch segments."""
    lead_in: Time = option(SECONDS, default=0, when=needs("kind", "analytic"))
    """Filter this much EEG before the window as well. Default: none."""
    filter: str = option(
        ["zero-phase", "forward"], default="zero-phase", when=needs("kind", "analytic")
    )
    """Run the band-pass both ways within the window, or once, with its delay."""
    model: File = option(INPUT_FILE, metavar="FILE", when=needs("kind", "phase"))
    """The signal, band and estimator saved by phase-sim. Default: the AR forecast."""

    @classmethod
    def spell(cls, words: list[str]) -> list[str]:
        """Let ``--band alpha`` stand for ``--band 8 12``: a click option takes a fixed count."""
        spelled: list[str] = []
        for word in words:
            if word.startswith("--band="):
                spelled.append("--band")
                word = word.removeprefix("--band=")
            is_name = spelled[-1:] == ["--band"] and word[:1].isalpha()
            spelled += map(str, _named_band(word)) if is_name else [word]
        return spelled

    def check(self) -> None:
        super().check()
        if self.kind == "phase" and len(self.band) > 1:
            raise UsageError("a phase is of one rhythm; give --band once")
        if self.lead_in < 0:
            raise UsageError(f"--lead-in {self.lead_in:g} is a length; make it positive")


features = Function(FeaturesOptions)
