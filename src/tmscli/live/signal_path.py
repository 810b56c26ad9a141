"""From a source to the models: only unbroken, sound samples get through."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from tmscli.channels import find_channel, match_channels
from tmscli.errors import TmscliError, listing
from tmscli.live.fault_finder import FaultFinder
from tmscli.live.muscle import Muscle, MuscleWatch
from tmscli.live.rules import Decider, Rules
from tmscli.live.sources.base import Block, Source
from tmscli.recordings.base import Marker


@dataclass(frozen=True)
class Screening:
    """Which samples are set aside. ``blank_s`` follows each pulse and each fault."""

    blank_s: float = 0.2
    max_step_uv: float = 500.0
    clip_level_uv: float = math.inf


class SignalPath:
    """Matches the models' channels to the source's, and feeds the decider and the muscle."""

    def __init__(
        self,
        source: Source,
        rules: Rules,
        screening: Screening,
        rng: np.random.Generator,
        event: str | None = None,
        every_channel: bool = False,
        muscle: Muscle | None = None,
    ) -> None:
        """``event`` names the marker, or the channel, on which the stimulator reports a pulse."""
        self.source, self.screening, self.event = source, screening, event
        needs = [
            match_channels(names, source.names, source.description) for names in rules.channels
        ]
        self._watched = list(dict.fromkeys(pick for picks in needs for pick in picks))
        self.muscle = MuscleWatch(muscle, source) if muscle else None
        signals = [*self._watched, *([self.muscle.pick] if self.muscle else [])]
        if codes := [source.names[pick] for pick in signals if pick in source.codes]:
            raise TmscliError(
                f"{source.description} gives {codes[0]} no unit of voltage; say what it is with "
                "--unit or --uv-per-count"
            )
        event_pick = find_channel(event, source.names) if event else None
        if source.sends_markers and str(event).isdecimal() and event_pick not in source.codes:
            event_pick = None  # a trigger's code, though some makers number their channels too
        others = range(len(source.names)) if every_channel else [event_pick]
        picks = list(dict.fromkeys([*signals, *(n for n in others if n is not None)]))
        self.picks = picks or [0] * bool(source.names)  # any channel shows that a stream is alive
        self._muscle_row = self.picks.index(self.muscle.pick) if self.muscle else 0
        self._event_row = None if event_pick is None else self.picks.index(event_pick)
        self._event_rest, self._event_was_on = math.nan, True
        rows = [[self.picks.index(pick) for pick in picks] for picks in needs]
        self.decider = Decider(rules, source.sfreq, rows, rng)
        self.watched_names = [source.names[pick] for pick in self._watched]
        self._fault_finder = self.make_fault_finder()
        self._n_blank = round(screening.blank_s * source.sfreq)
        self.resume_at = 0  # the first sample that the models may see
        self.fault = ""  # what last set samples aside
        self.faults: Counter[str] = Counter()

    def check_event(self) -> None:
        """Refuse an event that the stream has no way to show."""
        if self._event_row is None and not self.source.sends_markers:
            raise TmscliError(
                f"--event {self.event} is not a channel of {self.source.description}, which has "
                f"{listing(self.source.names, 200)}; name one or, with LSL, give the stream of "
                "markers to --markers"
            )

    def make_fault_finder(self) -> FaultFinder:
        """A fault finder for the models' channels, which are the first rows of a block."""
        level = self.screening.clip_level_uv
        rails = [self.source.limits_uv(pick) or (-level, level) for pick in self._watched]
        limits = [(max(low, -level), min(high, level)) for low, high in rails]
        return FaultFinder(
            self.watched_names, limits, self.source.sfreq, self.screening.max_step_uv
        )

    def take(self, block: Block) -> bool:
        """Feed the decider; False if samples had to be set aside, or the muscle is not at rest."""
        data, first = block.data_uv, block.stop - int(block.data_uv.shape[1])
        if self._event_row is not None:
            self._find_edges(block, self._event_row)
        if found := self._fault_finder.check(data):
            column, fault, channel = found
            self.faults[fault] += first + column >= self.resume_at  # one for each episode
            self.fault = f"{fault} in {channel}"
            self._skip_to(first + column + 1 + self._n_blank)
        if block.stop > self.resume_at:
            self.decider.push(data[:, self.resume_at - first :] if first < self.resume_at else data)
        if self.muscle:
            self.muscle.push(data[self._muscle_row : self._muscle_row + 1], block.stop)
        if first >= self.resume_at and self.muscle and self.muscle.fault:
            self.fault = self.muscle.fault
            return False
        return first >= self.resume_at

    def blank(self, onset_s: float) -> None:
        """Keep a pulse's artefact from the models, which then wait until their windows refill."""
        self.fault = "blanked"
        onset = math.ceil(onset_s * self.source.sfreq)
        if self.decider.states:
            self.decider.states.note_pulse(onset)
        self._skip_to(max(onset + self._n_blank, self.source.n_samples))

    def _skip_to(self, sample: int) -> None:
        self.resume_at = max(self.resume_at, sample)
        self.decider.reset(self.resume_at)

    def _find_edges(self, block: Block, row: int) -> None:
        """A trigger channel rests at 0, at -1, or where it began if that is below 0."""
        levels = block.data_uv[row]
        columns = np.flatnonzero(np.isfinite(levels))  # a gap says nothing of the level
        if not columns.size:
            return
        known = levels[columns]
        if math.isnan(self._event_rest):
            self._event_rest = min(known[0], 0.0)
        is_on = (known != 0) & (known != -1) & (known != self._event_rest)
        was_on = np.concatenate(([self._event_was_on], is_on[:-1]))
        self._event_was_on = bool(is_on[-1])
        for column in columns[is_on & ~was_on].tolist():
            onset_s = (block.stop - len(levels) + column) / self.source.sfreq
            self.source.markers.append(Marker(onset_s, str(self.event)))
