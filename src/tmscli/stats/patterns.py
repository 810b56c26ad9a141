"""How alike people's scalp patterns are, with the two permutation tests of Ermolova et al. 2024."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from tmscli.arrays import Array, Floats, Json
from tmscli.stats.resampling import p_value

CHUNK = 250


def magnitudes(patterns: Array) -> Floats:
    """The size of real or complex patterns at each channel (the last axis), at unit norm."""
    sizes = np.abs(patterns)
    return np.asarray(sizes / np.maximum(np.linalg.norm(sizes, axis=-1, keepdims=True), 1e-300))


def correlations_with_mean(maps: Floats) -> Floats:
    """Pearson's r of each map with the mean map. (..., n_people, n_channels) -> (..., n_people)."""
    centred = maps - maps.mean(axis=-1, keepdims=True)
    mean = centred.mean(axis=-2, keepdims=True)
    scale = np.linalg.norm(centred, axis=-1) * np.linalg.norm(mean, axis=-1)
    return np.asarray(np.vecdot(centred, mean) / np.maximum(scale, 1e-300))


def similarity(sets: Sequence[Floats], n_draws: int, rng: Generator) -> Json:
    """The mean correlation of people's first maps with their mean, against two nulls.

    ``sets`` holds each person's maps, shape (n_maps, n_channels). The channel null shuffles each
    first map's channels; the pattern null draws any one of each person's maps instead.
    """
    first = np.array([maps[0] for maps in sets])
    own = correlations_with_mean(first)
    draws: dict[str, Callable[[int], Floats]] = {
        "channel": lambda n: rng.permuted(np.tile(first, (n, 1, 1)), axis=-1),
        "pattern": lambda n: np.stack([rng.choice(maps, n) for maps in sets], axis=1),
    }
    result: Json = {"r": float(own.mean()), "correlations": own}
    for name, draw in draws.items():
        sizes = np.diff([*range(0, n_draws, CHUNK), n_draws])
        null = np.concatenate([correlations_with_mean(draw(n)).mean(axis=-1) for n in sizes])
        result[f"{name}_null_95th"] = float(np.percentile(null, 95))
        result[f"{name}_p_value"] = p_value(result["r"], null)
    return result
