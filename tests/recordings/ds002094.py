"""Made-up signals under the real text files of OpenNeuro ds002094."""

import csv
import json

import numpy as np
from recordings.writers import brainvision, noise
from scipy.io import savemat


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def lay_out_eeg(events, n_noisy=0):
    """A sparse data file of the real length, with noise and then its number before each pulse."""
    stem = events.name.removesuffix("events.tsv")
    names = [row["name"] for row in rows_of(events.with_name(f"{stem}channels.tsv"))]
    header = events.with_name(f"{stem}eeg.vhdr")
    brainvision(header, np.zeros((30, 1)), names, 5000, dtype="<f4")
    duration_s = json.loads(header.with_suffix(".json").read_text())["RecordingDuration"]
    pulses = [int(row["sample"]) - 1 for row in rows_of(events) if row["value"] == "R128"]
    with header.with_suffix(".eeg").open("wb") as file:
        file.truncate(round(duration_s * 5000) * 120)
        for number, sample in enumerate(pulses, start=1):
            file.seek((sample - 1 - n_noisy) * 120)
            file.write(noise(n_noisy, 30, seed=sample).astype("<f4").tobytes())
            file.write(np.float32(number).tobytes())
    return header, len(pulses)


def lay_out_emg(folder, person):
    times = np.arange(-125, 500) / 5
    for block in range(6):
        data = noise(100, len(times), 2, seed=block) / 1e4
        data[:, 235:285, 0] += 0.5 * np.sin(np.linspace(0, 2 * np.pi, 50))
        labels = np.array(["FDI", "ADM"], object)
        trials = {"Data": data, "t": times, "SamplingRate": 5000, "Label": labels}
        savemat(folder / f"{person}_00{block}.mat", {"any_name": trials})
    return sorted(folder.glob("*.mat"))
