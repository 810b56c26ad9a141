"""What a user says about a recording that its file does not."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

# The other options choose or move pulses.
FILE_OPTIONS = {"variable", "sfreq", "unit", "signals_in", "ignore_bad_spans"}
PULSE_SOURCES = {"trigger_channel", "events_table", "find_artefacts"}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a recording and find its pulses. Each field is the option of that name."""

    variable: tuple[str, ...] = ()
    sfreq: float | None = None
    unit: str | None = None
    signals_in: str | None = None  # "rows" or "columns"
    tmin: float | None = None
    event: tuple[str, ...] = ()
    trigger_channel: str | None = None
    trigger_mask: int | None = None
    events_table: tuple[str, ...] = ()
    find_artefacts: bool = False
    marker_offset: float | None = None
    merge_within: float | None = None
    drop_pulses: tuple[tuple[int, int | None], ...] = ()  # (first, last) from 1; None is the end
    merge_keep: str | None = None  # "first" or "last"
    align_to_artefact: bool = False
    ignore_bad_spans: bool = False

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "ReadOptions":
        """The options that a table remembers."""
        known = {field.name for field in fields(cls)}
        return cls(**{name: _frozen(value) for name, value in stored.items() if name in known})

    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        values = {field: getattr(self, field.name) for field in fields(self)}
        return {field.name: value for field, value in values.items() if value != field.default}

    def over(self, earlier: "ReadOptions") -> "ReadOptions":
        """These options, with the gaps filled from earlier ones."""
        kept = earlier.given()
        if self.given().keys() & PULSE_SOURCES:  # another source has other names and delays
            outdated = {
                *PULSE_SOURCES,
                "event",
                "trigger_mask",
                "marker_offset",
                "align_to_artefact",
            }
            kept = {name: value for name, value in kept.items() if name not in outdated}
        return ReadOptions(**kept | self.given())


def _frozen(value: object) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


file_watcher: ContextVar[Callable[[Path], None] | None] = ContextVar("watcher", default=None)


@contextmanager
def watching_files(callback: Callable[[Path], None]) -> Iterator[None]:
    """Within this block, ``callback`` sees every file of each recording that is opened."""
    token = file_watcher.set(callback)
    try:
        yield
    finally:
        file_watcher.reset(token)
