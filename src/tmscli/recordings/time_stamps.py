"""A timeline from a time stamp on every sample, which may jitter, drift and skip."""

import numpy as np

from tmscli.arrays import Floats, Ints

BLOCK_S = 0.5  # longer than the chunks in which samples are sent, and than their delays
WANDER_S = 2.0  # over which jitter averages out
JITTER_MULTIPLE = 8  # how far a step must exceed the usual change between blocks


def stretch_starts(stamps_s: Floats, sfreq: float) -> Ints:
    """The first sample, and each one that follows lost samples or a reset of the clock.

    A stamp can be late, and the next ones then catch up. After a loss they never do.
    """
    steps = np.diff(stamps_s)
    if not steps.size:
        return np.zeros(1, np.int64)
    interval = max(1 / sfreq, float(np.median(steps)))
    # Without jitter, every other step is a loss, however small and however frequent.
    is_usual = np.abs(steps / interval - 1) < 0.02
    if np.mean(is_usual) > 0.9 and np.all(is_usual | (steps > 1.5 * interval)):
        return np.append(0, np.flatnonzero(~is_usual) + 1)
    return np.array([0, *_lasting_jumps(stamps_s, interval)], np.int64)


def _lasting_jumps(stamps_s: Floats, interval_s: float) -> list[int]:
    """Where the earliest stamps of a block step away from those of the block before."""
    size = max(8, round(BLOCK_S / interval_s))
    samples = np.arange(len(stamps_s))
    delay = stamps_s - stamps_s[0] - interval_s * samples
    changes = np.diff(np.minimum.reduceat(delay, samples[::size])[: len(delay) // size])
    drift = float(np.median(changes)) if changes.size else 0.0
    noise = (
        float(np.percentile(np.abs(changes - drift), 75, method="lower")) if changes.size else 0.0
    )
    least_s = max(0.6 * interval_s, JITTER_MULTIPLE * noise)
    delay -= drift / size * samples
    steps = np.diff(delay)
    jumps: list[int] = []
    moved = np.flatnonzero(np.abs(changes - drift) > least_s / 2)
    candidates = np.flatnonzero(np.abs(steps) > least_s / 2) + 1
    is_near = np.isin(candidates // size, [moved, moved + 1])
    candidates = candidates[is_near | (np.abs(steps[candidates - 1]) > BLOCK_S / 2)]
    # The largest first, each taken out when it is found, so that it is not found again beside it.
    for at in candidates[np.argsort(-np.abs(steps[candidates - 1]), kind="stable")].tolist():
        before, after = delay[max(0, at - size) : at], delay[at : at + size]
        jump, step = after.min() - before.min(), steps[at - 1]
        is_whole = min(len(before), len(after)) == size
        # A clock that is set back does so by far more than any delay.
        is_here = step > jump / 2 > 0 or max(step, jump) < -BLOCK_S
        if abs(jump) > (least_s if is_whole else max(least_s, BLOCK_S)) and is_here:
            if jump > 0:  # a late chunk may follow the loss, which came after the last early stamp
                early = at - len(before) + np.flatnonzero(before < after.min() - jump / 2)[-1]
                first = int(early + 1 + np.argmax(steps[early:at] > least_s / 2))
            else:
                first = at
            jumps.append(first)
            delay[first:] -= jump
    return sorted(set(jumps))


def smoothed(stamps_s: Floats, starts: Ints, sfreq: float) -> Floats:
    """The stamps without their jitter, each stretch by itself."""
    return np.concatenate([_smooth(stamps, sfreq) for stamps in np.split(stamps_s, starts[1:])])


def _smooth(stamps_s: Floats, sfreq: float) -> Floats:
    """A straight line, unless the stamps wander from it by more than they jitter."""
    offsets, mean = np.arange(len(stamps_s)) - (len(stamps_s) - 1) / 2, stamps_s.mean()
    line: Floats = mean + offsets * (offsets @ (stamps_s - mean) / (offsets @ offsets or 1))
    size = max(8, round(WANDER_S * sfreq))
    n_blocks = len(stamps_s) // size
    if n_blocks < 2:
        return line
    errors = (stamps_s - line)[: n_blocks * size].reshape(n_blocks, size)
    wander = errors.mean(axis=1)
    if np.abs(wander).max() <= max(np.median(errors.std(axis=1)), 0.5 / sfreq):
        return line
    line += np.interp(offsets, offsets[size // 2 :: size][:n_blocks], wander)
    return line
