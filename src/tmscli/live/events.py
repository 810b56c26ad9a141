"""Matching the pulses that a stream shows, by ``--event``, to those that were commanded."""

import math
from collections import Counter

from tmscli.errors import TmscliError, listing
from tmscli.live.log import Log
from tmscli.live.sources.base import Source
from tmscli.recordings.base import Marker
from tmscli.recordings.markers import pulse_names

WINDOW_S = (-0.5, 1.0)  # of a marker about its pulse; a sender's early stamps can put it before
MOST_UNSEEN = 3  # pulses in a row without a marker


def is_event(marker: Marker, event: str) -> bool:
    """Whether a marker is the one that ``--event`` names."""
    try:
        return bool(pulse_names([marker], [event], ""))
    except TmscliError:
        return False


class EventWatch:
    """Confirms each pulse in the log, and ends the run at one too many, or at a few too few."""

    def __init__(self, event: str, source: Source, log: Log, loop_delay_s: float) -> None:
        self._event, self._source, self._log = event, source, log
        self._loop_delay_s = loop_delay_s
        self._last_s = -math.inf
        self._n_unseen, self._overdue_at = 0, math.inf
        self._others: Counter[str] = Counter()

    @property
    def is_waiting(self) -> bool:
        """Whether the next pulse has to wait for the last one's marker."""
        return self._n_unseen >= MOST_UNSEEN

    @property
    def onset_s(self) -> float | None:
        """The stream time of the last pulse's marker, if that has come."""
        return None if self._n_unseen else self._last_s

    def expect(self, now: float) -> None:
        """Note that a pulse was commanded at this clock time."""
        self._n_unseen, self._overdue_at = self._n_unseen + 1, now + WINDOW_S[1]

    def see(self, marker: Marker) -> None:
        """Take any marker of the stream. One that shows a pulse without a command is a fault."""
        if not is_event(marker, self._event):
            self._others[marker.name] += 1
            return
        if abs(marker.onset_s - self._last_s) * self._source.sfreq < 1.5:
            return  # one edge, sent both as a marker and on a channel
        self._last_s = marker.onset_s
        row = self._log.rows[-1] if self._log.rows else {}
        is_awaited = row.get("status") in ("commanded", "confirmed") and "delay_ms" not in row
        if not (is_awaited and WINDOW_S[0] <= marker.onset_s - row["onset_s"] <= WINDOW_S[1]):
            raise TmscliError(
                f"--event shows a pulse at {marker.onset_s:.3f} s that was not asked for; check "
                "that the stimulator gives single pulses, and that nothing else fires it or sends "
                "this event"
            )
        self._n_unseen = 0
        delay_s = marker.onset_s - row["onset_s"] + self._loop_delay_s
        self._log.amend(status="confirmed", delay_ms=1000 * delay_s)

    def check(self, now: float) -> None:
        if self.is_waiting and now >= self._overdue_at:
            others = listing(f"{name} ({count})" for name, count in self._others.items())
            raise TmscliError(
                f"{self._n_unseen} pulses in a row left no marker {self._event!r} in "
                f"{self._source.description} (other markers: {others}). If the coil did not click, "
                "hold its safety switch, and check that the stimulator is armed and its trigger "
                "input is wired and switched on. If it did, check the cable from the trigger "
                "output to the amplifier, and the name given to --event"
            )
