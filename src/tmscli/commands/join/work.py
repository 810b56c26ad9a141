"""Matching the rows of several tables, and adding their columns to the first."""

import numpy as np

from tmscli.arrays import Bools, Ints
from tmscli.commands.join.options import JoinOptions
from tmscli.commands.join.result import JoinResult
from tmscli.commands.shared import account
from tmscli.commands.shared.outdated_results import describe_rows, not_rejected, update_results
from tmscli.commands.shared.tables import finish, input_name, read_input
from tmscli.errors import TmscliError, warn
from tmscli.tables import joining
from tmscli.tables.stacking import repeats_trials
from tmscli.tables.table import Table


def run(options: JoinOptions) -> Table:
    first, *others = (joining.Named(input_name(path), read_input(path)) for path in options.inputs)
    table = first.table
    keys = () if options.by_order or options.by_time else options.on or ("trial",)
    if [key.lower() for key in keys] == ["trial"] and repeats_trials(table):
        warn(
            f"{first.name} is a stack, so every person's trial of one number gets the same row; "
            "unless that is meant, give --on person --on trial, or join before stacking"
        )
    matched_by = list(keys) or ["order" if options.by_order else "onset_s"]
    warnings = [each for other in others for each in account.warnings(other.name, other.table.meta)]
    result = JoinResult(matched_by=matched_by, tables=[], warnings=warnings)
    # For each table: the results that it brought, its row for each of ours, and its kept rows.
    brought: list[tuple[list[str], Ints, Bools]] = [
        (list(table.results), np.arange(len(table)), not_rejected(table))
    ]
    for other in others:
        if not len(other.table):
            raise TmscliError(f"{other.name} has no rows")
        if keys:
            rows = joining.rows_by_key(first, other, keys, options.partial)
        else:
            rows = (joining.rows_by_order if options.by_order else joining.rows_by_time)(
                first, other
            )
        names = [name for name in other.table.results if name not in table.results]
        brought.append((names, rows, not_rejected(other.table)))
        result["tables"].append(joining.add_columns(table, other, rows, keys))
    # The tables may number their trials differently, so each is judged by its own rows.
    for names, rows, kept in brought:
        kept_now = np.sort(rows[not_rejected(table) & (rows != joining.NO_ROW)])
        changed = not np.array_equal(np.flatnonzero(kept), kept_now)
        if changed or len(kept) != len(table):
            update_results(table, names, outdated=names if changed else ())
    table.meta["rows"] = describe_rows(table)
    return finish(options, table, result)
