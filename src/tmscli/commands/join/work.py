"""Matching the rows of several tables, and adding their columns to the first."""

from tmscli.commands.join.options import JoinOptions
from tmscli.commands.join.result import JoinResult
from tmscli.commands.shared.tables import finish, input_name, read_input
from tmscli.errors import TmscliError
from tmscli.tables import joining
from tmscli.tables.table import Table


def run(options: JoinOptions) -> Table:
    first, *others = (joining.Named(input_name(path), read_input(path)) for path in options.inputs)
    keys = () if options.by_order or options.by_time else options.on or ("trial",)
    matched_by = list(keys) or ["order" if options.by_order else "onset_s"]
    result = JoinResult(matched_by=matched_by, tables=[])
    for other in others:
        if not len(other.table):
            raise TmscliError(f"{other.name} has no rows")
        if keys:
            rows = joining.rows_by_key(first, other, keys, options.partial)
        else:
            rows = (joining.rows_by_order if options.by_order else joining.rows_by_time)(
                first, other
            )
        result["tables"].append(joining.add_columns(first.table, other, rows, keys))
    return finish(options, first.table, result)
