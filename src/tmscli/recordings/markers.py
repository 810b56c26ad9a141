"""Choosing the markers that are pulses."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from tmscli.errors import TmscliError, listing, warn
from tmscli.recordings.events import Marker, is_housekeeping, may_be_pulse

# A note that recurs more than this, and in over a tenth of the markers, may well mark pulses.
MOST_REPEATS_OF_A_NOTE = 2


def kind_names(markers: Sequence[Marker]) -> list[str]:
    """Each marker's name, in full where it has namesakes in another stream or with another code."""
    n_kinds = Counter(name for name, _ in {(marker.name, marker.full_name) for marker in markers})
    return [marker.full_name if n_kinds[marker.name] > 1 else marker.name for marker in markers]


def count_markers(markers: Sequence[Marker]) -> dict[str, int]:
    """How often each kind occurs, in order of first appearance."""
    return dict(Counter(kind_names(markers)))


def pulse_names(markers: Sequence[Marker], events: Sequence[str], source: str) -> set[str]:
    """The kinds of marker that ``--event`` means."""
    return {marker.name for marker in choose_pulses(markers, events, source) if marker}


def choose_pulses(
    markers: Sequence[Marker], events: Sequence[str], source: str
) -> list[Marker | None]:
    """Each marker under its kind's name if ``--event`` means it, and None if it does not.

    Without ``--event``, the pulses are the only kind there is, apart from notes.
    """
    names = kind_names(markers)
    # Markers that differ only in their time are chosen together.
    timeless = [replace(marker, onset_s=0, duration_s=0) for marker in markers]
    kinds = dict(zip(timeless, names, strict=True))
    chosen = set() if events else _only_kind(kinds, Counter(names), source)
    for event in events:
        found = _matches(event, kinds)
        if not found:
            raise TmscliError(f"{source} has no marker {event!r}; it has {_listed(Counter(names))}")
        chosen.update(found)
    return [
        replace(marker, name=name) if kind in chosen else None
        for marker, kind, name in zip(markers, timeless, names, strict=True)
    ]


def _listed(counts: dict[str, int]) -> str:
    return listing((f"{name} ({count})" for name, count in counts.items()), 30)


def _only_kind(kinds: dict[Marker, str], counts: Counter[str], source: str) -> set[Marker]:
    pulses = {kind for kind in kinds if may_be_pulse(kind)}
    notes = {kind for kind in kinds if kind.is_note and not is_housekeeping(kind)}
    often = max(MOST_REPEATS_OF_A_NOTE, counts.total() / 10)
    chosen = pulses | {note for note in notes if not pulses or counts[kinds[note]] > often}
    names = {kinds[kind] for kind in chosen}
    present = _listed({name: count for name, count in counts.items() if name in names} or counts)
    if not names:
        raise TmscliError(
            f"{source} has no pulses, only the notes {present}; give --trigger-channel, "
            "--events-table or --find-artefacts, or name one of them with --event"
        )
    if len(names) > 1:
        raise TmscliError(
            f"{source} has several kinds of marker: {present}; name the pulse with --event"
        )
    if not pulses:
        warn(
            f"taking the notes {present} for the pulses of {source}, which has no other marker; "
            "confirm that with --event, or give --trigger-channel or --find-artefacts"
        )
    return chosen


def _matches(event: str, kinds: dict[Marker, str]) -> list[Marker]:
    """The kinds that match most closely.

    That is by exact name; else by any spelling, without case, padding or its type; else as all of
    a stream; else by number.
    """
    wanted = _squeezed(event)
    spelt = {kind: [_squeezed(text) for text in kind.spellings] for kind in kinds}
    untyped = {kind: [text.split("/")[-1] for text in texts] for kind, texts in spelt.items()}
    found = (
        [kind for kind in kinds if event in (kind.name, kind.full_name)]
        or [kind for kind in kinds if wanted == _squeezed(kind.code)]
        or [kind for kind in kinds if wanted in spelt[kind] or wanted in untyped[kind]]
    )
    if not found:
        if whole := [k for k in kinds if wanted == _squeezed(k.stream) and may_be_pulse(k)]:
            return whole
        found = [kind for kind in kinds if any(_same_code(wanted, text) for text in untyped[kind])]
    if len({(kind.stream, _squeezed(kind.name)) for kind in found}) > 1:
        choices = listing(sorted({kinds[kind] for kind in found}))
        raise TmscliError(f"--event {event} could be {choices}; spell it out")
    return found


def _squeezed(name: str) -> str:
    """Without case, spaces or padding zeros: ``S  07`` is ``s7``, and ``1.0`` is ``1``."""
    return re.sub(r"(?<![\d.])0+(?=\d)|(?<=\d)\.0+$", "", "".join(name.casefold().split()))


def _same_code(first: str, second: str) -> bool:
    """Whether one is a bare number, and the other that number after a letter: 255 and S255."""
    number, code = sorted((first, second), key=len)
    return number.isdecimal() and code[:1].isalpha() and code[1:] == number
