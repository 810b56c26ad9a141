"""What the benchmarks share: timing, peak memory, and rows of results."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

# One core, unless a benchmark asks for more. Import this module before NumPy.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{library}_NUM_THREADS"] = "1"

TMSCLI = str(Path(sys.executable).with_name("tmscli"))
DATA = Path(os.environ.get("TMSCLI_DATA", Path(__file__).parents[2] / "shared" / "data"))

# A child's peak memory starts from its parent's, so a small process stands in between.
LAUNCHER = """
import os, sys, time
start = time.perf_counter()
quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet), 0)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
sys.exit(os.waitstatus_to_exitcode(status))
"""  # noqa: E501


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    peak_mb: float


def measure_process(*command, repeats=1):
    """Run a whole process, and return the usage of its fastest run."""
    launch = [sys.executable, "-S", "-c", LAUNCHER, *map(str, command)]
    runs = [Usage(*map(float, subprocess.check_output(launch).split())) for _ in range(repeats)]
    return min(runs, key=lambda usage: usage.seconds)


def best_seconds(function, repeats=5):
    """The shortest time that a call took."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def report(measure, ours, peer="", ratio="", target=""):
    """Print one row of the table in docs/benchmarks.md."""
    print(f"| {measure} | {ours} | {peer} | {ratio} | {target} |", flush=True)
