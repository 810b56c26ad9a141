"""The options of ``spatial-filter``."""

from typing import Any

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Inputs, Parsed, needs, option, switch
from tmscli.commands.shared.reading_options import FileOptions
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import INPUT_FILE, BandEdges, File, Many, Number

FROM_REST = needs("method", "montage", "lcmv", "ssd")


class SpatialFilterOptions(FileOptions, common.TableOutput):
    """Make a table of channel weights, which --spatial takes in other commands.

    The input is one rest recording or, for --method average, the tables of several people.

    \b
    Examples:
      tmscli spatial-filter rest.vhdr --method lcmv --region C3 --compare hjorth:C3 -o c3.parquet
      tmscli spatial-filter rest.vhdr --method ssd --band 5 8 --spatial hjorth:Fz -o theta.csv
      tmscli spatial-filter rest.vhdr --method lcmv | tmscli spectrum rest.vhdr --spatial -
    """

    takes = Inputs("REC|TABLE...", "sources", several=True, required=True)

    preset: str | None = common.preset("spatial-filter")
    method: str = option(["montage", "lcmv", "ssd", "average"], default="montage")
    """The weights of --spatial; a beamformer for --region; the part of --spatial in the strongest
    SSD components; or the mean of several weights tables."""
    spatial: Parsed[Any, str] = option(
        default=common.DEFAULT_SPATIAL,
        metavar="FILTER",
        when=needs("method", "montage", "ssd"),
        help=common.SPATIAL_HELP,
    )
    band: BandEdges = common.band(when=FROM_REST)
    """Where the rhythm lies, in Hz: for SSD, for orienting free dipoles, and for the SNR."""
    exclude: Many[str] = common.channels(when=FROM_REST)
    """Channels to leave out altogether; rim stands for those numbered 9 and 10."""
    compare: Parsed[Any, tuple[str, ...]] = option(multiple=True, metavar="FILTER")
    """Another filter, written as for --spatial, to compare in sensitivity and SNR. Repeatable."""
    region: str = option(
        default="C3", metavar="CH|X,Y,Z", when=needs("method", "lcmv"), heading="Beamformer and SSD"
    )
    """The source: under an electrode, or at a point in mm (MNI, or the lead field's MRI)."""
    radius: float = option(
        Number(0, 50, min_open=True),
        default=5,
        metavar="MM",
        when=needs("method", "lcmv"),
        stored_as="radius_mm",
    )
    """Radius of the region."""
    lead_field: File = option(INPUT_FILE, metavar="FILE")
    """An MNE forward .fif, or a matrix in .npz, .npy or .mat. Default: a template sphere."""
    snr_map: bool = switch(when=needs("method", "lcmv"))
    """Also map the band's SNR over the whole cortex, with a beamformer for each dipole."""
    components: int = common.count(default=4, when=needs("method", "ssd"))
    """How many of the strongest SSD components to use; 1 gives the first alone."""
    regularization: float = option(
        Number(min=0), default=0.05, metavar="X", when=needs("method", "lcmv", "ssd")
    )
    """The share of the mean variance that is added to the covariance's diagonal."""


spatial_filter = Function(SpatialFilterOptions)
