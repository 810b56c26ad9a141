"""From a trial's Fourier coefficients to the features among which ``bayes`` looks for a link.

Each band gives the log power at every channel and at virtual sensors all over the cortex, and the
cross-spectrum of its strongest spatial components, whose imaginary part holds phase lags. All is
learned from the training trials' mean covariance, so no MEP enters it.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Array, Floats, Ints
from tmscli.decoding.single_effects import Candidates
from tmscli.eeg import lcmv, montage, sphere

N_VIRTUAL = 150  # about 2 cm apart
FEWEST_PLACED_CHANNELS = 8
REGULARIZATION = 0.05  # of the mean variance: the template head is nobody's own
PRIOR_VIRTUAL = 0.75  # that a single effect is at a virtual sensor, and not at a channel
POWER_FLOOR = 0.3  # of the mean power; it keeps chance dips in power from dominating the logarithm
N_COMPONENTS = (6, 10, 16)  # a cross-spectral effect lies among this many strongest components
SOFTENING = 2.0  # a component's power saturates at about this many times its mean
CHUNK_TRIALS = 500


def placed_channels(channels: Sequence[str]) -> list[int]:
    """The channels from which virtual sensors are made: none, if too few have 10-5 names."""
    placed = [index for index, name in enumerate(channels) if montage.has_position(name)]
    return placed if len(placed) >= FEWEST_PLACED_CHANNELS else []


def virtual_places() -> Floats:
    """Where the virtual sensors lie, as unit vectors of shape (n_virtual, 3)."""
    return sphere.unit(sphere.shell(N_VIRTUAL))


@functools.lru_cache(maxsize=4)
def _topographies(channels: tuple[str, ...]) -> Floats:
    places = virtual_places()
    return sphere.lead_field(montage.positions(channels), sphere.CORTEX_RADIUS * places, places)


@dataclass(frozen=True)
class Sensors:
    """Each band's spatial filters, scaled so that their mean power in training is 1.

    ``filters`` (n_bands, n_sensors, n_channels) are the channels and then any virtual sensors.
    ``components`` has shape (n_bands, n_components, n_channels), strongest first.
    """

    filters: Floats
    components: Floats

    @classmethod
    def fit(cls, coefficients: Array, channels: Sequence[str]) -> "Sensors":
        """Fit to coefficients (n_trials, n_bands, n_channels, n_coefficients)."""
        placed, n_channels = placed_channels(channels), coefficients.shape[2]
        filters, components = [], []
        for band in _bands(coefficients):
            covariance = _mean_covariance(band)
            sensors = np.eye(n_channels + N_VIRTUAL * bool(placed), n_channels)
            if placed:
                inverse = lcmv.inverse_covariance(
                    covariance[np.ix_(placed, placed)], REGULARIZATION
                )
                topographies = _topographies(tuple(channels[index] for index in placed))
                sensors[n_channels:, placed] = topographies.T @ inverse
            strongest = np.linalg.eigh(covariance)[1].T[::-1][: max(N_COMPONENTS)]
            filters.append(_at_unit_power(sensors, covariance))
            components.append(_at_unit_power(strongest, covariance))
        return cls(np.array(filters, np.float32), np.array(components, np.float32))

    def __call__(self, coefficients: Array) -> Floats:
        """The features, shape (n_trials, n_features): all log powers, then all cross-spectra."""
        starts = range(0, len(coefficients), CHUNK_TRIALS)
        return np.vstack([self._features(coefficients[at : at + CHUNK_TRIALS]) for at in starts])

    def _features(self, coefficients: Array) -> Floats:
        parts = np.ascontiguousarray(coefficients, dtype=np.complex64).view(np.float32)
        outputs, n_components = self.filters @ parts, self.components.shape[1]
        powers = np.log(np.einsum("...i,...i->...", outputs, outputs) + POWER_FLOOR)
        white = (self.components @ parts).view(np.complex64)
        # Like the tangent space's matrix logarithm, this tames large trials, at less cost.
        loaded = white @ white.conj().swapaxes(-1, -2)
        softened = np.linalg.inv(loaded + SOFTENING * np.eye(n_components, dtype=np.float32))
        spectra = np.where(np.tri(n_components, dtype=bool), softened.real, softened.imag)
        return np.hstack([part.reshape(len(parts), -1) for part in (powers, spectra)])

    def candidates(self, n_channels: int) -> Candidates:
        """What an effect can be: the power at one sensor, or one of ``groups`` or ``lags``."""
        n_bands, n_sensors, _ = self.filters.shape
        priors = np.full(n_sensors, (1 - PRIOR_VIRTUAL) / n_channels)
        priors[n_channels:] = PRIOR_VIRTUAL / N_VIRTUAL
        priors = np.tile(priors / priors.sum() / n_bands, n_bands)
        groups, lags = ([columns for *_, columns in each] for each in (self.groups(), self.lags()))
        return Candidates(priors, groups, lags)

    def lags(self) -> list[tuple[int, str, Ints]]:
        """Each band's largest group of phase lags, if it has enough for a filter to be simpler."""
        largest = {group[0]: group for group in self.groups() if group[1] == "lag"}
        return list(largest.values()) if self.components.shape[1] >= min(N_COMPONENTS) else []

    def groups(self) -> Iterator[tuple[int, str, Ints]]:
        """The band, the kind (``diffuse`` or ``lag``) and the feature columns of each group."""
        n_bands, n_sensors, n_channels = self.filters.shape
        n_components = self.components.shape[1]
        row, column = np.indices((n_components, n_components)).reshape(2, -1)
        for band in range(n_bands):
            first = n_channels if n_sensors > n_channels else 0
            yield band, "diffuse", band * n_sensors + np.arange(first, n_sensors)
            start = n_bands * n_sensors + band * n_components**2
            for count in sorted({min(count, n_components) for count in N_COMPONENTS} - {1}):
                among = np.maximum(row, column) < count
                yield band, "diffuse", start + np.flatnonzero(among & (row >= column))
                yield band, "lag", start + np.flatnonzero(among & (row < column))


def _bands(coefficients: Array) -> Iterator[Array]:
    """Each band's coefficients, (n_trials, n_channels, n_coefficients), without its padding."""
    for band in coefficients.swapaxes(0, 1):
        n_used = np.flatnonzero(band.any(axis=(0, 1))).max(initial=0) + 1
        yield np.ascontiguousarray(band[..., :n_used], dtype=np.complex64)


def _mean_covariance(band: Array) -> Floats:
    """The real part of the mean cross-spectrum, in which no trial counts as more than a few."""
    parts = band.view(np.float32).astype(float)
    powers = np.einsum("ijk,ijk->i", parts, parts)
    parts /= np.sqrt(np.maximum(powers / (3 * np.median(powers)), 1))[:, None, None]
    rows = parts.swapaxes(0, 1).reshape(band.shape[1], -1)
    return np.asarray(rows @ rows.T / len(band))


def _at_unit_power(filters: Floats, covariance: Floats) -> Floats:
    """Filters (n, n_channels), rescaled. One that passes nothing but rounding error becomes 0."""
    powers = np.sum(filters @ covariance * filters, axis=1)
    passes = powers > 1e-10 * np.trace(covariance) * np.sum(filters**2, axis=1)
    return np.asarray(filters / np.sqrt(np.where(passes, powers, np.inf))[:, None])
