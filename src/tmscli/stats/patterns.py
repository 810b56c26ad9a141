"""How alike people's scalp patterns are, with the two permutation tests of Ermolova et al. 2024."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from tmscli.arrays import Array, Floats, Json
from tmscli.stats.resampling import p_value

CHUNK = 250


def magnitudes(patterns: Array) -> Floats:
    """The size of real or complex patterns at each channel (the last axis), at unit norm."""
    sizes = np.abs(patterns)
    return np.asarray(sizes / np.maximum(np.linalg.norm(sizes, axis=-1, keepdims=True), 1e-300))


def correlations_with_mean(maps: Floats, averaged: Floats | None = None) -> Floats:
    """Pearson's r of each map with the mean of the maps, or of those ``averaged``.

    ``maps`` has shape (..., n_people, n_channels), and the result (..., n_people).
    """
    centred = maps - maps.mean(axis=-1, keepdims=True)
    mean = (maps if averaged is None else averaged).mean(axis=-2, keepdims=True)
    mean = mean - mean.mean(axis=-1, keepdims=True)
    scale = np.linalg.norm(centred, axis=-1) * np.linalg.norm(mean, axis=-1)
    return np.asarray(np.vecdot(centred, mean) / np.maximum(scale, 1e-300))


def similarity(sets: Sequence[Floats], n_draws: int, rng: Generator) -> Json:
    """The mean correlation of people's first maps with their mean, against two nulls.

    ``sets`` holds each person's maps, shape (n_maps, n_channels). The channel null shuffles each
    first map's channels; the pattern null draws any one of each person's maps instead.

    Ermolova's code compares the shuffled maps with the mean of the unshuffled ones. That limit is
    given for comparison, without a p-value, because unrelated maps exceed it too.
    """
    first = np.array([maps[0] for maps in sets])
    correlations = correlations_with_mean(first)
    sizes = np.diff([*range(0, n_draws, CHUNK), n_draws])
    channel, as_published, pattern = [], [], []
    for n in sizes:
        shuffled = rng.permuted(np.tile(first, (n, 1, 1)), axis=-1)
        channel.append(correlations_with_mean(shuffled))
        as_published.append(correlations_with_mean(shuffled, first))
    for n in sizes:
        pattern.append(correlations_with_mean(np.stack([rng.choice(m, n) for m in sets], axis=1)))
    result: Json = {"r": float(correlations.mean()), "correlations": correlations}
    for name, draws in (("channel", channel), ("pattern", pattern), ("published", as_published)):
        null = np.concatenate(draws).mean(axis=-1)
        result[f"{name}_null_95th"] = float(np.percentile(null, 95))
        if name != "published":
            result[f"{name}_p_value"] = p_value(result["r"], null)
    return result
