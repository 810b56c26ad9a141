"""Tables in and out of a command, through files or pipes."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tmscli.cli.base import OutputFile, current
from tmscli.cli.options import combine
from tmscli.errors import TmscliError

if TYPE_CHECKING:
    from tmscli.tables.models import ModelFile
    from tmscli.tables.table import Table

FORMATS = ("parquet", "npz", "csv", "tsv")


def is_stdin(source: Path | None) -> bool:
    """Whether an input argument stands for stdin."""
    return source is None or str(source) == "-"


def read_input(source: Path | None) -> Table:
    """Read the table in a file, or on stdin for ``None`` and ``-``."""
    # Import before waiting on the pipe, so that the stages of a pipe start up side by side.
    from tmscli.tables import formats, parquet  # noqa: F401

    if source is not None and not is_stdin(source):
        current().protect(source)
        return formats.read_table(source)
    if sys.stdin is None or sys.stdin.isatty():
        raise click.UsageError("no input: name a file, or pipe a table in")
    with suppress(OSError):
        current().protect(sys.stdin.fileno())
    data = sys.stdin.buffer.read()
    if not data:
        raise TmscliError("stdin is empty; a command upstream probably failed")
    return formats.parse_table(data, "stdin")


@dataclass(frozen=True)
class Output:
    """Where a command's table goes: ``path``, or stdout if that is None."""

    path: Path | None
    format: str | None

    def write(
        self,
        table: Table,
        result: dict[str, Any] | None = None,
        model: tuple[Path, ModelFile] | None = None,
    ) -> None:
        """Add this stage's history entry and ``result`` to the table, and send it.

        A ``model`` is saved first, with the same history, so that it is there for later stages.
        """
        from tmscli.tables import formats, metadata, models

        run = current()
        if result is not None:
            table.results[run.name] = metadata.to_plain(result)
        table.meta["history"].append(metadata.to_plain(run.history_entry()))
        if model is not None:
            path, stored = model
            own = {"history": table.meta["history"], "results": {run.name: result}}
            models.write_model(replace(stored, meta=own | stored.meta), path)
        if self.path is not None:
            formats.write_table(table, self.path)
        elif self.format is None and run.stdout.isatty():
            from tmscli.cli.summary import print_summary

            print_summary(table)
        else:
            try:
                formats.dump_table(table, run.stdout.buffer, self.format or "parquet")
                run.stdout.flush()
            except BrokenPipeError:
                raise
            except OSError as error:
                raise TmscliError(f"cannot write to stdout: {error.strerror}") from error


def output_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add ``-o`` and ``--format``, and pass both on as ``output: Output``."""

    @functools.wraps(function)
    def with_output(output: Path | None, output_format: str | None, **params: Any) -> Any:
        if output and output_format not in (None, output.suffix[1:].lower()):
            raise click.UsageError(f"--format {output_format} contradicts -o {output}; drop one")
        if not output and output_format in ("parquet", "npz") and current().stdout.isatty():
            raise click.UsageError(f"{output_format} is binary; send it to a file or a pipe")
        return function(output=Output(output, output_format), **params)

    return combine(
        click.option(
            "-o",
            "--output",
            type=OutputFile(*(f".{name}" for name in FORMATS), allow_dash=True),
            help="Write the table to a .parquet, .npz, .csv or .tsv file instead of stdout.",
        ),
        click.option(
            "--format",
            "output_format",
            type=click.Choice(FORMATS),
            help="Format on stdout. Default: Parquet, or a summary on a terminal.",
        ),
    )(with_output)
