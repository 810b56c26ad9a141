"""The LCMV beamformer (Van Veen et al. 1997) for a region, and what any filter is sensitive to."""

from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Floats
from tmscli.eeg import montage, sphere
from tmscli.eeg.covariance import average_referenced_basis

TEMPLATE_PLACES = 800


@dataclass(frozen=True)
class LeadField:
    """``gains`` has shape (n_channels, n_places, n_orientations); there are 1 or 3 of those."""

    channels: list[str]
    gains: Floats
    positions_mm: Floats | None


def template_lead_field(channels: list[str], positions_mm: Floats | None = None) -> LeadField:
    """Free dipoles in the sphere model: at these MNI points, or all over its cortex.

    ``positions_mm`` has shape (n_places, 3).
    """
    places = (
        sphere.shell(TEMPLATE_PLACES) if positions_mm is None else sphere.from_mni(positions_mm)
    )
    dipoles, orientations = np.repeat(places, 3, axis=0), np.tile(np.eye(3), (len(places), 1))
    gains = sphere.lead_field(montage.positions(channels), dipoles, orientations)
    return LeadField(channels, gains.reshape(len(channels), -1, 3), sphere.to_mni(places))


def inverse_covariance(covariance: Floats, regularization: float) -> Floats:
    """C⁻¹ under the average reference and within C's rank.

    First ``regularization`` times the mean variance is added to the diagonal.
    Both have shape (n_channels, n_channels).
    """
    variances, basis = average_referenced_basis(covariance)
    loaded = variances + regularization * variances.sum() / len(covariance)
    return np.asarray(basis / loaded @ basis.T)


def dipole_filters(topographies: Floats, inverse: Floats) -> Floats:
    """The unit-gain filter C⁻¹l / (lᵀC⁻¹l) of each column l, shape (n_channels, n_dipoles)."""
    filters = inverse @ topographies
    return np.asarray(filters / np.sum(filters * topographies, axis=0))


def fix_orientation(gains: Floats, inverse: Floats, in_band: Floats, in_flanks: Floats) -> Floats:
    """Topographies (n_channels, n_places). Free dipoles all point where the rhythm is clearest.

    The usual choice, the direction of most power, follows the 1/f background instead.
    """
    if gains.shape[2] == 1:
        return gains[..., 0]
    filters = inverse @ gains.mean(axis=1)
    signal, noise = filters.T @ in_band @ filters, filters.T @ in_flanks @ filters
    ratios, directions = np.linalg.eig(np.linalg.pinv(noise) @ signal)
    return np.asarray(gains @ directions[:, np.argmax(ratios.real)].real)


def region_filter(topographies: Floats, inverse: Floats, above: int | None = None) -> Floats:
    """One filter for these dipoles, whose output is their µV at their strongest channel.

    Dipoles on opposite walls of a sulcus have opposite filters, so each is first turned to agree
    with the region's main topography. The output has the polarity of the channel ``above`` the
    region, or else of the strongest.
    Topographies (n_channels, n_dipoles) and C⁻¹ give weights of shape (n_channels,).
    """
    topographies = topographies - topographies.mean(axis=0)
    main = np.linalg.svd(topographies, full_matrices=False)[0][:, 0]
    main *= np.copysign(1, main[np.argmax(np.abs(main)) if above is None else above])
    # Weighting by this agreement also discounts weak dipoles, whose unit-gain filters are huge.
    agreement = main @ topographies
    pooled = dipole_filters(topographies, inverse) @ agreement
    whole = topographies @ np.sign(agreement)
    return np.asarray(pooled * np.abs(whole).max() / (pooled @ whole))


def sensitivity(weights: Floats, gains: Floats) -> Floats:
    """How strongly a filter picks up each place, as z-scores over the places (Gordon et al.).

    Weights (n_channels,) and gains (n_channels, n_places, n_orientations) give (n_places,).
    """
    strength = np.linalg.norm(np.tensordot(weights, gains, 1), axis=1)
    return np.asarray((strength - strength.mean()) / strength.std())
