"""Choosing the markers that are pulses."""

import re
from collections import Counter
from collections.abc import Sequence

from tmscli.errors import TmscliError, listing
from tmscli.recordings.base import Marker


def count_markers(markers: Sequence[Marker]) -> dict[str, int]:
    """How often each name occurs, in order of first appearance."""
    return dict(Counter(marker.name for marker in markers))


def pulse_names(markers: Sequence[Marker], events: Sequence[str], source: str) -> set[str]:
    """The marker names that ``--event`` means; without it, the only name there is."""
    counts = count_markers(markers)
    present = listing((f"{name} ({count})" for name, count in counts.items()), 30)
    if not events:
        if len(counts) > 1:
            raise TmscliError(
                f"{source} has several kinds of marker: {present}; name the pulse with --event"
            )
        return set(counts)
    kinds = {(alias, marker.name) for marker in markers for alias in (marker.name, *marker.aliases)}
    chosen: set[str] = set()
    for event in events:
        names = _matches(event, kinds)
        if not names:
            raise TmscliError(f"{source} has no marker {event!r}; it has {present}")
        if len({_squeezed(name) for name in names}) > 1:
            raise TmscliError(f"--event {event} could be {listing(sorted(names))}; spell it out")
        chosen |= names
    return chosen


def _matches(event: str, kinds: set[tuple[str, str]]) -> set[str]:
    """By exact name; else by any alias, without case, padding or its type; else by number."""
    wanted = _squeezed(event)
    squeezed = {(_squeezed(alias), name) for alias, name in kinds}
    return (
        {name for _, name in kinds if name == event}
        or {name for alias, name in squeezed if wanted in (alias, alias.split("/")[-1])}
        or {name for alias, name in squeezed if _same_code(wanted, alias.split("/")[-1])}
    )


def _squeezed(name: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", "".join(name.casefold().split()))


def _same_code(first: str, second: str) -> bool:
    """Whether one is a bare number, and the other that number after a letter: 255 and S255."""
    number, code = sorted((first, second), key=len)
    return number.isdecimal() and code[:1].isalpha() and code[1:] == number
