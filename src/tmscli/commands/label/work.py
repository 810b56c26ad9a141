"""Giving a table its ``label`` column."""

import numpy as np

from tmscli.arrays import Array, Bools, Floats, Ints, count
from tmscli.commands.label.options import LabelOptions
from tmscli.commands.label.result import Counts, SplitByColumn, SplitBySize
from tmscli.commands.label.splitting import (
    INTENSITY,
    columns_to_split_within,
    split_level,
    trial_groups,
)
from tmscli.commands.shared.conditions import amplitude_column, amplitudes, find_level, levels
from tmscli.commands.shared.outdated_results import DECODED, drop_decoded
from tmscli.commands.shared.running import say
from tmscli.commands.shared.tables import finish, read_input
from tmscli.emg import labels
from tmscli.errors import TmscliError, listing, warn
from tmscli.stats.ranks import midranks
from tmscli.tables.table import Table, nullable

LABEL_COLUMNS = ("label", "label_all")


def run(options: LabelOptions) -> Table:
    table = read_input(options.input)
    if options.by is not None:
        return finish(options, table, label_by_column(table, options.by, options.high, options.low))
    return finish(options, table, label_by_amplitude(table, options))


def label_by_amplitude(table: Table, options: LabelOptions) -> SplitBySize:
    """Label as high the MEPs above their group's median, or its moving median."""
    column = amplitude_column(table, options.amplitude) or options.amplitude
    sizes, n_extremes = amplitudes(table, column, options.unit), options.extremes or None
    width = options.width if options.method == "moving-median" else None
    within = columns_to_split_within(table, options.within, options.pool_intensities)
    high, known, used = np.zeros((3, len(table)), dtype=bool)
    quantiles = np.zeros(len(table))  # within each group, so that all supply extreme trials
    for members in trial_groups(table, sizes, within):
        high[members] = sizes[members] > split_level(sizes[members], width)
        known[members] = high[members].any()
        quantiles[members] = (midranks(sizes[members]) - 0.5) / len(members)
    _check_split(column, sizes, high, known, within)
    rows: Ints = table.in_time_order(np.flatnonzero(known))
    used[rows] = labels.extremes(quantiles[rows], high[rows], n_extremes) if n_extremes else True
    new = {"label": _column(high, used)}
    _store(table, new | ({"label_all": _column(high, known)} if n_extremes else {}))
    return {
        **_counts(high, used),
        "method": "moving-median" if width else "median",
        "amplitude": column,
        "unit": options.unit,
        "within": within,
        "width": width,
        "extremes": n_extremes,
        "median_uv": float(np.median(sizes[known])),
        "high_median_uv": float(np.median(sizes[used & high])),
        "low_median_uv": float(np.median(sizes[used & ~high])),
    }


def _check_split(column: str, sizes: Floats, high: Bools, known: Bools, within: list[str]) -> None:
    n_sizes, n_known = count(~np.isnan(sizes)), count(known)
    remedy = "give --pool-intensities" if INTENSITY in within else "give another --within"
    if not n_known and within:
        raise TmscliError(
            f"no value of {listing(within)} has two different MEPs among {n_sizes} kept trials, "
            f"so none can be split; {remedy}"
        )
    if not n_known:
        raise TmscliError(
            f"none of the {n_sizes} kept values of {column!r} is above the median, "
            f"{np.nanmedian(sizes):g}, so there is one class only; use more trials, or another "
            "--amplitude"
        )
    if n_known < n_sizes:
        warn(
            f"{n_sizes - n_known} of {n_sizes} kept trials get no label: they lack "
            f"{listing(within)}, or no MEP of their group is above its median; {remedy} to use them"
        )
    if min(count(high), n_known - count(high)) < 0.4 * n_known and n_known >= 10:
        warn(f"only {count(high)} of {n_known} trials are high: many tie with the median")


def label_by_column(table: Table, column: str, high: str | None, low: str | None) -> SplitByColumn:
    """Label by two values of a column. Unless named, the one that sorts last is high."""
    found = levels(table, column, table.kept())
    high_value, low_value = _two_values(list(found), column, high, low)
    is_high, used = np.zeros((2, len(table)), dtype=bool)
    is_high[found[high_value]] = used[found[high_value]] = used[found[low_value]] = True
    _store(table, {"label": _column(is_high, used)})
    return {
        **_counts(is_high, used),
        "method": "column",
        "by": column,
        "high": high_value,
        "low": low_value,
    }


def _two_values(
    values: list[object], column: str, high: str | None, low: str | None
) -> list[object]:
    if len(values) < 2:
        raise TmscliError(
            f"column {column!r} has one class at most among the kept trials ({listing(values)}); "
            "name a column with two values"
        )
    if len(values) > 2 and None in (high, low):
        raise TmscliError(
            f"column {column!r} has {len(values)} values ({listing(values)}); "
            "choose two with --high and --low"
        )
    if high is None and low is None and [str(v).casefold() for v in values] == ["high", "low"]:
        return values
    named = [
        None if text is None else find_level(text, values, option)
        for text, option in ((high, "--high"), (low, "--low"))
    ]
    if named[0] is not None and named[0] == named[1]:
        raise TmscliError(f"--high and --low both name {named[0]}; choose two different values")
    rest = [value for value in values if value not in named]
    if high is None and low is None:
        say(f"took {rest[1]} as high and {rest[0]} as low, by their order; --high turns that round")
    return [rest.pop() if value is None else value for value in named]


def _column(high: Bools, used: Bools) -> Array:
    return nullable(high.astype(np.int64), ~used)


def _counts(high: Bools, used: Bools) -> Counts:
    return {"n_high": count(used & high), "n_low": count(used & ~high), "n_unused": count(~used)}


def _store(table: Table, new: dict[str, Array]) -> None:
    """Replace the labels, and drop whatever was computed from different ones."""
    old = {name: table[name].tolist() for name in LABEL_COLUMNS if name in list(table)}
    changed = old != {name: column.tolist() for name, column in new.items()}
    # Without earlier labels, the scores of predict never met one.
    dependents = [name for name in DECODED if name != "predict" or "label" in old]
    if "label_all" in old:
        del table["label_all"]
    if changed and (dropped := drop_decoded(table, dependents)):
        warn(
            f"the labels changed, so the results of {listing(dropped)} were dropped; run them again"
        )
    for name, values in new.items():
        table.put(name, values)
