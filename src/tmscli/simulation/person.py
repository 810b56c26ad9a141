"""A simulated person whose EEG and EMG stream on, and who answers a pulse at any moment."""

import math
from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Bools, Complexes, Floats, Ints
from tmscli.channels import channel_key
from tmscli.errors import TmscliError, listing
from tmscli.simulation import response
from tmscli.simulation.anatomy import Anatomy
from tmscli.simulation.brain import DRIFT, HIDDEN, MU, STATE, TENSION, THETA, Brain
from tmscli.simulation.caps import CAPS, MUSCLES
from tmscli.simulation.mess import TONE_LOG_MEP, Mess
from tmscli.simulation.noise import HOP, RATE_HZ, TOP_HZ

AMPLIFIER_UV = 0.08  # white noise of an EEG channel, per √Hz
EMG_REST_UV, EMG_TENSE_UV = 2.2, 30.0  # RMS; at rest, Goetz's floor of 8 µV peak to peak
EMG_ARTEFACT_UV = 300.0
MAINS_UV = 3.0
TENSION_EFFECT_PCT = 8.0
GAIN_DRIFT = 0.03  # in the EEG's log amplitude, for each 1 % of drift in the threshold
AHEAD_S = 0.02  # rendered at once, so that reading sample by sample costs little


@dataclass(frozen=True)
class Traits:
    """What can be chosen about a person. Effects shift the curve, in % of the motor threshold."""

    rmt_pct: float = 50.0  # of maximum stimulator output
    state_effect_pct: float = 5.0  # per SD of the hidden state
    phase_effect_pct: float = 8.0  # from the peak of mu to its trough
    drift_pct: float = 0.0  # SD; the EEG's amplitude drifts too, independently
    mains_hz: float = 60.0
    messy: bool = False  # with the faults of real recordings; see ``Mess``


@dataclass(frozen=True)
class Block:
    """Consecutive samples with their truth. ``data_uv`` has shape (n_channels, n_samples).

    ``is_lost`` marks the samples that a messy person's recording drops, if there are any.
    """

    data_uv: Floats
    hidden: Floats
    is_lost: Bools | None = None

    @property
    def state(self) -> Floats:
        """The hidden state: standard normal, and above 0 when the person is more excitable."""
        return np.asarray(self.hidden[STATE])

    @property
    def mu(self) -> Complexes:
        """The analytic signal of the mu source under C3; its angle is 0 at the peak there."""
        return np.asarray(self.hidden[MU] + 1j * self.hidden[MU + 1])

    @property
    def theta(self) -> Complexes:
        """The analytic signal of the theta source under AFF1h and Fz."""
        return np.asarray(self.hidden[THETA] + 1j * self.hidden[THETA + 1])


@dataclass(frozen=True)
class Pulse:
    """The truth about one pulse. ``mep_uv`` is each muscle's MEP before noise, peak to peak."""

    sample: int
    intensity_pct: float
    state: float
    mu_phase_deg: float
    theta_phase_deg: float
    is_tense: bool
    mep_uv: dict[str, float]
    tone: float = 0.0  # a messy person's muscle tone, in SDs
    run: int = 1


class Person:
    """Call ``read`` for the next samples, and ``pulse`` between reads, from one thread.

    The seed fixes who the person is, whatever the channels and rate. ``session`` picks another
    recording of them. The samples do not depend on how they are split into reads.
    """

    def __init__(
        self,
        seed: int = 0,
        sfreq: float = 1000.0,
        channels: tuple[str, ...] = CAPS["30"],
        traits: Traits = Traits(),
        session: int = 0,
    ) -> None:
        _check(sfreq, channels)
        self.sfreq, self.traits = sfreq, traits
        self.channels = (*channels, *MUSCLES)
        self.sample = 0  # the next to be read
        body, wiring = map(np.random.default_rng, np.random.SeedSequence([seed, 0]).spawn(2))
        sources, noise, pulses = np.random.SeedSequence([seed, 1, session]).spawn(3)
        self._noise_rng, self._pulse_rng = map(np.random.default_rng, (noise, pulses))
        time_ms = response.response_times_ms(sfreq)
        self.mess = Mess(seed, session, sfreq, channels) if traits.messy else None
        emg_ms = time_ms - (self.mess.emg_delay_ms if self.mess else 0)
        self.muscles = {
            name: response.Muscle(body, emg_ms, scale)
            for name, scale in zip(MUSCLES, (1.0, 0.6), strict=True)
        }
        self.anatomy = Anatomy(body, channels)
        activity = self.mess.activity if self.mess else None
        self._brain = Brain(sources, self.anatomy, GAIN_DRIFT * traits.drift_pct, activity)
        self._evoked_uv: Floats = np.vstack(
            [response.eeg_response_uv(self.anatomy, time_ms)]
            + [EMG_ARTEFACT_UV * response.artefact(emg_ms)] * len(MUSCLES)
        ).astype(np.float32)
        self._mains_uv = MAINS_UV * wiring.uniform(0.3, 1, (len(self.channels), 1)).astype("f4")
        self._source: Floats = self._brain.next_hop()  # at 1 kHz, from sample `_source_start`
        self._source_start = 0
        self._ahead: Floats = np.empty((len(self.channels) + len(HIDDEN), 0), np.float32)

    def read(self, n_samples: int) -> Block:
        """The next samples of every channel."""
        rows = self._peek(n_samples)
        self._ahead = self._ahead[:, n_samples:]
        start, block = self.sample, self._block(rows)
        self.sample += n_samples
        if not self.mess:
            return block
        self.mess.spoil(block.data_uv, start, self.traits.mains_hz)
        lost = self.mess.is_lost(start, self.sample)
        return Block(block.data_uv, block.hidden, lost if lost.any() else None)

    def pulse(self, intensity_pct: float) -> Pulse:
        """Stimulate on the next sample to be read, at this percentage of maximum output."""
        rows = self._peek(self._evoked_uv.shape[1])
        now, traits = self._block(rows[:, :1]), self.traits
        mu_phase, tension = float(np.angle(now.mu[0])), float(rows[TENSION, 0])
        shared, *deviates = self._pulse_rng.standard_normal(1 + len(MUSCLES))
        drive_pct = (
            100 * intensity_pct / traits.rmt_pct
            + traits.state_effect_pct * float(now.state[0])
            - traits.phase_effect_pct / 2 * math.cos(mu_phase)
            + traits.drift_pct * float(rows[DRIFT, 0])
            + TENSION_EFFECT_PCT * tension
            + response.unexplained_sd_pct(traits.state_effect_pct, traits.phase_effect_pct) * shared
        )
        evoked_uv, tone, run = self._evoked_uv, 0.0, 1
        if mess := self.mess:
            evoked_uv = evoked_uv + mess.evoked_uv(response.response_times_ms(self.sfreq))
            tone, run = float(mess.tone(np.array([self.sample / self.sfreq]))[0]), mess.run
            drive_pct -= mess.threshold_shift_pct
        rows[: len(self.channels)] += evoked_uv * np.float32(intensity_pct / traits.rmt_pct)
        meps = {}
        for (name, muscle), deviate in zip(self.muscles.items(), deviates, strict=True):
            meps[name] = muscle.amplitude_uv(drive_pct, deviate) * math.exp(TONE_LOG_MEP * tone)
            rows[self.channels.index(name)] += meps[name] * muscle.waveform
        phases = math.degrees(mu_phase) % 360, math.degrees(np.angle(now.theta[0])) % 360
        state = float(now.state[0])
        return Pulse(self.sample, intensity_pct, state, *phases, tension > 0, meps, tone, run)

    def samples_until(self, mu_phase_deg: float) -> int:
        """How many samples to read for the next to be the first past this true mu phase."""
        for seconds in (1, 60):
            mu = self._block(self._peek(round(seconds * self.sfreq))).mu
            lead = np.angle(mu * np.exp(-1j * math.radians(mu_phase_deg)))
            (crossings,) = np.nonzero((lead[:-1] < 0) & (lead[1:] >= 0) & (np.diff(lead) < 1))
            if crossings.size:
                break
        return int(crossings[0]) + 1

    def _block(self, rows: Floats) -> Block:
        return Block(rows[: len(self.channels)], rows[len(self.channels) :])

    def _peek(self, n_samples: int) -> Floats:
        """A view of the next samples, in channels and hidden rows; a pulse adds to it in place."""
        ready = self._ahead.shape[1]
        if ready < n_samples:
            more = max(n_samples - ready, round(AHEAD_S * self.sfreq))
            rows = self._render(np.arange(more) + self.sample + ready)
            self._ahead = np.hstack([self._ahead, rows]) if ready else rows
        return self._ahead[:, :n_samples]

    def _render(self, samples: Ints) -> Floats:
        """The brain at these samples, with amplifier noise, EMG and mains."""
        source, n_eeg = self._resample(samples), len(self.channels) - len(MUSCLES)
        rows = np.empty((len(self._ahead), len(samples)), np.float32)
        # Drawn in time order, so that the split into reads does not matter.
        noise = self._noise_rng.standard_normal((len(samples), len(self.channels)), np.float32).T
        amplifier_uv = np.float32(AMPLIFIER_UV * math.sqrt(self.sfreq / 2))
        rows[:n_eeg] = source[:n_eeg] + amplifier_uv * noise[:n_eeg]
        rows[n_eeg : -len(HIDDEN)] = noise[n_eeg:] * (EMG_REST_UV + EMG_TENSE_UV * source[TENSION])
        rows[-len(HIDDEN) :] = source[n_eeg:]
        hum = np.sin(2 * np.pi * self.traits.mains_hz / self.sfreq * samples).astype(np.float32)
        rows[: -len(HIDDEN)] += self._mains_uv * hum
        return rows

    def _resample(self, samples: Ints) -> Floats:
        """Straight lines between the brain's samples, which are eight to its fastest cycle."""
        exact = samples * (RATE_HZ / self.sfreq)
        before = exact.astype(int) - self._source_start
        if (n_hops := math.ceil((before[-1] + 2 - self._source.shape[1]) / HOP)) > 0:
            self._source = np.hstack(
                [self._source, *(self._brain.next_hop() for _ in range(n_hops))]
            )
        if self.sfreq == RATE_HZ:
            rows = self._source[:, before[0] : before[-1] + 1]
        else:
            rows = self._source[:, before]
            rows += (self._source[:, before + 1] - rows) * (exact % 1).astype(np.float32)
        self._source = self._source[:, before[-1] :]
        self._source_start += int(before[-1])
        return rows


def _check(sfreq: float, channels: tuple[str, ...]) -> None:
    if not sfreq >= 2 * TOP_HZ:
        raise TmscliError(f"a simulated person needs at least {2 * TOP_HZ} Hz, not {sfreq:g}")
    keys = [channel_key(name) for name in channels]
    if twice := [name for index, name in enumerate(channels) if keys[index] in keys[:index]]:
        raise TmscliError(f"channel {listing(twice)} is listed twice; name each once")
