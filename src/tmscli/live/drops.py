"""Planned pulses that the interlock refused, and what to do when they are many."""

from collections import Counter, deque

from tmscli.errors import warn

RECENT, MANY = 20, 5  # planned pulses, and those among them that were dropped for one reason
# A stimulator that is still charging refuses pulses too, but that needs no remedy.
REMEDIES = {
    "late": "as this computer was too late for them; close other programs, raise this one's "
    "priority, or allow more with --max-late",
    "stale": "as their samples were too old; have the amplifier send smaller blocks over a wired "
    "network, or allow more with --max-age",
}


class Drops:
    """Counts dropped pulses by reason, and warns once of each reason that becomes common."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.advice: dict[str, str] = {}
        self._recent: deque[str] = deque(maxlen=RECENT)

    def note(self, refusal: str) -> None:
        """Take the interlock's answer to a planned pulse, which is empty if it was fired."""
        self._recent.append(refusal)
        if refusal:
            self.counts[refusal] += 1
        if refusal in REMEDIES.keys() - self.advice and self._recent.count(refusal) >= MANY:
            self.advice[refusal] = (
                f"{MANY} of the last {len(self._recent)} planned pulses were dropped, "
                f"{REMEDIES[refusal]}"
            )
            warn(self.advice[refusal])
