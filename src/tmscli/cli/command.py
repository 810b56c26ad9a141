"""A command's options as a click command: its help, its messages and its exit status."""

import inspect
import logging
import os
import signal
import sys
import warnings
from contextlib import redirect_stdout
from typing import Any, TextIO

import click

from tmscli.cli.completion import completer
from tmscli.cli.shell import Shell
from tmscli.commands import command_module, listed
from tmscli.commands.shared.declaring import Option, Options
from tmscli.commands.shared.running import call
from tmscli.commands.shared.values import INPUT_FILE
from tmscli.errors import TmscliError, TmscliWarning, UsageError, printable

CLOSED_PIPE_STATUS = 141  # 128 + SIGPIPE, a signal that Windows lacks
HEADINGS_LAST = ("Finding the pulses", "Reading the recording", "Output")


class Command(click.Command):
    """The command that a subclass of ``Options`` declares."""

    def __init__(self, declared: type[Options]) -> None:
        self.declared = declared
        params: list[click.Parameter] = [
            _click_option(declared.declared[name], help)
            for name, help in declared.help_texts().items()
        ]
        if takes := declared.takes:
            nargs = -1 if takes.several else 1
            params.append(
                click.Argument(
                    ["inputs"], takes.required, type=INPUT_FILE, nargs=nargs, metavar=takes.metavar
                )
            )
        params += [
            click.Option(["-q", "--quiet"], is_flag=True, help="Print errors only."),
            click.Option(
                ["--debug"], is_flag=True, help="Show tracebacks and libraries' warnings."
            ),
        ]
        help = inspect.cleandoc(declared.__doc__ or "")
        super().__init__(
            declared.command, params=params, help=help, short_help=listed(declared.command)[2]
        )

    def option_groups(self, ctx: click.Context) -> dict[str, list[tuple[str, str]]]:
        """Each option's flags and help, under its heading, with the command's own options first."""
        groups: dict[str, list[tuple[str, str]]] = {}
        for param in self.get_params(ctx):
            declared = self.declared.declared.get(str(param.name))
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                groups.setdefault(str(declared.heading) if declared else "Output", []).append(
                    record
                )
        return {name: groups[name] for name in sorted(groups, key=_heading_order)}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, records in self.option_groups(ctx).items():
            with formatter.section(heading):
                formatter.write_dl(records)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, self.declared.spell(args))
        except UsageError as error:
            raise click.UsageError(str(error), ctx) from None
        except click.UsageError as error:
            error.ctx = error.ctx or ctx  # so that the message names this command
            raise

    def invoke(self, ctx: click.Context) -> None:
        debug, inputs = ctx.params.pop("debug"), ctx.params.pop("inputs", None) or ()
        shell = Shell(self.declared.command, sys.stdout, ctx.params.pop("quiet"))
        typed = click.core.ParameterSource.COMMANDLINE
        given = {
            name: value
            for name, value in ctx.params.items()
            if ctx.get_parameter_source(name) is typed
        }
        try:
            with warnings.catch_warnings(), redirect_stdout(sys.stderr):
                _route_warnings(shell, debug)
                shell.check_format(given.get("format"), given.get("output"))
                call(self.declared, inputs if isinstance(inputs, tuple) else [inputs], given, shell)
            shell.stdout.flush()
        except UsageError as error:
            raise click.UsageError(str(error), ctx) from None
        except BrokenPipeError:
            _discard(shell.stdout)
            ctx.exit(CLOSED_PIPE_STATUS)
        except KeyboardInterrupt:
            ctx.exit(128 + signal.SIGINT)
        except Exception as error:
            if debug:
                raise
            _discard(shell.stdout)
            click.echo(printable(f"tmscli {self.name}: {_explain(error)}"), err=True)
            ctx.exit(1)


def declared_options(command: str) -> type[Options]:
    """The class that declares a command, in its ``options.py``."""
    found = vars(command_module(command, "options")).values()
    return next(
        each for each in found if isinstance(each, type) and vars(each).get("command") == command
    )


def _click_option(declared: Option, help: str) -> click.Option:
    flags = ["-o"] * (declared.name == "output") + [declared.flag]
    if declared.negatable:
        flags[-1] += f"/--no-{declared.flag[2:]}"
    if declared.when:
        help += f" Only {' and '.join(condition.phrase for condition in declared.when)}."
    kind: dict[str, Any] = {"is_flag": True}
    if declared.type is not bool:
        kind = {"type": declared.type, "nargs": declared.nargs, "multiple": declared.multiple}
    if declared.default is not None:
        kind |= {"default": declared.default, "show_default": "default" not in help.lower()}
    return click.Option(
        [*flags, declared.name],
        help=help,
        metavar=declared.metavar,
        required=declared.required,
        shell_complete=completer(declared),
        envvar=declared.envvar,
        show_envvar=bool(declared.envvar),
        **kind,
    )


def _heading_order(heading: str) -> int:
    return HEADINGS_LAST.index(heading) if heading in HEADINGS_LAST else -1


def _route_warnings(shell: Shell, debug: bool) -> None:
    """Ours go to stderr in the form of every message; libraries' only with ``--debug``."""
    if not debug:
        # Numerical warnings that are already errors, as under test, stay errors.
        warnings.filters[:] = [rule for rule in warnings.filters if rule[0] == "error"]  # type: ignore[index]
        warnings.simplefilter("ignore", append=True)
    if logging.lastResort:  # prints what libraries log, as Matplotlib without a home
        logging.lastResort.setLevel(logging.WARNING if debug else logging.ERROR)
    warnings.simplefilter("always", TmscliWarning)
    warnings.showwarning = lambda message, *_, **__: shell.say(f"warning: {message}")


def _explain(error: Exception) -> str:
    if isinstance(error, TmscliError):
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
