"""trigger, as a process, against streams as makers' software sends them."""

import importlib.util
import json
import os
import shlex
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from live.rig import PATIENT, free_port, on_loopback_only

from tmscli.recordings.opening import open_recording
from tmscli.recordings.writers.base import Signal
from tmscli.recordings.writers.brainvision import write_brainvision
from tmscli.tables.formats import read_table

ARMED = f"{' '.join(PATIENT)} --stimulator ttl:box --arm --log-file log.csv"


def waxing_mu(seconds, seed):
    time_s = np.arange(1000 * seconds) / 1000
    envelope = 10 + 6 * np.sin(2 * np.pi * 0.37 * time_s)
    noise = np.random.default_rng(seed).normal(0, 2, len(time_s))
    return envelope * np.cos(2 * np.pi * 10 * time_s) + noise


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    """Writes samples at 1 kHz as a recording of C3."""

    def write(samples_uv):
        path = tmp_path_factory.mktemp("rest") / "rest.vhdr"
        with write_brainvision(path, [Signal("C3")], 1000) as writer:
            writer.write(samples_uv[None])
        return path

    return write


@pytest.fixture(scope="module")
def mu(run, save):
    """A model whose amplitude gate is open half of the time."""
    rest = save(waxing_mu(80, 0))
    run("phase-sim", rest, "--method", "echt", "--save-model", rest.with_name("mu.npz"))
    return rest.with_name("mu.npz")


@pytest.fixture
def lab(shell, mu, tmp_path):
    """Runs trigger in the lab of makers.py."""

    def start(options, status=0, **settings):
        source = "lsl:EEG"
        if settings["maker"] == "neurone":
            settings["port"] = free_port(socket.SOCK_DGRAM)
            source = f"neurone:127.0.0.1:{settings['port']} --stream-channels C3"
        line = shlex.join([sys.executable, str(Path(__file__).with_name("makers.py"))])
        line += f" '{json.dumps(settings)}' tmscli trigger --source {source} --model {mu} {options}"
        line += " -o pulses.parquet"
        if source == "lsl:EEG":
            if not importlib.util.find_spec("pylsl"):
                pytest.skip("needs pylsl")
            line = shlex.join(on_loopback_only(line))
        stderr = shell(line, status, timeout=90).stderr
        truth = json.loads((tmp_path / "lab.json").read_text())
        table = None if status else read_table(tmp_path / "pulses.parquet")
        return SimpleNamespace(stderr=stderr, table=table, **truth)

    return start


def recorded(path, name):
    with open_recording(path) as recording:
        [pick] = recording.pick([name])
        return recording.read([pick], 0, recording.channels[pick].n_samples)[0]


def test_a_marker_stream_confirms_pulses_and_early_stamps_give_a_negative_delay(lab):
    options = f"{ARMED} --max-pulses 3 --markers Codes --event 1 --loop-delay -100ms"
    ran = lab(options, maker="actichamp", chunk=100)
    assert list(ran.table["status"]) == ["confirmed"] * len(ran.pulses) == ["confirmed"] * 3
    assert -101 <= min(ran.table["delay_ms"]) < -80


def test_a_gap_in_a_marker_channel_that_rests_at_minus_one_is_no_pulse(lab, tmp_path):
    ran = lab(f"{ARMED} --max-pulses 3 --event Markers --record a.vhdr", maker="actichamp", lost=2)
    assert list(ran.table["status"]) == ["confirmed"] * len(ran.pulses) == ["confirmed"] * 3
    assert ran.table.results["trigger"]["n_lost_samples"] == 40
    assert ran.pulses[1] > ran.gap[1] + 200 + 190  # the blanking, and then a new window
    codes = recorded(tmp_path / "a.vhdr", "Markers")
    np.testing.assert_array_equal(np.diff(np.flatnonzero(codes == 1)), np.diff(ran.pulses))


def test_a_gap_is_no_pulse_either_when_the_unit_is_given(lab):
    ran = lab(f"{ARMED} --max-pulses 2 --event Markers --unit uV", maker="actichamp", lost=20)
    assert list(ran.table["status"]) == ["confirmed"] * len(ran.pulses) == ["confirmed"] * 2


def test_stamps_that_jitter_are_no_gaps(lab):
    ran = lab("--max-pulses 3 --min-interval 1 --timeout 60", maker="brainamp", jitter_s=0.04)
    assert (len(ran.table), ran.table.results["trigger"]["n_lost_samples"]) == (3, 0)


def test_counts_are_scaled_by_the_factor_that_comes_with_them(lab, tmp_path):
    ran = lab(f"{' '.join(PATIENT)} --max-pulses 1 --record a.vhdr", maker="brainamp")
    assert ran.table["amplitude_uv"][0] == pytest.approx(20, abs=4)
    assert set(recorded(tmp_path / "a.vhdr", "triggerStream")) == {-1}


def test_an_event_that_cannot_show_is_refused_before_any_pulse(lab):
    ran = lab(f"{ARMED} --max-pulses 1 --event 1", status=1, maker="actichamp")
    assert "--markers" in ran.stderr and not ran.pulses


def test_a_neurone_is_asked_until_it_answers(lab):
    assert len(lab(f"{' '.join(PATIENT)} --max-pulses 1", maker="neurone").table) == 1


def test_pulses_that_leave_no_marker_end_the_run(lab, tmp_path):
    options = f"{ARMED} --max-pulses 6 --event A --sfreq 1000 --uv-per-count 0.1"
    ran = lab(options, status=1, maker="neurone", coil_switch_held=False)
    assert "3 pulses in a row left no marker 'A'" in ran.stderr and "safety switch" in ran.stderr
    assert len(ran.pulses) == len(read_table(tmp_path / "log.csv")) == 3


def test_artefacts_do_not_move_a_following_threshold(shell, save, mu):
    samples = waxing_mu(80, 1)
    samples[35_000:55_000] += np.random.default_rng(2).normal(0, 80, 20_000)
    samples[35_000:55_000] += 300 * np.sin(2 * np.pi * 9 * np.arange(20_000) / 1000)
    options = f"--speed max --model {mu} --follow 30 --min-interval 1 --max-step 2000"
    onsets_s = shell(f"tmscli trigger --source replay:{save(samples)} {options}").table["onset_s"]
    before, after = (np.sum((start < onsets_s) & (onsets_s < start + 12)) for start in (20, 56))
    assert after >= before - 1 >= 6


def test_many_dropped_pulses_are_warned_of_during_the_run(environment, save, mu):
    command = f"tmscli trigger --source replay:{save(3 * waxing_mu(60, 0))} --model {mu} "
    command += "--target random --min-interval 1 --max-age 0.5 --timeout 60"
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command.split(), env=environment, **pipes) as process:
        said = b""
        os.set_blocking(process.stderr.fileno(), False)
        while b"\n" not in said and process.poll() is None:
            for number, seconds in ((signal.SIGSTOP, 0.03), (signal.SIGCONT, 0.015)):
                process.send_signal(number)  # as on a computer with too much else to do
                time.sleep(seconds)
            said += process.stderr.read() or b""
        is_running = process.poll() is None
        process.terminate()
    assert is_running and b"pulses were dropped" in said and b"close other programs" in said
