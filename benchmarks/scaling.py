"""Time and memory at ten times the usual size, and windowed reads beside other readers."""

import sys
import tempfile
from pathlib import Path

from harness import TMSCLI, measure_process, report  # isort: skip

import numpy as np

SFREQ = 5000
INTERVAL = 3000  # samples between pulses
USUAL = (600, 26)  # pulses, channels
LARGER = {"6,000 pulses": (6000, 26), "260 channels": (600, 260)}
COMMANDS = {
    "mep": "mep {} --emg FDI",
    "features": "features {} --window -0.5 -0.01",
    "show --trigger-channel": "show {} --trigger-channel TTL",
    "show --find-artefacts": "show {} --find-artefacts",
}
OURS = """
import sys
from tmscli.recordings.pulses import open_pulses
pulses = open_pulses([sys.argv[1]])
names = pulses.recordings[0].names("eeg")
for row in range(len(pulses)):
    assert pulses.window(row, names, -2500, 2500)[0].shape == (30, 2500)
"""
MNE = """
import sys, mne
raw = mne.io.read_raw(sys.argv[1], verbose="error")
for sample in mne.events_from_annotations(raw, verbose="error")[0][:, 0]:
    assert raw.get_data(range(30), sample - 2500, sample).shape == (30, 2500)
"""
PYEDFLIB = """
import sys, numpy, pyedflib
reader = pyedflib.EdfReader(sys.argv[1])
for onset in reader.readAnnotations()[0]:
    numpy.array([reader.readSignal(n, round(onset * 5000) - 2500, 2500) for n in range(30)])
"""


def trial(n_channels):
    """One interval as (samples, channels), which ends in a pulse; FDI and TTL come last."""
    data = np.random.default_rng(0).normal(0, 10, (INTERVAL, n_channels))
    data[:, -1] = 0
    data[2600:2603] += 20_000
    data[2710:2760, -2] += 500 * np.sin(np.linspace(0, 2 * np.pi, 50))
    return data.round()


def names(n_channels):
    return [*(f"E{n + 1}" for n in range(n_channels - 2)), "FDI", "TTL"]


def write_brainvision(folder, n_pulses, n_channels):
    header = "[Common Infos]\nDataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\n"
    header += f"DataOrientation=MULTIPLEXED\nNumberOfChannels={n_channels}\nSamplingInterval=200\n"
    header += "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n"
    header += "".join(f"Ch{n + 1}={name},,1,uV\n" for n, name in enumerate(names(n_channels)))
    marks = "".join(f"Mk{n + 1}=Stimulus,S  1,{n * INTERVAL + 2601},1,0\n" for n in range(n_pulses))
    title = "Brain Vision Data Exchange {} Version 1.0\n"
    (folder / "a.vhdr").write_text(title.format("Header File") + header)
    (folder / "a.vmrk").write_text(title.format("Marker File,") + "[Marker Infos]\n" + marks)
    with (folder / "a.eeg").open("wb") as file:
        file.writelines([trial(n_channels).astype("<i2").tobytes()] * n_pulses)
    return folder / "a.vhdr"


def write_edf(folder, n_pulses, n_channels):
    import pyedflib
    from pyedflib.highlevel import make_signal_headers

    with pyedflib.EdfWriter(str(folder / "a.edf"), n_channels) as writer:
        writer.setSignalHeaders(make_signal_headers(names(n_channels), "uV", SFREQ, -32768, 32767))
        writer.set_number_of_annotation_signals(2)
        five_trials = list(np.ascontiguousarray(np.tile(trial(n_channels), (5, 1)).T))
        for _ in range(n_pulses // 5):
            writer.writeSamples(five_trials)
        for n in range(n_pulses):
            writer.writeAnnotation((n * INTERVAL + 2600) / SFREQ, -1, "TMS")
    return folder / "a.edf"


def described(usage):
    return f"{usage.cpu_seconds:.2f} s, {usage.peak_mb:.0f} MB"


def compare_readers(folder):
    for write, peers in (
        (write_brainvision, {"MNE": MNE}),
        (write_edf, {"MNE": MNE, "pyedflib": PYEDFLIB}),
    ):
        path = write(folder, 600, 32)
        ours = measure_process(sys.executable, "-c", OURS, path, repeats=3)
        for name, script in peers.items():
            theirs = measure_process(sys.executable, "-c", script, path)
            report(
                f"600 windows of 0.5 s × 30 channels at 5 kHz from {path.suffix} (process CPU)",
                described(ours),
                f"{name}: {described(theirs)}",
                f"{theirs.cpu_seconds / ours.cpu_seconds:.1f}×",
            )


def run_commands(folder, size):
    path = write_brainvision(folder, *size)
    return {
        name: measure_process(TMSCLI, *line.format(path).split(), "-q")
        for name, line in COMMANDS.items()
    }


def compare_sizes(folder):
    usual = run_commands(folder, USUAL)
    for what, size in LARGER.items():
        for name, usage in run_commands(folder, size).items():
            time, memory = (
                usage.cpu_seconds / usual[name].cpu_seconds,
                usage.peak_mb / usual[name].peak_mb,
            )
            report(
                f"`{name}` on {what} (process CPU)",
                described(usage),
                f"a tenth of that: {described(usual[name])}",
                f"{time:.1f}× the time, {memory:.1f}× the memory",
                "≤ 10×",
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        compare_readers(Path(scratch))
        compare_sizes(Path(scratch))
