"""What a pulse evokes: MEPs by the model of Goetz et al. (2019), an artefact and a TEP."""

import numpy as np

from tmscli.arrays import Floats
from tmscli.simulation.anatomy import Anatomy

# Goetz's central person, whose parameters are called p2 to p7 there. Intensities are in % of
# maximum output, and amplitudes in log10 µV. The EMG's own noise stands for his additive term.
FLOOR = -1.0
PLATEAU, PLATEAU_SD = 3.532, 0.355
HALF_WAY, STEEPNESS, FOOT = 4431.0, 2.67, 46.4
AMPLITUDE_SD = 0.109
INPUT_SD_PCT = 100 * 4.88 / 73.2  # of the threshold, which is 73.2 for that person
THRESHOLD_UV = 50.0
RESPONSE_S = 0.35
# Latency in ms, SD in ms, and size in µV.
TEP_PEAKS = ((30, 6, 4.0), (45, 7, -4.0), (60, 9, 3.0), (100, 18, -8.0), (180, 30, 6.0))


class Muscle:
    """One muscle's recruitment curve and MEP waveform."""

    def __init__(self, rng: np.random.Generator, time_ms: Floats, scale: float) -> None:
        """``scale`` multiplies every MEP; at 1 the muscle gives 50 µV at threshold."""
        self.scale = scale
        self.latency_ms = rng.uniform(21, 24)
        self._plateau = PLATEAU + PLATEAU_SD * rng.uniform(-0.7, 1)
        odds = (self._plateau - FLOOR) / (np.log10(THRESHOLD_UV) - FLOOR) - 1
        self._threshold = FOOT + (HALF_WAY / odds) ** (1 / STEEPNESS)
        # Two phases and a small third, damped, that start at the latency.
        cycles = np.clip((time_ms - self.latency_ms) / rng.uniform(11, 14), 0, 1.5)
        wave = np.sin(2 * np.pi * cycles) * np.sin(np.pi * cycles / 1.5) ** 0.5 * np.exp(-cycles)
        self.waveform = wave / np.ptp(wave)

    def amplitude_uv(self, drive_pct: float, deviate: float = 0.0) -> float:
        """The peak-to-peak MEP at ``drive_pct`` of threshold; ``deviate`` is standard normal."""
        x = max(drive_pct / 100 * self._threshold - FOOT, 1e-6)
        rise = (self._plateau - FLOOR) / (1 + HALF_WAY / x**STEEPNESS)
        return float(self.scale * 10 ** (FLOOR + rise + AMPLITUDE_SD * deviate))


def unexplained_sd_pct(state_effect_pct: float, phase_effect_pct: float) -> float:
    """What state and phase leave of Goetz's input noise, so that MEPs vary as much as his."""
    return float(np.sqrt(max(INPUT_SD_PCT**2 - state_effect_pct**2 - phase_effect_pct**2 / 8, 0)))


def response_times_ms(sfreq: float) -> Floats:
    """The times of a response's samples; the first is the pulse's own."""
    return np.arange(round(RESPONSE_S * sfreq)) * 1000 / sfreq


def artefact(time_ms: Floats) -> Floats:
    """The ringing that the coil induces: 1 at its first sample from 0 ms, and gone within 5 ms."""
    since_ms = time_ms - time_ms[time_ms >= 0][0]
    ringing = np.exp(-np.abs(since_ms) / 0.8) * np.cos(2 * np.pi * since_ms / 2.2)
    return np.asarray(ringing * (since_ms >= 0))


def eeg_response_uv(anatomy: Anatomy, time_ms: Floats) -> Floats:
    """Artefact, electrode decay and TEP of a pulse at threshold, shape (n_channels, n_times)."""
    near, wide = anatomy.patch("C3", 0.4), anatomy.patch("C1", 0.9)
    tep = sum(uv * np.exp(-0.5 * ((time_ms - ms) / width) ** 2) for ms, width, uv in TEP_PEAKS)
    return np.asarray(
        np.outer(300 + 1500 * near, artefact(time_ms))
        + np.outer(120 * near, np.exp(-time_ms / 25))
        + np.outer(wide, tep)
    )
