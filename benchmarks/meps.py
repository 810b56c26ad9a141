"""The resampling of contrast and iocurve beside plain loops, and mep beside MNE."""

import sys
import tempfile
from pathlib import Path

import harness

import numpy as np
from scipy import optimize, special, stats

from tmscli.emg.recruitment import fit_recruitment
from tmscli.stats.resampling import contrast_medians, detection_rates
from tmscli.tables.formats import write_table
from tmscli.tables.table import Table

N_DRAWS, SLICE = 100_000, 2000
MNE_MEPS = """
import sys, mne, numpy as np
raw = mne.io.read_raw_brainvision(sys.argv[1], verbose="error")
events = mne.events_from_annotations(raw, verbose="error")[0]
epochs = mne.Epochs(raw, events, tmin=-0.1, tmax=0.06, picks=["FDI"], verbose="error")
np.ptp(epochs.get_data(tmin=0.015, verbose="error"), axis=-1)
"""
rng = np.random.default_rng(0)


def curve(s, midpoint=60, slope=0.25, plateau=3000):
    return plateau * special.expit(slope * (s - midpoint))


def draw(values, size):
    return values[rng.integers(len(values), size=size)]


def null_loop(pairs):
    """The null alone; contrast also draws the intervals."""
    for meps, control in pairs:
        pooled = np.concatenate([meps, control])
        for _ in range(SLICE):
            np.median(draw(pooled, len(meps))) / np.median(draw(pooled, len(control)))


def compare(measure, ours, loop, scale, peer, target=""):
    fast, slow = harness.best_seconds(ours, 3), scale * harness.best_seconds(loop, 2)
    peer = f"{slow:.3g} s ({peer}; 1/{scale} of it timed)"
    harness.report(measure, f"{fast:.3g} s", peer, f"{slow / fast:.0f}×", target)
    return slow


def contrast(folder):
    shifted, intensity, _ = np.meshgrid([1, 0], [51, 57, 60, 63, 69], range(180))
    pairs = curve(intensity + 2 * shifted) * rng.lognormal(0, 0.5, intensity.shape)
    loop_s = compare(
        "bootstrap: 1,800 trials, 100,000 draws",
        lambda: [contrast_medians(*pair, N_DRAWS, rng) for pair in pairs],
        lambda: null_loop(pairs),
        N_DRAWS // SLICE,
        "NumPy loop",
        "≥ 10×",
    )
    columns = {"target": shifted, "intensity_pct": intensity, "mep_uv": pairs}
    write_table(Table({k: v.ravel() for k, v in columns.items()}), folder / "trials.parquet")
    used = harness.measure_process(harness.TMSCLI, "contrast", folder / "trials.parquet", repeats=3)
    ours = f"{used.seconds:.2f} s, {used.peak_mb:.0f} MB"
    ratio = f"{loop_s / used.seconds:.0f}×"
    harness.report(
        "`contrast` on those, whole process", ours, "that loop", ratio, "≥ 10×, under 500 MB"
    )
    sizes = (30, 90, 180)
    compare(
        "power analysis: 3 sizes, 10,000 draws",
        lambda: detection_rates(*pairs[0], sizes, 10_000, rng),
        lambda: [stats.mannwhitneyu(*(draw(x, n) for x in pairs[0])) for n in sizes * 100],
        100,
        "SciPy loop",
    )


def iocurve():
    levels = np.arange(45.0, 85, 5)
    samples = curve(levels)[:, None] * rng.lognormal(0, 0.4, (len(levels), 40))
    compare(
        "recruitment curve: 320 trials, 1,000 refits",
        lambda: fit_recruitment(levels.repeat(40), samples.ravel(), 1000, rng),
        lambda: [
            optimize.curve_fit(
                curve, levels, [np.median(draw(x, 40)) for x in samples], (60, 0.25, 3e3)
            )
            for _ in range(200)
        ],
        5,
        "curve_fit loop",
    )


def mep(folder):
    path = folder / "person.vhdr"
    design = ["--sfreq", 5000, "--interval", 0.5, "--channels", "C3"]
    harness.measure_process(harness.TMSCLI, "simulate", *design, "-q", "-o", path)
    ours = harness.measure_process(harness.TMSCLI, "mep", path, "--emg", "FDI", repeats=3)
    peer = harness.measure_process(sys.executable, "-c", MNE_MEPS, path, repeats=3)
    harness.report(
        "`mep`: 600 pulses at 5 kHz, whole process",
        f"{ours.seconds:.2f} s, {ours.peak_mb:.0f} MB",
        f"{peer.seconds:.2f} s, {peer.peak_mb:.0f} MB (MNE's Epochs, amplitudes only)",
        f"{peer.seconds / ours.seconds:.1f}×",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        contrast(Path(name))
        iocurve()
        mep(Path(name))
