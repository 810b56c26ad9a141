"""Spatial filters that need only channel names: one electrode, and Hjorth's Laplacian."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from tmscli.arrays import Floats
from tmscli.channels import channel_key, find_channel, match_channels
from tmscli.eeg import montage
from tmscli.errors import TmscliError, listing, warn

# Channel name, as the recording spells it -> weight.
Weights: TypeAlias = dict[str, float]

PUBLISHED_SURROUNDS = {
    "c3": ("FC1", "FC5", "CP1", "CP5"),  # Schaworonkow et al.
    "c4": ("FC2", "FC6", "CP2", "CP6"),  # its mirror image
    "aff1h": ("AFp1", "AFF2h", "FFC1h", "AFF5h"),  # Gordon et al. 2021
}
N_NEIGHBOURS = 4


def average_referenced(centre: str, eeg: Sequence[str]) -> Weights:
    """One electrode minus the mean of all the EEG channels, itself among them.

    A channel with no others beside it is used as it was recorded.
    """
    names = list(dict.fromkeys([centre, *eeg]))
    if len(names) == 1:
        return {centre: 1.0}
    return {name: (name == centre) - 1 / len(names) for name in names}


def laplacian(centre: str, surround: Sequence[str]) -> Weights:
    """One electrode minus the mean of those around it (Hjorth 1975)."""
    if len({centre, *surround}) <= len(surround):
        raise TmscliError(f"{centre}:{','.join(surround)} names a channel twice; name each once")
    return {centre: 1.0} | dict.fromkeys(surround, -1 / len(surround))


def hjorth_surround(centre: str, eeg: Sequence[str]) -> list[str]:
    """The papers' surround of C3, C4 or AFF1h; for other centres, the four nearest channels."""
    published = PUBLISHED_SURROUNDS.get(channel_key(centre), ())
    found = [find_channel(name, eeg) for name in published]
    if published and None not in found:
        return [eeg[index] for index in found if index is not None]
    nearest = nearest_neighbours(centre, eeg)
    if missing := [name for name, index in zip(published, found, strict=True) if index is None]:
        warn(
            f"the published Hjorth montage for {centre} needs the missing {listing(missing)}; "
            f"using the nearest channels, {listing(nearest)}"
        )
    return nearest


def nearest_neighbours(centre: str, eeg: Sequence[str]) -> list[str]:
    """The four channels nearest to the centre on the template; ties go to the first listed."""
    others = [name for name in eeg if name != centre and montage.has_position(name)]
    if not montage.has_position(centre) or len(others) < N_NEIGHBOURS:
        raise TmscliError(
            f"cannot find {N_NEIGHBOURS} neighbours of {centre} by their 10-5 names among "
            f"{listing(eeg)}; name them, as in {centre}:A,B,C,D"
        )
    closeness = np.round(montage.positions(others) @ montage.positions([centre])[0], 9)
    return [others[index] for index in np.argsort(-closeness, kind="stable")[:N_NEIGHBOURS]]


def parse_montage(text: str, names: Sequence[str], eeg: Sequence[str], source: str) -> Weights:
    """The weights for ``C3``, ``hjorth:C3`` or ``C3:FC1,FC5,CP1,CP5``.

    ``names`` are all of the source's channels, and ``eeg`` those that count as EEG.
    """

    def spelled(wanted: Sequence[str]) -> list[str]:
        return [names[index] for index in match_channels(wanted, names, source)]

    head, colon, tail = (part.strip() for part in text.partition(":"))
    if not colon or text in names:
        return average_referenced(spelled([text])[0], eeg)
    surround = [name.strip() for name in tail.split(",")]
    is_hjorth = head.casefold() == "hjorth"
    is_other_word = head.isalpha() and len(head) > 4 and find_channel(head, names) is None
    if not head or not all(surround) or (is_other_word and not is_hjorth):
        raise TmscliError(f"{text!r} is not a montage; write C3, hjorth:C3 or C3:FC1,FC5,CP1,CP5")
    if is_hjorth:
        (centre,) = spelled([tail])
        return laplacian(centre, hjorth_surround(centre, eeg))
    centre, *surround = spelled([head, *surround])
    return laplacian(centre, surround)


def respell(weights: Mapping[str, float], names: Sequence[str], source: str) -> Weights:
    """The same weights under the source's spelling of each channel, less those that are zero."""
    used = {name: float(weight) for name, weight in weights.items() if weight != 0}
    spelled = [names[index] for index in match_channels(list(used), names, source)]
    return dict(zip(spelled, used.values(), strict=True))


def weight_vector(weights: Mapping[str, float], names: Sequence[str], source: str) -> Floats:
    """The weights in the order of ``names``, shape (n_channels,); zero for those left out."""
    respelled = respell(weights, names, source)
    return np.array([respelled.get(name, 0.0) for name in names])
