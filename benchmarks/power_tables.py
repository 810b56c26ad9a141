"""Tables of band power shaped like Hussain's, with a chosen link to the MEP and chosen drift."""

import numpy as np
from scipy.signal import lfilter

from tmscli.tables.table import Table

N_CHANNELS = 28
BANDS = {"broadband": 0, "theta": 1.2, "alpha": 1.3, "beta": 0, "low": -1, "high": -1.8}  # log10
DRIFT_SHARE = 1 / 3  # of the variance of every factor, and of the MEP's noise


def factors(rng, drift, n_trials, *shape):
    """Independent series of unit variance, shape (n_trials, *shape)."""
    white = rng.normal(size=(n_trials, *shape))
    if drift == "wander":  # AR(1) with a coefficient of 0.99, past its start-up
        steps = rng.normal(size=(n_trials + 1000, *shape))
        slow = lfilter([np.sqrt(1 - 0.99**2)], [1, -0.99], steps, axis=0)[1000:]
    elif drift == "trend":
        slow = np.multiply.outer(
            np.linspace(-1, 1, n_trials) * np.sqrt(3), rng.choice([-1, 1], shape)
        )
    else:
        return white
    return np.sqrt(1 - DRIFT_SHARE) * white + np.sqrt(DRIFT_SHARE) * slow


def power_table(seed, n_trials, drift=None, link_auc=0.5, n_linked=1):
    """Log power is a band's factor, a channel's and its own; the MEP follows alpha somewhere.

    ``link_auc`` is the AUC of the ideal decoder: the mean of the ``n_linked`` linked features.
    """
    rng = np.random.default_rng(seed)
    shapes = (1, len(BANDS)), (N_CHANNELS, 1), (N_CHANNELS, len(BANDS))
    logs = sum(factors(rng, drift, n_trials, *shape) for shape in shapes) / np.sqrt(3)
    state = logs[:, rng.choice(N_CHANNELS, n_linked, replace=False), 2].mean(axis=1)
    correlation = np.sqrt(2) * np.sin((link_auc - 0.5) * np.pi / 2)  # for a median split
    size = correlation * state / state.std()
    size += np.sqrt(1 - correlation**2) * factors(rng, drift, n_trials)
    table = Table({"mep_uv": 800 * np.exp(0.6 * size), "label": 1 * (size > np.median(size))})
    for channel, gain in enumerate(rng.normal(0, 0.2, N_CHANNELS)):
        for band, (name, level) in enumerate(BANDS.items()):
            table[f"power_E{channel}_{name}"] = 10 ** (level + gain + 0.3 * logs[:, channel, band])
    return table
