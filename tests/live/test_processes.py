"""Emulators and trigger as separate processes, in real time."""

import fcntl
import importlib.util
import os
import pty
import re
import select
import signal
import subprocess
import sys
import threading
from contextlib import closing, contextmanager

import numpy as np
import pytest
from live.rig import PATIENT, free_port, wait_for

from tmscli.errors import TmscliError
from tmscli.live.emulators.magpro import MagProUnit
from tmscli.live.emulators.magstim import MagstimUnit
from tmscli.live.emulators.terminal import Terminal
from tmscli.live.emulators.wiring import Wiring
from tmscli.live.stimulators.port import Port
from tmscli.tables.formats import read_table

CODE = "1234-12345678-ab"
TIOCGEXCL = 0x80045440  # Linux: whether a terminal is reserved


@contextmanager
def serving(unit, path):
    """An emulated stimulator on a pseudo-terminal, in a thread, so that a test can watch it."""
    with closing(Terminal(path)) as link:
        wiring = Wiring(unit=unit, link=link)
        thread = threading.Thread(target=wiring.run)
        thread.start()
        try:
            yield wiring
        finally:
            wiring.stopped = True
            thread.join()


@pytest.fixture
def session(person, environment, tmp_path):
    """Starts trigger on a replay and a MagPro, which never disarms itself."""
    processes, variables = [], environment | {"TERM": "xterm"}

    def start(*options, **streams):
        command = ["tmscli", "trigger", "--source", f"replay:{person.rest}", "--model", person.mu]
        command += ["--stimulator", "magpro:tms", "--intensity", "50", "--log-file", "log.csv"]
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE} | streams
        processes.append(
            subprocess.Popen([*command, *options], cwd=tmp_path, env=variables, **streams)
        )
        return processes[-1]

    with serving(MagProUnit(), tmp_path / "tms") as wiring:
        yield start, wiring.unit
        for process in processes:
            with process:
                process.kill()


ARMED = (*PATIENT, "--arm", "--max-pulses", "50")


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_disarms_and_keeps_the_table(session, tmp_path, name):
    start, unit = session
    process = start(*ARMED, "-o", "pulses.parquet")
    wait_for(lambda: unit.pulses if name == "SIGINT" else unit.armed)
    process.send_signal(signal.Signals[name])
    assert process.wait(60) == 128 + signal.Signals[name]
    table = read_table(tmp_path / "pulses.parquet")
    assert (unit.armed, len(table)) == (False, len(unit.pulses))
    assert table.results["trigger"]["ended"] == name


def test_a_closed_pipe_disarms(session):
    start, unit = session
    process = start(*ARMED)
    wait_for(lambda: unit.armed)
    process.stdout.close()
    assert process.wait(60) == 128 + signal.SIGPIPE
    assert not unit.armed


def test_the_log_survives_kill_9_and_is_a_table(run, session, tmp_path):
    start, unit = session
    process = start(*ARMED)
    wait_for(lambda: len(unit.pulses) >= 2)
    process.kill()
    process.wait()
    log = read_table(tmp_path / "log.csv")
    assert list(log["trial"]) == list(range(1, len(unit.pulses) + 1))
    assert log["status"][0] == "confirmed"
    assert "trough" in run("show", tmp_path / "log.csv").text


def test_without_arm_the_port_hears_nothing(run, person, tmp_path):
    with closing(Terminal(tmp_path / "tms")) as link:
        options = ("--stimulator", f"magstim:{link.path}", "--intensity", 50, "--max-pulses", 1)
        outcome = run(
            "trigger", "--source", f"replay:{person.rest}", "--model", person.mu, *options, *PATIENT
        )
        assert link.read() == b""
    assert list(outcome.table["status"]) == ["dry-run"]
    assert "without --arm" in outcome.stderr


@pytest.mark.parametrize("stimulator", ["ttl:tms", "magstim:tms --ttl ./tms"])
def test_a_port_whose_opening_can_fire_is_not_opened_unattended(shell, person, stimulator):
    outcome = shell(
        f"echo yes | setsid -w tmscli trigger --source replay:{person.rest} --model {person.mu} "
        f"--stimulator {stimulator} --ttl-signal rts --intensity 50 --arm --max-pulses 1 -q",
        status=1,
    )
    assert "asserts RTS" in outcome.stderr  # and not that there is no such port


def test_a_port_has_one_owner_and_can_be_reserved(tmp_path):
    with closing(Terminal(tmp_path / "tms")) as link, closing(Port(str(link.path), 9600)) as port:
        port.open()
        with pytest.raises(TmscliError, match="in use"):
            Port(port.path, 9600).open()
        with pytest.raises(TmscliError, match="real serial port"):
            port.set_line("rts", False)
        port.reserve()
        assert any(fcntl.ioctl(port._fd, TIOCGEXCL, bytes(4))) and port.n_unsent == 0


def test_an_unplugged_port_ends_the_run(fails, person, tmp_path):
    with serving(MagProUnit(), tmp_path / "tms") as wiring:
        wiring.tell = lambda message: message == "armed" and wiring.link.close()
        options = ("--stimulator", f"magpro:{tmp_path}/tms", "--intensity", 50, *ARMED, "-q")
        start = ("trigger", "--source", f"replay:{person.rest}", "--model", person.mu)
        message = fails(*start, *options, "-o", tmp_path / "pulses.csv")
    assert "lost the port" in message and "BY HAND" in message
    assert wiring.unit.pulses == []


def test_a_stalled_process_fires_nothing_on_its_backlog(person, environment, tmp_path):
    address, log = f"rda:127.0.0.1:{free_port()}", tmp_path / "log.csv"
    emulate = ["tmscli", "emulate", person.rest, "--amplifier", address]
    trigger = ["tmscli", "trigger", "--source", address, "--model", person.mu, "--log-file", log]
    trigger += [*PATIENT, "--min-interval", "2", "--max-pulses", "2"]
    streams = {"env": environment, "stdout": subprocess.DEVNULL}
    with subprocess.Popen(emulate, stderr=subprocess.PIPE, **streams) as amplifier:
        try:
            assert b"ready for" in amplifier.stderr.readline()
            with subprocess.Popen(trigger, **streams) as loop:
                wait_for(
                    lambda: log.exists() and re.search(r"\d\n", log.read_text())
                )  # a whole row
                loop.send_signal(signal.SIGSTOP)
                threading.Event().wait(3.5)
                loop.send_signal(signal.SIGCONT)
                assert loop.wait(60) == 0
        finally:
            amplifier.terminate()
    table = read_table(log)
    # The second pulse rests on samples from the end of the stall, not on those that queued up.
    assert table["onset_s"][1] - table["age_ms"][1] / 1000 - table["onset_s"][0] > 3.5 - 0.55


def test_the_panel_shows_the_run_and_obeys_its_keys(session):
    start, unit = session
    keyboard, terminal = pty.openpty()
    screen = bytearray()

    def shows(text):
        while select.select([keyboard], [], [], 0)[0]:
            screen.extend(os.read(keyboard, 65536))
        return text in screen

    def take_terminal():
        os.setsid()
        os.close(os.open(os.ttyname(terminal), os.O_RDWR))

    process = start(
        *ARMED, "-o", "a.csv", stdin=terminal, stderr=terminal, preexec_fn=take_terminal
    )
    wait_for(lambda: shows(b"ARMED: MagPro") and unit.armed)
    os.write(keyboard, b"p")
    wait_for(lambda: shows(b"PAUSED") and not unit.armed)
    os.write(keyboard, b"r")
    wait_for(lambda: shows(b"trough at 50 %") and unit.armed)
    os.write(keyboard, b"q")
    wait_for(lambda: shows(b"") and process.poll() is not None)
    assert (process.returncode, unit.armed) == (0, False)
    os.close(keyboard), os.close(terminal)


MAGPY = """
import sys, time, serial
serial.Serial.setRTS = lambda *_: None  # a pseudo-terminal has no such line
from magpy import magstim as magpy
rapid = sys.argv[2].startswith("rapid")
unit = magpy.Rapid(sys.argv[1], unlockCode=sys.argv[3]) if rapid else magpy.Magstim(sys.argv[1])
unit.connect()
if not rapid:
    assert unit.setPower(42, receipt=True)[0] == 0
print(unit.getParameters()[1]["rapidParam" if rapid else "magstimParam"]["power"])
assert unit.arm(receipt=True)[0] == 0
while not unit.isReadyToFire():
    time.sleep(0.05)
assert unit.fire(receipt=True)[0] == 0
unit.disconnect()
"""
MAGICPY = """
import sys
from magicpy import MagVenture
# Flushing a pseudo-terminal would discard a command that the emulator has yet to read.
unit = MagVenture(sys.argv[1], flush_before_cmd=False, wait_s=0, wait_l=0)
unit.port.timeout = 30
unit.connect()
assert unit.arm(get_response=True)[1] == 0
assert unit.set_amplitude(42, get_response=True)[1] == 0
assert unit.fire(use_ttl=False, get_response=True)[1] == 0
print(unit.get_status())
assert unit.disarm(get_response=True)[1] == 0
unit.disconnect()
"""


@pytest.mark.parametrize(
    ("package", "model", "intensity"),
    [("magpy", "200", 42), ("magpy", "rapid-9", 30), ("magicpy", "", 42)],
)
def test_other_peoples_clients_drive_the_emulators(tmp_path, package, model, intensity):
    if not importlib.util.find_spec(package):  # GPL, so never imported here
        pytest.skip(f"needs {package}; docs/devices.md says how to install it")
    unit = MagstimUnit(model, CODE) if model else MagProUnit()
    with serving(unit, tmp_path / "tms"):
        client = [sys.executable, "-c", MAGPY if model else MAGICPY, tmp_path / "tms", model, CODE]
        done = subprocess.run(client, capture_output=True, text=True, timeout=60)
        assert done.returncode == 0, done.stderr
        wait_for(lambda: not unit.armed)
    assert [level for _, level in unit.pulses] == [intensity]
    assert str(intensity) in done.stdout


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("", 2, "nothing to emulate"),
        ("--amplifier - --fault silent", 2, "needs --stimulator"),
        ("--amplifier - --fault drop@3-2", 2, "NAME@START-END"),
        ("--stimulator ttl:x --magstim bistim", 2, "--magstim is for --stimulator magstim"),
        ("--stimulator ttl:.", 1, "name a new file"),
        ("--amplifier rda:127.0.0.2:51244", 1, "stay on loopback"),  # a server: it sends nothing
    ],
)
def test_emulate_refuses_wrong_options(fails, options, status, words):
    assert words in fails("emulate", *options.split(), status=status)


def test_emulate_leaves_another_emulators_port_alone(fails, tmp_path):
    (port := tmp_path / "port").symlink_to("elsewhere")
    assert "stop the emulate that made it" in fails("emulate", "--stimulator", f"ttl:{port}")
    assert port.is_symlink()


def test_an_experiment_names_its_gates_and_how_to_draw_its_meps(run, fails, person, tmp_path):
    source, table = f"replay:{person.rest}", tmp_path / "dry.parquet"
    options = ("--speed", "max", "--max-pulses", 2, "--emg", "FDI", "-o", table)
    run("trigger", "--source", source, "--model", person.mu, *options)
    calibration, experiment = (run("show", "--methods", path).text for path in (person.mu, table))
    gates = calibration.partition("and required ")[2].partition("calibration).")[0]
    assert "an amplitude of at least" in gates and f"gates required {gates}" in experiment
    assert "Simulated data" in experiment
    assert "summarize --by target" in fails("plot", table, "-o", tmp_path / "dry.png")


def test_a_file_on_stdin_is_not_taken_for_a_live_stream(shell, person, tmp_path):
    np.random.default_rng(0).normal(0, 50, (30_000, 10)).astype("<f4").tofile(
        tmp_path / "samples.f32"
    )
    outcome = shell(
        f"tmscli trigger --source - --stream-channels {person.rest} --sfreq 1000 --unit uV "
        f"--model {person.mu} --target random --timeout 60 < samples.f32"
    )
    assert len(outcome.table) == 0 and outcome.table.results["trigger"]["duration_s"] > 1
    assert "no fresh samples" in outcome.stderr
    assert "simulated" not in outcome.table.meta["history"][-1]  # only its names came from one
