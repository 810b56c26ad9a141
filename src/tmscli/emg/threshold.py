"""The motor threshold: the intensity at which half of the pulses draw an MEP."""

from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Bools, Floats

SPREAD = 0.07  # the threshold's SD from pulse to pulse, as a share of it (Awiszus 2003)
HALF_CHI2_95 = 1.920729  # a 95 % interval ends where the log likelihood has fallen by this much
LARGEST_STEP = 1.15  # a suggestion stays within this factor of the intensities tried
# The models that compete to explain the trials, a row each: the share of false hits, the share of
# false misses, a factor on the spread, and the log likelihood that the model must gain to win.
# The first is adaptive PEST's, so clean trials give that method's estimate.
MODELS = np.array(
    [
        (0.0, 0.0, 1, 0.0),
        (0.05, 0.0, 1, 0.25),
        (0.0, 0.05, 1, 0.5),
        (0.05, 0.05, 1, 0.75),
        (0.12, 0.02, 1, 1.5),
        (0.25, 0.02, 1, 3.0),
        (0.0, 0.0, 2, 1.5),
        (0.0, 0.0, 4, 3.0),
    ]
)
WIDENING, COST = MODELS.T[2:]
FREE_COST = 0.5  # waived in the interval, which must hold whether or not some pulses are false
FALSE_BEYOND_SPREADS = 2.5  # this far from the threshold, the wrong response has a chance of 0.6 %
MISFIT_ALPHA = 0.02
N_COARSE, N_FINE = 301, 41  # thresholds to try: over all intensities, and then around the best


@dataclass(frozen=True)
class Threshold:
    """An estimate with its 95 % likelihood interval; NaN where the trials set no bound.

    ``fit_p_value`` tests whether the hits rise with intensity as the model says. False hits and
    misses are those far on the wrong side of the estimate.
    """

    value: float
    low: float
    high: float
    next_intensity: float
    fit_p_value: float
    n_false_hits: int
    n_false_misses: int

    @property
    def fits(self) -> bool:
        return self.fit_p_value > MISFIT_ALPHA


def likeliest_threshold(intensity: Floats, hit: Bools, spread: float = SPREAD) -> Threshold:
    """The maximum-likelihood threshold, from pulses of shape (n_pulses,) at intensities above 0.

    The model is that of adaptive PEST (Awiszus 2003), P(hit) = Phi((intensity - threshold) /
    (spread * threshold)), with a few false hits and misses at any intensity. Results are in the
    intensities' unit. The next intensity is the estimate. Until trials lie on both sides of the
    threshold there is none, and the search moves outward by one bounded step.
    """
    tried, level = np.unique(intensity, return_inverse=True)
    counts = np.array([np.bincount(level, hit), np.bincount(level, ~hit)])
    grid = np.geomspace(tried[0] / 3, tried[-1] * 3, N_COARSE)
    by_model = _log_likelihoods(grid, tried, counts, spread)
    likelihood = by_model.max(axis=0)
    first, last = np.flatnonzero(likelihood >= likelihood.max() - 1e-9)[[0, -1]]
    lowest, highest = tried[0] / LARGEST_STEP, tried[-1] * LARGEST_STEP
    if first == 0 or last == N_COARSE - 1 or hit.all() or not hit.any():
        likeliest, value = grid[0 if hit.all() or first == 0 else -1], np.nan
    else:
        fine = np.geomspace(grid[first - 1], grid[last + 1], N_FINE)
        around = _log_likelihoods(fine, tried, counts, spread).max(axis=0)
        likeliest = value = float(np.median(fine[around >= around.max() - 1e-9]))
    plausible = (by_model + np.minimum(COST, FREE_COST)[:, None]).max(axis=0)
    margin = plausible - likelihood.max() + HALF_CHI2_95
    spreads_away = (tried / likeliest - 1) / spread
    return Threshold(
        value=value,
        low=_first_crossing(grid, margin),
        high=_first_crossing(grid[::-1], margin[::-1]),
        next_intensity=float(np.clip(likeliest, lowest, highest)),
        fit_p_value=_test_fit(by_model, grid, tried, counts, spread),
        n_false_hits=int(counts[0, spreads_away < -FALSE_BEYOND_SPREADS].sum()),
        n_false_misses=int(counts[1, spreads_away > FALSE_BEYOND_SPREADS].sum()),
    )


def _chances(thresholds: Floats, tried: Floats, spread: float) -> Floats:
    """P(hit), shape (n_models, n_thresholds, n_intensities)."""
    from scipy.special import ndtr

    false_hits, false_misses, widening = MODELS.T[:3, :, None, None]
    true = ndtr((tried / thresholds[:, None] - 1) / (spread * widening))
    chance = false_hits + (1 - false_hits - false_misses) * true
    return np.asarray(np.clip(chance, 1e-15, 1 - 1e-15))


def _log_likelihoods(thresholds: Floats, tried: Floats, counts: Floats, spread: float) -> Floats:
    """Of the hits and misses in ``counts``, less the costs: (n_models, n_thresholds)."""
    chance = _chances(thresholds, tried, spread)
    return np.asarray(np.log(chance) @ counts[0] + np.log(1 - chance) @ counts[1] - COST[:, None])


def _first_crossing(grid: Floats, margin: Floats) -> float:
    """Where the margin first reaches 0; NaN if it starts there."""
    inside = int(np.argmax(margin >= 0))
    step = slice(inside - 1, inside + 1)
    return float(np.interp(0, margin[step], grid[step])) if inside else np.nan


def _test_fit(
    by_model: Floats, grid: Floats, tried: Floats, counts: Floats, spread: float
) -> float:
    """The smaller p-value of two tests of the best model that keeps the given spread.

    A G test on bins one spread wide finds any shape that is wrong; the model is flat from three
    spreads outward, so each tail is one bin. A likelihood ratio finds a rise that is too gradual.
    """
    from scipy.special import chdtrc, rel_entr

    kept = np.where(WIDENING[:, None] == 1, by_model, -np.inf)
    model, place = np.unravel_index(kept.argmax(), kept.shape)
    chance = _chances(grid[[place]], tried, spread)[model, 0]
    spreads_away = np.clip((tried / grid[place] - 1) / spread, -3, 3)
    bins = np.unique(spreads_away.round(), return_inverse=True)[1]
    member = bins[:, None] == np.arange(bins.max() + 1)
    expected = np.array([chance, 1 - chance]) * counts.sum(axis=0)
    g = 2 * rel_entr(counts @ member, expected @ member).sum()
    gain = (by_model.max(axis=1) + COST)[WIDENING > 1].max() - kept.max()
    return float(min(chdtrc(max(bins.max(), 1), max(g, 0)), chdtrc(1, 2 * max(gain, 0))))


def five_of_ten(intensity: Floats, hit: Bools) -> float:
    """The lowest intensity with at least five hits, in at least half of its trials; else NaN."""
    for level in np.unique(intensity):
        hits = hit[intensity == level]
        if hits.sum() >= max(5, len(hits) / 2):
            return float(level)
    return np.nan
