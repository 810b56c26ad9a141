"""A figure of a table's results, or a report of them all."""

from pathlib import Path

from tmscli.commands.plot import catalogue
from tmscli.commands.plot.options import PlotOptions
from tmscli.commands.shared import account
from tmscli.commands.shared.running import current, say
from tmscli.commands.shared.stages import heading
from tmscli.commands.shared.summary import summaries
from tmscli.commands.shared.tables import input_name, read_input
from tmscli.errors import TmscliError, UsageError, listing
from tmscli.plots import rendering, report
from tmscli.tables.atomic import whole_file


def run(options: PlotOptions) -> None:
    if options.output and options.is_report:
        parts = [_part(source) for source in options.inputs or [None]]
        methods = account.methods((part.name, part.table.meta) for part in parts)
        data = report.page(options.output.stem, parts, *methods)
        with whole_file(options.output) as file:
            file.write(data)
    else:
        _draw(options.input, options.output, options.kind)


def _part(source: Path | None) -> report.Part:
    table, name = read_input(source), input_name(source)
    if not table.results and not table.meta["history"]:
        raise TmscliError(f"{name} holds no results; pass Parquet or NPZ, as CSV and TSV drop them")
    findings, warnings = account.findings(name, table.meta), account.warnings(name, table.meta)
    sections = {command: (heading(command), lines) for command, lines in summaries(table.results)}
    return report.Part(name, table, findings, list(warnings), sections, catalogue.kinds_for(table))


def _draw(source: Path | None, output: Path | None, kind: str | None) -> None:
    if kind is not None and kind not in (known := sorted(catalogue.all_kinds())):
        raise UsageError(f"there is no --kind {kind}; choose from {listing(known, 99)}")
    table = read_input(source)
    suitable = catalogue.kinds_for(table)
    if output is None:
        width = max((len(each.name) for each in suitable), default=0)
        current().caller.stdout.writelines(
            f"{each.name:{width}}  {each.title}\n" for each in suitable
        )
        return
    chosen = catalogue.choose(table, kind)
    rendering.save(chosen, table, output)
    if kind is None and (others := [each.name for each in suitable if each is not chosen]):
        say(f"drew {chosen.name}; --kind also takes {listing(others, 99)}")
