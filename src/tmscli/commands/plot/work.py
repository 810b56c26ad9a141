"""A figure of a table's results, or a report of them all."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from tmscli.commands.plot import catalogue
from tmscli.commands.plot.options import PlotOptions
from tmscli.commands.shared import account
from tmscli.commands.shared.conditions import matching_levels
from tmscli.commands.shared.running import current, progress, say
from tmscli.commands.shared.stages import heading
from tmscli.commands.shared.summary import summaries
from tmscli.commands.shared.tables import input_name, is_pipe, read_input
from tmscli.errors import TmscliError, UsageError, listing, warn
from tmscli.plots import rendering, report
from tmscli.plots.layout import Layout, Order
from tmscli.tables.atomic import whole_path
from tmscli.tables.metadata import HOW_TO_KEEP
from tmscli.tables.table import Table

STDIN = 0  # its file descriptor


def run(options: PlotOptions) -> None:
    order = Order(options.order, matching_levels)
    layout = Layout(options.size, options.title, order, options.dpi)
    if options.output is None:
        _list(read_input(options.input))
    elif options.is_report:
        parts = [_part(source, order) for source in options.inputs or [None]]
        methods = account.methods((part.name, part.table.meta) for part in parts)
        data = report.page(options.title or options.output.stem, parts, *methods)
        order.check("the report")
        _write([data], options.output, options.input)
    else:
        _draw(options.input, options.output, options.kind, layout)


def _part(source: Path | None, order: Order) -> report.Part:
    table, name = read_input(source), input_name(source)
    if not table.results and not table.meta["history"]:
        raise TmscliError(f"{name} holds no results. {HOW_TO_KEEP}")
    findings, warnings = account.findings(name, table.meta), account.warnings(name, table.meta)
    sections = {command: (heading(command), lines) for command, lines in summaries(table.results)}
    kinds = catalogue.kinds_for(table)
    return report.Part(name, table, findings, list(warnings), sections, kinds, order)


def _list(table: Table) -> None:
    suitable = catalogue.kinds_for(table)
    width = max((len(each.name) for each in suitable), default=0)
    current().caller.stdout.writelines(f"{each.name:{width}}  {each.title}\n" for each in suitable)


def _draw(source: Path | None, output: Path, kind: str | None, layout: Layout) -> None:
    if kind is not None and kind not in (known := sorted(catalogue.all_kinds())):
        raise UsageError(f"there is no --kind {kind}; choose from {listing(known, 99)}")
    table = read_input(source)
    chosen = catalogue.choose(table, kind)
    with rendering.drawn(chosen, table, layout) as sheet:
        layout.order.check(f"the figure {chosen.name}")
        with progress("drawing", len(sheet.pages)) as advance:
            files = list(rendering.encode(sheet, output.suffix[1:].lower(), advance))
    _write(files, output, source)
    others = [each.name for each in catalogue.kinds_for(table) if each is not chosen]
    if kind is None and others:
        say(f"drew {chosen.name}; --kind also takes {listing(others, 99)}")


def _write(files: Sequence[bytes], output: Path, source: Path | None) -> None:
    """Write every page or none. The first has the name that was asked for."""
    *later, beyond = (output.with_stem(f"{output.stem}-page{n + 2}") for n in range(len(files)))
    current().outputs += later
    current().protect(source if source and not is_pipe(source) else STDIN)
    with ExitStack() as renamed_at_the_end:
        for path, data in zip([output, *later], files, strict=True):
            renamed_at_the_end.enter_context(whole_path(path)).write_bytes(data)
    if later:
        rest = f"{later[0]} to {later[-1]}" if later[1:] else later[0]
        warn(f"the figure has {len(files)} pages: {output} and {rest}; a .pdf would hold them all")
    if beyond.exists():
        warn(f"{beyond} is not part of this figure; delete it if it is left from an earlier one")
