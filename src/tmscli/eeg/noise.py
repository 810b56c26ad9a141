"""Noisy channels and trials, by how far they lie above the median noise (Ermolova et al. 2024).

Epochs are (n_trials, n_channels, n_samples) in µV, detrended. Noise is a ratio to the median, not
a z-score, so that a clean recording loses nothing.
"""

import numpy as np

from tmscli.arrays import Bools, Floats

FEWEST_CHANNELS = 8  # to tell one channel's noise from what they all share
MOST_SURVEYED_TRIALS = 200
RIDGE = 0.01


def median_referenced(epoch: Floats) -> Floats:
    """An epoch against its median channel, which one bad electrode cannot spread to the rest.

    Both are in µV, shape (n_channels, n_samples).
    """
    if len(epoch) < FEWEST_CHANNELS:
        return epoch
    ordered = np.sort(epoch.T, axis=1)  # several times faster than np.median
    return np.asarray(epoch - (ordered[:, (len(epoch) - 1) // 2] + ordered[:, len(epoch) // 2]) / 2)


def channel_noise(epochs: Floats) -> Floats:
    """Each channel's noise in its median trial, over that of the median channel.

    Noise is what the other channels cannot predict, so a strong rhythm or a blink is none.
    Epochs (n_trials, n_channels, n_samples) give ratios of shape (n_channels,).
    """
    n_trials, n_channels, _ = epochs.shape
    if n_channels < FEWEST_CHANNELS:
        return np.ones(n_channels)
    step = -(-n_trials // MOST_SURVEYED_TRIALS)
    referenced = (median_referenced(epoch.astype(float)) for epoch in epochs[::step])
    scatters = np.array([epoch @ epoch.T for epoch in referenced])
    # Every trial counts alike, so that one artefact cannot shape the predictions.
    typical = np.mean(_ratio(scatters, np.trace(scatters, axis1=1, axis2=2)[:, None, None]), axis=0)
    ridge = RIDGE * np.median(np.diag(typical)) + np.finfo(float).eps
    precision = np.linalg.inv(typical + ridge * np.eye(n_channels))
    residuals = precision / np.diag(precision)[:, None]
    noise = np.sqrt(np.median(np.sum((residuals @ scatters) * residuals, axis=2), axis=0).clip(0))
    return _ratio(noise, np.median(noise))


def trial_noise(epochs: Floats, projection: Floats | None = None) -> Floats:
    """Each channel's RMS in each trial over its RMS in the median trial: (n_trials, n_channels).

    ``projection`` (n_channels, n_channels) is applied first.
    """
    rms = trial_rms(epochs, projection)
    return _ratio(rms, np.median(rms, axis=0))


def trial_rms(epochs: Floats, projection: Floats | None = None) -> Floats:
    """What ``trial_noise`` compares, in µV: (n_trials, n_channels)."""
    cleaned = epochs if projection is None else (projection @ epoch for epoch in epochs)
    return np.array([median_referenced(epoch).std(axis=1) for epoch in cleaned], dtype=float)


def costly_channels(spoiled: Bools, share: float = 0.2) -> Bools:
    """The channels that, nearly alone, spoil so many trials that it is better to lose them.

    ``spoiled`` has shape (n_trials, n_channels), and the result (n_channels,).
    """
    alone = spoiled.sum(axis=1) <= max(1, spoiled.shape[1] // 10)
    return np.asarray(np.mean(spoiled & alone[:, None], axis=0) > share)


def _ratio(values: Floats, level: Floats | np.floating) -> Floats:
    return np.asarray(np.divide(values, level, out=np.ones_like(values), where=level > 0))
