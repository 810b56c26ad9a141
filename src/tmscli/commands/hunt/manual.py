"""A hunt in which the operator sets the dial and gives each pulse."""

import math
import re
import sys
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import click

from tmscli.arrays import Json
from tmscli.commands.hunt.listening import Listener
from tmscli.commands.hunt.options import HuntOptions
from tmscli.commands.shared.aiming import make_muscle
from tmscli.commands.shared.devices import new_log_path, open_stream
from tmscli.emg.arriving import Response
from tmscli.errors import TmscliError, printable
from tmscli.live.clock import Clock
from tmscli.live.design import Condition
from tmscli.live.hunting import Hunt
from tmscli.live.log import EMG_COLUMNS, FIRST_COLUMNS, HUNT_COLUMNS, as_table
from tmscli.live.verdicts import verdict
from tmscli.tables import formats
from tmscli.tables.table import Table
from tmscli.targets import Target

TYPED_COLUMNS = ("trial", "target", "intensity_pct", "status", "mep_uv", "keep", "reason")
BY_HAND, UNDONE = "manual", "undone"
SMALLEST_PLAIN_UV = 4.0  # a smaller size without a unit is more likely in mV
TYPING = "y or n for an MEP or none, its size in µV, s for a spoiled trial, u to undo, q to quit"
LISTENING = "u and Enter to undo a pulse at the wrong intensity, q and Enter to quit"


class Notebook:
    """The rows of a hunt, which are whole on disk after every answer."""

    def __init__(self, hunt: Hunt, path: Path, is_measured: bool) -> None:
        self.hunt, self.path, self._is_measured = hunt, path, is_measured
        first = (*FIRST_COLUMNS, *EMG_COLUMNS) if is_measured else TYPED_COLUMNS
        self.columns = [*first, *HUNT_COLUMNS]
        self.rows: list[Json] = []

    def resume(self) -> None:
        table = formats.read_table(self.path)
        if not set(TYPED_COLUMNS + HUNT_COLUMNS) <= set(table) or set(table["status"]) - {BY_HAND}:
            raise TmscliError(f"{self.path} is not the log of a hunt --manual; name that log")
        self.columns = list(dict.fromkeys([*table, *self.columns]))
        for cells in zip(*(table[name].tolist() for name in table), strict=True):
            named = zip(table, cells, strict=True)  # an empty cell is read as None, NaN or ""
            row = {name: cell for name, cell in named if cell == cell and cell not in (None, "")}
            if row.get("intensity_pct") not in range(1, 101) or row.get("hit") not in (0, 1, None):
                raise TmscliError(
                    f"row {len(self.rows) + 1} of {self.path} needs an intensity_pct from 1 to "
                    "100, and a hit that is true, false or empty; correct it"
                )
            self.rows.append(row)
            if row.get("reason") != UNDONE:
                condition = Condition(Target("random"), int(row["intensity_pct"]))
                self.hunt.add(condition, row.get("hit"), row.get("reason") or "")
        self.hunt.plan = replace(self.hunt.plan, n_resumed=len(self.hunt.pulses))

    def add(self, condition: Condition, response: Response) -> None:
        row = condition.cells | {"trial": len(self.rows) + 1, "status": BY_HAND}
        self.rows.append(row | self.hunt.hear(condition, response, BY_HAND))
        self._save()
        _tell(f"  {verdict(self.rows[-1])}", *(" ".join(line) for line in self.hunt.progress))

    def undo(self) -> None:
        """A typed answer is typed again, but a pulse that was measured stays a pulse."""
        if not self.hunt.pulses:
            _tell("  there is nothing to undo")
            return
        self.hunt.undo()
        row = next(row for row in reversed(self.rows) if row.get("reason") != UNDONE)
        if self._is_measured:
            row |= dict.fromkeys(HUNT_COLUMNS) | {"keep": False, "reason": UNDONE}
        else:
            self.rows.remove(row)
        self._save()
        _tell(f"  undid pulse {row['trial']}")

    def table(self) -> Table:
        return as_table(self.rows, self.columns)

    def _save(self) -> None:
        formats.write_table(self.table(), self.path)


def hunt_by_hand(options: HuntOptions, hunt: Hunt) -> tuple[Table, Path | None]:
    """The table and the log, once the hunt has ended or the operator has left it."""
    path = options.resume or options.log_file or new_log_path(options.command, options.output)
    notebook = Notebook(hunt, path, bool(options.source))
    if options.resume:
        notebook.resume()
    elif path.exists():
        raise TmscliError(
            f"{path} exists, and a log is never replaced; name another, or go on with that hunt "
            f"with --resume {path} in the place of --log-file"
        )
    _tell(f"The log is {path}; if the hunt is cut off, go on with --resume {path}")
    if muscle := make_muscle(options):
        with closing(open_stream(options, Clock(), [muscle.channel])) as source:
            listener = Listener(source, muscle, str(options.event), options.timeout)
            if options.source != "-":
                listener.watch_keyboard()
            _tell(f"Each MEP is read from {muscle.channel}. Type {LISTENING}.")
            _converse(notebook, listener.wait, "give it now ... ")
    else:
        _tell(f"Type {TYPING}.")
        _converse(notebook, _typed, "MEP? ")
    return notebook.table(), path if path.exists() else None


def _converse(notebook: Notebook, wait: Callable[[], Response | str], question: str) -> None:
    """``wait`` gives a response, or a line that is none."""
    if notebook.rows:
        lines = (" ".join(line) for line in notebook.hunt.progress)
        _tell(f"Resuming after pulse {len(notebook.rows)}", *lines)
    while (condition := notebook.hunt.next()) or _wants_to_undo(wait):
        answer: Response | str = "u"
        if condition:
            number, level = len(notebook.rows) + 1, condition.intensity_pct
            click.echo(f"Pulse {number} at {level} %: {question}", nl=False, err=True)
            answer = wait()
        if condition and isinstance(answer, Response):
            notebook.add(condition, answer)
        elif answer in ("u", "undo"):
            notebook.undo()
        elif answer in ("q", "quit"):
            return
        else:
            _refuse(str(answer), TYPING if wait is _typed else LISTENING)


def _wants_to_undo(wait: Callable[[], Response | str]) -> bool:
    """The last answer can be a slip too."""
    if wait is not _typed:
        return False
    click.echo("That was the last. Press Enter to finish, or u to undo: ", nl=False, err=True)
    return wait() in ("u", "undo")


def _refuse(line: str, choices: str) -> None:
    """A person is asked again, but the later lines of a file would answer the wrong pulses."""
    hint = "write a small size with its unit, as in 0.4mV or 3uV" if _is_size(line) else ""
    message = f"{line!r} is not an answer; {hint or f'type {choices}'}"
    if not sys.stdin.isatty():
        raise TmscliError(message)
    _tell(f"  {message}")


def _is_size(line: str) -> re.Match[str] | None:
    return re.fullmatch(r"([0-9]{1,5}\.?[0-9]*|\.[0-9]+) *([uµμm]v)?", line)


def _typed() -> Response | str:
    line = sys.stdin.readline() if sys.stdin else ""
    if not (line and sys.stdin.isatty()):  # which has echoed neither the answer nor a new line
        _tell(line.strip())
    line = line.strip().lower() if line else "q"
    if line in ("y", "yes", "n", "no"):
        return Response("", {"responded": line[0] == "y"})
    if line in ("s", "spoiled"):
        return Response("spoiled")
    size = _is_size(line)
    size_uv = float(size[1]) * (1000 if size[2] == "mv" else 1) if size else math.nan
    if size and (size[2] or not 0 < size_uv < SMALLEST_PLAIN_UV):
        return Response("", {"mep_uv": size_uv})
    return line


def _tell(*parts: str) -> None:
    """The dialogue is the command's work, so -q does not silence it."""
    click.echo(printable("; ".join(parts)), err=True)
