"""Spikes too brief to come from a muscle: a late stimulus artefact, or a stimulator recharging.

Tissue smooths a muscle's potentials, so that an MEP bends gently and for several milliseconds.
A spike bends within half a millisecond, and stands alone.
"""

from dataclasses import replace

import numpy as np

from tmscli.arrays import Bools, Floats, Ints
from tmscli.emg.sweeps import ARTEFACT_S, Span, Sweeps, smooth

BEND_S = 0.0005  # the lag of the second difference that measures a bend
CORE_S = 0.003  # a spike lies within this time of its sharpest bend
FLANK_S = 0.006  # its flanks run from the core to this time
ISOLATION = 3.0  # a spike's bend is this many times any in its flanks
NOISE_MULTIPLE = 10.0  # of the baseline's mean bend
SMALLEST_BEND_UV = 20.0
# A smooth wave bends a quarter as much as over twice the lag, a corner half, and a spike as much.
NARROWNESS = 0.65  # the least ratio of those two bends in a spike
ABRUPTNESS = 0.7  # or its least bend, as a share of the swing: a sine reaches it at 400 Hz
PLATEAU_S = 0.002  # what is cut flat for this long is a clipped MEP, however abrupt its edges
SHORTEST_DELAY_S = 0.003  # an amplifier's own filters take up to this
LONGEST_DELAY_S = 0.02  # EMG systems that lag more need --marker-offset
JITTER_S = 0.002  # by which a wireless link's delay varies


def find_spikes(raw: Sweeps, baseline_s: Span, delay_s: float) -> Bools:
    """Which samples after the pulse's own artefact are a spike, shape (n_trials, n_samples).

    An artefact that comes ``delay_s`` late is one in every sweep, even where activity hides it.
    """
    sweeps = _continuous(raw)
    spikes = _spikes(sweeps, baseline_s, ARTEFACT_S)
    if delay_s:
        spikes[:, sweeps.columns((delay_s - JITTER_S, delay_s + CORE_S))] = True
    trials = np.flatnonzero(spikes.any(axis=1))
    if trials.size:  # a large spike hides its own last ringing
        rest = sweeps.take(trials).bridged(spikes[trials])
        spikes[trials] |= _spikes(rest, baseline_s, ARTEFACT_S)
    return spikes


def artefact_delay(raw: Sweeps, baseline_s: Span) -> float:
    """How many seconds after the pulse the stimulus artefact reaches the EMG; 0 if on time.

    It is late if most sweeps are undisturbed at the pulse, and have a spike at one time after it.
    """
    sweeps = _continuous(raw.until(LONGEST_DELAY_S + 2 * FLANK_S))
    after = sweeps.columns((0, LONGEST_DELAY_S))
    spikes = _spikes(sweeps, baseline_s, from_s=0)[:, after]
    bends = _bends(sweeps.uv, max(round(BEND_S * sweeps.sfreq), 1))
    on_time = bends[:, sweeps.columns((-0.001, 0.001))].max(axis=1)
    late = spikes.any(axis=1) & (on_time < _large_bend(sweeps, bends, baseline_s))
    if not late.any():
        return 0.0
    times_s = sweeps.times_s[after][spikes[late].argmax(axis=1)] + BEND_S
    delay_s = float(np.median(times_s))
    is_steady = np.sum(np.abs(times_s - delay_s) <= JITTER_S) > len(late) * 2 / 3
    return delay_s if is_steady and delay_s > SHORTEST_DELAY_S else 0.0


def _continuous(raw: Sweeps) -> Sweeps:
    """Sweeps without missing samples, and without the stairs of repeated ones, which are bends."""
    uv, repeats = raw.bridged(np.isnan(raw.uv)).uv, raw.repeats()
    for n_samples in set(repeats.tolist()) - {1}:
        uv = np.where((repeats == n_samples)[:, None], smooth(uv, n_samples), uv)
    return replace(raw, uv=uv)


def _spikes(sweeps: Sweeps, baseline_s: Span, from_s: float) -> Bools:
    spikes = np.zeros(sweeps.uv.shape, dtype=bool)
    if sweeps.sfreq < 1000:  # an MEP itself is then a few samples long
        return spikes
    lag, core = max(round(BEND_S * sweeps.sfreq), 1), round(CORE_S * sweeps.sfreq)
    bends = _bends(sweeps.uv, lag)
    large = _large_bend(sweeps, bends, baseline_s)
    trials, peaks, flanks = _lone_bends(sweeps, bends, large, from_s)
    size = bends[trials, peaks]
    around = _around(sweeps.uv, trials, peaks, core + 2 * lag)
    narrow = size > NARROWNESS * _bends(around, 2 * lag).max(axis=1)
    abrupt = size > ABRUPTNESS * np.ptp(around[:, 2 * lag : -2 * lag], axis=1)
    level = sweeps.within(baseline_s).mean(axis=1)[trials, None]
    height = np.abs(around - level)
    n_at_top = (height == height.max(axis=1, keepdims=True)).sum(axis=1)
    is_spike = (narrow | abrupt) & (n_at_top < PLATEAU_S * sweeps.sfreq)
    edges = np.minimum(np.maximum(ISOLATION * flanks, large[trials] / 2), size / ISOLATION)
    bent = (_around(bends, trials, peaks, core) >= edges[:, None]) & is_spike[:, None]
    between = bent.cumsum(axis=1) * bent[:, ::-1].cumsum(axis=1)[:, ::-1]
    spike, offset = np.nonzero(between)
    spikes[trials[spike], np.clip(peaks[spike] + offset - core, 0, len(sweeps.times_s) - 1)] = True
    return spikes


def _bends(uv: Floats, lag: int) -> Floats:
    bends = np.zeros_like(uv)
    slopes = uv[:, lag:] - uv[:, :-lag]
    np.subtract(slopes[:, lag:], slopes[:, :-lag], out=bends[:, lag:-lag])
    return np.abs(bends, out=bends)


def _large_bend(sweeps: Sweeps, bends: Floats, baseline_s: Span) -> Floats:
    usual = bends[:, sweeps.columns(baseline_s)].mean(axis=1)
    return np.asarray(np.maximum(NOISE_MULTIPLE * usual, SMALLEST_BEND_UV))


def _lone_bends(
    sweeps: Sweeps, bends: Floats, large_uv: Floats, from_s: float
) -> tuple[Ints, Ints, Floats]:
    """The trials and columns of the large bends that stand alone, and their flanks' largest."""
    trials, peaks = np.nonzero((bends > large_uv[:, None]) & (sweeps.times_s >= from_s))
    is_peak = _around(bends, trials, peaks, 1).argmax(axis=1) == 1
    trials, peaks = trials[is_peak], peaks[is_peak]
    core, flank = round(CORE_S * sweeps.sfreq), round(FLANK_S * sweeps.sfreq)
    rivals = _around(bends, trials, peaks, flank)
    flanks = rivals[:, np.abs(np.arange(-flank, flank + 1)) > core].max(axis=1)
    alone = bends[trials, peaks] >= np.maximum(rivals.max(axis=1), ISOLATION * flanks)
    return trials[alone], peaks[alone], flanks[alone]


def _around(rows: Floats, trials: Ints, columns: Ints, reach: int) -> Floats:
    near = np.clip(columns[:, None] + np.arange(-reach, reach + 1), 0, rows.shape[1] - 1)
    return np.asarray(rows[trials[:, None], near])
