"""The live loop under its heaviest stream: ``python benchmarks/live.py [SECONDS]`` (default 90).

This process is a NeurOne with 128 channels at 5 kHz, one sample a packet, and the TTL box too.
The signal repeats a burst of mu, and the target is the phase at which the model's gate opens, so
that each pulse is due the moment its last sample arrives: no planning ahead hides any latency.
"""

import os
import select
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from harness import TMSCLI, best_seconds, report

# isort: split
import numpy as np
from scipy import signal

from tmscli.decoding.state import StateModel
from tmscli.live.emulators.terminal import Terminal
from tmscli.live.states import StateTracker
from tmscli.live.wire import neurone
from tmscli.phase.model import PhaseModel
from tmscli.phase.tracker import Tracker
from tmscli.simulation.caps import CAPS
from tmscli.tables.formats import read_table
from tmscli.tables.models import read_model

SFREQ, PERIOD = 5000, 7500  # samples from one burst to the next
NAMES = CAPS["126"]
LEAD_IN_S = 8  # for the receiver to start


def tmscli(folder, line):
    command = " | ".join(f"{TMSCLI} {stage} -q" for stage in line.split(" | "))
    subprocess.run(command, shell=True, check=True, cwd=folder, stdout=subprocess.DEVNULL)


def burst(model):
    """One period in counts, the sample at which the gate opens, and the phase estimated there."""
    time_s = np.arange(PERIOD) / SFREQ
    counts = np.random.default_rng(0).integers(-20, 21, (len(NAMES), PERIOD))
    wave = 400 * np.sin(2 * np.pi * 10 * time_s) * ((time_s >= 1.2) & (time_s < 1.4))
    counts[NAMES.index("C3")] += wave.astype(int)
    rows = [NAMES.index(name) for name in model.channels]
    estimates = Tracker(model.at_rate(SFREQ)).push(0.1 * counts[rows])
    first = estimates[int(np.argmax(estimates.passed))]
    deciding = round(first.time_s * SFREQ)
    counts[:, deciding + 50] += 10_000  # an artefact, so that a dropped pulse is not made up for
    return counts, deciding, first.phase_deg - 360 * first.frequency_hz * first.lookahead_s


def usage(pid):
    """CPU seconds and resident MB so far."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    ticks, pages = int(fields[11]) + int(fields[12]), int(fields[21])
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGESIZE") / 2**20


def stream(command, folder, counts, deciding, seconds):
    """Each trigger byte's latency in µs, and the receiver's usage at the start of each period."""
    values = [neurone.samples_packet(0, 0, SFREQ, counts[:, [n]])[28:] for n in range(PERIOD)]
    inputs = tuple(range(1, len(counts) + 1))
    start = neurone.start_packet(neurone.Start(SFREQ, inputs, (9,) * len(counts)))
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        to = probe.getsockname()
    latencies, usages, sent_at = [], [], np.nan
    with (
        socket.socket(type=socket.SOCK_DGRAM) as amplifier,
        closing(Terminal(folder / "box")) as box,
        subprocess.Popen(command(to[1], box.path), cwd=folder) as receiver,
    ):
        amplifier.bind(("127.0.0.1", 0))
        for _ in range(10 * LEAD_IN_S):
            amplifier.sendto(start, to)
            time.sleep(0.1)
        box.read()
        started_at = time.perf_counter()
        for index in range(seconds * SFREQ):
            while select.select(
                [box], [], [], max(0, started_at + index / SFREQ - time.perf_counter())
            )[0]:
                arrived_at = time.perf_counter()
                if any(box.read()):
                    latencies.append(1e6 * (arrived_at - sent_at))
            if index % PERIOD == 0:
                usages.append((time.perf_counter(), *usage(receiver.pid)))
            packet = (
                neurone.SAMPLES_HEADER.pack(2, index, len(counts), 1, index, 0)
                + values[index % PERIOD]
            )
            if index % PERIOD == deciding:
                sent_at = time.perf_counter()
            amplifier.sendto(packet, to)
        amplifier.sendto(neurone.end_packet(seconds * SFREQ), to)
    return np.array(latencies), np.array(usages)


def soak(folder, seconds):
    tmscli(folder, "simulate --pulses 0 --duration 120 --channels 126 -o rest.vhdr")
    tmscli(folder, "phase-sim rest.vhdr --spatial C3 --min-amplitude 8 --save-model mu.npz")
    file = read_model(folder / "mu.npz")
    counts, deciding, phase_deg = burst(PhaseModel.from_stored(file.meta, file.arrays))

    def trigger(port, box):
        options = (
            f"--source neurone:127.0.0.1:{port} --stream-channels {','.join(NAMES)} --model mu.npz "
            f"--target {(phase_deg - 2) % 360} --stimulator ttl:{box} --arm --max-pulses 100000 "
            "--min-interval 1 --timeout 30 -q -o pulses.parquet"
        )
        return [TMSCLI, "trigger", *options.split()]

    ours, usages = stream(trigger, folder, counts, deciding, seconds)
    result = read_table(folder / "pulses.parquet").results["trigger"]
    what = f"Sample to trigger byte when nothing can be planned ahead, median of {len(ours)} pulses"
    report(what, f"{np.median(ours):.0f} µs")
    (start_s, start_cpu, start_mb), (end_s, end_cpu, end_mb) = (
        usages[min(4, len(usages) - 2)],
        usages[-1],
    )
    lost = seconds * SFREQ - round(result["duration_s"] * SFREQ) + result["n_lost_samples"]
    what = f"{len(NAMES)} channels at 5 kHz for {seconds} s"
    report(f"{what}: samples lost", f"{lost} of {seconds * SFREQ}", target="0")
    report(
        f"{what}: CPU",
        f"{100 * (end_cpu - start_cpu) / (end_s - start_s):.0f} % of a core",
        target="under 60 %",
    )
    report(f"{what}: memory", f"{start_mb:.0f} MB, then {end_mb:.0f} MB", target="flat")


def state_decision(folder):
    tmscli(folder, "simulate --pulses 100 --interval 2 --sfreq 5000 -o run.vhdr")
    tmscli(
        folder,
        "mep run.vhdr --emg FDI | label | features --preset hussain | decode --save-model m.npz",
    )
    file = read_model(folder / "m.npz")
    model = StateModel.from_stored(file.meta, file.arrays)
    spec, tracker, rng = model.spec, StateTracker(model), np.random.default_rng(0)
    window = rng.normal(0, 20, (len(spec["channels"]), spec["n_samples"]))
    weights, stop = rng.normal(size=len(model.columns)), 0
    tracker.push(window)

    def ours():
        nonlocal stop
        stop += tracker.n_step
        tracker.push(window[:, : tracker.n_step])
        assert tracker.update(stop)

    def plain():
        slow = signal.detrend(signal.resample_poly(window - window.mean(axis=0), 1, 10, axis=1))
        hz, density = signal.welch(slow, 500, "hamming", nperseg=55, noverlap=27, nfft=2000)
        power = [
            density[:, (hz >= low) & (hz <= high)].mean(axis=1)
            for low, high in spec["bands"].values()
        ]
        return np.log(power).ravel()[: len(weights)] @ weights

    our_s, peer_s = best_seconds(ours, 300), best_seconds(plain, 100)
    what = f"State decision, {len(window)} channels at 5 kHz"
    peer = f"SciPy resample_poly, detrend, welch: {1e6 * peer_s:.0f} µs"
    report(what, f"{1e6 * our_s:.0f} µs", peer, f"{peer_s / our_s:.0f}×", "≥ 10×")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        state_decision(Path(scratch))
        soak(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 90)
