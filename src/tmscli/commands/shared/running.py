"""Running a command, from Python or from the shell: its inputs, its history and its output."""

from __future__ import annotations

import inspect
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, TextIO, TypeAlias, TypeVar, cast

import click

from tmscli import __version__
from tmscli.commands import command_module
from tmscli.commands.shared.declaring import Options, is_several
from tmscli.commands.shared.values import OutputFile
from tmscli.errors import TmscliError, UsageError, printable, warnings_given
from tmscli.recordings import in_memory
from tmscli.recordings.options import watching_files

if TYPE_CHECKING:
    from tmscli.commands.shared.summary import Section
    from tmscli.tables.table import Table

Keywords = ParamSpec("Keywords")
Returned = TypeVar("Returned", covariant=True)
Advance: TypeAlias = Callable[[float], None]
PIPE = "-"


class Caller:
    """Whoever runs a command. This one is a Python program; the command line has its own."""

    quiet = True
    pipe_name = "the table"

    @property
    def stdout(self) -> TextIO:
        return sys.stdout

    def say(self, message: str) -> None:
        """Tell the user something that is neither a result nor a warning."""

    def progress(self, what: str, total: float) -> AbstractContextManager[Advance]:
        """Give a function that hears of the work just done."""
        return nullcontext(lambda done: None)

    def receive(self) -> Table:
        """The table in the pipe."""
        raise UsageError("no input: give a table or a file's name")

    def conclude(self, finding: Callable[[], str]) -> None:
        """Tell someone who is watching what was found, now that the table is in its file."""

    def deliver(self, table: Table, format: str | None) -> None:
        """Pass on a table for which no file was named."""

    def display(self, sections: Iterable[Section], table: Table | None = None) -> None:
        """Show labelled lines under their titles, after a table's first rows."""
        lines = [] if table is None else [str(table)]
        for title, section in sections:
            lines += [title, *(f"  {label:14}  {text}" for label, text in section)]
        self.stdout.writelines(f"{printable(line)}\n" for line in lines)


@dataclass
class Run:
    """The state of the running command."""

    name: str
    caller: Caller
    arguments: dict[str, Any] = field(default_factory=dict)
    outputs: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tables: dict[str, Table] = field(default_factory=dict)  # those in memory, by a name of ours
    recordings: list[object] = field(default_factory=list)  # MNE's objects, kept alive
    stored: dict[str, Any] = field(default_factory=dict)  # metadata and models read, by source
    sources: set[str] = field(default_factory=set)  # every file that was named or read

    def protect(self, source: str | os.PathLike[str] | int) -> None:
        """Refuse to go on if this input, a path or a descriptor, is also an output."""
        self.sources.add(str(source))
        for output in self.outputs:
            with suppress(OSError):
                if os.path.samestat(os.stat(source), output.stat()):  # noqa: PTH116
                    raise UsageError(f"{output} is also an input; write to another file")

    def history_entry(self) -> dict[str, Any]:
        """This stage's line in a table's or a model's history."""
        entry = {"command": self.name, "version": __version__, "arguments": self.arguments}
        return entry | ({"warnings": self.warnings} if self.warnings else {})

    def by_name(self, value: Any) -> Any:
        """The value, with a name in the place of each table or recording that is in memory."""
        if isinstance(value, list | tuple):
            return [self.by_name(item) for item in value]
        if in_memory.is_mne(value):
            self.recordings.append(value)
            return in_memory.name_of(value)
        if not hasattr(value, "to_pandas") and not hasattr(value, "itertuples"):
            return value
        from tmscli.tables.table import Table

        table = value if isinstance(value, Table) else Table.from_pandas(value)
        name = f"<table {len(self.tables) + 1}>" if self.tables else PIPE
        self.tables[name] = table
        self.recordings += table.held_recordings
        return name


_current: ContextVar[Run] = ContextVar("run")
current = _current.get


def note_stored(source: object, stored: object) -> None:
    """Remember a model, or a table's metadata, to be examined if the running command fails."""
    if run := _current.get(None):
        run.stored[str(source)] = stored


def say(message: str) -> None:
    """Tell the user something on stderr, unless they asked for quiet."""
    current().caller.say(message)


def progress(what: str, total: float) -> AbstractContextManager[Advance]:
    """Give a function that advances a progress bar, where the user can see one."""
    return current().caller.progress(what, total)


def call(
    declared: type[Options], inputs: Sequence[Any], keywords: Mapping[str, Any], caller: Caller
) -> Any:
    """Check a command's inputs and options, and do its work."""
    run = Run(declared.command, caller)
    names = run.by_name(inputs)
    options = declared(**{name: run.by_name(value) for name, value in keywords.items()})
    options.inputs = () if names == [PIPE] and run.tables else tuple(map(Path, names))
    _check_count(options)
    with ExitStack() as stack:
        stack.callback(_current.reset, _current.set(run))
        stack.callback(warnings_given.reset, warnings_given.set(run.warnings))
        stack.enter_context(watching_files(run.protect))
        options.check()
        run.arguments = options.arguments()
        _check_paths(run, options)
        work = command_module(declared.command, "work")
        assert work
        try:
            return work.run(options)
        except Exception as error:
            from tmscli.commands.shared.damage import blame_inputs

            blame_inputs(error, run.stored)
            raise


def _check_count(options: Options) -> None:
    takes, count = options.takes, len(options.inputs)
    if count > bool(takes) and not (takes and takes.several):
        raise UsageError(f"{options.command} takes {'one' if takes else 'no'} input, not {count}")
    if options.inputs.count(Path(PIPE)) > 1:
        raise UsageError("stdin can be read only once; give - once")
    if takes and takes.required and not count:
        raise UsageError(f"{options.command} needs its input, {takes.metavar}")


def _check_paths(run: Run, options: Options) -> None:
    inputs = list(options.inputs)
    for name, declared in options.declared.items():
        if isinstance(declared.type, click.Path) and (value := getattr(options, name)):
            paths = run.outputs if isinstance(declared.type, OutputFile) else inputs
            paths += map(Path, value if declared.multiple else [value])
    for path in inputs:
        run.protect(path)
    if len({path.resolve() for path in run.outputs}) < len(run.outputs):
        raise UsageError("two outputs name the same file; give each its own")
    for path in run.outputs:
        from tmscli.tables.replacing import check_replaceable

        if not (folder := path.resolve().parent).is_dir():
            raise TmscliError(f"cannot write {path}: there is no directory {path.parent}")
        check_replaceable(path)
        if (path.is_file() or not path.exists()) and not os.access(folder, os.W_OK):
            raise TmscliError(f"cannot write {path}: you may not write to {folder}")


class Function(Generic[Keywords, Returned]):
    """A command as a function. Its signature and docstring are made when they are asked for."""

    def __init__(self: Function[Keywords, Table], declared: Callable[Keywords, Options]) -> None:
        self._declared = cast(type[Options], declared)
        self.__name__ = self.__qualname__ = self._declared.command.replace("-", "_")

    def __call__(
        self, inputs: Any = (), /, *args: Keywords.args, **kwargs: Keywords.kwargs
    ) -> Returned:
        flat = [
            item for given in (inputs, *args) for item in (given if is_several(given) else [given])
        ]
        return cast(Returned, call(self._declared, flat, kwargs, Caller()))

    def __repr__(self) -> str:
        return f"<function tmscli.{self.__name__}>"

    @property
    def __signature__(self) -> inspect.Signature:
        kind, options = inspect.Parameter, self._declared.declared.values()
        keywords = [kind(each.name, kind.KEYWORD_ONLY, default=each.default) for each in options]
        return inspect.Signature([kind("inputs", kind.VAR_POSITIONAL), *keywords])

    @property
    def __doc__(self) -> str:  # type: ignore[override]
        description = inspect.cleandoc(self._declared.__doc__ or "").partition("\b")[0]
        return description + "\n".join(map(": ".join, self._declared.help_texts().items()))


def without_table(function: Function[Keywords, Table]) -> Function[Keywords, None]:
    """The same function, typed as that of a command that makes no table."""
    return cast("Function[Keywords, None]", function)
