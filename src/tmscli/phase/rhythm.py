"""The phase of the oscillation itself, rather than of all that lies in its band.

Band-passed noise has a predictable phase too. Here the signal is taken to be a rhythm plus an
independent background, each with its part of the spectrum. The Wiener filter then gives the
rhythm's expected analytic value and the variance of its error, from which follows the
probability of being within 45° of the source.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tmscli.arrays import Complexes, Floats
from tmscli.dsp.filters import analytic_gains, as_real_columns, finite_windows
from tmscli.errors import TmscliError
from tmscli.phase.confidence import Confidence, gaussian_confidence
from tmscli.phase.estimator import Task
from tmscli.phase.peak import Peak
from tmscli.phase.wiener import cross_covariance, wiener_weights, window_covariance

RIDGE = 1e-3  # keeps the filter from amplifying a part of the spectrum that was filtered away
MAINS_HZ = (50.0, 60.0)
IGNORED = 1000.0  # how many times louder a frequency is made, for a filter to ignore it
N_PROBES = 40  # the latest frames, in which the background's loudness is measured
PROBE_MEMORY = 0.1  # the time constant of their weights, as a share of the window
USUAL_NOISE = 2.0  # times the calibration's median background, up to which a window is trusted


class NoRhythmError(TmscliError):
    """The calibration data have no rhythm whose phase could be estimated."""


@dataclass(frozen=True)
class RhythmEstimator:
    """A dot product with the window, shrunk where the background is louder than in calibration.

    An artefact would otherwise look like a large rhythm, and be stated to be all but certain.
    """

    weights: Complexes  # (n_samples,), oldest frame first
    probes: Floats  # (n_samples, n_probes); their squares add up to under 1 in a usual window

    @property
    def n_samples(self) -> int:
        return len(self.weights)

    @cached_property
    def _rows(self) -> Floats:
        return np.hstack([as_real_columns(self.weights), self.probes]).T.copy()

    def __call__(self, windows: Floats) -> Complexes:
        if len(windows) == 1:  # a live step, in which each NumPy call counts
            outputs = self._rows.dot(windows[0])
            value: Complexes = outputs[:2].view(complex)
            noise = outputs[2:]
            loudness = noise.dot(noise)
            return value / loudness if loudness > 1 else value
        outputs = windows.dot(self._rows.T)
        loudness = np.maximum(1.0, np.square(outputs[:, 2:]).sum(axis=1))
        return np.asarray((outputs[:, :2] / loudness[:, None]).view(complex).ravel())


def fit_rhythm(signal: Floats, task: Task, peak: Peak) -> tuple[RhythmEstimator, Confidence]:
    """The estimator for frames (n,) in µV with this peak, and its confidence about the source."""
    if not peak.is_clear:
        raise NoRhythmError(
            f"the calibration data have no clear rhythm in {task.band[0]:g}-{task.band[1]:g} Hz "
            f"({peak.snr_db:.1f} dB over the aperiodic spectrum), so --method rhythm has no phase "
            "to estimate; look for one with spectrum, and try another --spatial or --band, or "
            "more rest EEG"
        )
    n, n_fft = task.n_frames(task.window_s), len(peak.spectrum)
    hertz = np.fft.fftfreq(n_fft, 1 / task.rate_hz)
    floor = float(peak.background[peak.rhythm.argmax()])
    # Hum comes and goes with the coil and the cables, so both mains frequencies are ignored.
    is_mains = np.abs(np.abs(hertz)[:, None] - MAINS_HZ).min(axis=1) < hertz[1]
    spectrum = peak.spectrum + IGNORED * floor * is_mains
    analytic_power = peak.rhythm * analytic_gains(n_fft)
    response = analytic_power / spectrum * np.exp(2j * np.pi * hertz * task.ahead_s)
    (weights,) = wiener_weights(spectrum, response, n, [RIDGE])
    cross = cross_covariance(spectrum, response, n)
    error_variance = 2 * analytic_power.mean() - np.vdot(weights, cross).real
    # With the floor, fast activity counts only once it is as loud as the noise under the peak.
    probes = _probes(signal, spectrum + floor + IGNORED * peak.rhythm, n)
    return RhythmEstimator(weights, probes), gaussian_confidence(float(np.sqrt(error_variance)))


def _probes(signal: Floats, spectrum: Floats, n_samples: int) -> Floats:
    """What gives the latest frames' errors of prediction, scaled to the signal's usual windows.

    The newest count most, as they do in the estimate.
    """
    covariance = window_covariance(spectrum, n_samples)
    # A window's offset is unknown, and without the small diagonal a pure tone would be singular.
    covariance += covariance[0, 0] * (1 + 1e-9 * np.eye(n_samples))
    errors = np.linalg.inv(np.linalg.cholesky(covariance))[-N_PROBES:]
    age = np.arange(len(errors))[::-1] / n_samples
    probes = errors.T * np.sqrt(np.exp(-age / PROBE_MEMORY))
    probes -= probes.mean(axis=0)
    windows, _ = finite_windows(signal, n_samples, n_samples // 4)
    usual = np.median(np.square(windows @ probes).sum(axis=1))
    return np.asarray(probes / np.sqrt(USUAL_NOISE * usual))
