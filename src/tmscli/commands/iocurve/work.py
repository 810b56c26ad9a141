"""From trials to a table of recruitment curves."""

from collections import Counter

import numpy as np

from tmscli.arrays import Floats, Json
from tmscli.commands.iocurve.options import IocurveOptions
from tmscli.commands.iocurve.result import IocurveResult
from tmscli.commands.iocurve.schedule import make_schedule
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
    summary_table,
    usual_control,
)
from tmscli.commands.shared.tables import finish, read_input, record
from tmscli.commands.shared.values import each_once
from tmscli.emg import recruitment
from tmscli.emg.flexible import Flexible
from tmscli.emg.logistic import Logistic
from tmscli.emg.recruitment import Curves, Recruitment
from tmscli.errors import listing, warn
from tmscli.stats.resampling import interval, two_sided_p_value
from tmscli.tables.formats import write_table
from tmscli.tables.table import Table

LEVELS_PCT = (10, 20, 30, 50, 70, 90)
MILLIVOLT_UV, THRESHOLD_UV = 1000.0, 50.0
# What a flexible curve tells only if it has a plateau. Without one, each has one bound.
RISE_WITH_PLATEAU = ("midpoint", "plateau_uv", *(f"intensity_{level}" for level in LEVELS_PCT))
THRESHOLD_REACH = 0.1  # a threshold may lie this share below the lowest intensity tested
N_DRAWN_POINTS = 60


def run(options: IocurveOptions) -> Table:
    table, by, flexible = read_input(options.input), options.by, options.model == "flexible"
    strengths, sizes, usable = doses(table, options.intensity, options.amplitude, options.unit)
    members = groups(table, by, usable)
    warn_of_pooled_people(table, by, members.values())
    curves = {
        key: recruitment.fit_recruitment(
            strengths[rows], sizes[rows], options.n, keyed_rng(options.seed, key), flexible
        )
        for key, rows in members.items()
    }
    rows = {key: _row(curve, flexible) for key, curve in curves.items()}
    place, control = _find_control(list(curves), options)
    if control is not None:
        pairs = _add_shifts(rows, curves, place, control, options)
        warn_of_blocks(table, by[place], [(members[key], members[base]) for key, base in pairs])
    statuses = Counter(curve.status for curve in curves.values())
    _warn_of_doubts(statuses, list(curves.values()), options)
    result: IocurveResult = {
        "intensity": options.intensity,
        "amplitude": options.amplitude,
        "model": options.model,
        "by": by,
        "control": control,
        "n_draws": options.n,
        "statuses": dict(statuses.most_common()),
        "curves": [{"group": key} | rows[key] | _points(curve) for key, curve in curves.items()],
    }
    fits = summary_table(table, by, list(rows.items()))
    if options.save_schedule:
        design = sorted(set(options.level)), each_once(options.target), options.repeats
        schedule = make_schedule(list(curves.values()), *design, options.rmt or 100, options.seed)
        schedule.meta["history"] += fits.meta["history"]
        write_table(record(schedule, None), options.save_schedule)
    if control is not None and options.control is None:
        announce_control(control, by[place])
    return finish(options, fits, result)


def _estimates(curves: Curves | None, flexible: bool) -> dict[str, Floats]:
    """Each column's value in each of the curves; one NaN if there are none."""
    if curves is None:
        nothing = np.full((5, 1), np.nan)
        with np.errstate(invalid="ignore"):
            blank = Flexible(nothing.T, 1, 2) if flexible else Logistic(*nothing[:3])
            return dict.fromkeys(_estimates(blank, flexible), nothing[0])
    with np.errstate(divide="ignore"):
        shares = {f"intensity_{level}": np.asarray(level / 100) for level in LEVELS_PCT}
        shares["intensity_1mv"] = MILLIVOLT_UV / curves.plateau
    fitted = {"midpoint": curves.midpoint, "slope": curves.slope, "plateau_uv": curves.plateau}
    if isinstance(curves, Flexible):
        threshold = curves.intensity_at(THRESHOLD_UV / curves.plateau)
        fitted = {"threshold": threshold, "peak_slope_uv": curves.peak_slope} | fitted
    return fitted | {name: curves.intensity_at(share) for name, share in shares.items()}


def _row(curve: Recruitment, flexible: bool) -> Json:
    values = {name: fitted[0] for name, fitted in _estimates(curve.fit, flexible).items()}
    bounds = {name: interval(drawn) for name, drawn in _estimates(curve.draws, flexible).items()}
    lowest, highest = curve.intensities[[0, -1]]
    unsaturated = flexible and curve.status in (recruitment.NO_PLATEAU, recruitment.TOO_FEW)
    for name, value in values.items():
        trusted = curve.status == recruitment.OK or (curve.rises and lowest <= value <= highest)
        if name == "threshold":
            trusted = (1 - THRESHOLD_REACH) * lowest <= value <= highest
        if unsaturated and name in (*RISE_WITH_PLATEAU, "slope"):
            values[name] = bounds[name][0 if name == "slope" else 1] = np.nan
        elif name.startswith(("intensity", "threshold")) and not (trusted and np.isfinite(value)):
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
    points = {
        "intensities": curve.intensities,
        "medians_uv": curve.medians,
        "quartiles_uv": [np.quantile(sample, [0.25, 0.75]) for sample in curve.samples],
    }
    if isinstance(curve.fit, Flexible):  # the columns do not hold its parameters
        dense = np.linspace(curve.intensities[0], curve.intensities[-1], N_DRAWN_POINTS)
        points["fitted_uv"] = curve.fit(dense)[0]
    return points


def _add_shifts(
    rows: dict[Key, Json],
    curves: dict[Key, Recruitment],
    place: int,
    control: object,
    options: IocurveOptions,
) -> list[tuple[Key, Key]]:
    """Give each row its shift from the curve that has ``control`` at this place of its key.

    Returns the pairs that were compared.
    """
    flexible, pairs = options.model == "flexible", []
    measure = "threshold" if flexible else "midpoint"
    for key, curve in curves.items():
        base = (*key[:place], control, *key[place + 1 :])
        other = curves.get(base) if base != key else None
        shift = low = high = p = np.nan
        if other and curve.rises and other.rises:
            shift = rows[key][measure] - rows[base][measure]
            pairs.append((key, base))
        if other and curve.draws and other.draws and np.isfinite(shift):
            drawn = _differences(
                *(_estimates(each.draws, flexible)[measure] for each in (curve, other))
            )
            (low, high), p = interval(drawn), two_sided_p_value(drawn)
        rows[key] |= {"shift": shift, "shift_low": low, "shift_high": high, "shift_p_value": p}
        rows[key]["control_status"] = other.status if other else ""
        if "control" not in options.by:
            rows[key]["control"] = control
    return pairs


def _differences(tested: Floats, control: Floats) -> Floats:
    """Of two draws that both never reach the threshold, neither is known to be the higher."""
    return np.subtract(tested, control, out=np.zeros_like(tested), where=tested != control)


def _find_control(keys: list[Key], options: IocurveOptions) -> tuple[int, object]:
    """Which column holds the conditions, and the value that the others are compared with."""
    columns = [sorted(set(column)) for column in zip(*keys, strict=True)]
    if options.control is not None:
        every = list(dict.fromkeys(value for values in columns for value in values))
        control = find_level(options.control, every, "--control")
        return max(place for place, values in enumerate(columns) if control in values), control
    for place, values in reversed(list(enumerate(columns))):
        last_of_two = place == len(columns) - 1 and len(values) == 2
        if last_of_two or (len(values) > 1 and usual_control(values) is not None):
            return place, default_control(values)
    return 0, None


def _warn_of_doubts(
    statuses: Counter[str], curves: list[Recruitment], options: IocurveOptions
) -> None:
    flexible = options.model == "flexible"
    if flagged := [f"{n} {name}" for name, n in statuses.most_common() if name != recruitment.OK]:
        n_flagged = len(curves) - statuses[recruitment.OK]
        several = f"{n_flagged} of {len(curves)} curves are flagged: {listing(flagged)}"
        warn(several if len(curves) > 1 else f"the curve is flagged: {curves[0].status}")
    if statuses[recruitment.NO_PLATEAU] and not flexible:
        warn(
            "without a plateau in the data, the fitted one and all shares of it are guesses, and "
            "their intervals too narrow; --model flexible gives what such a curve can tell"
        )
    if options.n and any(curve.fit and not curve.draws for curve in curves):
        needed = f"{recruitment.FEWEST_TO_RESAMPLE} trials at most intensities"
        warn(f"intervals need {f'{recruitment.FEWEST_TO_REWEIGHT} trials' if flexible else needed}")
