"""The ``tmscli`` program. It imports a command only to run it, so that start-up stays short."""

import importlib
import os
import signal
import sys
from types import FrameType, ModuleType
from typing import Any, NoReturn

import click

from tmscli import __version__

SECTIONS = {
    "Trials": {
        "mep": "Measure the MEP after each pulse",
        "clean": "Find bad EEG channels, bad trials and eye components",
        "features": "Describe the EEG before each pulse",
        "label": "Split trials into high and low",
        "join": "Add the columns of other tables",
    },
    "Decoding": {
        "decode": "Cross-validate a personal decoder, and save it",
        "permtest": "Test a decoder against chance",
        "predict": "Apply a saved decoder to other trials",
    },
    "Phase": {
        "spectrum": "Measure a rhythm's peak and signal-to-noise ratio",
        "spatial-filter": "Make channel weights that isolate a source",
        "phase-sim": "Calibrate and score real-time phase estimators",
    },
    "Live": {
        "trigger": "Fire pulses into a phase or a decoded state",
        "emulate": "Stand in for an amplifier or a stimulator",
    },
    "Statistics": {
        "iocurve": "Fit recruitment curves",
        "threshold": "Estimate the resting motor threshold",
        "contrast": "Compare MEPs between conditions or across phase",
        "group": "Summarise and test many people's results",
    },
    "Look and try": {
        "show": "Describe a table, a model or a recording",
        "plot": "Draw a result, or write an HTML report",
        "simulate": "Write a recording of a simulated person",
    },
}
COMMANDS = {name: summary for section in SECTIONS.values() for name, summary in section.items()}
THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL")


def command_module(name: str) -> ModuleType:
    """The module that defines a command, as ``command``, and perhaps ``summarize``."""
    return importlib.import_module(f"tmscli.cli.commands.{name.replace('-', '_')}")


class LazyGroup(click.Group):
    """Lists commands from ``SECTIONS`` without importing them."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = command_module(cmd_name).command
        command.short_help = COMMANDS[cmd_name]
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for title, commands in SECTIONS.items():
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
            message = " ".join(error.format_message().split())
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
