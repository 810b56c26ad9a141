"""Imports point one way, and heavy libraries load only when they are needed."""

import ast
from pathlib import Path

import pytest

import tmscli

SOURCE = Path(tmscli.__file__).parent
SCIENCE = {"emg", "eeg", "decoding", "phase", "stats", "simulation"}
FILES = {"tables", "recordings"}
MAY_IMPORT = dict.fromkeys(SCIENCE, SCIENCE) | {
    "tables": {"tables"},
    "recordings": FILES,
    "workflows": SCIENCE | FILES | {"workflows"},
    "plots": SCIENCE | FILES | {"workflows", "plots"},
    "live": SCIENCE | FILES | {"workflows", "live"},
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
    banned_packages = {"cli", *MAY_IMPORT} - MAY_IMPORT[package]
    offences = [
        f"{path.relative_to(SOURCE)} imports {'.'.join(name)}"
        for path in (SOURCE / package).rglob("*.py")
        for name in imported(path)
        if name[0] in banned or (name[0] == "tmscli" and banned_packages.intersection(name[1:2]))
    ]
    assert not offences


def test_no_commands_help_loads_a_heavy_library(shell, tmp_path):
    (tmp_path / "load.py").write_text(
        "import sys\n"
        "from tmscli.cli.main import COMMANDS, command_module\n"
        "for name in COMMANDS: command_module(name)\n"
        "print(*sys.modules)\n"
    )
    heavy = {"numpy", "scipy", "sklearn", "mne", "pyarrow", "numba", "matplotlib", "rich"}
    assert not heavy.intersection(shell("python load.py").text.split())
