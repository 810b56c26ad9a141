"""Ordering features by how well each alone tells the classes apart."""

import numpy as np
from scipy.special import chdtrc

from tmscli.arrays import Bools, Floats, Ints

N_BINS = 10


def rank_by_t(difference: Floats, within_scatter: Floats) -> Ints:
    """Features by falling two-sample t, given each one's mean difference and scatter."""
    with np.errstate(divide="ignore", invalid="ignore"):
        strength = difference**2 / np.maximum(within_scatter, 0)
    return np.argsort(-np.nan_to_num(strength), kind="stable")


def rank_by_chi2(features: Floats, labels: Bools) -> Ints:
    """Features by rising chi-square p-value, ties in column order (Hussain & Quentin 2022).

    ``features`` has shape (n_trials, n_features). Bins lie between the linearly interpolated
    deciles, closed on the right, with equal edges merged.
    """
    n, n_high = len(labels), np.count_nonzero(labels)
    ordered = np.array(features.T, order="C")
    ordered.sort()
    # No value lies between an interpolated decile and the order statistic below it.
    edges = ordered.T[(n - 1) * np.arange(1, N_BINS + 1) // N_BINS]
    high = _bin_counts(features[labels], edges)
    total = high + _bin_counts(features[~labels], edges)
    share = n_high / n
    terms = (high - share * total) ** 2 / (share * (1 - share) * np.maximum(total, 1))
    freedom = np.count_nonzero(total, axis=0) - 1
    chi2 = np.round(terms.sum(axis=0), 9)  # equal tables must tie, whatever their bins' order
    p_values = np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), chi2), 1.0)
    return np.argsort(p_values, kind="stable")


def _bin_counts(values: Floats, edges: Floats) -> Floats:
    """Counts of shape (n_bins, n_features), for edges of that shape."""
    below = values[:, None, :] <= np.ascontiguousarray(edges)
    running = below.view(np.uint8).sum(axis=0, dtype=np.min_scalar_type(len(values)))
    return np.diff(running.astype(float), axis=0, prepend=0)
