"""What an emulated amplifier sends, packet by packet, with the faults that it is told to have."""

import math
from dataclasses import dataclass, field

import numpy as np

from tmscli.arrays import Floats, Json
from tmscli.channels import guess_kinds
from tmscli.live.emulators.amplifiers import Amplifier, Packet
from tmscli.live.emulators.feeds import Feed
from tmscli.recordings.writers.base import Writer

FAULT_EVERY = 10  # packets
JITTER_EVERY_S, LONGEST_JITTER_S = 0.2, 0.04  # the mean time between hold-ups, and the longest
LONGEST_CATCH_UP_S = 0.1
TENSE_UV = 40.0  # RMS
FAULT_VALUES = {"nan": np.nan, "clip": 1e6, "flat": 0.0}


@dataclass
class Stream:
    """A feed, cut into packets for an amplifier, and perhaps recorded as a lab would."""

    feed: Feed
    amplifier: Amplifier
    n_block: int
    writer: Writer | None = None
    n_samples: int = 0
    _held: list[Packet] = field(default_factory=list)
    _overdue: Floats = field(default_factory=lambda: np.empty((0, 0)))
    _pulses: list[int] = field(default_factory=list)
    _vanished: bool = False
    _held_until: float = -math.inf
    _rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    @property
    def next_s(self) -> float:
        """When the next packet's last sample is taken."""
        return (self.n_samples + self.n_block - 1) / self.feed.sfreq

    def pulse(self, time_s: float, intensity_pct: int) -> Json:
        sample, truth = self.feed.pulse(math.ceil(time_s * self.feed.sfreq), intensity_pct)
        self._pulses.append(sample)
        if self.writer:
            self.writer.mark(sample, "TMS")
        return {"onset_s": sample / self.feed.sfreq, **truth}

    def step(self, started_at: float, faults: set[str], now_s: float = 0.0) -> bool:
        """Send the next packet, as the faults have it; False at the end of the feed."""
        if not self._overdue.shape[1]:  # one long read costs little more than a short one
            behind_s = min(max(now_s - self.next_s, 0.0), LONGEST_CATCH_UP_S)
            n_packets = 1 + int(behind_s * self.feed.sfreq / self.n_block)
            self._overdue = self.feed.read(n_packets * self.n_block)
        data, self._overdue = self._overdue[:, : self.n_block], self._overdue[:, self.n_block :]
        first = self.n_samples
        if not data.shape[1]:
            return False
        self.n_samples += data.shape[1]
        if faults & {"tense", "electrode"}:
            data, is_emg = data.copy(), np.array(guess_kinds(self.feed.names)) == "emg"
            activity_uv = self._rng.normal(0, TENSE_UV, data[is_emg].shape)
            data[is_emg] = 0 if "electrode" in faults else data[is_emg] + activity_uv
        if self.writer:
            self.writer.write(data)
        for name in faults & FAULT_VALUES.keys():
            data = np.full_like(data, FAULT_VALUES[name])
        columns = [sample - first for sample in self._pulses if sample < self.n_samples]
        del self._pulses[: len(columns)]
        newest_at = started_at + (self.n_samples - 1) / self.feed.sfreq
        self.amplifier.faults = faults
        if not self.feed.drops(first, self.n_samples):
            self._send(Packet(first // self.n_block, first, data, columns, newest_at), faults)
        return True

    def close(self) -> None:
        if not self._vanished:
            self.amplifier.close()

    def _send(self, packet: Packet, faults: set[str]) -> None:
        if "vanish" in faults and not self._vanished:
            self._vanished = True
            self.amplifier.close(orderly=False)
        chosen = packet.number % FAULT_EVERY == 0
        if self._vanished or (chosen and "drop" in faults):
            return
        self._held.insert(0 if "reorder" in faults else len(self._held), packet)
        now, block_s = packet.newest_at, self.n_block / self.feed.sfreq
        if "jitter" in faults and self._rng.random() < block_s / JITTER_EVERY_S:
            self._held_until = now + self._rng.uniform(0, LONGEST_JITTER_S)
        if "stall" in faults or (chosen and "reorder" in faults) or now < self._held_until:
            return
        while self._held:
            held = self._held.pop(0)
            stamp = (now if "jitter" in faults else held.newest_at) - block_s * ("early" in faults)
            self.amplifier.send(held._replace(newest_at=stamp))
