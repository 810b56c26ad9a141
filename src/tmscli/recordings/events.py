"""The one model of events. A reader says what its file holds, and these rules say what it means."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

# As BrainVision, EEGLAB (-99 where its types are numbers) and MNE mark a discontinuity.
_BREAK = re.compile(r"new segment|dc correction|(bad |edge )?boundary|-99(\.0)?|buffer overflow")
# What amplifiers and recorders say about themselves.
_HOUSEKEEPING = re.compile(
    r"impedan[cz]|acticap|syncstatus|^sync o(n|ff)$"
    r"|record(ing)?[ _-]?(start|stop|end|begin|pause|resume)|(start|stop|end)( of)?[ _-]?record"
)
_PULSE_WORD = re.compile(r".*(tms|stim).*|trig.*|pulses?|single|paired|test|mep|event|marker")
# A line that is first seen to leave its level for this many times longer than it returns to it was
# in the middle of a pulse when the recording began.
_MID_PULSE_RATIO = 10


@dataclass(frozen=True)
class Marker:
    """An event, in seconds from the first sample."""

    onset_s: float
    name: str
    aliases: tuple[str, ...] = ()  # other names for it, led by "type/name" if it has one
    columns: Mapping[str, Any] = field(default_factory=dict, compare=False)  # for the table
    stream: str = ""  # the event channel or marker stream, where a file can have several
    code: str = ""  # the value that came with it, where that is not its name
    edge: Literal["start", "end"] = "start"  # of a line's pulse
    duration_s: float = 0.0
    is_note: bool = False  # text that a person may have typed
    channels: tuple[int, ...] = ()  # the indices of those that it concerns; none means all

    @property
    def full_name(self) -> str:
        """Tells it from events of the same name in another stream, or with another code."""
        if not self.stream or (self.edge == "end" and not self.code):
            return self.name
        return f"{self.stream}/{self.code or self.name}"

    @property
    def spellings(self) -> tuple[str, ...]:
        return (self.name, self.full_name, *self.aliases, *filter(None, [self.code]))

    def moved(self, by_s: float) -> "Marker":
        return replace(self, onset_s=self.onset_s + by_s)


def _labels(event: Marker) -> list[str]:
    """Its name and its type, as in ``Bad Interval/Userdefined`` and ``Comment/BAD_blink``."""
    types = [alias.split("/")[0] for alias in event.aliases[:1] if "/" in alias]
    texts = [event.name.removeprefix("Comment/"), event.name.split("/")[0], *types]
    return [text.strip().lower() for text in texts]


def is_break(event: Marker) -> bool:
    """Whether the samples on its two sides do not belong together."""
    return any(_BREAK.fullmatch(label) for label in _labels(event))


def is_bad_span(event: Marker) -> bool:
    """Whether it marks its stretch as bad: by MNE's rule, which covers ``Bad Interval`` too."""
    return any(label.startswith("bad") for label in _labels(event))


def is_housekeeping(event: Marker) -> bool:
    """Whether it reports on the recording itself, as an impedance check does."""
    return any(_HOUSEKEEPING.search(label) for label in _labels(event))


def may_be_pulse(marker: Marker) -> bool:
    """Whether it can be taken for a pulse unasked, which a note or a pulse's end cannot."""
    return marker.edge == "start" and not marker.is_note and not is_housekeeping(marker)


def reads_as_note(text: str, *, is_comment: bool = False) -> bool:
    """Whether text is a remark rather than a pulse's name.

    A comment is, unless it says no more than ``TMS`` or the like. Where a format has one slot for
    both, as EDF+ has, it takes two words.
    """
    has_words = re.search(r"[^\W\d_]{2}\W* \W*[^\W\d_]{2}", text) is not None
    only_names_a_pulse = all(map(_PULSE_WORD.fullmatch, re.findall(r"[^\W\d_]+", text.lower())))
    return (is_comment or has_words) and not only_names_a_pulse


def level_events(stream: str, times_s: Sequence[float]) -> list[Marker]:
    """Events from every change of a line's level. Each pulse's end is ``STREAM/end``."""
    states_s = np.diff(times_s)
    began_mid_pulse = len(states_s) > 1 and bool(
        np.median(states_s[::2]) > _MID_PULSE_RATIO * np.median(states_s[1::2])
    )
    return [
        Marker(time, stream, stream=stream)
        if index % 2 == began_mid_pulse
        else Marker(time, f"{stream}/end", stream=stream, edge="end")
        for index, time in enumerate(times_s)
    ]
