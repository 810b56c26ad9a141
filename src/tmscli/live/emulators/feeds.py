"""What an emulated amplifier measures: a simulated person, or a recording."""

from collections import Counter
from typing import Protocol

import numpy as np

from tmscli.arrays import Floats, Json
from tmscli.recordings.base import Recording
from tmscli.simulation.person import Person

PAGE_S = 0.25


class Feed(Protocol):
    names: list[str]
    sfreq: float

    def read(self, n_samples: int) -> Floats:
        """The next samples in µV, shape (n_channels, n); fewer at the end."""

    def drops(self, start: int, stop: int) -> bool:
        """Whether a packet of these samples is lost on its way."""

    def pulse(self, sample: int, intensity_pct: int) -> tuple[int, Json]:
        """Stimulate on this sample, or the first unread: that sample, and the truth about it."""


class PersonFeed:
    """A person whose EEG and MEPs answer the pulses."""

    def __init__(self, person: Person) -> None:
        self._person = person
        self.names, self.sfreq = list(person.channels), person.sfreq
        self._early: Floats = np.empty((len(self.names), 0))  # read to get as far as a pulse

    def read(self, n_samples: int) -> Floats:
        self._advance(n_samples - self._early.shape[1])
        data, self._early = self._early[:, :n_samples], self._early[:, n_samples:]
        return data

    def drops(self, start: int, stop: int) -> bool:
        return bool(self._person.mess and self._person.mess.is_lost(start, stop).any())

    def pulse(self, sample: int, intensity_pct: int) -> tuple[int, Json]:
        self._advance(sample - self._person.sample)
        truth = self._person.pulse(intensity_pct)
        return truth.sample, {
            "true_state": truth.state,
            "true_mu_phase_deg": truth.mu_phase_deg,
            "true_theta_phase_deg": truth.theta_phase_deg,
            **{f"true_{muscle}_uv": size for muscle, size in truth.mep_uv.items()},
            **({"true_tone": truth.tone} if self._person.mess else {}),
        }

    def _advance(self, n_samples: int) -> None:
        if n_samples > 0:
            self._early = np.hstack([self._early, self._person.read(n_samples).data_uv])


class RecordingFeed:
    """A recording's voltage channels at its commonest rate. Pulses leave them unchanged."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        signals = [
            (pick, channel)
            for pick, channel in enumerate(recording.channels)
            if channel.kind not in ("trigger", "other")
        ] or list(enumerate(recording.channels))
        self.sfreq = Counter(channel.sfreq for _, channel in signals).most_common(1)[0][0]
        self._picks = [pick for pick, channel in signals if channel.sfreq == self.sfreq]
        self.names = [recording.channels[pick].name for pick in self._picks]
        self._page = recording.read(self._picks, 0, 0)
        self._next = 0  # the first sample not yet in a page

    def read(self, n_samples: int) -> Floats:
        if self._page.shape[1] < n_samples:
            length = self._recording.channels[self._picks[0]].n_samples
            start, self._next = (
                self._next,
                min(length, self._next + n_samples + round(PAGE_S * self.sfreq)),
            )
            self._page = np.hstack(
                [self._page, self._recording.read(self._picks, start, self._next)]
            )
        data, self._page = self._page[:, :n_samples], self._page[:, n_samples:]
        return data

    def drops(self, start: int, stop: int) -> bool:
        return False

    def pulse(self, sample: int, intensity_pct: int) -> tuple[int, Json]:
        return max(sample, self._next - self._page.shape[1]), {}
