"""MEPs compared between conditions, at each intensity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from tmscli.arrays import Floats, Ints, Json
from tmscli.emg import recruitment
from tmscli.errors import TmscliError, listing, warn
from tmscli.stats import resampling
from tmscli.tables.table import Table
from tmscli.workflows import phase_effects
from tmscli.workflows.conditions import doses, find_level, keyed_rng, levels, summary_table

FEWEST_TRIALS = 3
MOST_CONDITIONS = 50
POWER_SIZES = (10, 20, 30, 45, 60, 90, 120, 180, 250, 360, 500)
WANTED_POWER = 0.8


@dataclass(frozen=True)
class Settings:
    """What to compare, and how. ``power_sizes`` is empty for no power analysis."""

    by: str
    intensity: str | None
    amplitude: str
    control: str | None
    plateau_uv: float | None
    n_draws: int
    power_sizes: Sequence[int]
    seed: int


def default_column(table: Table) -> str:
    """Where the conditions are, if the user does not say: what was aimed at, else the phase."""
    if "target" in table and len(levels(table, "target", table.kept())) > 1:
        return "target"
    table.require(
        phase_effects.COLUMN,
        "name the conditions with --by COLUMN, or run 'tmscli features --kind phase' first",
    )
    return phase_effects.COLUMN


def compare(table: Table, settings: Settings) -> tuple[Table, Json]:
    """One row for each intensity and condition, against the control at that intensity."""
    strengths, sizes, usable = doses(table, settings.intensity, settings.amplitude)
    phase = None
    if settings.by.casefold().endswith(phase_effects.COLUMN):
        rng = keyed_rng(settings.seed, "phase")
        phase, conditions = phase_effects.analyse(
            table, settings.by, strengths, sizes, usable, settings.n_draws, rng
        )
    else:
        conditions = levels(table, settings.by, usable)
    control = _choose_control(list(conditions), settings)
    plateau, source = _plateau(strengths[usable], sizes[usable], settings)
    rows, records = [], []
    for level, name, own, base in _pairs(conditions, control, strengths):
        row = {"intensity": level if settings.intensity else np.nan}
        row |= {"condition": name, "control": control}
        rng = keyed_rng(settings.seed, level, name)
        row |= _row(sizes[own], sizes[base], plateau, settings.n_draws, rng)
        samples = {}
        if settings.power_sizes:
            row |= _power(sizes[own], sizes[base], settings.power_sizes, rng)
            samples = {"meps_uv": sizes[own], "control_meps_uv": sizes[base]}  # for a group's power
        rows.append(row)
        records.append(row | samples)
    result = {
        "by": settings.by,
        "intensity": settings.intensity,
        "control": control,
        "plateau_uv": plateau,
        "plateau_from": source,
        "n_draws": settings.n_draws,
        "power_trials": settings.power_sizes,
        "contrasts": records,
        "phase": phase,
    }
    shared = phase_effects.columns(phase) if phase else {}
    return summary_table(table, (), [((), row | shared) for row in rows]), result


def _choose_control(names: list[Any], settings: Settings) -> Any:
    if not 2 <= len(names) <= MOST_CONDITIONS:
        raise TmscliError(
            f"column {settings.by!r} has {len(names)} value(s) among the kept trials "
            f"({listing(names, 5)}); give --by a column of 2 to {MOST_CONDITIONS} conditions"
        )
    if settings.control is not None:
        return find_level(settings.control, names, "--control")
    for usual in ("peak", "low"):
        if usual in names:
            return usual
    if len(names) > 2:
        raise TmscliError(
            f"column {settings.by!r} has the conditions {listing(names)}; "
            "name the one to compare the others with in --control"
        )
    return names[0]


def _pairs(
    conditions: dict[Any, Ints], control: Any, strengths: Floats
) -> list[tuple[float, Any, Ints, Ints]]:
    """Each (intensity, condition, its rows, the control's rows) with enough trials."""
    pairs, n_thin = [], 0
    for level in np.unique(strengths[np.concatenate(list(conditions.values()))]).tolist():
        here = {name: rows[strengths[rows] == level] for name, rows in conditions.items()}
        base = here.pop(control)
        for name, own in here.items():
            if min(len(own), len(base)) >= FEWEST_TRIALS:
                pairs.append((level, name, own, base))
            elif len(own):
                n_thin += 1
    if not pairs:
        raise TmscliError(
            f"no intensity has {FEWEST_TRIALS} kept trials of both {control} and another "
            "condition; use more trials, or pool the intensities with --intensity none"
        )
    if n_thin:
        warn(f"left out {n_thin} comparison(s) with under {FEWEST_TRIALS} trials on a side")
    return pairs


def _plateau(strengths: Floats, sizes: Floats, settings: Settings) -> tuple[float, str | None]:
    """What differences are divided by, and where it comes from."""
    if settings.plateau_uv is not None:
        return settings.plateau_uv, "given"
    curve = recruitment.fit_recruitment(strengths, sizes, 0, keyed_rng(settings.seed))
    if curve.fit and curve.status == recruitment.OK:
        return float(curve.fit.plateau[0]), "fit"
    if len(curve.medians) > 1 and curve.medians.max() > 0:
        return float(curve.medians.max()), "largest median"
    return np.nan, None


def _row(own: Floats, base: Floats, plateau: float, n_draws: int, rng: Generator) -> Json:
    found = resampling.contrast_medians(own, base, n_draws, rng)
    pooled, per_plateau = np.concatenate([own, base]), 100 / plateau
    return {
        "ratio": found.ratio,
        "p_value": found.ratio_p_value,
        "difference_uv": found.difference,
        "difference_pct": found.difference * per_plateau,
        "difference_p_value": found.difference_p_value,
        "median_uv": np.median(own),
        "control_median_uv": np.median(base),
        "pooled_median_pct": np.median(pooled) * per_plateau,
        "n_trials": len(own),
        "n_control": len(base),
        "cv": _cv(own),
        "control_cv": _cv(base),
        "pooled_cv": _cv(pooled),
        **_bounds("ratio_{}", found.ratio_interval),
        **_bounds("ratio_null_{}", found.ratio_null),
        **_bounds("difference_{}_uv", found.difference_interval),
        **_bounds("difference_null_{}_uv", found.difference_null),
    }


def _power(own: Floats, base: Floats, sizes: Sequence[int], rng: Generator) -> Json:
    rates = resampling.detection_rates(own, base, sizes, resampling.POWER_DRAWS, rng)
    by_size = dict(zip(sizes, rates.tolist(), strict=True))
    needed = next((float(size) for size, rate in by_size.items() if rate >= WANTED_POWER), np.nan)
    detected = {f"detected_{size}_pct": 100 * rate for size, rate in by_size.items()}
    return {"trials_needed": needed} | detected


def _bounds(name: str, interval: Floats) -> Json:
    return {name.format("low"): interval[0], name.format("high"): interval[1]}


def _cv(sizes: Floats) -> float:
    return float(sizes.std(ddof=1) / sizes.mean()) if sizes.any() else np.nan
