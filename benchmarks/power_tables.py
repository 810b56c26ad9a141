"""Tables of band power shaped like Hussain's, with a chosen link to the MEP and chosen drift."""

import numpy as np
from scipy.signal import lfilter

from tmscli.tables.table import Table

N_CHANNELS = 28
BANDS = {"broadband": 0, "theta": 1.2, "alpha": 1.3, "beta": 0, "low": -1, "high": -1.8}  # log10
DRIFT_SHARE = 1 / 3  # of the variance of every factor, and of the MEP's noise
WANDERING = {"wander": 0.99, "fast wander": 0.9}  # AR(1) coefficients
RUN_TRIALS = 50  # which is no multiple of a block
SETTLING_TRIALS = {"settling": 10, "fast settling": 3}  # time constants after each break


def factors(rng, drift, n_trials, *shape):
    """Independent series of unit variance, shape (n_trials, *shape)."""
    white, trials = rng.normal(size=(n_trials, *shape)), np.arange(n_trials)
    if drift is None:
        return white
    if drift in WANDERING:
        steps, kept = rng.normal(size=(n_trials + 1000, *shape)), WANDERING[drift]
        slow = lfilter([np.sqrt(1 - kept**2)], [1, -kept], steps, axis=0)[1000:]  # past start-up
    elif drift == "runs":
        slow = rng.normal(size=(n_trials // RUN_TRIALS + 1, *shape))[trials // RUN_TRIALS]
    else:
        course = (
            trials if drift == "trend" else np.exp(trials % RUN_TRIALS / -SETTLING_TRIALS[drift])
        )
        slow = np.multiply.outer(
            (course - course.mean()) / course.std(), rng.choice([-1, 1], shape)
        )
    return np.sqrt(1 - DRIFT_SHARE) * white + np.sqrt(DRIFT_SHARE) * slow


def power_table(
    seed, n_trials, drift=None, link_auc=0.5, n_linked=1, tone_error=None, n_channels=N_CHANNELS
):
    """Log power is a band's factor, a channel's and its own; the MEP follows alpha somewhere.

    ``link_auc`` is the AUC of the ideal decoder: the mean of the ``n_linked`` linked features.
    With ``tone_error``, muscle tone adds to gamma power at a third of the channels and gives half
    of the log MEP's variance; ``pre_rms_uv`` measures it with an error of that many of its SDs.
    """
    rng = np.random.default_rng(seed)
    shapes = (1, len(BANDS)), (n_channels, 1), (n_channels, len(BANDS))
    logs = sum(factors(rng, drift, n_trials, *shape) for shape in shapes) / np.sqrt(3)
    state = logs[:, rng.choice(n_channels, n_linked, replace=False), 2].mean(axis=1)
    correlation = np.sqrt(2) * np.sin((link_auc - 0.5) * np.pi / 2)  # for a median split
    size = correlation * state / state.std()
    size += np.sqrt(1 - correlation**2) * factors(rng, drift, n_trials)
    gains, power = rng.normal(0, 0.2, n_channels), 10 ** (0.3 * logs)
    table, runs = Table(), np.arange(n_trials) // RUN_TRIALS
    if tone_error is not None:
        tone = factors(rng, drift, n_trials)
        size = (size + tone) / np.sqrt(2)
        power[:, : n_channels // 3, -2:] += np.exp(tone)[:, None, None]
        table["pre_rms_uv"] = 8 * np.exp(0.5 * (tone + tone_error * rng.normal(size=n_trials)))
    if drift == "runs":
        table["run"] = runs + 1
    elif drift in SETTLING_TRIALS:  # the breaks show only as pauses
        table["onset_s"] = 4.0 * np.arange(n_trials) + 120 * runs
    table["mep_uv"], table["label"] = 800 * np.exp(0.6 * size), 1 * (size > np.median(size))
    for channel, gain in enumerate(gains):
        for band, (name, level) in enumerate(BANDS.items()):
            table[f"power_E{channel}_{name}"] = 10 ** (level + gain) * power[:, channel, band]
    return table
