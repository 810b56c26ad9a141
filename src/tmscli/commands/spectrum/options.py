"""The options of ``spectrum``."""

from typing import Any

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Parsed, option
from tmscli.commands.shared.reading_options import FileOptions
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import BandEdges, Number, Time


class SpectrumOptions(FileOptions, common.TableOutput):
    """Measure a rhythm in rest EEG: its peak, its SNR, and how long its phase stays stable.

    The table has a row for each filter and frequency.

    \b
    Examples:
      tmscli spectrum rest.vhdr --preset schaworonkow -o mu-spectrum.parquet
      tmscli spectrum rest.vhdr --band 5 8 --spatial Fz --spatial hjorth:Fz | tmscli show
    """

    takes = common.RECORDING

    preset: str | None = common.preset("spectrum")
    spatial: Parsed[Any, tuple[str, ...]] = option(
        multiple=True,
        metavar="FILTER",
        help=f"{common.SPATIAL_HELP} Repeat it to compare. {common.DEFAULT_SPATIAL_HELP}",
    )
    band: BandEdges = common.band()
    """Where the rhythm lies, in Hz."""
    min_snr: float = option(Number(min=0), default=5, metavar="DB", stored_as="min_snr_db")
    """The height of the peak above the aperiodic part from which a person is included."""
    method: str = option(["irasa", "fit"], default="irasa", heading="Estimating the spectrum")
    """How to find the aperiodic part: IRASA, or a power law through 0.5-8 and 30-40 Hz."""
    segment: Time = common.time(0.5, 60, default=2, stored_as="segment_s")
    """Length of the segments whose spectra are averaged."""
    taper: str = option(["hann", "slepian"], default="hann")
    """One Hann window with half overlap, or five Slepian tapers with none."""


spectrum = Function(SpectrumOptions)
