"""From people's tables to one sheet, and its tests."""

from tmscli.commands.group.options import GroupOptions
from tmscli.commands.group.pooling import pool
from tmscli.commands.group.result import GroupResult
from tmscli.commands.group.sheet import gather
from tmscli.commands.group.testing import run_tests
from tmscli.commands.shared.file_names import name_inputs
from tmscli.commands.shared.running import progress
from tmscli.commands.shared.tables import finish, read_input
from tmscli.tables.table import Table


def run(options: GroupOptions) -> Table:
    # One table at a time, as a person's signals can take a gigabyte.
    named, details = name_inputs(options.inputs, options.names), None
    files = ((source, read_input(path)) for source, path in named)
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
