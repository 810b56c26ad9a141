"""Spatio-spectral decomposition (Nikulin et al. 2011): filters for a band against its flanks."""

from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Floats
from tmscli.dsp.filters import Band
from tmscli.eeg.covariance import average_referenced_basis

GAP_HZ, FLANK_HZ = 1.0, 2.0
LOWEST_HZ = 1.0


@dataclass(frozen=True)
class Components:
    """Filters (n_channels, n) of unit power in the band, best first, and their SNRs as ratios."""

    filters: Floats
    ratios: Floats


def flanks(band: Band) -> list[Band]:
    """The ranges on either side of a band that stand for its noise."""
    below = (max(LOWEST_HZ, band[0] - GAP_HZ - FLANK_HZ), band[0] - GAP_HZ)
    return [below, (band[1] + GAP_HZ, band[1] + GAP_HZ + FLANK_HZ)]


def decompose(in_band: Floats, in_flanks: Floats, regularization: float) -> Components:
    """Maximise the band's density over the flanks', within the rank of the data.

    ``regularization`` times the flanks' mean variance is added to their diagonal.
    Both densities are in µV²/Hz, shape (n_channels, n_channels).
    """
    variances, basis = average_referenced_basis(in_flanks)
    whitener = basis / np.sqrt(variances + regularization * variances.sum() / len(in_flanks))
    powers, rotation = np.linalg.eigh(whitener.T @ in_band @ whitener)
    kept = np.flatnonzero(powers > 1e-12 * powers[-1])[::-1]
    filters = whitener @ rotation[:, kept] / np.sqrt(powers[kept])
    return Components(filters, 1 / np.sum(filters * (in_flanks @ filters), axis=0))


def guided_filter(filters: Floats, guide: Floats, in_band: Floats) -> Floats:
    """The part of a guide's signal that these components explain, with its sign and size.

    Sources of one frequency and a like SNR, as left and right mu are, come out of SSD mixed;
    the guide picks one of them out again.
    Filters (n_channels, n_components) and a guide (n_channels,) give weights (n_channels,).
    """
    return np.asarray(filters @ (guide @ in_band @ filters))
