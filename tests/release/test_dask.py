"""``permtest --scheduler`` on a local Dask cluster that loses its workers or its scheduler."""

# ruff: noqa: F811  # imported fixtures are named again as arguments

import os
import signal
import subprocess

import pytest
from decoding.fixtures import decoded, make_trials, permtest, wait_for  # noqa: F401

from tmscli.tables.formats import read_table

distributed = pytest.importorskip("distributed")
LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


def test_dask_gives_the_same_null_though_a_worker_is_killed(permtest, decoded, environment):
    output = decoded.with_name("tested.parquet")
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as cluster,
        distributed.Client(cluster) as client,
    ):
        pids, scheduler = client.run(os.getpid), cluster.scheduler
        command = ["tmscli", "permtest", decoded, "-n", "600", "-o", output]
        with subprocess.Popen([*command, "--scheduler", scheduler.address], env=environment) as job:
            wait_for(lambda: any(len(w.processing) > 1 for w in scheduler.workers.values()))
            busy = max(scheduler.workers.values(), key=lambda worker: len(worker.processing))
            os.kill(pids[busy.address], signal.SIGKILL)
            assert job.wait(120) == 0
    assert read_table(output).results["permtest"] == permtest(decoded, "-n", 600, "--jobs", 1)


def test_dask_says_when_it_has_no_workers_and_when_the_scheduler_is_gone(decoded, environment):
    output = decoded.with_name("tested.parquet")
    with distributed.LocalCluster(n_workers=0, **LOCAL) as cluster:
        command = ["tmscli", "permtest", decoded, "--scheduler", cluster.scheduler_address]
        pipes = {"stderr": subprocess.PIPE, "text": True}
        job = subprocess.Popen([*command, "-o", output], env=environment, **pipes)
        warning = job.stderr.readline()
    try:
        error = job.communicate(timeout=120)[1]
    finally:
        job.kill()
    assert "has no workers" in warning
    assert error.startswith("tmscli permtest: lost the Dask scheduler")
    assert error.count("\n") == 1, error
    assert job.returncode == 1
    assert not output.exists()
