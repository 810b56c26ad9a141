"""One live step of the phase estimators beside plain SciPy, and phase-sim on a large recording."""

import subprocess
import tempfile
import time
from pathlib import Path

import harness

import numpy as np
from scipy import linalg, signal

from tmscli.phase.calibration import Level, Recipe, calibrate
from tmscli.phase.firing import FiringRule
from tmscli.phase.frontend import FrontEnd, Sensors
from tmscli.phase.reference import Reference
from tmscli.phase.tracker import Tracker
from tmscli.simulation.person import Person

BAND, SFREQ, N_STEPS = (8.0, 12.0), 5000, 200
HJORTH = {"C3": 1.0, "FC1": -0.25, "FC5": -0.25, "CP1": -0.25, "CP5": -0.25}
TAPS = signal.firwin(129, BAND, pass_zero=False, fs=1000)


def scipy_step(window):
    """Schaworonkow's estimate from 500 samples at 1 kHz."""
    kept = signal.filtfilt(TAPS, 1, window - window.mean())[64:-64]
    products = np.correlate(kept, kept, "full")[len(kept) - 1 :][:31]
    poles = np.r_[1, -linalg.solve_toeplitz(products[:-1], products[1:])]
    state = signal.lfiltic([1], poles, kept[::-1])
    forecast, _ = signal.lfilter([1], poles, np.zeros(128), zi=state)
    return signal.hilbert(forecast)[63]


def step_seconds(function, inputs, n_rounds=15):
    """CPU time of a call, from the quickest of several rounds."""
    rounds = []
    for _ in range(n_rounds):
        start = time.process_time()
        for item in inputs:
            function(item)
        rounds.append((time.process_time() - start) / len(inputs))
    return min(rounds)


def live_steps():
    samples = np.random.default_rng(0).normal(size=(len(HJORTH), 30 * SFREQ))
    recipe = Recipe(BAND, Reference(BAND), FiringRule(180), gates={"amplitude": Level(None, 50)})
    peer = step_seconds(scipy_step, samples[0, : 500 * N_STEPS].reshape(-1, 500))
    for method, factor, target in (("ar", 5, "≥ 10×"), ("learned", 20, "≥ 50×")):
        sensors = Sensors(HJORTH, SFREQ, factor)
        model = calibrate(method, FrontEnd(sensors).push(samples), sensors, recipe)
        n_window, tracker = model.estimator.n_samples, Tracker(model)
        tracker.push(samples)
        windows = samples[0, : n_window * N_STEPS].reshape(-1, 1, n_window)
        chunks = np.split(samples[:, : factor * N_STEPS], N_STEPS, axis=1)
        for what, seconds in (
            ("one estimate", step_seconds(model.estimator, windows)),
            ("with spatial filter, decimation and gate", step_seconds(tracker.push, chunks)),
        ):
            harness.report(
                f"`{method}` at {sensors.rate_hz:g} Hz: {what}",
                f"{seconds * 1e6:.1f} µs",
                f"SciPy filtfilt, Yule-Walker, hilbert: {peer * 1e6:.0f} µs",
                f"{peer / seconds:.0f}×",
                target,
            )


def rhythm_step():
    """Each method with its default gate, in turns, so that a busy machine slows both alike."""
    samples = Person(0, SFREQ, tuple(HJORTH)).read(30 * SFREQ).data_uv[: len(HJORTH)].astype(float)
    sensors, trackers = Sensors(HJORTH, SFREQ, 20), []
    gates = {"rhythm": {"confidence": Level(0.9)}, "learned": {"amplitude": Level(None, 50)}}
    for method, levels in gates.items():
        recipe = Recipe(BAND, Reference(BAND), FiringRule(180), gates=levels)
        trackers.append(
            Tracker(calibrate(method, FrontEnd(sensors).push(samples), sensors, recipe))
        )
    chunks = np.split(samples[:, : 20 * N_STEPS], N_STEPS, axis=1)
    rounds = [[step_seconds(tracker.push, chunks, 1) for tracker in trackers] for _ in range(80)]
    rhythm, learned = np.median(rounds, axis=0)
    harness.report(
        "`rhythm` at 250 Hz: with spatial filter, decimation and gate",
        f"{rhythm * 1e6:.1f} µs",
        f"`learned`: {learned * 1e6:.1f} µs",
        f"{rhythm / learned:.2f}× its time",
        "≤ 1.5×",
    )


def large_recording():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rest.vhdr"
        size = ["--pulses=0", "--duration=480", "--channels=126", f"--sfreq={SFREQ}"]
        subprocess.run([harness.TMSCLI, "simulate", "-q", *size, "-o", path], check=True)
        for options in (["--spatial", "C3"], ["--preset", "gordon"], ["--preset", "schaworonkow"]):
            usage = harness.measure_process(harness.TMSCLI, "phase-sim", "-q", path, *options)
            harness.report(
                f"`phase-sim {' '.join(options)}`: 8 minutes of 126 channels at 5 kHz",
                f"{usage.seconds:.1f} s, {usage.peak_mb:.0f} MB",
                target="under 500 MB",
            )


if __name__ == "__main__":
    live_steps()
    rhythm_step()
    large_recording()
