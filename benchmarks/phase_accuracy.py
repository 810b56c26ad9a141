"""The accuracy tables of docs/phase.md: every estimator on real EEG, beside outside peers.

Calibration is on the first half of each recording and scoring on the second, every 25 ms or so,
against a reference made by SciPy. Person S001 was used to tune the methods; the others were not.
"""

import subprocess
from collections import defaultdict

import harness

import numpy as np
from phase_peers import OUTSIDERS, true_analytic, windows_ending

from tmscli.phase.scoring import accuracy, reliability
from tmscli.recordings.opening import open_recording
from tmscli.recordings.options import ReadOptions
from tmscli.tables.formats import parse_table

METHODS = ("learned", "ar", "echt", "etp", "sspe")
RHYTHMS = {"mu": ("hjorth:C3", (8, 13)), "theta": ("hjorth:Fz", (5, 8))}
TUNING_PERSON = "S001"


def phase_sim(path, *options):
    command = [harness.TMSCLI, "phase-sim", path, *map(str, options)]
    return parse_table(subprocess.check_output(command), "phase-sim")


def measure(path, band, options, reading=None):
    """Each estimator's (errors, amplitudes), and what the command says of ``learned``."""
    table = phase_sim(path, "--band", *band, *options, *(f"--method={name}" for name in METHODS))
    result = table.results["phase-sim"]
    with open_recording(path, reading) as recording:
        picks = recording.pick(list(result["weights"]))
        sfreq, n_samples = recording.sfreq(picks), recording.channels[picks[0]].n_samples
        signal = np.array(list(result["weights"].values())) @ recording.read(picks, 0, n_samples)
    signal = np.trim_zeros(signal, "b")
    scored = np.isfinite(table["true_phase_deg"])
    rows = {
        name: np.flatnonzero(scored & (table["method"] == name))[:: round(result["rate_hz"] / 40)]
        for name in METHODS
    }
    ends = np.round(table["time_s"][rows["learned"]] * sfreq).astype(int)
    true_deg = np.angle(true_analytic(signal, sfreq, band)[ends], deg=True)
    found = {
        name: (table["phase_deg"][own] - true_deg, table["amplitude_uv"][own])
        for name, own in rows.items()
    }
    calibration = signal[: round(result["calibration"]["duration_s"] * sfreq)]
    for name, fit in OUTSIDERS.items():
        n, estimate = fit(calibration, sfreq, band)
        values = estimate(windows_ending(signal, ends, n))
        found[name] = np.angle(values, deg=True) - true_deg, np.abs(values)
    return found, table["confidence"][rows["learned"]], result["gated"]


def figures(errors_deg, amplitudes):
    whole, stronger = (
        accuracy(errors_deg),
        accuracy(errors_deg[amplitudes > np.nanmedian(amplitudes)]),
    )
    return whole["circular_sd_deg"], whole["within_45_pct"], stronger["within_45_pct"]


def print_table(header, rows):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |")


def print_accuracy(groups):
    def cell(runs, name):
        means = np.mean([figures(*found[name]) for found, _, _ in runs], axis=0)
        return "{:.1f}°, {:.1f} %, {:.1f} %".format(*means)

    rows = [
        [name, *(cell(runs, name) for runs in groups.values())] for name in (*METHODS, *OUTSIDERS)
    ]
    print_table(["SD, within ±45°, the stronger half within ±45°", *groups], rows)


def print_reliability(groups):
    rows = []
    for title, runs in groups.items():
        stated = np.concatenate([confidence for _, confidence, _ in runs])
        errors = np.concatenate([found["learned"][0] for found, _, _ in runs])
        fifths = reliability(stated, np.abs((errors + 180) % 360 - 180) <= 45)
        gated = np.mean([[own["within_45_pct"], own["passed_pct"]] for _, _, own in runs], axis=0)
        cells = ["{stated_pct:.1f}, {observed_pct:.1f}".format(**fifth) for fifth in fifths]
        rows.append([title, *cells, "{:.1f} % of the {:.0f} % that pass".format(*gated)])
    print_table(["learned: stated, observed (%)", *"12345", "default gate"], rows)


def main():
    split, whole = defaultdict(list), defaultdict(list)
    for rhythm, (spatial, band) in RHYTHMS.items():
        for path in sorted((harness.DATA / "eegmmidb").glob("*.edf")):
            run = measure(path, band, ["--spatial", spatial])
            part = "tuning" if path.name.startswith(TUNING_PERSON) else "held out"
            split[f"{rhythm}, {part}"].append(run)
            whole[f"{rhythm}, all"].append(run)
    path = harness.DATA / "mu-1khz" / "eg_muRhythmData.mat"
    options = ["--variable", "data", "--sfreq", 1000, "--unit", "uV"]
    reading = ReadOptions(variable=("data",), sfreq=1000, unit="µV")
    split["mu at 1 kHz, held out"].append(measure(path, RHYTHMS["mu"][1], options, reading))
    print_accuracy(split | whole)
    print_reliability(split | whole)


if __name__ == "__main__":
    main()
