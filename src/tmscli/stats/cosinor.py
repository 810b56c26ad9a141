"""Circular-linear regression of a response on phase, with a test that drift cannot fool."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tmscli.arrays import Floats
from tmscli.errors import TmscliError
from tmscli.stats.circular import angle_deg
from tmscli.stats.resampling import ALPHA, p_value

BLOCK_TRIALS = 20
FEWEST_TRIALS = 10
Z_95 = 1.959964


@dataclass(frozen=True)
class Cosinor:
    """The fit ``amplitude * cos(phase - best_phase_deg)``, beside each block's own level.

    ``margin_deg`` is the half-width of the best phase's 95 % interval, NaN (the whole circle)
    exactly when ``p_value`` is over 0.05. ``centred`` is the response without the blocks' levels.
    """

    best_phase_deg: float
    margin_deg: float
    amplitude: float
    r: float
    p_value: float
    centred: Floats


def fit_cosinor(phase_deg: Floats, response: Floats, n_shuffles: int, rng: Generator) -> Cosinor:
    """Regress a response, in order of time, on the cosine and sine of phase.

    Each block of about 20 trials has its own mean, and the null shuffles within blocks, so slow
    changes in the response or in the phases hit count as no effect.
    """
    if len(response) < FEWEST_TRIALS:
        raise TmscliError(
            f"{len(response)} trials have both a phase and an MEP; a best phase needs "
            f"{FEWEST_TRIALS} at the least, and hundreds to be found"
        )
    blocks = np.array_split(np.arange(len(response)), max(round(len(response) / BLOCK_TRIALS), 1))
    radians = np.radians(phase_deg)
    data = np.column_stack([np.cos(radians), np.sin(radians), response])
    data = np.concatenate([data[block] - data[block].mean(axis=0) for block in blocks])
    design, centred = data[:, :2], data[:, 2]
    if np.linalg.eigvalsh(design.T @ design)[0] < 1e-4 * len(design):
        raise TmscliError(
            "the phases hardly vary among neighbouring trials, or take two opposite values only; "
            "compare them as conditions, with --by target"
        )
    if not np.abs(centred).max() > 1e-9:
        raise TmscliError("the MEPs do not vary at any one intensity; check --amplitude")
    basis, inverse = np.linalg.qr(design)[0], np.linalg.pinv(design)
    explained = float(np.square(centred @ basis).sum())
    null = sum(
        rng.permuted(np.tile(centred[block], (n_shuffles, 1)), axis=1) @ basis[block]
        for block in blocks
    )
    cosine, sine = weights = inverse @ centred
    p = p_value(explained, np.square(null).sum(axis=1))
    margin_deg = _margin_deg(weights, inverse, centred - design @ weights, len(blocks))
    return Cosinor(
        best_phase_deg=float(angle_deg(complex(cosine, sine))),
        margin_deg=margin_deg if p <= ALPHA else math.nan,
        amplitude=math.hypot(cosine, sine),
        r=math.sqrt(explained / (centred @ centred)),
        p_value=p,
        centred=centred,
    )


def _margin_deg(weights: Floats, inverse: Floats, residuals: Floats, n_blocks: int) -> float:
    """Fieller's interval, from the sandwich error of the weights at right angles to themselves."""
    across = np.array([-weights[1], weights[0]]) @ inverse
    n = len(residuals)
    error = Z_95 * math.sqrt(np.square(across * residuals).sum() * n / (n - n_blocks - 2))
    size = float(weights @ weights)
    return math.degrees(math.asin(error / size)) if error < size else 90.0
