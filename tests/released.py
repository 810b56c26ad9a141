"""What programs written against a release may count on, measured on whichever code is imported.

``python tests/released.py FILE`` stores it. tests/stored/release-1.json comes from commit 01c09a5.
"""

import contextlib
import json
import sys
import tempfile
from pathlib import Path

import click
from click.testing import CliRunner

from tmscli.cli.main import cli
from tmscli.tables.formats import read_table

# A typical run of each command: its table's name, the command, its inputs and its options.
RUNS = [
    ("truth", "simulate", [], {"output": "a.vhdr", "pulses": 80, "interval": 1.5}),
    ("", "simulate", [], {"output": "rest.vhdr", "pulses": 0, "duration": 70}),
    (
        "dose",
        "simulate",
        [],
        {"output": "b.edf", "pulses": 96, "interval": 0.5, "channels": "C3,C4"}
        | {"intensity": "40,50,60,70,85,100", "target": ["peak", "trough"]},
    ),
    ("mep", "mep", ["a.vhdr"], {"emg": ["FDI", "APB"]}),
    ("ratios", "mep", ["a.vhdr"], {"emg": "FDI", "control": "TMS", "silent_period": True}),
    ("dosed", "mep", ["b.edf"], {"emg": "FDI", "window": ("18ms", 0.05)}),
    ("joined", "join", ["dosed.parquet", "dose.parquet"], {}),
    ("cleaned", "clean", ["mep.parquet"], {"eye_components": "none"}),
    ("labelled", "label", ["cleaned.parquet"], {}),
    ("extremes", "label", ["mep.parquet"], {"extremes": 25}),
    ("power", "features", ["labelled.parquet"], {"channels": "C3,C4", "band": ["alpha", (18, 25)]}),
    ("analytic", "features", ["extremes.parquet"], {"kind": "analytic", "channels": "C3,C4,Cz,Pz"}),
    ("phase", "features", ["mep.parquet"], {"kind": "phase"}),
    ("decoded", "decode", ["power.parquet"], {"save_model": "state.npz"}),
    ("acsp", "decode", ["analytic.parquet"], {"n_filters": 2, "folds": 3}),
    ("tested", "permtest", ["decoded.parquet"], {"n": 20, "jobs": 1}),
    ("predicted", "predict", ["power.parquet"], {"model": "state.npz"}),
    ("spectrum", "spectrum", ["rest.vhdr"], {"spatial": ["hjorth:C3", "C4"]}),
    ("weights", "spatial-filter", ["rest.vhdr"], {"method": "ssd", "compare": "C3"}),
    ("estimates", "phase-sim", ["rest.vhdr"], {"save_model": "mu.npz"}),
    ("pulses", "trigger", [], {"source": "replay:rest.vhdr", "speed": "max", "model": "mu.npz"}),
    ("received", "emulate", [], {"stimulator": "magstim:port", "duration": 0.01}),
    ("curves", "iocurve", ["joined.parquet"], {"by": "target", "n": 100}),
    ("thresholds", "threshold", ["joined.parquet"], {}),
    ("contrasts", "contrast", ["joined.parquet"], {"n": 200, "power_trials": 10}),
    ("best", "contrast", ["phase.parquet"], {"n": 200}),
    (
        "people",
        "group",
        [f"{name}.parquet" for name in ("tested", "curves", "estimates", "spectrum", "pulses")],
        {"jobs": 1},
    ),
]
# Keys that are a run's own findings, such as channels and reasons, rather than fixed names.
FINDINGS = {"rejected", "reasons", "statuses", "dropped", "faults", "bad_channels", "chosen_pct"}


def command_line(command, inputs, options):
    """The words that say on the command line what the keywords say in Python."""
    words = [command, *inputs]
    for name, given in options.items():
        flag = f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"
        for value in given if isinstance(given, list) else [given]:
            words += [flag, *(value if isinstance(value, tuple) else [value] * (value is not True))]
    return [str(word) for word in words]


def make_tables():
    """Do the typical runs in this directory."""
    for name, command, inputs, options in RUNS:
        where = {"truth" if command == "simulate" else "output": f"{name}.parquet"} if name else {}
        done = CliRunner().invoke(cli, command_line(command, inputs, options | where))
        assert done.exit_code == 0, done.stderr


def promises(folder):
    """One line for each option, choice, default, column, result key and argument in the history."""
    lines = set()
    for command in cli.list_commands(click.Context(cli)):
        for param in cli.get_command(click.Context(cli), command).params:
            if isinstance(param, click.Option):
                lines.update(f"{command} {line}" for line in _option_lines(param))
    for name, command, *_ in filter(lambda run: run[0], RUNS):
        table = read_table(folder / f"{name}.parquet")
        stored = {
            "results": {command: table.results[command]},
            "recordings": table.meta["recordings"],
            "arguments": table.meta["history"][-1]["arguments"],
        }
        lines.update(f"{name}: column {column}" for column in table)
        lines.update(f"{name}: {path}" for path in _paths(stored))
    return sorted(lines)


def _option_lines(param):
    for flag in param.opts + param.secondary_opts:
        yield f"{flag} takes {0 if param.is_flag else param.nargs}"
        yield from [f"{flag} repeats"] * param.multiple + [f"{flag} is optional"] * (
            not param.required
        )
        yield from (f"{flag} {choice}" for choice in getattr(param.type, "choices", ()))
    if isinstance(param.default, str | float | int | tuple) and param.default:
        default = json.loads(json.dumps(param.default), parse_int=float)
        yield f"{param.opts[-1]} defaults to {default}"


def _paths(value, prefix=""):
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, prefix)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield prefix + key
            yield from () if key in FINDINGS else _paths(item, f"{prefix}{key}.")


if __name__ == "__main__":
    target = Path(sys.argv[1]).absolute()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        make_tables()
        target.write_text(json.dumps(promises(Path(folder)), indent=0) + "\n")
