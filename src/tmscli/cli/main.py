"""The ``tmscli`` program. It imports a command's work only to run it, so start-up stays short."""

import os
import signal
import sys
from types import FrameType
from typing import Any, NoReturn

import click

from tmscli import __version__
from tmscli.commands import COMMANDS, listed
from tmscli.errors import printable

SECTIONS = ("Trials", "Decoding", "Phase", "Live", "Statistics", "Look and try")
THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL")


def sections() -> dict[str, dict[str, str]]:
    """Each section's commands in order, with their summaries."""
    found: dict[str, dict[str, str]] = {title: {} for title in SECTIONS}
    for (title, _, summary), name in sorted((listed(n), n) for n in COMMANDS):
        found[title][name] = summary
    return found


class LazyGroup(click.Group):
    """Builds a command only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for section in sections().values() for name in section]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        from tmscli.cli.command import Command, declared_options

        return Command(declared_options(cmd_name)) if cmd_name in COMMANDS else None

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in COMMANDS and args[0][:1] != "-" and not ctx.resilient_parsing:
            import difflib

            close = difflib.get_close_matches(args[0].lower(), COMMANDS, n=2)
            hint = f"; did you mean {' or '.join(close)}?" if close else ""
            raise click.UsageError(f"there is no command {args[0]!r}{hint}", ctx)
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for title, commands in sections().items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), text) for name, text in commands.items()])

    def main(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Run, reporting wrong usage in the one-line form of every other message."""
        try:
            status = super().main(*args, **kwargs | {"standalone_mode": False})
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            status = error.exit_code
        except click.UsageError as error:
            path = error.ctx.command_path if error.ctx else "tmscli"
            message = printable(" ".join(error.format_message().split()))
            click.echo(f"{path}: {message} (see '{path} --help')", err=True)
            status = error.exit_code
        except click.Abort:
            status = 128 + signal.SIGINT
        sys.exit(status or 0)


@click.group(
    "tmscli",
    cls=LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="tmscli %(version)s")
def cli() -> None:
    """Find brain states in EEG that predict the response to TMS, and fire pulses into them.

    Commands pass one table of trials along a pipe, each adding columns and a result.
    For research only: this is not a medical device.

    \b
    Examples:
      tmscli simulate -o sub-01.vhdr
      tmscli mep sub-01.vhdr --emg FDI | tmscli label | tmscli features | tmscli decode
    """


def main() -> None:
    """Set up the process, then run the command line."""
    # --jobs is the one source of parallelism, so BLAS threads must not multiply under it.
    for library in THREAD_VARIABLES:
        os.environ[f"{library}_NUM_THREADS"] = "1"
    _reserve_stdout()
    signal.signal(signal.SIGTERM, _unwind)
    cli.main(prog_name="tmscli")


def _reserve_stdout() -> None:
    """Move stdout to a private descriptor: what C libraries and children print goes to stderr."""
    if sys.stdout is not None and sys.stderr is not None:
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="replace")
        os.dup2(2, 1)


def _unwind(number: int, frame: FrameType | None) -> None:
    """Leave by an exception, so that temporary files are removed."""
    sys.exit(128 + number)
