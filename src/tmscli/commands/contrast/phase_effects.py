"""A person's best phase, from the phase at each pulse of an ordinary recording."""

import numpy as np
from numpy.random import Generator

from tmscli.arrays import Bools, Floats, Ints, Json
from tmscli.commands.contrast.result import PhaseEffect
from tmscli.commands.shared.conditions import kept_numbers
from tmscli.errors import warn
from tmscli.stats.circular import wrap_deg
from tmscli.stats.cosinor import fit_cosinor
from tmscli.tables.table import Table

COLUMN = "phase_deg"
MOST_SHUFFLES = 10_000
N_BINS = 8


def analyse(
    table: Table,
    column: str,
    strengths: Floats,
    sizes: Floats,
    usable: Bools,
    n_draws: int,
    rng: Generator,
) -> tuple[PhaseEffect, dict[str, Ints]]:
    """Regress log MEP size on phase. Also returns the rows nearer the peak and the trough."""
    phases = kept_numbers(table, column)
    rows = table.in_time_order(np.flatnonzero(usable & ~np.isnan(phases)))
    phases = phases[rows]
    if rows.size and np.abs(phases).max() <= 2 * np.pi:
        warn(f"every value of {column!r} is under 6.3; phases must be in degrees, not radians")
    n_shuffles = min(n_draws, MOST_SHUFFLES)
    fit = fit_cosinor(phases, _log_sizes(sizes[rows], strengths[rows]), n_shuffles, rng)
    result: PhaseEffect = {
        "best_phase_deg": fit.best_phase_deg,
        "margin_deg": fit.margin_deg,
        "ratio": float(np.exp(2 * fit.amplitude)),
        "r": fit.r,
        "p_value": fit.p_value,
        "n_trials": len(rows),
        "n_shuffles": n_shuffles,
        "bins": _bins(phases, fit.centred),
    }
    near_peak = np.abs(wrap_deg(phases)) < 90
    return result, {"peak": rows[near_peak], "trough": rows[~near_peak]}


def columns(result: PhaseEffect) -> Json:
    """The regression as columns, for formats without metadata."""
    named = {
        f"phase_{key}": value
        for key, value in result.items()
        if key in ("margin_deg", "ratio", "p_value")
    }
    return {"best_phase_deg": result["best_phase_deg"]} | named


def _log_sizes(sizes: Floats, strengths: Floats) -> Floats:
    """Log sizes about each intensity's mean. A zero counts as the smallest MEP that was seen."""
    logs = np.log(np.maximum(sizes, sizes[sizes > 0].min() if sizes.any() else 1))
    _, level, counts = np.unique(strengths, return_inverse=True, return_counts=True)
    return np.asarray(logs - (np.bincount(level, logs) / counts)[level])


def _bins(phases: Floats, logs: Floats) -> list[Json]:
    width = 360 / N_BINS
    index = np.round(phases / width) % N_BINS
    return [
        {
            "phase_deg": number * width,
            "mean_log": inside.mean(),
            "sem_log": inside.std(ddof=1) / np.sqrt(len(inside)),
        }
        for number in range(N_BINS)
        if len(inside := logs[index == number]) > 1
    ]
