"""The command line as a command's caller: pipes, messages and progress bars."""

from __future__ import annotations

import errno
import io
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import click

from tmscli.cli import printing
from tmscli.commands.shared.running import Advance, Caller, current
from tmscli.commands.shared.summary import Section, summaries
from tmscli.errors import TmscliError, UsageError, printable

if TYPE_CHECKING:
    from tmscli.tables.table import Table


class Shell(Caller):
    """``stdout`` is the real one, which carries data only."""

    pipe_name = "stdin"

    def __init__(self, command: str, stdout: TextIO, quiet: bool) -> None:
        self.command, self._stdout, self.quiet = command, stdout, quiet

    @property
    def stdout(self) -> TextIO:
        return self._stdout

    def check_format(self, format: str | None, output: Path | None) -> None:
        """Refuse, before any work is done, to send binary data to a terminal."""
        if not output and format in ("parquet", "npz", "xlsx") and self.stdout.isatty():
            raise UsageError(f"{format} is binary; send it to a file or a pipe")

    def say(self, message: str) -> None:
        if not self.quiet:
            click.echo(printable(f"tmscli {self.command}: {message}"), err=True)

    def conclude(self, finding: Callable[[], str]) -> None:
        if sys.stderr is not None and sys.stderr.isatty() and (line := finding()):
            self.say(line)

    @contextmanager
    def progress(self, what: str, total: float) -> Iterator[Advance]:
        if self.quiet or not sys.stderr.isatty():
            yield lambda done: None
            return
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(printable(f"tmscli {self.command}: {what}")), total=total)
            yield lambda done: bar.advance(task, done)

    def receive(self) -> Table:
        # Import before waiting on the pipe, so that the stages of a pipe start up side by side.
        from tmscli.tables import formats, moved_recordings, parquet  # noqa: F401

        if sys.stdin is None or sys.stdin.isatty():
            raise UsageError("no input: name a file, or pipe a table in")
        with suppress(OSError):
            current().protect(sys.stdin.fileno())
        data = sys.stdin.buffer.read()
        if not data:
            raise TmscliError("stdin is empty; a command upstream probably failed")
        table = formats.parse_table(data, "stdin")
        # On Linux this leads to the file that the shell has redirected, if there is one.
        moved_recordings.note_places(table.meta, Path("/dev/stdin"))
        return table

    def deliver(self, table: Table, format: str | None) -> None:
        from tmscli.tables import formats

        if format is None and self.stdout.isatty():
            self.display(summaries(table.results), table)
            return
        if format and self.stdout.isatty():
            formats.dump_table(table, text := io.BytesIO(), format)
            self.stdout.write("\t".join(map(printable, text.getvalue().decode().split("\t"))))
            return
        try:
            formats.dump_table(table, self.stdout.buffer, format or "parquet")
            self.stdout.flush()
        except BrokenPipeError:
            raise
        except OSError as error:
            if sys.platform == "win32" and error.errno == errno.EINVAL:  # its closed pipe
                raise BrokenPipeError from error
            raise TmscliError(f"cannot write to stdout: {error.strerror}") from error

    def display(self, sections: Iterable[Section], table: Table | None = None) -> None:
        self.stdout.writelines(printing.render(sections, table, self.stdout))
