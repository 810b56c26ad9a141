"""MEPs compared between conditions, at each intensity."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from tmscli.arrays import Bools, Floats, Ints, Json, add_to
from tmscli.commands.contrast import phase_effects
from tmscli.commands.contrast.options import ContrastOptions
from tmscli.commands.contrast.result import ContrastResult, GroupFindings
from tmscli.commands.shared.comparisons import (
    announce_control,
    default_control,
    warn_of_blocks,
    warn_of_pooled_people,
)
from tmscli.commands.shared.conditions import (
    Key,
    doses,
    find_level,
    groups,
    keyed_rng,
    levels,
    summary_table,
)
from tmscli.commands.shared.tables import finish, read_input
from tmscli.emg import recruitment
from tmscli.errors import TmscliError, listing, warn
from tmscli.stats import resampling
from tmscli.tables.table import Table

FEWEST_TRIALS = 3
MOST_CONDITIONS = 50
POWER_SIZES = (10, 20, 30, 45, 60, 90, 120, 180, 250, 360, 500)
WANTED_POWER = 0.8


class Trials(NamedTuple):
    """Every row's intensity and MEP size, and which rows are of the group with these values."""

    key: Key
    strengths: Floats
    sizes: Floats
    usable: Bools


def run(options: ContrastOptions) -> Table:
    table, intensity = read_input(options.input), options.intensity
    if intensity is None and "intensity_pct" in table and not table.is_null("intensity_pct").all():
        intensity = "intensity_pct"
    *within, by = options.by or [default_column(table)]
    result = ContrastResult(
        by=by,
        within=within,
        intensity=None if intensity == "none" else intensity,
        control=None,
        plateau_uv=None,
        plateau_from=None,
        phase=None,
        bootstrap=options.bootstrap,
        n_draws=options.n,
        power_trials=sorted(set(options.power_trials)) or (POWER_SIZES if options.power else ()),
        contrasts=[],
        groups=[],
    )
    strengths, sizes, usable = doses(table, result["intensity"], options.amplitude, options.unit)
    is_phase = by.casefold().endswith(phase_effects.COLUMN)
    names = ["peak", "trough"] if is_phase else list(levels(table, by, usable))
    result["control"] = _choose_control(names, by, options.control)
    rows: list[tuple[Key, Json]] = []
    found = groups(table, within, usable)
    warn_of_pooled_people(table, [*within, by], found.values())
    for key, members in found.items():
        trials = Trials(key, strengths, sizes, np.isin(np.arange(len(table)), members))
        try:
            rows += [(key, row) for row in _compare(table, trials, is_phase, options, result)]
        except TmscliError as error:
            raise TmscliError(f"in {listing(key)}, {error}" if key else str(error)) from None
    compared = summary_table(table, within, rows)
    if options.control is None:
        announce_control(result["control"], by)
    return finish(options, compared, result)


def default_column(table: Table) -> str:
    """Where the conditions are, if the user does not say: what was aimed at, else the phase."""
    if "target" in table and len(levels(table, "target", table.kept())) > 1:
        return "target"
    table.require(
        phase_effects.COLUMN,
        "name the conditions with --by COLUMN, or run 'tmscli features --kind phase' first",
    )
    return phase_effects.COLUMN


def _compare(
    table: Table, trials: Trials, is_phase: bool, options: ContrastOptions, result: ContrastResult
) -> list[Json]:
    """A row for each intensity and condition against the control, which ``result`` gains too."""
    key, strengths, sizes, usable = trials
    phase, control = None, result["control"]
    if is_phase:
        rng = keyed_rng(options.seed, "phase", *key)
        phase, conditions = phase_effects.analyse(
            table, result["by"], strengths, sizes, usable, options.n, rng
        )
    else:
        conditions = {control: np.empty(0, int)} | levels(table, result["by"], usable)
    plateau, source = _plateau(strengths[usable], sizes[usable], options)
    found = GroupFindings(plateau_uv=plateau, plateau_from=source, phase=phase)
    if key:
        result["groups"].append((key, found))
    else:
        add_to(result, found)
    rows, pairs = [], _pairs(conditions, control, strengths)
    warn_of_blocks(table, result["by"], [(tested, base) for *_, tested, base in pairs])
    for level, name, tested, base in pairs:
        row = {
            "intensity": level if result["intensity"] else np.nan,
            "condition": name,
            "control": control,
        }
        rng = keyed_rng(options.seed, level, name, *key)
        row |= _row(sizes[tested], sizes[base], plateau, options, rng)
        samples = {}
        if result["power_trials"]:
            row |= _power(sizes[tested], sizes[base], result["power_trials"], rng)
            samples = {"meps_uv": sizes[tested], "control_meps_uv": sizes[base]}  # for group
        result["contrasts"].append(row | samples | {"group": key})
        rows.append(row | (phase_effects.columns(phase) if phase else {}))
    return rows


def _choose_control(names: list[Any], by: str, control: str | None) -> Any:
    if not 2 <= len(names) <= MOST_CONDITIONS:
        raise TmscliError(
            f"column {by!r} has {len(names)} value(s) among the kept trials "
            f"({listing(names, 5)}); give --by a column of 2 to {MOST_CONDITIONS} conditions"
        )
    if control is not None:
        return find_level(control, names, "--control")
    if (default := default_control(names)) is None:
        raise TmscliError(
            f"column {by!r} has the conditions {listing(names)}; "
            "name the one to compare the others with in --control"
        )
    return default


def _pairs(
    conditions: dict[Any, Ints], control: Any, strengths: Floats
) -> list[tuple[float, Any, Ints, Ints]]:
    """Each (intensity, condition, its rows, the control's rows) with enough trials."""
    pairs, n_thin = [], 0
    for level in np.unique(strengths[np.concatenate(list(conditions.values()))]).tolist():
        here = {name: rows[strengths[rows] == level] for name, rows in conditions.items()}
        base = here.pop(control)
        for name, tested in here.items():
            if min(len(tested), len(base)) >= FEWEST_TRIALS:
                pairs.append((level, name, tested, base))
            elif len(tested):
                n_thin += 1
    if not pairs:
        raise TmscliError(
            f"no intensity has {FEWEST_TRIALS} kept trials of both {control} and another "
            "condition; use more trials, or pool the intensities with --intensity none"
        )
    if n_thin:
        warn(f"left out {n_thin} comparison(s) with under {FEWEST_TRIALS} trials on a side")
    return pairs


def _plateau(
    strengths: Floats, sizes: Floats, options: ContrastOptions
) -> tuple[float, str | None]:
    """What differences are divided by, and where it comes from."""
    if options.plateau is not None:
        return options.plateau, "given"
    curve = recruitment.fit_recruitment(strengths, sizes, 0, keyed_rng(options.seed))
    if curve.fit and curve.status == recruitment.OK:
        return float(curve.fit.plateau[0]), "fit"
    if len(curve.medians) > 1 and curve.medians.max() > 0:
        return float(curve.medians.max()), "largest median"
    return np.nan, None


def _row(
    tested: Floats, base: Floats, plateau: float, options: ContrastOptions, rng: Generator
) -> Json:
    found = resampling.contrast_medians(tested, base, options.n, rng, options.bootstrap == "pooled")
    pooled, per_plateau = np.concatenate([tested, base]), 100 / plateau
    return {
        "ratio": found.ratio,
        "p_value": found.ratio_p_value,
        "difference_uv": found.difference,
        "difference_pct": found.difference * per_plateau,
        "difference_p_value": found.difference_p_value,
        "median_uv": np.median(tested),
        "control_median_uv": np.median(base),
        "pooled_median_pct": np.median(pooled) * per_plateau,
        "n_trials": len(tested),
        "n_control": len(base),
        "cv": _cv(tested),
        "control_cv": _cv(base),
        "pooled_cv": _cv(pooled),
        **_bounds("ratio_{}", found.ratio_interval),
        **_bounds("ratio_null_{}", found.ratio_null),
        **_bounds("difference_{}_uv", found.difference_interval),
        **_bounds("difference_null_{}_uv", found.difference_null),
    }


def _power(tested: Floats, base: Floats, sizes: Sequence[int], rng: Generator) -> Json:
    rates = resampling.detection_rates(tested, base, sizes, resampling.POWER_DRAWS, rng)
    by_size = dict(zip(sizes, rates.tolist(), strict=True))
    needed = next((float(size) for size, rate in by_size.items() if rate >= WANTED_POWER), np.nan)
    detected = {f"detected_{size}_pct": 100 * rate for size, rate in by_size.items()}
    return {"trials_needed": needed} | detected


def _bounds(name: str, interval: Floats) -> Json:
    return {name.format("low"): interval[0], name.format("high"): interval[1]}


def _cv(sizes: Floats) -> float:
    return float(sizes.std(ddof=1) / sizes.mean()) if sizes.any() else np.nan
