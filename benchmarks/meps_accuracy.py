"""For docs/accuracy/meps.md: mep against other toolboxes, planted MEPs and simulated truth."""

import subprocess
import tempfile
import warnings
from collections import Counter
from pathlib import Path

from harness import DATA, TMSCLI

import numpy as np
from scipy.io import loadmat

import tmscli
from tmscli.emg.sweeps import Sweeps
from tmscli.tables.formats import parse_table, read_table, write_table
from tmscli.tables.table import Table

QUIET_UV = 5  # baseline RMS
NO_CLEANING = {"rebound": False, "bridge": False}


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


def real_artefacts(name):
    """How many quiet sweeps of a Brainsight export, nearly all without an MEP, reach 50 µV."""
    path, counts = DATA / "brainsight" / name, []
    for options in ({}, NO_CLEANING):
        table = tmscli.mep(path, **options)
        quiet = table["pre_rms_uv"] < QUIET_UV
        counts.append((table["mep_uv"][quiet] >= 50).sum())
    print(f"{name}: {counts[0]} of {quiet.sum()} quiet sweeps reach 50 µV; uncleaned, {counts[1]}")


def planted(folder):
    """Other people's MEPs on every quiet sweep of artefact.txt, in proportion to its artefact.

    The rebound's constants were chosen on meps.txt, with other waveforms or at other latencies.
    """
    with tmscli.open_recording(DATA / "brainsight" / "artefact.txt") as recording:
        uv = recording.read([0], 0, recording.channels[0].n_samples).reshape(-1, 901)
    sweeps = Sweeps(uv[uv[:, :135].std(axis=1) < QUIET_UV], 3000.0, -150)
    artefact = np.ptp(sweeps.within((0, 0.013)), axis=1)
    for person in ("ID01", "ID04"):
        meps = loadmat(DATA / "mepfeatx" / f"{person}.mat")["meps"].T
        meps = meps[np.abs(meps[:, 150:195]).max(axis=1) < 20]
        meps = np.pad(meps, [(0, 0), (0, 901 - meps.shape[1])], "linear_ramp")
        waves = meps[np.arange(len(artefact)) % len(meps)] * (sweeps.times_s > 0.018)
        waves /= np.ptp(waves[:, sweeps.columns((0.015, 0.06))], axis=1, keepdims=True)
        for median_uv in (100, 300, 1000):
            sizes = median_uv * artefact / np.median(artefact)
            uv = sweeps.uv + sizes[:, None] * waves
            np.savez(folder / "planted.npz", FDI=uv, sfreq=3000, tmin=-0.05, unit="uV")
            ours, plain = (
                100 * typical(tmscli.mep(folder / "planted.npz", **options)["mep_uv"] / sizes - 1)
                for options in ({}, NO_CLEANING)
            )
            print(
                f"{person}'s MEPs at {median_uv} µV: off by {ours:.1f} %; uncleaned, {plain:.1f} %"
            )


def simulated(folder, messy):
    """Eight people at 80, 100 and 120 % of threshold, against the MEPs that they were given."""
    design = {"pulses": 60, "intensity": "40,50,60", "interval": 1, "channels": "C3"}
    rows = {"default": [], "uncleaned": []}
    for seed in range(1, 9):
        path, sfreq = folder / f"{messy}-{seed}.vhdr", (2000, 5000)[seed % 2]
        truth = tmscli.simulate(output=path, seed=seed, sfreq=sfreq, messy=messy, **design)
        person = truth.results["simulate"]
        latency_ms = person["latency_ms"]["FDI"] + person.get("mess", {}).get("emg_delay_ms", 0)
        for name, options in zip(rows, ({}, NO_CLEANING), strict=True):
            ours = tmscli.mep(path, emg="FDI", **options)
            columns = [truth["true_FDI_uv"], ours["mep_uv"], ours["latency_ms"] - latency_ms]
            rows[name].append(np.column_stack(columns)[ours.kept()])
    for name, found in rows.items():
        true_uv, uv, late_ms = np.vstack(found).T
        clear, absent = true_uv > 200, true_uv < 10
        median, worst = 100 * np.quantile(np.abs(uv / true_uv - 1)[clear], [0.5, 0.95])
        print(
            f"{'Messy' if messy else 'Plain'} people, {name}: {clear.sum()} MEPs over 200 µV "
            f"off by {median:.1f} % (95th percentile {worst:.1f} %), latency by "
            f"{np.nanmedian(np.abs(late_ms[clear])):.1f} ms; {(uv[absent] >= 50).sum()} of "
            f"{absent.sum()} trials without an MEP reach 50 µV"
        )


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
        warnings.simplefilter("ignore", tmscli.TmscliWarning)
        real_artefacts("artefact.txt")
        real_artefacts("meps.txt")
        planted(Path(scratch))
        simulated(Path(scratch), messy=False)
        simulated(Path(scratch), messy=True)
    recruitment()
