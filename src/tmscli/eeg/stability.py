"""How steadily a rhythm's phase advances, and how well two signals agree on it."""

import numpy as np

from tmscli.arrays import Complexes, Floats

SLIP_OVER_MEDIAN = 5  # Gordon et al. 2021


def stable_durations_s(analytic: Complexes, sfreq: float) -> Floats:
    """The times between phase slips: bends in the unwrapped phase above 5 times the median.

    The bend passes through zero in the middle of a slip, so many periods are only a few samples
    long. They count, as the paper's rule has it.
    NaN marks samples without a phase; a period that one of them cuts short is not counted.
    An analytic signal of shape (n_samples,) gives (n_periods,).
    """
    bend = np.abs(np.diff(np.angle(analytic[1:] * analytic[:-1].conj())))
    if np.isnan(bend).all():
        return np.empty(0)
    (unstable,) = np.nonzero(~(bend <= SLIP_OVER_MEDIAN * np.nanmedian(bend)))
    is_slip, lengths = np.isfinite(bend[unstable]), np.diff(unstable) - 1
    return np.asarray(lengths[(lengths > 0) & is_slip[:-1] & is_slip[1:]] / sfreq)


def phase_agreement(analytic: Complexes) -> tuple[Floats, Floats]:
    """Pearson correlations of the rows' phases, as in Gordon et al., and phase-locking values.

    Only the second ignores a constant lag, such as a filter's sign.
    Analytic signals (n_signals, n_samples) give two matrices (n_signals, n_signals).
    """
    phases = np.angle(analytic[:, np.isfinite(analytic).all(axis=0)])
    phasors = np.exp(1j * phases)
    return np.atleast_2d(np.corrcoef(phases)), np.abs(phasors @ phasors.conj().T) / phases.shape[1]
