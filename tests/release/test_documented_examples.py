"""Every example in `--help`, the README and docs/ runs as it is written."""

import inspect
import re
import shlex
import subprocess
from pathlib import Path

import click
import pytest

from tmscli.cli.main import cli
from tmscli.commands import COMMANDS
from tmscli.presets import PRESETS

ROOT = Path(__file__).parents[2]
# What an example may take for granted, as the docs tell readers.
SET_UP = re.search(r"```sh\n(.*?)```", (ROOT / "docs/example-files.md").read_text(), re.S)[1]
# Installing and `make` are run by test_package.py and test_studies.py.
ELSEWHERE = re.compile(r"^(make|pip|python -m pip|git|cd|sbatch) .*\n", re.M)


def examples():
    commands = {"tmscli": cli} | {name: cli.get_command(None, name) for name in COMMANDS}
    for name, command in commands.items():
        yield pytest.param([("sh", inspect.cleandoc(command.help.split("Examples:")[1]))], id=name)
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        if blocks := re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.S | re.M):
            yield pytest.param(blocks, id=page.name)


@pytest.fixture(scope="session")
def example_files(tmp_path_factory, environment):
    folder = tmp_path_factory.mktemp("examples")
    subprocess.run(
        ["bash", "-eo", "pipefail", "-c", SET_UP], cwd=folder, env=environment, check=True
    )
    return folder


@pytest.mark.parametrize("blocks", list(examples()))
def test_examples_run(blocks, example_files, shell, tmp_path):
    for path in example_files.iterdir():
        (tmp_path / path.name).hardlink_to(path)  # outputs are renamed into place, so this is safe
    for language, code in blocks:
        if language == "python":
            (tmp_path / "example.py").write_text(code)
            shell("python example.py")
        else:
            shell(f"set -e\n{ELSEWHERE.sub('', code)}", timeout=900)


def test_the_table_of_analyses_uses_real_options():
    """Its lines need a cohort, which test_studies.py gives them; here each is only parsed."""
    rows = re.findall(r"^\| [A-Z].*\| (`.*) \|$", (ROOT / "docs/papers.md").read_text(), re.M)
    stages = [
        stage.split(maxsplit=1)
        for line in re.findall(r"`([a-z][a-z-]+ [^`]+)`", " ".join(rows))
        for stage in line.split(r"\|")
    ]
    assert len(stages) > 60
    for name, *rest in stages:
        command = cli.get_command(None, name)
        words = shlex.split("".join(rest))
        given, *_ = command.make_parser(click.Context(command)).parse_args(words)
        assert "preset" not in given or name in PRESETS[given["preset"]]
