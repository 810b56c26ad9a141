"""From trials to a table of recruitment curves."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Floats, Json
from tmscli.commands.iocurve.options import IocurveOptions
from tmscli.commands.iocurve.result import IocurveResult
from tmscli.commands.iocurve.schedule import make_schedule
from tmscli.commands.shared.conditions import (
    Key,
    doses,
    find_level,
    groups,
    keyed_rng,
    summary_table,
)
from tmscli.commands.shared.tables import finish, read_input, record
from tmscli.commands.shared.values import each_once
from tmscli.emg import recruitment
from tmscli.emg.logistic import Logistic
from tmscli.emg.recruitment import Recruitment
from tmscli.errors import listing, warn
from tmscli.stats.resampling import interval, p_value
from tmscli.tables.formats import write_table
from tmscli.tables.table import Table

LEVELS_PCT = (10, 20, 30, 50, 70, 90)
MILLIVOLT_UV = 1000.0
UNFITTED = Logistic(*np.full((3, 1), np.nan))


def run(options: IocurveOptions) -> Table:
    columns = options.intensity, options.amplitude, options.unit, options.by
    table, result, curves = fit_curves(
        read_input(options.input), *columns, options.control, options.n, options.seed
    )
    if options.save_schedule:
        design = sorted(set(options.level)), each_once(options.target), options.repeats
        schedule = make_schedule(curves, *design, options.rmt or 100, options.seed)
        schedule.meta["history"] += table.meta["history"]
        write_table(record(schedule, None), options.save_schedule)
    return finish(options, table, result)


def fit_curves(
    table: Table,
    intensity: str,
    amplitude: str,
    unit: str | None,
    by: Sequence[str],
    control: str | None,
    n_draws: int,
    seed: int,
) -> tuple[Table, IocurveResult, list[Recruitment]]:
    """One row for each group's curve. The result also holds the medians that were fitted."""
    strengths, sizes, usable = doses(table, intensity, amplitude, unit)
    curves = {
        key: recruitment.fit_recruitment(
            strengths[rows], sizes[rows], n_draws, keyed_rng(seed, key)
        )
        for key, rows in groups(table, by, usable).items()
    }
    rows = {key: _row(curve) for key, curve in curves.items()}
    if compared := _find_control(list(curves), control):
        place, value = compared
        for key, curve in curves.items():
            other = curves.get((*key[:place], value, *key[place + 1 :]))
            rows[key] |= _shift(curve, None if other is curve else other)
    statuses = Counter(curve.status for curve in curves.values())
    _warn_of_doubts(statuses, list(curves.values()), n_draws)
    result: IocurveResult = {
        "intensity": intensity,
        "amplitude": amplitude,
        "by": by,
        "control": compared[1] if compared else None,
        "n_draws": n_draws,
        "statuses": dict(statuses.most_common()),
        "curves": [{"group": key} | rows[key] | _points(curve) for key, curve in curves.items()],
    }
    return summary_table(table, by, list(rows.items())), result, list(curves.values())


def _estimates(curves: Logistic) -> dict[str, Floats]:
    with np.errstate(divide="ignore"):
        shares = {f"intensity_{level}": np.asarray(level / 100) for level in LEVELS_PCT}
        shares["intensity_1mv"] = MILLIVOLT_UV / curves.plateau
    fitted = {"midpoint": curves.midpoint, "slope": curves.slope, "plateau_uv": curves.plateau}
    return fitted | {name: curves.intensity_at(share) for name, share in shares.items()}


def _row(curve: Recruitment) -> Json:
    values = {name: own[0] for name, own in _estimates(curve.fit or UNFITTED).items()}
    bounds = {name: interval(own) for name, own in _estimates(curve.draws or UNFITTED).items()}
    for name, value in values.items():
        tested = curve.intensities[0] <= value <= curve.intensities[-1]
        trusted = curve.status == recruitment.OK or (curve.rises and tested)
        if name.startswith("intensity") and not (trusted and np.isfinite(value)):
            values[name], bounds[name] = np.nan, np.full(2, np.nan)
    if curve.status == recruitment.FLAT:
        values["plateau_uv"] = curve.medians.mean()
    row = {"status": curve.status, "n_trials": sum(map(len, curve.samples))} | values
    row["top_median_uv"] = curve.medians[-1]
    for name, (low, high) in bounds.items():
        stem, unit = (name.removesuffix("_uv"), "_uv") if name.endswith("_uv") else (name, "")
        row |= {f"{stem}_low{unit}": low, f"{stem}_high{unit}": high}
    return row


def _points(curve: Recruitment) -> Json:
    return {
        "intensities": curve.intensities,
        "medians_uv": curve.medians,
        "quartiles_uv": [np.quantile(sample, [0.25, 0.75]) for sample in curve.samples],
    }


def _find_control(keys: list[Key], control: str | None) -> tuple[int, object] | None:
    """Which column holds the conditions, and the value that the others are compared with."""
    values = [sorted(set(column)) for column in zip(*keys, strict=True)]
    if control is None:
        return (len(values) - 1, values[-1][0]) if values and len(values[-1]) == 2 else None
    value = find_level(control, list(dict.fromkeys(v for own in values for v in own)), "--control")
    return max(place for place, own in enumerate(values) if value in own), value


def _shift(curve: Recruitment, control: Recruitment | None) -> Json:
    shift = low = high = p = np.nan
    if control and curve.fit and control.fit and curve.rises and control.rises:
        shift = curve.fit.midpoint[0] - control.fit.midpoint[0]
        if curve.draws and control.draws:
            drawn = curve.draws.midpoint - control.draws.midpoint
            low, high = interval(drawn)
            p = min(1, 2 * min(p_value(0, drawn), p_value(0, -drawn)))
    columns = {"shift": shift, "shift_low": low, "shift_high": high, "shift_p_value": p}
    return columns | {"control_status": control.status if control else ""}


def _warn_of_doubts(statuses: Counter[str], curves: list[Recruitment], n_draws: int) -> None:
    if flagged := [f"{n} {name}" for name, n in statuses.most_common() if name != recruitment.OK]:
        n_flagged = len(curves) - statuses[recruitment.OK]
        several = f"{n_flagged} of {len(curves)} curves are flagged: {listing(flagged)}"
        warn(several if len(curves) > 1 else f"the curve is flagged: {curves[0].status}")
    if n_draws and any(curve.fit and not curve.draws for curve in curves):
        warn(f"intervals need {recruitment.FEWEST_TO_RESAMPLE} trials at most intensities")
