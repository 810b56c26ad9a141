"""``trigger`` and ``probe`` as real processes, on stimulators written apart from the drivers."""

import math
import os
import pty
import select
import subprocess

import pytest
from live import mocks
from live.rig import PATIENT, free_port, wait_for
from live.traces import replay_run

from tmscli.errors import TmscliError
from tmscli.tables.formats import read_table

CAP = ("--channels", "C3,FC1,FC5,CP1,CP5")


@pytest.fixture(scope="module")
def rest(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rest")
    run("simulate", *CAP, "--pulses", 0, "--duration", 90, "-o", folder / "rest.vhdr")
    run("phase-sim", folder / "rest.vhdr", "--spatial", "C3", "--save-model", folder / "mu.npz")
    return folder


@pytest.fixture
def trigger(shell, rest, tmp_path):
    """Run on a mock, at 40 % and under a limit of 40 %."""

    def invoke(mock, options):
        kind = type(mock).__name__.lower()
        with mocks.plugged_in(mock, tmp_path):
            return shell(
                f"tmscli trigger --source replay:{rest}/rest.vhdr --block 20ms --model "
                f"{rest}/mu.npz --target random {' '.join(PATIENT)} --stimulator {kind}:link "
                f"--intensity 40 --max-intensity 40 --arm --max-pulses 1 {options} -o pulses.csv",
                status=None,
            )

    return invoke


def levels(mock):
    return [level for _, level in mock.pulses]


def test_a_box_that_boots_fires_nothing(trigger):
    mock = mocks.Magstim(fired_s=0)
    outcome = trigger(mock, "--ttl box --max-pulses 3 --min-interval 3.3")
    assert (outcome.status, levels(mock), mock.stray_pulses) == (0, [40] * 3, [])


@pytest.mark.parametrize(
    ("disabled", "pulses", "words"), [("keeps", [40], "not asked for"), ("ignores", [], "turn it")]
)
def test_a_magpro_is_never_live_at_its_dial(trigger, disabled, pulses, words):
    mock = mocks.MagPro(disabled, edge_on_arming=True)
    outcome = trigger(mock, "--ttl box")
    assert (outcome.status, levels(mock), mock.armed) == (1, pulses, False)
    assert words in outcome.stderr


def test_a_magstim_that_loses_its_charge_ends_the_run(trigger):
    mock = mocks.Magstim(fired_s=0, edge_after_arming_s=3)
    outcome = trigger(mock, "--min-interval 9")
    assert (outcome.status, levels(mock), mock.armed) == (1, [40], False)
    assert "not asked for" in outcome.stderr


@pytest.mark.parametrize(
    ("mock", "words"),
    [
        (mocks.MagPro("zeroes", control=2), "could start a train"),
        (mocks.MagPro("zeroes", delays=(200, 0, 0)), "input delay of 20 ms"),
        (mocks.Magstim(b"1"), "simultaneous"),
    ],
    ids=["train", "delay", "simultaneous"],
)
def test_an_unsafe_setting_is_refused_before_arming(trigger, mock, words):
    outcome = trigger(mock, "--ttl box")
    assert (outcome.status, mock.pulses, mock.armed_at) == (1, [], [])
    assert words in outcome.stderr


def test_status_88_is_healthy(trigger):
    mock = mocks.Magstim(b"2", fired_s=1.5, deaf_when_fired=True)
    outcome = trigger(mock, "")
    assert (outcome.status, levels(mock), mock.armed) == (0, [40], False)


def test_status_88_is_no_proof_of_disarming(trigger):
    mock = mocks.Magstim(b"2", fired_s=math.inf, deaf_when_fired=True)
    outcome = trigger(mock, "")
    assert (outcome.status, mock.armed) == (1, True) and "DISARM IT BY HAND" in outcome.stderr


def test_a_runs_trace_replays_to_the_same_fault(trigger, tmp_path):
    mock = mocks.Magstim()
    fire = mock.edge

    def fire_and_soon_fire_again():
        fire()
        mock.strays = [mock.now + 2.5] if len(mock.pulses) == 1 else []

    mock.edge = fire_and_soon_fire_again
    outcome = trigger(mock, "--max-pulses 2 --min-interval 6 --trace trace.csv")
    with pytest.raises(TmscliError, match="not asked for") as caught:
        replay_run(tmp_path / "trace.csv", "magstim", 40)
    assert str(caught.value) in outcome.stderr and len(mock.pulses) == 2


def test_probe_on_the_emulators_keeps_the_unlock_code_to_itself(shell, environment, tmp_path):
    code, address = "1234-12345678-ab", f"rda:127.0.0.1:{free_port()}"
    rapid = f"--stimulator magstim:tms --unlock-code {code} --ttl box"
    emulate = f"tmscli emulate --amplifier {address} {rapid} --magstim rapid-9 -o truth.parquet"
    streams = {"cwd": tmp_path, "env": environment, "stderr": subprocess.PIPE}
    with subprocess.Popen([*emulate.split(), *CAP], **streams) as emulator:
        try:
            assert b"ready for" in emulator.stderr.readline()
            options = "--duration 2 --timeout 60 --trace trace.csv -o checks.csv"
            shell(f"tmscli probe --source {address} {rapid} {options}", status=None)
        finally:
            emulator.terminate()
        assert b": armed" not in emulator.stderr.read()
    table = read_table(tmp_path / "checks.csv")
    by_load = {"timer jitter", "reply time", "jitter", "rate", "block size", "sample age"}
    assert {name for name, ok in zip(table["check"], table["ok"], strict=True) if not ok} <= by_load
    found = " ".join(table["found"])
    assert "Rapid² of version 9" in found and "1000 Hz" in found and "FC5" in found
    written = (tmp_path / "trace.csv").read_text() + (tmp_path / "checks.csv").read_text()
    assert "51 ** **" in written and code not in written and "31 32 33 34" not in written


def test_on_a_terminal_probe_asks_before_it_opens_a_link(environment, tmp_path):
    keyboard, terminal = pty.openpty()

    def take_terminal():
        os.setsid()
        os.close(os.open(os.ttyname(terminal), os.O_RDWR))

    command = ["tmscli", "probe", "--stimulator", "magstim:link", "-o", "checks.csv"]
    streams = {"cwd": tmp_path, "env": environment, "stdin": terminal}
    with (
        mocks.plugged_in(mocks.Magstim(), tmp_path) as mock,
        subprocess.Popen(command, preexec_fn=take_terminal, **streams) as process,
    ):
        wait_for(lambda: select.select([keyboard], [], [], 0)[0])
        os.write(keyboard, b"no\n")
        assert process.wait(60) == 1 and b"Is it disarmed" in os.read(keyboard, 999)
    assert mock.commands == []
    os.close(keyboard), os.close(terminal)
