"""Imports point one way, and heavy libraries load only when they are needed."""

import ast
import graphlib
from pathlib import Path

import pytest

import tmscli

SOURCE = Path(tmscli.__file__).parent
SCIENCE = {"dsp", "emg", "eeg", "decoding", "phase", "stats", "simulation"}
FILES = {"tables", "recordings"}
MAY_IMPORT = dict.fromkeys(SCIENCE, SCIENCE) | {
    "tables": {"tables"},
    "recordings": FILES,
    "plots": SCIENCE | FILES | {"plots"},
    "live": SCIENCE | FILES | {"live"},
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


@pytest.mark.parametrize("package", sorted(MAY_IMPORT))
def test_imports_point_one_way(package):
    banned = {"click", "rich"} | ({"pathlib", "pyarrow", "serial"} if package in SCIENCE else set())
    banned_packages = {"cli", "commands", *MAY_IMPORT} - MAY_IMPORT[package]
    offences = [
        f"{path.relative_to(SOURCE)} imports {'.'.join(name)}"
        for path in (SOURCE / package).rglob("*.py")
        for name in imported(path)
        if name[0] in banned or (name[0] == "tmscli" and banned_packages.intersection(name[1:2]))
    ]
    assert not offences


def test_only_the_live_panel_is_taken_from_the_shell():
    taken = {
        ".".join(name[:3])
        for path in (SOURCE / "commands").rglob("*.py")
        for name in imported(path)
        if name[:2] == ["tmscli", "cli"]
    }
    assert all(name.endswith("panel") for name in taken)


def test_no_file_imports_itself_through_others():
    paths = {
        ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts): path
        for path in SOURCE.rglob("*.py")
    }
    graph = {
        module: {
            prefix for name in imported(path) for prefix in (".".join(name), ".".join(name[:-1]))
        }
        & paths.keys()
        for module, path in paths.items()
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(paths) > 100


def test_no_commands_help_loads_a_heavy_library(shell, tmp_path):
    (tmp_path / "load.py").write_text(
        "import sys\n"
        "import tmscli\n"
        "from tmscli.cli.main import COMMANDS, cli\n"
        "for name in COMMANDS: cli.get_command(None, name)\n"
        "tmscli.mep.__doc__\n"
        "print(*sys.modules)\n"
    )
    heavy = {"numpy", "scipy", "sklearn", "mne", "pyarrow", "numba", "matplotlib", "rich"}
    assert not heavy.intersection(shell("python load.py").text.split())
