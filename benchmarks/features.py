"""Speed and memory of ``features`` and ``clean``, beside MNE and SciPy. Needs 2 GB of disk."""

import sys
import tempfile
from pathlib import Path

from harness import TMSCLI, best_seconds, measure_process, report

# isort: split
import numpy as np
from scipy import signal

from tmscli.eeg.bands import NAMED_BANDS
from tmscli.eeg.specs import make_extractor
from tmscli.presets import PRESETS
from tmscli.recordings.writers.base import Signal
from tmscli.recordings.writers.brainvision import write_brainvision
from tmscli.tables.formats import read_table

SFREQ = 5000
HUSSAIN_CAP = [*",".join(PRESETS["hussain"]["features"]["channels"]).split(","), "TP9", "TP10"]

# The recording is not preloaded, which is MNE's leanest way.
MNE_SCRIPT = f"""
import sys, mne, numpy as np
mne.set_log_level("ERROR")
raw = mne.io.read_raw_brainvision(sys.argv[1])
events, _ = mne.events_from_annotations(raw, regexp="Stimulus")
epochs = mne.Epochs(raw, events, tmin=-0.505, tmax=-0.005, baseline=None, detrend=1, preload=True)
epochs.set_eeg_reference("average").drop_channels(["TP9", "TP10"]).resample(500)
spectrum = epochs.compute_psd("welch", fmin=4, fmax=100, n_fft=2000, n_per_seg=55, n_overlap=27)
psd, hz = spectrum.get_data(return_freqs=True)
bands = {list(NAMED_BANDS.values())}
power = [psd[..., (hz >= lo) & (hz <= hi) & (abs(hz - 60) >= 2)].mean(-1) for lo, hi in bands]
np.save(sys.argv[2], power)
"""


def write_recording(path, names, n_pulses, interval_s, step_uv=None):
    """Noise with a pulse at the end of every interval; speed does not depend on the content."""
    n = round(interval_s * SFREQ)
    noise = np.random.default_rng(0).normal(0, 10, (len(names), 8 * n)).astype(np.float32)
    with write_brainvision(path, [Signal(name, step_uv) for name in names], SFREQ) as writer:
        for pulse in range(n_pulses):
            start = pulse * 997 % (7 * n)
            writer.write(noise[:, start : start + n])
            writer.mark(writer.n_samples - 10, "Stimulus/S  1")
    return path


def scipy_band_power(window):
    referenced = (window - window.mean(axis=0))[:28]
    slow = signal.resample_poly(signal.detrend(referenced), 1, 10, axis=1)
    hz, psd = signal.welch(slow, 500, np.hamming(55), noverlap=27, nfft=2000, detrend=False)
    bands = [(hz >= low) & (hz <= high) & (abs(hz - 60) >= 2) for low, high in NAMED_BANDS.values()]
    return np.transpose([psd[:, band].mean(axis=1) for band in bands]).ravel()


def one_window(spec):
    extractor = make_extractor(spec)
    window = np.random.default_rng(0).normal(0, 10, (30, extractor.n_samples))
    np.testing.assert_allclose(extractor(window), scipy_band_power(window), rtol=1e-9)
    ours = best_seconds(lambda: extractor(window), 500)
    peer = best_seconds(lambda: scipy_band_power(window), 100)
    measure = "band power of one live window, 30 channels × 0.5 s at 5 kHz"
    report(
        measure,
        f"{ours * 1e3:.2f} ms",
        f"SciPy {peer * 1e3:.1f} ms",
        f"{peer / ours:.0f}×",
        "≥ 10×",
    )


def band_power(folder):
    output = folder / "power.parquet"

    def features(path, *options):
        return measure_process(TMSCLI, "features", path, *options, "-o", output, repeats=3)

    path = write_recording(folder / "eeg.vhdr", HUSSAIN_CAP, 600, 1.25)
    short = features(path, "--preset", "hussain")
    write_recording(path, HUSSAIN_CAP, 600, 5)
    peer = measure_process(sys.executable, "-c", MNE_SCRIPT, path, folder / "mne.npy", repeats=2)
    for options in (), ("--preset", "hussain"):
        ours = features(path, *options)
        report(
            f"`{' '.join(('features', *options))}`, 600 pulses, 30 channels, 5 kHz, whole process",
            f"{ours.seconds:.2f} s, {ours.peak_mb:.0f} MB",
            f"MNE {peer.seconds:.1f} s, {peer.peak_mb:.0f} MB",
            f"{peer.seconds / ours.seconds:.1f}×",
            "≥ 6×, under 350 MB",
        )
    report(
        "its peak memory on a 50 min recording",
        f"{ours.peak_mb:.0f} MB",
        f"{short.peak_mb:.0f} MB on 12.5 min",
        f"{ours.peak_mb / short.peak_mb:.2f}×",
        "no growth",
    )
    one_window(read_table(output).results["features"]["spec"])


def high_density(folder):
    names = [f"E{number}" for number in range(126)]
    path = write_recording(folder / "eeg.vhdr", names, 1000, 1.6, step_uv=0.1)
    for command in "clean", "features":
        options = "--preset", "ermolova", "-q", "-o", folder / "dense.parquet"
        ours = measure_process(TMSCLI, command, path, *options)
        report(
            f"`{command} --preset ermolova`, 1,000 pulses, 126 channels, 5 kHz",
            f"{ours.seconds:.1f} s, {ours.peak_mb:.0f} MB",
        )


if __name__ == "__main__":
    for benchmark in band_power, high_density:
        with tempfile.TemporaryDirectory() as folder:
            benchmark(Path(folder))
