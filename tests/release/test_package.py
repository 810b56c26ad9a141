"""The built package, installed outside the checkout."""

import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from tmscli import read_table
from tmscli.commands import COMMANDS

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.xdist_group("package")  # one build for all


def call(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the checkout as it stands, committed or not."""
    folder = tmp_path_factory.mktemp("repository")
    listed = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], [*author, "commit", "-m", "Snapshot"]):
        call("git", *step, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def built(repository):
    """The folder of the sdist, and of the wheel that is built from it."""
    call(sys.executable, "-m", "build", repository)
    return repository / "dist"


def install(folder, requirement):
    call(sys.executable, "-m", "venv", folder)
    call(folder / "bin/python", "-m", "pip", "install", "--quiet", requirement)
    return folder


@pytest.fixture(scope="module")
def from_wheel(built, tmp_path_factory):
    return install(tmp_path_factory.mktemp("wheel"), next(built.glob("*.whl")))


@pytest.fixture(scope="module")
def from_git(repository, tmp_path_factory):
    return install(tmp_path_factory.mktemp("git"), f"git+{repository.as_uri()}")


def test_the_sdist_can_be_tested_and_cited(built):
    with tarfile.open(next(built.glob("*.tar.gz"))) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    assert {"LICENSE", "CITATION.cff", "Makefile", "tests/conftest.py", "examples/demo.sh"} <= names


@pytest.mark.parametrize("origin", ["from_wheel", "from_git"])
def test_an_install_runs_the_demo(origin, request, shell, tmp_path):
    prefix = request.getfixturevalue(origin)
    text = shell(f"PATH={prefix}/bin:/usr/bin:/bin {ROOT}/examples/demo.sh demo").text
    assert re.search(r"AUC +0\.[67]", text)
    assert read_table(tmp_path / "demo/sub-01.parquet").results["permtest"]["p_value"] < 0.05
    assert len(read_table(tmp_path / "demo/pulses.parquet")) == 20
    shell(f"{prefix}/bin/tmscli review demo/sub-01.parquet -o review.html")
    assert "function drawSweep" in (tmp_path / "review.html").read_text(encoding="utf-8")
    pages = {path.name for path in prefix.glob("share/man/man?/*")}
    assert {"tmscli.1", "tmscli-table.5", *(f"tmscli-{name}.1" for name in COMMANDS)} <= pages


def test_a_missing_extra_is_named(from_wheel, shell, tmp_path):
    (tmp_path / "rest.xdf").write_bytes(b"XDF:" + bytes(100))
    assert "[xdf]" in shell(f"{from_wheel}/bin/tmscli show rest.xdf", status=1).stderr


def test_many_jobs_start_at_once_from_a_read_only_install(from_wheel, tool, shell, tmp_path):
    """Without a home directory or a network, and with nothing compiled beforehand."""
    for cached in from_wheel.rglob("tmscli/**/*.nb[ic]"):
        cached.unlink()
    shell(
        "tmscli simulate --pulses 80 -o p.vhdr; tmscli simulate --pulses 0 --duration 60 -o r.edf"
    )
    (tmp_path / "jobs.sh").write_text(
        f"mount --bind -o ro {from_wheel} {from_wheel}\n"
        f"test ! -w {from_wheel}\n"
        "for job in 1 2 3 4; do\n"
        "  tmscli mep p.vhdr --emg FDI | tmscli label | tmscli features |\n"
        "    tmscli decode --preset hussain | tmscli permtest -n 8 --shard $job/4 -o $job.npz &\n"
        "  started+=($!)\n"
        "done\n"
        "tmscli phase-sim r.edf --method ar | tmscli plot -o phase.png\n"
        "for id in ${started[@]}; do wait $id; done\n"
        "tmscli permtest --merge ?.npz -o merged.npz\n"
    )
    alone = f"{tool('unshare')} --map-root-user --mount --net"
    bare = f"env -i HOME=/dev/null/home PATH={from_wheel}/bin:/usr/bin:/bin"
    outcome = shell(f"{alone} {bare} bash -eo pipefail jobs.sh", timeout=900)
    assert all(line.startswith("tmscli ") for line in outcome.stderr.splitlines()), outcome.stderr
    assert len(read_table(tmp_path / "merged.npz").results["permtest"]["null"]) == 8
    assert (tmp_path / "phase.png").read_bytes().startswith(b"\x89PNG")
