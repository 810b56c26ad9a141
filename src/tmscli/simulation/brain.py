"""The ongoing EEG and the hidden variables behind it, at 1 kHz, one hop at a time."""

from collections.abc import Callable

import numpy as np

from tmscli.arrays import Floats
from tmscli.simulation import noise
from tmscli.simulation.anatomy import N_BACKGROUND, Anatomy
from tmscli.simulation.noise import FREQUENCIES_HZ, HOP, KNOTS, RATE_HZ, OverlapAdd, SlowNoise

# The rows that follow the channels in each hop.
HIDDEN = ("state", "drift", "tension", "mu_real", "mu_imag", "theta_real", "theta_imag")
STATE, DRIFT, TENSION, MU, _, THETA, _ = range(-len(HIDDEN), 0)

STATE_S = 1.5  # decoded states last 1-2 s (Khatri et al. 2025)
DRIFT_S = 400.0
TENSION_S = 2.0
BURST_S = 0.7
BURST_SD = 0.35  # of a rhythm's log amplitude
MU_HARMONIC = 0.2  # gives mu its arches, with the sharp side down
ELECTRODE_UV = 2.5  # RMS of each electrode's own 1/f noise
JAW_UV = 25.0
TONIC_CLENCH = 0.2  # what an average muscle tone adds, as a share of a full clench
BLINK_UV = 150.0
BLINK_HZ = 0.2
BLINK = np.hanning(350).astype(np.float32) ** 2


class Brain:
    """1/f background, bursting rhythms, blinks and jaw muscle, mixed into channels."""

    def __init__(
        self,
        seed: np.random.SeedSequence,
        anatomy: Anatomy,
        gain_drift: float,
        activity: Callable[[Floats], Floats] | None = None,
    ) -> None:
        """``gain_drift`` is the SD of the slow drift in the EEG's log amplitude.

        ``activity`` gives the scalp muscles' tonic activity at times in seconds.
        """
        self._activity = activity
        self._knots_s = np.linspace(-HOP, 0, KNOTS + 1) / RATE_HZ  # those of the next hop
        self._rng, self._electrode_rng = map(np.random.default_rng, seed.spawn(2))
        rhythms = anatomy.rhythms
        self._gain_drift = gain_drift
        self._state_gains = np.array([[rhythm.state_gain] for rhythm in rhythms])
        self._slow = SlowNoise(
            self._rng, [STATE_S, DRIFT_S, DRIFT_S, TENSION_S, TENSION_S] + [BURST_S] * len(rhythms)
        )
        knee = 1 + FREQUENCIES_HZ ** anatomy.exponents[:, None]  # flat below 1 Hz
        self._background_shapes = noise.amplitudes(1 / knee)
        self._electrode_shape = ELECTRODE_UV * noise.amplitudes(1 / (1 + FREQUENCIES_HZ))
        offsets = np.array([(FREQUENCIES_HZ - r.frequency_hz) / r.half_width_hz for r in rhythms])
        jaw = FREQUENCIES_HZ**4 / (30**4 + FREQUENCIES_HZ**4)
        self._source_shapes = noise.amplitudes(np.vstack([(1 + 0.41 * offsets**2) ** -2, jaw, jaw]))
        jaws = [JAW_UV * anatomy.patch(name, 0.3) for name in ("T7", "T8")]
        self._source_uv = np.column_stack([anatomy.rhythm_uv, *jaws, BLINK_UV * anatomy.blink()])
        self._source_uv = self._source_uv.astype(np.float32)
        self._background_uv = anatomy.background_uv.astype(np.float32)
        self._background, self._sources = OverlapAdd(), OverlapAdd(analytic=True)
        self._blinks = np.zeros(2 * HOP, np.float32)
        self.next_hop()  # past the fade-in

    def next_hop(self) -> Floats:
        """The channels in µV, then the ``HIDDEN`` rows, shape (n_channels + 7, HOP)."""
        knots = self._slow.next_knots()
        (state, drift, eeg_drift, hand, jaw), bursts = knots[:5], knots[5:]
        envelopes = np.exp(BURST_SD * bursts - BURST_SD**2 + self._state_gains * state)
        gain = np.exp(self._gain_drift * eeg_drift)
        # A hand is tense about 5 % of the time, and a jaw 2 %.
        tension, clench = np.clip(3 * (hand - 1.65), 0, 1), np.clip(3 * (jaw - 2.05), 0.04, 1)
        if self._activity:
            clench += TONIC_CLENCH * self._activity(self._knots_s)
            self._knots_s += HOP / RATE_HZ
        slow = noise.between_knots(
            np.vstack([envelopes, clench, clench, gain, state, drift, tension])
        )
        spectra = noise.random_spectra(self._rng, len(self._source_shapes)) * self._source_shapes
        sources = self._sources.next_hop(spectra) * slow[:-4]
        mu, theta = sources[:2]
        waves = np.vstack([sources.real, self._next_blinks()])
        waves[0] -= MU_HARMONIC * (mu**2).real / np.abs(mu)
        eeg = (self._next_background() + self._source_uv @ waves) * slow[-4]
        return np.vstack([eeg, slow[-3:], mu.real, mu.imag, theta.real, theta.imag])

    def _next_background(self) -> Floats:
        dipoles = noise.random_spectra(self._rng, N_BACKGROUND) * self._background_shapes
        spectra = (self._background_uv @ dipoles.view(np.float32)).view(np.complex64)
        spectra += noise.random_spectra(self._electrode_rng, len(spectra)) * self._electrode_shape
        return self._background.next_hop(spectra)

    def _next_blinks(self) -> Floats:
        self._blinks = np.concatenate([self._blinks[HOP:], np.zeros(HOP, np.float32)])
        for start in self._rng.integers(HOP, size=self._rng.poisson(BLINK_HZ * HOP / RATE_HZ)):
            self._blinks[start : start + len(BLINK)] += self._rng.uniform(0.7, 1.3) * BLINK
        return self._blinks[:HOP]
