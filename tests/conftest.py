"""Fixtures that every test may use."""

import os

# Tests run in several processes already. This must precede the first import of NumPy.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from tmscli.cli.main import cli
from tmscli.tables.formats import parse_table

ROOT = Path(__file__).parent.parent
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@dataclass
class Outcome:
    status: int
    stdout: bytes
    stderr: str

    @property
    def table(self):
        return parse_table(self.stdout, "stdout")

    @property
    def text(self):
        return self.stdout.decode()


def checked(outcome, status):
    assert status is None or outcome.status == status, outcome.stderr
    assert "Traceback" not in outcome.stderr, outcome.stderr
    assert "run with --debug" not in outcome.stderr, outcome.stderr
    return outcome


@pytest.fixture(scope="session")
def run():
    """Run one command in this process: ``run("label", stdin=run("mep", path))``."""

    def invoke(*arguments, stdin=b"", status=0):
        data = stdin.stdout if isinstance(stdin, Outcome) else stdin
        result = CliRunner().invoke(cli, [str(a) for a in arguments], data, catch_exceptions=False)
        return checked(Outcome(result.exit_code, result.stdout_bytes, result.stderr), status)

    return invoke


@pytest.fixture(scope="session")
def fails(run):
    """Run a command that must fail with one message and no output, and return the message."""

    def invoke(*arguments, stdin=b"", status=1):
        outcome = run(*arguments, stdin=stdin, status=status)
        lines = [line for line in outcome.stderr.splitlines() if ": warning: " not in line]
        assert len(lines) == 1, outcome.stderr
        assert lines[0].startswith(f"tmscli {arguments[0]}: ")
        assert not outcome.stdout
        return lines[0]

    return invoke


@pytest.fixture(scope="session")
def environment():
    """An environment in which ``tmscli`` is the installed command."""
    return os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


@pytest.fixture
def shell(tmp_path, environment):
    """Run a bash line in ``tmp_path``, with real processes and pipes."""

    def invoke(line, status=0, timeout=240):
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", line],
            cwd=tmp_path,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=timeout,
        )
        return checked(Outcome(done.returncode, done.stdout, done.stderr.decode()), status)

    return invoke


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which are other people's and live outside the project."""
    folder = Path(os.environ.get("TMSCLI_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no real recordings in {folder}")
    return folder
