"""Hunts and the whole visit of examples/closed-loop, as real processes on emulators."""

import re
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from live.rig import PATIENT, free_port, wait_for

import tmscli
from tmscli import read_table

REHEARSE = Path(__file__).parents[2] / "examples/closed-loop/rehearse.sh"
SMALL = (
    "LIMITS='--max-age 0.5 --max-late 0.25' INTERVAL=1 START=44 HUNT=6 CURVE=1 REST=30 "
    "CALIBRATION=25"
)
pytestmark = pytest.mark.filterwarnings("ignore::tmscli.TmscliWarning")


def test_the_visit_runs_and_stops_where_it_should(shell, tmp_path):
    """So few trials show no state, so ALPHA decides. Each later run goes on from the one before."""

    def visit(alpha, status):
        person = "--rmt 47 --state-effect 0 --phase-effect 0 --block 20ms"
        return shell(f"{SMALL} ALPHA={alpha} {REHEARSE} lab 3 {person}", status, timeout=600)

    lab = tmp_path / "lab"
    assert "no state that can be decoded" in visit(0, 3).stderr
    assert (lab / "report.html").exists() and not (lab / "triggered.parquet").exists()
    hunt, *blocks = (
        read_table(lab / f"{name}.parquet") for name in ("hunt", "recruitment", "calibration")
    )
    truth, rmt_pct = read_table(lab / "truth.parquet"), hunt.results["hunt"]["threshold"]
    assert rmt_pct == pytest.approx(47, rel=0.12)
    given = np.concatenate([table["intensity_pct"] for table in (hunt, *blocks)])
    assert list(truth["intensity_pct"]) == list(given) and given[-1] == round(1.1 * rmt_pct)
    assert not truth.results["emulate"]["left_armed"]
    offline = tmscli.mep(lab / "calibration.vhdr", emg="FDI", event="A")
    np.testing.assert_allclose(blocks[-1]["mep_uv"], offline["mep_uv"], rtol=1e-9)

    visit(1, 0)
    triggered = read_table(lab / "triggered.parquet")
    assert sorted(triggered["target"][triggered.kept()]) == 3 * ["random"] + 3 * ["trough+high"]
    assert list(read_table(lab / "contrast.parquet")["condition"]) == ["trough+high"]
    assert all(
        word in (lab / "report.html").read_text() for word in ("Threshold hunt", "trough+high")
    )
    assert "a rehearsal on an emulated stimulator" in (lab / "report.html").read_text()

    samples = np.fromfile(lab / "rest.eeg", "<f4")
    np.random.default_rng(0).normal(0, 5, samples.shape).astype("<f4").tofile(lab / "rest.eeg")
    (lab / "mu.parquet").unlink()
    assert re.search("no clear rhythm.*\n.*no mu rhythm to aim at", visit(1, 3).stderr)


@pytest.fixture
def start(environment, tmp_path):
    processes = []

    def start(line, **streams):
        streams = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        process = subprocess.Popen(line.split(), cwd=tmp_path, env=environment, **streams)
        processes.append(process)
        return process

    yield start
    for process in processes:
        with process:
            process.kill()


def rows_in(log):
    return len(log.read_text().splitlines()) - 1 if log.exists() else 0


def test_a_hands_free_hunt_that_is_killed_leaves_its_log_and_no_further_pulse(start, tmp_path):
    rda, log = f"rda:127.0.0.1:{free_port()}", tmp_path / "log.csv"
    devices = "--stimulator magstim:tms"
    lab = start(
        f"tmscli emulate --amplifier {rda} --channels C3 {devices} --magstim rapid-7 -o t.npz"
    )
    assert b"ready for" in lab.stderr.readline()
    hunt = start(
        f"tmscli hunt --source {rda} --emg FDI --event R128 {devices} {' '.join(PATIENT)} "
        f"--arm --max-pulses 30 --log-file {log} -o hunt.csv"
    )
    wait_for(lambda: rows_in(log) >= 3)
    hunt.kill()
    time.sleep(2.5)  # longer than an interval, and than the keep-alive
    lab.terminate()
    lab.wait()
    logged, truth = read_table(log), read_table(tmp_path / "t.npz")
    assert len(logged) - 1 <= len(truth) <= len(logged) and not (tmp_path / "hunt.csv").exists()
    assert list(truth["intensity_pct"]) == list(logged["intensity_pct"][: len(truth)])
    assert not truth.results["emulate"]["left_armed"]
    assert tmscli.threshold(logged)["n_trials"][0] == logged.kept().sum() >= 1


def test_a_hunt_by_hand_that_is_killed_resumes(start, shell, tmp_path):
    hunt = start("tmscli hunt --manual --log-file log.csv -o hunt.csv")
    hunt.stdin.write(b"n\nn\n180\n")
    hunt.stdin.flush()
    wait_for(lambda: rows_in(tmp_path / "log.csv") == 3)
    hunt.kill()
    table = shell("printf 'n\\ny\\n' | tmscli hunt --manual --pulses 5 --resume log.csv").table
    assert table["hit"].tolist() == [False, False, True, False, True]
