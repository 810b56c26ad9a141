"""What real recordings have and the clean person lacks: the faults of ``--messy``."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Bools, Floats
from tmscli.channels import channel_key
from tmscli.simulation.caps import EOG, MUSCLES

EMG_DELAY_MS = (4.0, 16.0)  # a wireless link's; each person has one value in each such range
RECHARGE_MS = (20.0, 100.0)
RECHARGE_UV = 150.0  # at threshold
REBOUND_UV = 130.0  # its first peak, at threshold
REBOUND_SD = 0.6  # of its log size, from pulse to pulse
EEG_OFFSET_UV, EMG_OFFSET_UV = 3000.0, 200.0  # the largest DC offsets
STEP_UV = 150.0  # SD of an electrode's level about its offset
STEP_EVERY_S = 600.0  # for each electrode
BAD_NOISE_UV, BAD_MAINS_UV = 60.0, 150.0
NEVER_BAD = ("C3", "FC1", "FC5", "CP1", "CP5", "Fz", "AFF1h", *EOG)  # the defaults need these
DROP_EVERY_S = 120.0
DROP_S = (0.01, 0.2)
RUN_PULSES = 100
RUN_THRESHOLD_SD_PCT = 5.0  # of the threshold: the coil is never put back on the same spot
RUN_GAIN_SD = 0.1  # of the EEG's log amplitude: once for the whole cap, once for each electrode
TONE_S = 8.0  # about how long the muscle tone stays high or low
TONE_EMG_UV = 2.0  # RMS that an average tone adds to the EMG
TONE_LOG_ACTIVITY, TONE_LOG_MEP = 0.5, 0.3  # per SD of the tone
N_TONE_WAVES = 32


def rebound(time_ms: Floats) -> Floats:
    """A high-pass filter's answer to the artefact: 1 at 9 ms, -0.4 at 45 ms, and 0 before 0 ms."""
    t = np.maximum(time_ms, 0)
    wave = (t - 3) * (1 - t / 26) * (1 - t / 92) * np.exp(-t / 15) / 2
    return np.asarray(wave * (time_ms >= 0))


class Mess:
    """One person's faults. They have generators of their own, so the person stays the same."""

    def __init__(self, seed: int, session: int, sfreq: float, cap: Sequence[str]) -> None:
        rig = np.random.default_rng([seed, 3])
        self._runs, self._steps, self._drops, self._noise, self._pulses, tone = map(
            np.random.default_rng, np.random.SeedSequence([seed, 4, session]).spawn(6)
        )
        self._sfreq, self._n_eeg = sfreq, len(cap)
        self.emg_delay_ms = rig.uniform(*EMG_DELAY_MS)
        self.recharge_ms = rig.uniform(*RECHARGE_MS)
        self._rebound_speed = rig.uniform(0.85, 1.15)
        spared = set(map(channel_key, NEVER_BAD))
        rows = [row for row, name in enumerate(cap) if channel_key(name) not in spared]
        self._bad_row = int(rig.choice(rows)) if rows else None
        self.bad_channel = None if self._bad_row is None else cap[self._bad_row]
        self._tone_rad_s = tone.exponential(1 / TONE_S, (N_TONE_WAVES, 1))
        self._tone_phases = tone.uniform(0, 2 * np.pi, (N_TONE_WAVES, 1))
        self._dropped: list[tuple[int, int]] = [(0, 0)]  # (start, stop), drawn as they are needed
        self._stopped = (0, 0)  # the samples for which the recording last stopped between runs
        self._next_step = self._wait(self._steps, STEP_EVERY_S / len(cap))
        self.run, self.threshold_shift_pct = 1, 0.0  # the first run has the stated threshold
        self._set_levels()

    def next_run(self, sample: int) -> None:
        """Stop the recording for a second from this sample, and go on with new levels."""
        self.run += 1
        self.threshold_shift_pct = RUN_THRESHOLD_SD_PCT * self._runs.standard_normal()
        self._stopped = sample, sample + round(self._sfreq)
        self._set_levels()

    def tone(self, times_s: Floats) -> Floats:
        """The muscle tone at these times: slow, and about standard normal."""
        waves = np.cos(self._tone_rad_s * times_s + self._tone_phases)
        return np.asarray(waves.sum(axis=0) * np.sqrt(2 / N_TONE_WAVES))

    def activity(self, times_s: Floats) -> Floats:
        """How active the muscles of hand and scalp are at these times; 1 at the average tone."""
        return np.asarray(np.exp(TONE_LOG_ACTIVITY * self.tone(times_s)))

    def evoked_uv(self, time_ms: Floats) -> Floats:
        """The next pulse's recharge spike and rebound at threshold, shape (n_channels, n_times)."""
        emg_ms = time_ms - self.emg_delay_ms
        evoked = np.zeros((self._n_eeg + len(MUSCLES), len(time_ms)))
        for rows, times in ((evoked[: self._n_eeg], time_ms), (evoked[self._n_eeg :], emg_ms)):
            width = max(1, round(self._sfreq / 2000))  # 0.5 ms each way
            spike = RECHARGE_UV * np.repeat([1, -0.5], width)
            start = np.searchsorted(times, self.recharge_ms)
            rows[:, start : start + len(spike)] = spike
        size = REBOUND_UV * np.exp(REBOUND_SD * self._pulses.standard_normal())
        evoked[self._n_eeg :] += np.outer(
            [size, -0.6 * size], rebound(self._rebound_speed * emg_ms)
        )
        return evoked

    def spoil(self, data_uv: Floats, start: int, mains_hz: float) -> None:
        """Add levels, steps, the bad channel and the tone's EMG to consecutive samples, in place.

        ``data_uv`` has shape (n_channels, n_samples), and begins at sample ``start``.
        """
        stop = start + data_uv.shape[1]
        times_s = np.arange(start, stop) / self._sfreq
        noise = self._noise.standard_normal((len(times_s), len(MUSCLES) + 1)).T
        tenths = np.arange(int(start / self._sfreq * 10), int(stop / self._sfreq * 10) + 2) / 10
        activity = np.interp(times_s, tenths, self.activity(tenths))
        data_uv[: self._n_eeg] *= self._gains
        data_uv[self._n_eeg :] += TONE_EMG_UV * activity * noise[1:]
        if self._bad_row is not None:
            hum = BAD_MAINS_UV * np.sin(2 * np.pi * mains_hz * times_s)
            data_uv[self._bad_row] += BAD_NOISE_UV * noise[0] + hum
        done = 0
        while self._next_step < stop:
            data_uv[:, done : self._next_step - start] += self._levels_uv
            done, row = self._next_step - start, self._steps.integers(self._n_eeg)
            self._levels_uv[row] = self._offsets_uv[row] + STEP_UV * self._steps.standard_normal()
            self._next_step += self._wait(self._steps, STEP_EVERY_S / self._n_eeg)
        data_uv[:, done:] += self._levels_uv

    def is_lost(self, start: int, stop: int) -> Bools:
        """Which of these samples never reach the recording, shape (stop - start,)."""
        while self._dropped[-1][0] < stop:
            first = self._dropped[-1][1] + self._wait(self._drops, DROP_EVERY_S)
            self._dropped.append((first, first + round(self._drops.uniform(*DROP_S) * self._sfreq)))
        lost = np.zeros(stop - start, bool)
        passed = bisect_right(self._dropped, start, key=lambda span: span[1])
        for first, end in (*self._dropped[passed:], self._stopped):
            lost[max(first - start, 0) : max(end - start, 0)] = True
        return lost

    def _set_levels(self) -> None:
        shared, *each = RUN_GAIN_SD * self._runs.standard_normal(1 + self._n_eeg)
        self._gains = np.exp(shared + np.array(each, np.float32))[:, None]
        largest = np.repeat([EEG_OFFSET_UV, EMG_OFFSET_UV], [self._n_eeg, len(MUSCLES)])
        self._offsets_uv = self._runs.uniform(-largest, largest).astype(np.float32)[:, None]
        self._levels_uv = self._offsets_uv.copy()

    def _wait(self, rng: np.random.Generator, mean_s: float) -> int:
        return 1 + int(rng.exponential(mean_s) * self._sfreq)
