"""mep against what other toolboxes measured in real recordings: the table of docs/meps.md."""

import subprocess
import tempfile
from collections import Counter
from pathlib import Path

from harness import DATA, TMSCLI

import numpy as np

from tmscli.tables.formats import parse_table, read_table, write_table
from tmscli.tables.table import Table


def run(*arguments):
    return parse_table(subprocess.check_output([TMSCLI, *map(str, arguments), "-q"]), "stdout")


def typical(errors):
    return np.median(np.abs(errors))


def brainvision():
    reading = [DATA / "brainvision-emg" / "Example Data 1.vhdr", "--emg", "RFDI", "--event", "S255"]
    for options in ([], ["--mains", 0]):
        result = run("mep", *reading, *options).results["mep"]
        print(
            f"BrainVision {options}: median {result['median_uv']:.0f} µV, {result['n_kept']} kept"
        )


def mepfeatx(person):
    reading = ["--variable", "meps", "--sfreq", 3000, "--tmin", "-50ms", "--unit", "uV"]
    ours = run("mep", DATA / "mepfeatx" / f"{person}.mat", *reading)
    theirs = read_table(DATA / "mepfeatx" / f"{person}_features.csv")
    found = theirs["Amplitude"] > 0
    amplitude = 100 * typical(ours["mep_uv"][found] / theirs["Amplitude"][found] - 1)
    latency = typical((ours["latency_ms"] - theirs["Latency"])[found])
    agreed = f"response agreed in {(ours['responded'] == found).sum()} of {len(ours)}"
    print(f"MEPFeatX {person}: amplitude {amplitude:.2f} %, latency {latency:.2f} ms, {agreed}")


def veta(folder):
    theirs = read_table(DATA / "veta" / "CSP_published.csv")
    sweep = np.flatnonzero(theirs["artloc"] > 0)
    theirs = theirs.take(sweep)
    write_table(Table({"sweep": sweep + 1, "onset_s": theirs["artloc"]}), folder / "pulses.csv")
    reading = ["--variable", "ch1", "--unit", "mV", "--tmin", 0]
    reading += ["--events-table", folder / "pulses.csv"]
    ours = run("mep", DATA / "veta" / "CSP_sweeps.npz", *reading, "--silent-period")
    start, end = (1000 * (theirs[f"ch1_CSP_{at}"] - theirs["artloc"]) for at in ("onset", "offset"))
    period, back = (
        typical(ours["silent_period_ms"] - end + start),
        typical(ours["silent_end_ms"] - end),
    )
    print(f"VETA, {len(ours)} trials: silent period {period:.1f} ms, its end {back:.1f} ms")


def recruitment():
    by = [
        word for name in ("Subject", "Intervention", "Time", "Channel") for word in ("--by", name)
    ]
    columns = ["--intensity", "Intensity", "--amplitude", "Response"]
    curves = run("iocurve", DATA / "recruitment" / "meps.csv", *columns, *by, "-n", 0)
    for muscle in np.unique(curves["Channel"]):
        print(f"{muscle}: {dict(Counter(curves['status'][curves['Channel'] == muscle].tolist()))}")


if __name__ == "__main__":
    brainvision()
    for name in ("ID01", "ID02", "ID04"):
        mepfeatx(name)
    with tempfile.TemporaryDirectory() as scratch:
        veta(Path(scratch))
    recruitment()
