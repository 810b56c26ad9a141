"""The band's SNR at every place of a head model (Gordon et al. 2021, Figure 1A)."""

from collections.abc import Sequence

import numpy as np

from tmscli.commands.spatial_filter.filters import Rest
from tmscli.commands.spatial_filter.result import SnrMap
from tmscli.eeg import lcmv
from tmscli.eeg.lcmv import LeadField
from tmscli.eeg.spectra import irasa_band_snr_db
from tmscli.errors import warn


def snr_map(rest: Rest, lead_field: LeadField | None, regularization: float) -> SnrMap:
    """Each dipole's own beamformer, and the band's power over its aperiodic power there."""
    field = lead_field or lcmv.template_lead_field(rest.channels)
    assert rest.spectra is not None and field.positions_mm is not None
    gains = field.gains[[field.channels.index(name) for name in rest.channels]]
    (places,) = np.nonzero(np.ptp(gains, axis=0).any(axis=1))  # outlying dipoles may have no field
    inverse = lcmv.inverse_covariance(rest.broad, regularization)
    topographies = np.hstack(
        [lcmv.fix_orientation(gains[:, [i]], inverse, rest.in_band, rest.in_flanks) for i in places]
    )
    filters = lcmv.dipole_filters(topographies, inverse)
    frequencies_hz, densities = rest.spectra
    power = np.column_stack([np.sum(filters * (each @ filters), axis=0) for each in densities])
    return {
        "band_hz": rest.band,
        "band_snr_db": irasa_band_snr_db(frequencies_hz, power, rest.band).round(2),
        "positions_mm": field.positions_mm[places].round(1),
    }


def average_map(maps: Sequence[SnrMap | None]) -> SnrMap | None:
    """The mean of several people's maps in dB, if they all have the same band and places."""
    found = [each for each in maps if each]
    if not found:
        return None
    first = found[0]
    if len(found) < len(maps) or not all(
        np.array_equal(each["positions_mm"], first["positions_mm"])
        and np.array_equal(each["band_hz"], first["band_hz"])
        for each in found
    ):
        warn(
            "the SNR maps are not averaged, as not every table has one of the same band and places"
        )
        return None
    return {
        **first,
        "band_snr_db": np.mean([each["band_snr_db"] for each in found], axis=0).round(2),
    }
