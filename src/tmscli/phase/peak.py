"""Whether a signal has a rhythm in a band, and which part of its spectrum that rhythm is."""

from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Bools, Floats
from tmscli.dsp.filters import Band, finite_runs
from tmscli.dsp.spectra import hann_periodograms, within
from tmscli.phase.estimator import Task

SEGMENT_WINDOWS = 4  # a segment's length in the task's windows: 2 s for mu, 4 s for theta
ARTEFACT_RATIO = 2.0  # a segment with this many times the usual power beside the band is left out
FIT_REACH = (0.5, 1.5)  # the aperiodic part is fitted between these multiples of the band's ends
LEAST_PEAK_DB = 3.0  # below this, the rhythm is weaker than the background at every frequency
CLEAR_ERRORS = 4.0  # the standard errors by which a peak must stand out
# The SD of a smoothed Welch spectrum in dB, times the root of its number of segments.
SEGMENT_ERROR_DB = 3.7


@dataclass(frozen=True)
class Peak:
    """A spectrum, and the part of it that belongs to the band's highest peak.

    ``spectrum`` and ``rhythm`` are in µV², shape (n_fft,), in the order of ``np.fft.fftfreq``;
    the mean of each is its variance. ``rhythm`` is zero unless the peak ``is_clear``.
    """

    spectrum: Floats
    rhythm: Floats
    snr_db: float  # the peak's height over the aperiodic spectrum
    is_clear: bool

    @property
    def background(self) -> Floats:
        """The spectrum without the rhythm."""
        return self.spectrum - self.rhythm

    def mean_frequency_hz(self, rate_hz: float) -> float:
        """The rhythm's frequency, weighted by its power, if frames come at this rate."""
        hertz = np.abs(np.fft.fftfreq(len(self.rhythm), 1 / rate_hz))
        return float(np.average(hertz, weights=self.rhythm))


def find_peak(signal: Floats, task: Task) -> Peak:
    """Split the spectrum of frames (n,) in µV, which have NaN where they are unusable.

    A peak is clear if it stands 3 dB and four standard errors above the aperiodic spectrum, and
    falls on both sides: the flank of a neighbouring rhythm, or of muscle activity, is no peak.
    """
    longest = max(stop - start for start, stop in finite_runs(signal))
    n_fft = min(task.n_frames(SEGMENT_WINDOWS * task.window_s), longest)
    hertz = np.fft.rfftfreq(n_fft, 1 / task.rate_hz)
    near = within(hertz, (FIT_REACH[0] * task.band[0], FIT_REACH[1] * task.band[1]))
    power, n_segments = _clean_power(signal, n_fft, near & ~within(hertz, task.band))
    error_db = SEGMENT_ERROR_DB / np.sqrt(n_segments)
    aperiodic = _aperiodic(hertz[near], power[near], error_db)
    height_db = 10 * np.log10(_smoothed(power[near] / aperiodic))
    top = _highest_maximum(height_db, hertz[near], task.band)
    rhythm = np.zeros(len(power))
    if top is None:
        snr_db = float(np.interp(sum(task.band) / 2, hertz[near], height_db))
    else:
        snr_db, wobble_db = float(height_db[top]), CLEAR_ERRORS * error_db
        left, right = (_to_valley(side, wobble_db / 2) for side in _sides(height_db, top))
        fall_db = snr_db - max(_lowest_before_higher(side) for side in _sides(height_db, top))
        if snr_db >= max(LEAST_PEAK_DB, wobble_db) and fall_db >= max(LEAST_PEAK_DB, wobble_db) / 2:
            hill = slice(top - left, top + right + 1)
            rhythm[np.flatnonzero(near)[hill]] = np.maximum(power[near] - aperiodic, 0)[hill]
    both_sides = np.minimum(np.arange(n_fft), n_fft - np.arange(n_fft))
    return Peak(power[both_sides], rhythm[both_sides], snr_db, bool(rhythm.any()))


def _clean_power(signal: Floats, n_fft: int, flanks: Bools) -> tuple[Floats, int]:
    """Welch's spectrum without the segments that hold artefacts, and how many are left."""
    powers = hann_periodograms(signal, n_fft)
    powers += 1e-9 * powers.mean()  # a pure tone has no background to take the log of
    kept = np.ones(len(powers), dtype=bool)
    if flanks.any():
        levels = (powers / np.median(powers, axis=0))[:, flanks].mean(axis=1)
        kept = levels <= ARTEFACT_RATIO * np.median(levels)
    return powers[kept].mean(axis=0), int(kept.sum())


def _smoothed(values: Floats) -> Floats:
    return np.convolve(np.pad(values, 1, "edge"), [0.25, 0.5, 0.25], "valid")


def _aperiodic(hertz: Floats, power: Floats, error_db: float) -> Floats:
    """A power law, fitted again and again to the frequencies that do not stand above it.

    The fit is local, because muscle activity and beta bend real spectra away from any one line.
    """
    log_hz, power_db = np.log(hertz), 10 * np.log10(power)
    used = np.ones(len(hertz), dtype=bool)
    for _ in range(10):
        line_db = np.polyval(np.polyfit(log_hz[used], power_db[used], 1), log_hz)
        above_db = _smoothed(power_db - line_db)
        used = above_db <= max(1.5 * error_db, 0.5, float(np.quantile(above_db, 1 / 3)))
    return np.asarray(10 ** (line_db / 10))


def _highest_maximum(height_db: Floats, hertz: Floats, band: Band) -> int | None:
    inner = height_db[1:-1]
    is_maximum = np.r_[False, (inner > height_db[:-2]) & (inner >= height_db[2:]), False]
    found = np.flatnonzero(is_maximum & within(hertz, band))
    return int(found[height_db[found].argmax()]) if found.size else None


def _sides(height_db: Floats, top: int) -> tuple[Floats, Floats]:
    """The heights from the top downward in frequency, and upward."""
    return height_db[top::-1], height_db[top:]


def _lowest_before_higher(side_db: Floats) -> float:
    return float(side_db[np.maximum.accumulate(side_db) <= side_db[0]].min())


def _to_valley(side_db: Floats, wobble_db: float) -> int:
    """How many bins it is to the aperiodic spectrum, or to the dip before another peak."""
    is_past = (side_db <= 0) | (side_db > np.minimum.accumulate(side_db) + wobble_db)
    return int(side_db[: is_past.argmax() + 1 if is_past.any() else None].argmin())
