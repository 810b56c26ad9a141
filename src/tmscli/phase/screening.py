"""Signs that a recording is not the raw rest EEG that a live loop would see."""

import numpy as np

from tmscli.arrays import Floats
from tmscli.dsp.filters import Band, true_runs
from tmscli.dsp.spectra import hann_periodograms

CLIFF_DB = 25.0  # within an octave. Raw EEG falls by under 15 dB, mains and rhythms aside.
TRANSIENT_RATIO = 40.0  # of a step between frames to the median step


def spectral_cliff_hz(signal: Floats, rate_hz: float, band: Band) -> float | None:
    """Where the spectrum above the band falls as only a steep filter or upsampling makes it.

    ``signal`` is in µV, shape (n_frames,), with NaN where it is unusable.
    """
    n = round(rate_hz)
    spectra = hann_periodograms(signal, n)
    if not len(spectra):
        return None
    level_db = 10 * np.log10(np.median(spectra, axis=0) + 1e-30)
    # Beyond 100 Hz a filter leaks only milliseconds, and amplifiers have their own.
    top = min(100, int(0.45 * rate_hz))
    for hertz in range(int(band[0]) + 2, top):
        # The lowest point of the octave below and the median above: a peak is no cliff.
        below = level_db[max(int(band[0]), hertz // 2) : hertz + 1].min()
        above = np.median(level_db[min(top, hertz * 3 // 2) : min(top, 2 * hertz + 2) + 1])
        if below - above > CLIFF_DB:
            return float(hertz + np.argmax(level_db[hertz:] < below - CLIFF_DB / 2))
    return None


def count_transients(signal: Floats, rate_hz: float) -> int:
    """How many jumps dwarf the usual steps of a signal (n_frames,), as pulse artefacts do."""
    steps = np.abs(np.diff(signal))
    jumps = true_runs(steps > TRANSIENT_RATIO * np.nanmedian(steps))
    starts = np.array([start for start, _ in jumps])
    return int(np.sum(np.diff(starts, prepend=-np.inf) > rate_hz / 2))
