"""From a pulse's planned time to its byte: ``python benchmarks/live_timing.py [PULSES]``.

PULSES (default 500) are fired on an idle machine, as many with ``--emg``, and as many beside a
process that keeps a core busy. That takes about 6 minutes; name some of idle, emg and busy after
PULSES to run only those. No ``trigger`` may fire more than once a second, so five run side by side,
each with its own NeurOne stream and TTL box, and each aiming at another phase of one rhythm. A bare
loop has the sixth phase: it sleeps, spins through the last ms, and writes its byte. This process is
all the boxes, and notes when each byte arrives.
"""

import itertools
import multiprocessing
import os
import select
import socket
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

from harness import report

# isort: split
import numpy as np

import tmscli
from tmscli.cli import main as program
from tmscli.live.emulators.terminal import Terminal
from tmscli.live.interlock import Interlock, Limits
from tmscli.live.wire import neurone
from tmscli.simulation.caps import CAPS

N_TRIGGERS, NAMES = 5, CAPS["30"]
SFREQ, N_BLOCK, RHYTHM_HZ, REPEAT_S = 5000, 20, 10.3, 10
CASES = {"idle": "idle", "emg": "idle, with `--emg`", "busy": "one core busy"}
PROCESSES = multiprocessing.get_context("spawn")


def amplify(ports, started_at):
    """Send each port the same rhythm in noise, in packets that take turns."""
    counts = np.random.default_rng(0).integers(-200, 201, (len(NAMES), REPEAT_S * SFREQ))
    wave = 200 * np.cos(2 * np.pi * RHYTHM_HZ * np.arange(counts.shape[1]) / SFREQ)
    counts[NAMES.index("C3")] += wave.astype(int)
    blocks = np.split(counts, counts.shape[1] // N_BLOCK, axis=1)
    values = [neurone.samples_packet(0, 0, SFREQ, block)[28:] for block in blocks]
    inputs = tuple(range(1, len(NAMES) + 1))
    start = neurone.start_packet(neurone.Start(SFREQ, inputs, (neurone.TESLA_DC,) * len(NAMES)))
    with socket.socket(type=socket.SOCK_DGRAM) as amplifier:
        amplifier.bind(("127.0.0.1", 0))
        for number, (turn, port) in ((n, p) for n in itertools.count() for p in enumerate(ports)):
            due = started_at + (number + 1 + turn / len(ports)) * N_BLOCK / SFREQ
            time.sleep(max(0, due - time.perf_counter()))
            if number % 100 == 0:
                amplifier.sendto(start, ("127.0.0.1", port))
            header = neurone.SAMPLES_HEADER.pack(
                2, number, len(NAMES), N_BLOCK, number * N_BLOCK, 0
            )
            amplifier.sendto(header + values[number % len(values)], ("127.0.0.1", port))


def trigger(box, port, target_deg, n_pulses, has_emg):
    """The real command, with a note of each planned time and whether the pulse was dropped."""
    plans, pulse = [], Interlock.pulse

    def noted(interlock, due, *arguments):
        refusal = pulse(interlock, due, *arguments)
        plans.append((due, bool(refusal)))
        return refusal

    Interlock.pulse = noted
    sys.argv[1:] = (
        f"trigger --source neurone:127.0.0.1:{port} --stream-channels {','.join(NAMES)} "
        f"--model {box.with_name('mu.npz')} --target {target_deg} --stimulator ttl:{box} --arm "
        f"--max-pulses {n_pulses} --min-interval 1 --timeout 60 --log-file {box}.csv "
        f"-o {box}.parquet -q {f'--emg {NAMES[0]}' * has_emg}"
    ).split()
    try:
        program.main()
    finally:
        np.save(box, plans)


def bare_loop(box, started_at, n_pulses, firing):
    """It drops a pulse when the interlock would: if it is over ``--max-late`` behind."""
    port, plans, rng = os.open(box, os.O_WRONLY | os.O_NOCTTY), [], np.random.default_rng(0)
    firing.wait()
    while n_pulses:
        cycle = int((time.perf_counter() - started_at) * RHYTHM_HZ) + 2
        due = started_at + (cycle + N_TRIGGERS / (N_TRIGGERS + 1)) / RHYTHM_HZ
        due += rng.uniform(-0.002, 0.002)
        time.sleep(max(0, due - 0.001 - time.perf_counter()))
        while (late_s := time.perf_counter() - due) < 0:
            pass
        if late_s <= Limits.max_late_s:
            os.write(port, b"\1")
            n_pulses -= 1
        plans.append((due, late_s > Limits.max_late_s))
    np.save(box, plans)


def keep_busy():
    while True:
        pass


def free_ports():
    with ExitStack() as stack:
        for _ in range(N_TRIGGERS):
            probe = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            probe.bind(("127.0.0.1", 0))
            yield probe.getsockname()[1]


def measure(folder, n_each, case):
    """For trigger, and then the bare loop: each pulse's error in µs, and the % dropped."""
    ports, started_at, firing = list(free_ports()), time.perf_counter(), PROCESSES.Event()
    with ExitStack() as stack:

        def start(job, *arguments):
            process = PROCESSES.Process(target=job, args=arguments)
            process.start()
            stack.callback(process.terminate)
            return process

        paths = [folder / f"box-{case}-{number}" for number in range(N_TRIGGERS + 1)]
        arrivals = {stack.enter_context(closing(Terminal(path))): [] for path in paths}
        start(amplify, ports, started_at)
        loops = [
            start(trigger, paths[number], port, 360 * number // len(paths), n_each, case == "emg")
            for number, port in enumerate(ports)
        ]
        loops.append(start(bare_loop, paths[-1], started_at, N_TRIGGERS * n_each, firing))
        if case == "busy":
            start(keep_busy)
        while True:
            boxes, now = select.select(arrivals, [], [], 1)[0], time.perf_counter()
            for box in boxes:
                arrivals[box] += [now for byte in box.read() if byte]
            if not firing.is_set() and any(arrivals.values()):
                firing.set()
            if not boxes and any(loop.exitcode for loop in loops):
                sys.exit("a loop failed")
            if not boxes and not any(loop.is_alive() for loop in loops):
                break
    plans = [np.load(f"{path}.npy") for path in paths]
    errors_us = [
        1e6 * (np.array(times) - plan[plan[:, 1] == 0, 0])
        for times, plan in zip(arrivals.values(), plans, strict=True)
    ]
    return [
        (np.concatenate(errors_us[rows]), 100 * np.concatenate(plans[rows])[:, 1].mean())
        for rows in (slice(-1), slice(-1, None))
    ]


def main(folder, n_pulses, cases):
    rest = folder / "rest.vhdr"
    tmscli.simulate(output=rest, pulses=0, duration=120, channels="C3,FC1,FC5,CP1,CP5")
    tmscli.phase_sim(rest, spatial="C3:FC1,FC5,CP1,CP5", save_model=folder / "mu.npz")
    for case in cases:
        load = CASES[case]
        (ours, our_pct), (bare, bare_pct) = measure(folder, -(-n_pulses // N_TRIGGERS), case)
        for name, percentile in (("median", 50), ("p99", 99), ("maximum", 100)):
            our_us, bare_us = (np.percentile(errors, percentile) for errors in (ours, bare))
            report(
                f"Planned time to trigger byte, {load}: {name} of {len(ours)} pulses",
                f"{our_us:.0f} µs",
                f"bare loop: {bare_us:.0f} µs",
                f"{our_us / bare_us:.1f}×",
                "≤ 1.5×" * (percentile == 99),
            )
        report(
            f"Planned pulses dropped, {load}",
            f"{our_pct:.1f} %",
            f"bare loop: {bare_pct:.1f} %",
            f"{our_pct - bare_pct:+.1f} points",
            "≤ +1 point",
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 500, sys.argv[2:] or CASES)
