"""From people's tables to one sheet, and its tests."""

from collections.abc import Iterator
from pathlib import Path

from tmscli.commands.group.names import Source, name_sources
from tmscli.commands.group.options import GroupOptions
from tmscli.commands.group.pooling import pool
from tmscli.commands.group.result import GroupResult
from tmscli.commands.group.sheet import gather
from tmscli.commands.group.testing import run_tests
from tmscli.commands.shared.running import current, progress
from tmscli.commands.shared.tables import finish, input_name, is_pipe, read_input
from tmscli.tables.table import Table


def run(options: GroupOptions) -> Table:
    files, details = _read(options), None
    if options.generalize:
        from tmscli.commands.group.generalize import Study

        study = Study(files, options)
        options.control = study.control
        if options.generalize == "people":
            options.between = options.between or ("auc,transfer_auc",)
        with progress("permutations", study.n_steps) as advance:
            sheet, details = study.run(advance)
    else:
        sheet = gather(files)
    result: GroupResult = {
        "people": sheet.people,
        "generalization": details,
        **run_tests(sheet, options),
        **pool(sheet, options),
    }
    return finish(options, sheet.table(), result)


def _read(options: GroupOptions) -> Iterator[tuple[Source, Table]]:
    """One table at a time, as a person's signals can take a gigabyte."""
    in_memory = current().tables if options.inputs[1:] else {}
    paths = [path for path in options.inputs if not is_pipe(path) or str(path) in in_memory]
    names = [_recording_of(in_memory.get(str(path))) or path for path in paths]
    for source, path in zip(name_sources(names, options.names), paths, strict=True):
        yield source, read_input(path)
    if len(paths) < max(len(options.inputs), 1):
        yield Source(input_name(None), "stdin"), read_input(None)


def _recording_of(table: Table | None) -> Path | None:
    """A table in memory has no name, so its recording's tells whose it is."""
    entries = table.meta["recordings"].values() if table else ()
    return next((Path(entry["paths"][0]) for entry in entries), None)
