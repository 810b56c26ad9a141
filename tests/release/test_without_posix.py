"""What is promised for Windows, on a Python from which the POSIX-only names are removed.

That finds a call that Windows lacks. It cannot show that the rest behaves the same there.
"""

import os
import socket
from pathlib import Path

import pytest
from live.rig import CHANNELS, PATIENT, free_port

from tmscli.tables.formats import read_table

CAP = ",".join(CHANNELS)
DRY_RUN = f"--model ../mu.npz {' '.join(PATIENT)} --max-pulses 1"


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    """Holds a recording and its phase model."""
    folder = tmp_path_factory.mktemp("windows")
    run("simulate", "--channels", CAP, "--pulses", 0, "--duration", 80, "-o", folder / "rest.vhdr")
    run("phase-sim", folder / "rest.vhdr", "--spatial", "C3", "--save-model", folder / "mu.npz")
    return folder


@pytest.fixture
def tmp_path(folder, request):
    (folder / request.node.name).mkdir()
    return folder / request.node.name


@pytest.fixture
def environment(environment):
    paths = [str(Path(__file__).with_name("without_posix")), environment.get("PYTHONPATH")]
    return environment | {
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        "PYTHONIOENCODING": "cp1252",  # of a pipe, in western Europe
        "PYTHONWARNDEFAULTENCODING": "1",
    }


def beside_an_amplifier(kind, command):
    port = free_port(socket.SOCK_DGRAM if kind == "neurone" else socket.SOCK_STREAM)
    names = "--stream-channels ../rest.vhdr" * (kind == "neurone")
    return f"""
        tmscli emulate ../rest.vhdr --amplifier {kind}:{port} -o truth.csv 2> emulate.err &
        until grep -qs "ready for" emulate.err; do sleep 0.05; kill -0 $! || exit 98; done
        {command} --source {kind}:127.0.0.1:{port} {names}
        status=$?; kill $!; wait $! || exit 97; exit $status
    """


def test_the_names_are_gone(shell):
    for statement in ("import termios", "from os import pread", "from signal import SIGHUP"):
        assert shell(f"python -c '{statement}' 2> /dev/null", status=1).status


def test_the_main_pipe(shell, tmp_path):
    shown = shell(
        f"tmscli simulate --channels {CAP} --pulses 80 --interval 2 -o a.vhdr && "
        "tmscli mep a.vhdr --emg FDI | tmscli label | tmscli features | tmscli decode | "
        "tmscli permtest -n 20 --jobs 2 -o a.parquet && tmscli show a.parquet && "
        "tmscli plot a.parquet -o a.html"
    )
    assert b"permtest" in shown.stdout and (tmp_path / "a.html").exists()
    assert 0 < read_table(tmp_path / "a.parquet").results["permtest"]["p_value"] <= 1


def test_a_dry_run_of_a_replay(shell, tmp_path):
    table = shell(
        "tmscli trigger --source replay:../rest.vhdr --speed max --model ../mu.npz "
        "--log-file log.csv --record a.vhdr"
    ).table
    assert len(table) == len(read_table(tmp_path / "log.csv")) > 10
    assert table.results["trigger"]["accuracy"]["within_45_pct"] > 50


def test_a_dry_run_of_a_network_source(shell):
    table = shell(beside_an_amplifier("neurone", f"tmscli trigger {DRY_RUN}")).table
    assert list(table["status"]) == ["dry-run"]
    assert table["late_ms"][0] % (1000 / 64) > 1e-6 and table["age_ms"][0] % (1000 / 64) > 1e-6


def test_a_dry_run_of_samples_on_stdin(shell):
    table = shell(
        "tmscli emulate ../rest.vhdr --amplifier - | tmscli trigger --source - "
        f"--stream-channels ../rest.vhdr --sfreq 1000 --unit uV {DRY_RUN}"
    ).table
    assert list(table["status"]) == ["dry-run"]


def test_probing_a_network_source(shell):
    checks = shell(beside_an_amplifier("rda", "tmscli probe --duration 2 --timeout 60"), None).table
    found = dict(zip(checks["check"], checks["found"], strict=True))
    assert "1000 Hz" in found["rate"]


@pytest.mark.parametrize(
    "command",
    [
        f"trigger --source replay:../rest.vhdr {DRY_RUN} --stimulator ttl:COM3 --arm -q",
        "emulate --stimulator magstim:port",
    ],
    ids=["arm", "emulate"],
)
def test_stimulators_get_one_clear_refusal(shell, tmp_path, command):
    [message] = shell(f"tmscli {command}", status=1).stderr.splitlines()
    assert "Windows" in message and "Linux or macOS" in message
    assert not list(tmp_path.iterdir())


def test_a_hunt_by_hand(shell):
    hunt = "tmscli hunt --manual --pulses 4"
    shell(f"printf 'n\\r\\n120\\r\\n' | {hunt} --log-file log.csv -o cut.csv 2> /dev/null")
    table = shell(f"printf 'y\\nu\\nn\\ny\\n' | {hunt} --resume log.csv 2> /dev/null").table
    assert table["hit"].tolist() == [False, True, False, True]
