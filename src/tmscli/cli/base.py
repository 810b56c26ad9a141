"""What every command does alike: errors, warnings, a clean stdout, and its history entry."""

import logging
import os
import signal
import sys
import warnings
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

import click

from tmscli import __version__
from tmscli.errors import TmscliError, TmscliWarning


class OutputFile(click.Path):
    """A file to write, checked before any work is done."""

    def __init__(self, *extensions: str, allow_dash: bool = False) -> None:
        super().__init__(dir_okay=False, readable=False, allow_dash=allow_dash, path_type=Path)
        self.extensions = extensions

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = Path(os.fsdecode(super().convert(value, param, ctx)))
        if self.allow_dash and str(path) == "-":
            return None
        if path.suffix.lower() not in self.extensions:
            self.fail(f"{path} must end in {' or '.join(self.extensions)}", param, ctx)
        return path


@dataclass
class Invocation:
    """The state of the running command."""

    name: str
    stdout: TextIO
    quiet: bool
    arguments: dict[str, Any]
    outputs: list[Path]
    warnings: list[str] = field(default_factory=list)

    def say(self, message: str) -> None:
        """Tell the user something on stderr, unless they asked for quiet."""
        if not self.quiet:
            click.echo(f"tmscli {self.name}: {message}", err=True)

    def protect(self, source: str | os.PathLike[str] | int) -> None:
        """Refuse to go on if this input, a path or a descriptor, is also an output."""
        for output in self.outputs:
            with suppress(OSError):
                if os.path.samestat(os.stat(source), output.stat()):  # noqa: PTH116
                    raise click.UsageError(f"{output} is also an input; write to another file")

    def history_entry(self) -> dict[str, Any]:
        """This stage's line in a table's or a model's history."""
        entry = {"command": self.name, "version": __version__, "arguments": self.arguments}
        return entry | ({"warnings": self.warnings} if self.warnings else {})

    def show_warning(self, message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in self.warnings:
            self.warnings.append(str(message))
            self.say(f"warning: {message}")


def current() -> Invocation:
    """The command that is running."""
    invocation: Invocation = click.get_current_context().meta["tmscli"]
    return invocation


def say(message: str) -> None:
    """Tell the user something on stderr, unless they asked for quiet."""
    current().say(message)


def was_given(parameter: str) -> bool:
    """Whether the user typed this option, rather than leaving it to a default or a preset."""
    source = click.get_current_context().get_parameter_source(parameter)
    return source is click.core.ParameterSource.COMMANDLINE


class Command(click.Command):
    """A tmscli command: ``@click.command("name", cls=Command)``."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.params += [
            click.Option(["-q", "--quiet"], is_flag=True, help="Print errors only."),
            click.Option(
                ["--debug"], is_flag=True, help="Show tracebacks and libraries' warnings."
            ),
        ]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            error.ctx = error.ctx or ctx  # so that the message names this command
            raise

    def invoke(self, ctx: click.Context) -> None:
        debug, quiet = ctx.params.pop("debug"), ctx.params.pop("quiet")
        secrets = {param.name for param in self.params if getattr(param, "hide_input", False)}
        arguments = {name: value for name, value in ctx.params.items() if name not in secrets}
        inputs, outputs = self._paths(ctx)
        run = ctx.meta["tmscli"] = Invocation(str(self.name), sys.stdout, quiet, arguments, outputs)
        try:
            with warnings.catch_warnings(), redirect_stdout(sys.stderr):
                if not debug:
                    # Numerical warnings that are already errors, as under test, stay errors.
                    warnings.filters[:] = [rule for rule in warnings.filters if rule[0] == "error"]  # type: ignore[index]
                    warnings.simplefilter("ignore", append=True)
                if logging.lastResort:  # prints what libraries log, as Matplotlib without a home
                    logging.lastResort.setLevel(logging.WARNING if debug else logging.ERROR)
                warnings.simplefilter("always", TmscliWarning)
                warnings.showwarning = run.show_warning
                _check_paths(run, inputs)
                super().invoke(ctx)
            run.stdout.flush()
        except click.UsageError as error:
            error.ctx = ctx
            raise
        except (click.exceptions.Exit, click.Abort):
            raise
        except BrokenPipeError:
            _discard(run.stdout)
            ctx.exit(128 + signal.SIGPIPE)
        except KeyboardInterrupt:
            ctx.exit(128 + signal.SIGINT)
        except Exception as error:
            if debug:
                raise
            _discard(run.stdout)
            click.echo(f"tmscli {self.name}: {_explain(error)}", err=True)
            ctx.exit(1)

    def _paths(self, ctx: click.Context) -> tuple[list[Path], list[Path]]:
        inputs: list[Path] = []
        outputs: list[Path] = []
        for param in self.params:
            value = ctx.params.get(str(param.name))
            if isinstance(param.type, click.Path) and value:
                paths = map(Path, value if isinstance(value, tuple) else [value])
                (outputs if isinstance(param.type, OutputFile) else inputs).extend(paths)
        return inputs, outputs


def _check_paths(run: Invocation, inputs: list[Path]) -> None:
    for path in inputs:
        run.protect(path)
    if len({path.resolve() for path in run.outputs}) < len(run.outputs):
        raise click.UsageError("two outputs name the same file; give each its own")
    for path in run.outputs:
        if not path.resolve().parent.is_dir():
            raise TmscliError(f"cannot write {path}: there is no directory {path.parent}")


def _explain(error: Exception) -> str:
    if isinstance(error, TmscliError | click.ClickException):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "out of memory; use fewer channels or a lower --jobs, or a larger machine"
    return f"unexpected {type(error).__name__}: {error}; run with --debug and report this"


def _discard(stream: TextIO) -> None:
    """Drop unwritten output, which Python would otherwise try again, noisily, at exit."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
