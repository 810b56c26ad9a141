"""Signs, in unprocessed sweeps, that a channel does not hold the whole EMG."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tmscli.arrays import Bools, Floats
from tmscli.emg.sweeps import Span, Sweeps


def clipped(raw: Sweeps, window_s: Span, rails_uv: Floats) -> Bools:
    """Which sweeps stay at a rail, or reach an extreme abruptly and hold it.

    ``rails_uv`` (n_trials, 2) is the file's range, NaN if unknown; an amplifier may clip inside it.
    """
    window = raw.within(window_s)
    low, high = rails_uv.T[..., None]
    found = (np.minimum(window - low, high - window) < 2e-5 * (high - low)).sum(axis=1) > 1
    repeats = raw.repeats()
    for step in set(repeats.tolist()):
        trials = repeats == step
        found[trials] |= _cut_flat(raw.uv[trials, ::step], window[trials, ::step])
    return np.asarray(found)


def is_rectified(raw: Sweeps, baseline_s: Span, window_s: Span) -> bool:
    """Whether the sweeps start from about 0 µV and only rise, as rectified or RMS EMG does."""
    window, level = raw.within(window_s), np.median(raw.within(baseline_s), axis=1)
    rise, fall = np.median(window.max(axis=1) - level), np.median(level - window.min(axis=1))
    return bool(np.nanmin(raw.uv) >= 0 and np.median(level) < rise and fall < rise / 2)


def _cut_flat(uv: Floats, window: Floats) -> Bools:
    # A smooth peak can repeat a value too, but then its neighbours lie within a few steps of the
    # converter or, if it repeats briefly and by chance, within the noise.
    steps = np.abs(np.diff(uv, axis=1))
    resolution = np.where(steps > 0, steps, np.inf).min(axis=1, keepdims=True)
    noise = np.median(np.nan_to_num(steps), axis=1, keepdims=True)
    briefly = _holds_extreme(window, 3, 8 * resolution + 20 * noise)
    return briefly | _holds_extreme(window, 6, 8 * resolution)


def _holds_extreme(window: Floats, n_samples: int, step_uv: Floats) -> Bools:
    """Which rows stay at their maximum or minimum this long, next to a step of this size."""
    abrupt = np.abs(np.diff(window, axis=1)) > step_uv
    found = np.zeros(len(window), dtype=bool)
    for extreme in (window.min(axis=1), window.max(axis=1)) if window.shape[1] > n_samples else ():
        runs = sliding_window_view(window == extreme[:, None], n_samples, axis=1)
        held = np.asarray(runs.all(axis=-1))
        entered = held[:, 1:] & abrupt[:, : 1 - n_samples]
        found |= (entered | held[:, :-1] & abrupt[:, n_samples - 1 :]).any(axis=1)
    return found
