"""Tables into and out of a command's work."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from tmscli.commands.shared.account import found
from tmscli.commands.shared.common import TableOutput
from tmscli.commands.shared.outdated_results import follow_rows, rejections
from tmscli.commands.shared.running import PIPE, current, note_stored
from tmscli.commands.shared.stages import prose
from tmscli.tables import formats, metadata, models
from tmscli.tables.replacing import is_simulated
from tmscli.tables.table import Table


def is_pipe(source: Path | None) -> bool:
    """Whether an input stands for the table in the pipe."""
    return source is None or str(source) == PIPE


def input_name(source: Path | None) -> str:
    """What messages call an input."""
    return current().caller.pipe_name if is_pipe(source) else str(source)


def read_input(source: Path | None) -> Table:
    """The table in a file or in the pipe, or a copy of the one that a Python program gave."""
    table = _read(source)
    note_stored(input_name(source), {**table.meta, "results": dict(table.results)})
    follow_rows(table)  # another program may have changed them
    return table


def _read(source: Path | None) -> Table:
    run = current()
    if (table := run.tables.get(str(source or PIPE))) is not None:
        metadata.check_shape(metadata.to_plain(table.meta), input_name(source))
        return table.take(np.arange(len(table)))
    if source is None or is_pipe(source):
        return run.caller.receive()
    run.protect(formats.split_sheet(source)[0])
    return formats.read_table(source)


def record(table: Table, result: Mapping[str, object] | None) -> Table:
    """Add this stage's history entry and result to a table, and update its earlier results."""
    run = current()
    table.results.pop(run.name, None)
    follow_rows(table)
    if result is not None:
        table.results[run.name] = metadata.to_plain(result)
    counts = {"n_rows": len(table), "n_kept": table.meta["rows"]["n_kept"]}
    entry = run.history_entry() | counts | {"rejected": rejections(table)}
    if result is not None and (used := prose(run.name, "used")):
        entry["used"] = used(table.results[run.name])
    if _reads_simulated_data():
        entry["simulated"] = True
    table.meta["history"].append(metadata.to_plain(entry))
    table.meta["recordings"] = metadata.to_plain(table.meta["recordings"])
    table.held_recordings = run.recordings
    return table


def _reads_simulated_data() -> bool:
    """Whether an input is a recording that ``simulate`` wrote, or a table that came from one."""
    run = current()
    tables = (meta for meta in run.stored.values() if isinstance(meta, dict))
    entries = (entry for meta in tables for entry in meta.get("history", ()))
    signals = run.sources - {run.arguments.get("stream_channels")}  # which lends only its names
    return (
        run.name in ("simulate", "emulate")
        or any(entry.get("simulated") for entry in entries)
        or any(is_simulated(Path(source)) for source in signals)
    )


def finish(
    options: TableOutput,
    table: Table,
    result: Mapping[str, object],
    model: tuple[Path, models.ModelFile] | None = None,
    *,
    conclude: bool = True,
) -> Table:
    """Record the result, and send the table to its file or down the pipe.

    A ``model`` is saved first, with the same history, so that it is there for later stages.
    ``conclude`` is false for a command that goes on to say what it found itself.
    """
    record(table, result)
    if model is not None:
        path, stored = model
        about = {"history": table.meta["history"], "results": {options.command: result}}
        models.write_model(replace(stored, meta=about | stored.meta), path)
    if options.output:
        formats.write_table(table, options.output)
        if conclude:
            wrote = f"wrote {options.output}."  # so that the lines of a loop can be told apart
            current().caller.conclude(
                lambda: " ".join([wrote, *found(options.command, table.results)[:1]])
            )
    else:
        current().caller.deliver(table, options.format)
    return table
