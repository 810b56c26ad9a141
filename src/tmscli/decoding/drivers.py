"""What the ``bayes`` decoder found: the bands and places that carry the link, in words."""

from collections.abc import Iterator, Sequence
from typing import TypedDict

import numpy as np

from tmscli.arrays import Bools, Floats
from tmscli.decoding.sensors import Sensors, virtual_places
from tmscli.decoding.single_effects import Posterior
from tmscli.eeg import montage
from tmscli.eeg.bands import POWER_COLUMN

LISTED_PROBABILITY = 0.25  # a less likely driver is not reported
LIKELY_PROBABILITY = 0.5  # a focal driver that is this likely makes the link focal
# There is a link if the first effect is this likely to be something: a Bayes factor of 9.
LINK_PROBABILITY = 0.9
PLACE_RADIUS_DEG = 22.0  # about 3.5 cm, or one step of the 10-10 system
LANDMARKS = (
    *("Fp1", "Fpz", "Fp2", "AF7", "AF3", "AFz", "AF4", "AF8", "PO7", "PO3", "POz", "PO4", "PO8"),
    *(row + column for row in ("F", "FC", "C", "CP", "P") for column in "531z246"),
    *(row + column for row in ("F", "FT", "T", "TP", "P") for column in "78"),
    *("O1", "Oz", "O2"),
)


class Driver(TypedDict):
    """``kind`` is ``focal``, or, with no place and direction, ``diffuse`` or ``lag``.

    ``place`` is an electrode or, where there is no ``band``, a column. ``direction`` is 1 if more
    of it goes with larger MEPs, and -1 if less.
    """

    kind: str
    band: str | None
    place: str | None
    direction: int | None
    probability: float
    text: str


class Findings(TypedDict):
    """``link`` is ``focal``, ``diffuse`` or ``none``. The likeliest driver comes first."""

    link: str
    link_probability: float
    drivers: list[Driver]


def column_findings(posterior: Posterior, names: Sequence[str], outcome: str) -> Findings:
    """The drivers among named columns. ``outcome`` says in words what a high score means."""
    drivers = [_spread("diffuse", None, _in_any_effect(posterior.groups[:, 0, 0]))]
    singles = posterior.singles[:, 0]
    for index in np.flatnonzero(np.abs(singles).sum(axis=0) >= LISTED_PROBABILITY).tolist():
        effects, parts = singles[:, index], POWER_COLUMN.fullmatch(names[index])
        place, band = parts.groups() if parts else (names[index], None)
        where = f"{band.replace('_', ' ')} at {place}" if band else place
        drivers.append(_focal(band, place, where, effects[:, None], outcome))
    return _findings(posterior, drivers)


def sensor_findings(
    posterior: Posterior,
    sensors: Sensors,
    bands: Sequence[str],
    channels: Sequence[str],
    outcome: str,
) -> Findings:
    """The drivers among Fourier coefficients. Neighbouring sensors pool their probability."""
    drivers, groups = [], [group[:2] for group in (*sensors.groups(), *sensors.lags())]
    for band, kind in dict.fromkeys(groups):
        alike = [group == (band, kind) for group in groups]
        probability = _in_any_effect(posterior.groups[:, 0, alike].sum(axis=1))
        drivers.append(_spread(kind, bands[band], probability))
    singles = posterior.singles[:, 0].reshape(len(posterior.singles), len(bands), -1)
    places = _sensor_places(channels, singles.shape[2])
    landmarks = montage.positions(LANDMARKS)
    for name, effects in zip(bands, singles.swapaxes(0, 1), strict=True):
        for members in _clusters(effects.sum(axis=0), places):
            weights = np.abs(effects.sum(axis=0)) * members
            if singles.shape[2] > len(channels) and (centre := weights @ places).any():
                place, word = LANDMARKS[int(np.argmax(landmarks @ centre))], "under"
            else:
                place, word = channels[int(weights.argmax())].strip(". "), "at"
            where = f"{name.replace('_', ' ')} {word} {place}"
            drivers.append(_focal(name, place, where, effects[:, members], outcome))
    return _findings(posterior, drivers)


def _sensor_places(channels: Sequence[str], n_sensors: int) -> Floats:
    """Unit vectors of shape (n_sensors, 3); zero for a channel whose place is unknown."""
    known = [np.zeros(3) if (at := montage.position(name)) is None else at for name in channels]
    return np.vstack([known, virtual_places()])[:n_sensors]


def _clusters(signed: Floats, places: Floats) -> Iterator[Bools]:
    """Sets of neighbouring sensors of one direction, from their signed probabilities."""
    near = places @ places.T >= np.cos(np.radians(PLACE_RADIUS_DEG))
    near = (near | np.eye(len(places), dtype=bool)) & (np.outer(signed, signed) > 0)
    while (masses := near @ np.abs(signed)).max() >= LISTED_PROBABILITY:
        members = near[masses.argmax()].copy()
        yield members
        near[:, members] = False


def _in_any_effect(probabilities: Floats) -> float:
    return float(1 - np.prod(1 - np.minimum(probabilities, 1)))


def _focal(band: str | None, place: str, where: str, effects: Floats, outcome: str) -> Driver:
    """``effects`` (n_effects, n_features) are the signed probabilities of the driver's features."""
    is_more = effects.sum() > 0
    return {
        "kind": "focal",
        "band": band,
        "place": place,
        "direction": 1 if is_more else -1,
        "probability": _in_any_effect(np.abs(effects).sum(axis=1)),
        "text": f"{'more' if is_more else 'less'} {where}, {outcome}",
    }


def _spread(kind: str, band: str | None, probability: float) -> Driver:
    text = "many features, each a little"
    if band:
        words = band.replace("_", " ")
        text = f"phase lags in {words}" if kind == "lag" else f"{words} over many places"
    return {
        "kind": kind,
        "band": band,
        "place": None,
        "direction": None,
        "probability": probability,
        "text": text,
    }


def _findings(posterior: Posterior, drivers: list[Driver]) -> Findings:
    probability = float(np.abs(posterior.singles[0, 0]).sum() + posterior.groups[0, 0].sum())
    if probability < LINK_PROBABILITY:
        return {"link": "none", "link_probability": probability, "drivers": []}
    listed = [driver for driver in drivers if driver["probability"] >= LISTED_PROBABILITY]
    listed.sort(key=lambda driver: -driver["probability"])
    is_focal = any(d["kind"] == "focal" and d["probability"] >= LIKELY_PROBABILITY for d in listed)
    link = "focal" if is_focal else "diffuse"
    return {"link": link, "link_probability": min(probability, 1.0), "drivers": listed}
