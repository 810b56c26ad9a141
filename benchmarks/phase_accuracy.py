"""For docs/accuracy/phase.md: every estimator on real EEG, beside outside peers.

Calibration is on the first half of each recording and scoring on the second. The estimators are
compared every 25 ms, against a reference made by SciPy.
"""

import subprocess
from collections import defaultdict
from dataclasses import dataclass

import harness

import numpy as np
import phase_peers as peers
from phase_peers import EEGMMIDB, PEERS, RHYTHMS, print_table

from tmscli.phase.scoring import reliability
from tmscli.recordings.opening import open_recording
from tmscli.recordings.options import ReadOptions
from tmscli.tables.formats import parse_table

METHODS = ("learned", "ar", "echt", "etp", "sspe")
GATES = {
    "amplitude": "--min-amplitude 50%",
    "power": "--min-power 50%",
    "confidence": "--min-confidence 0.8",
    "instability": "--max-instability 50%",
    "range": "--max-range 95%",
    "blink": "--max-blink 250",
}
DELAYS_MS = (0, 10, 30)


@dataclass(frozen=True)
class Run:
    """One recording: each estimator's analytic values, at the same instants."""

    values: dict
    truth: np.ndarray
    confidence: np.ndarray  # learned's


def phase_sim(path, rhythm, methods, *options):
    spatial, band = RHYTHMS[rhythm]
    signal = ["--band", *band, *(["--spatial", spatial] if path in EEGMMIDB else [])]
    arguments = [path, "-q", *signal, *options, *(f"--method={name}" for name in methods)]
    output = subprocess.check_output([harness.TMSCLI, "phase-sim", *map(str, arguments)])
    return parse_table(output, "phase-sim")


def measure(path, rhythm, options=(), reading=None):
    table, band = phase_sim(path, rhythm, METHODS, *options), RHYTHMS[rhythm][1]
    result = table.results["phase-sim"]
    with open_recording(path, reading) as recording:
        picks = recording.pick(list(result["weights"]))
        sfreq, n_samples = recording.sfreq(picks), recording.channels[picks[0]].n_samples
        signal = np.array(list(result["weights"].values())) @ recording.read(picks, 0, n_samples)
    signal = np.trim_zeros(signal, "b")
    scored, step = np.isfinite(table["true_phase_deg"]), round(result["rate_hz"] / peers.SCORED_HZ)
    rows = {name: np.flatnonzero(scored & (table["method"] == name))[::step] for name in METHODS}
    estimates = table["amplitude_uv"] * np.exp(1j * np.radians(table["phase_deg"]))
    values = {name: estimates[chosen] for name, chosen in rows.items()}
    ends = np.round(table["time_s"][rows["learned"]] * sfreq).astype(int)
    for name, make in PEERS.items():
        n, estimate = make(sfreq, band)
        values[name] = estimate(peers.windows_ending(signal, ends, n))
    truth = peers.true_analytic(signal, sfreq, band)[ends]
    return Run(values, truth, table["confidence"][rows["learned"]])


def print_accuracy(groups):
    def cell(runs, name):
        means = np.mean([peers.figures(run.values[name], run.truth) for run in runs], axis=0)
        return "{:.1f}°, {:.1f} %, {:.1f} %".format(*means)

    rows = [[name, *(cell(runs, name) for runs in groups.values())] for name in (*METHODS, *PEERS)]
    print_table(["SD, within ±45°, the stronger half within ±45°", *groups], rows)


def print_reliability(groups):
    def gaps(runs):
        stated = np.concatenate([run.confidence for run in runs])
        errors = np.concatenate([np.angle(run.values["learned"] / run.truth) for run in runs])
        fifths = reliability(stated, np.abs(errors) <= np.pi / 4)
        return np.array([[fifth["stated_pct"], fifth["observed_pct"]] for fifth in fifths])

    def row(title, runs):
        alone = np.concatenate([np.diff(gaps([run])) for run in runs])
        cells = ["{:.1f}, {:.1f}".format(*fifth) for fifth in gaps(runs)]
        return [title, *cells, f"{np.sqrt(np.mean(alone**2)):.1f}"]

    header = ["learned: stated, observed (%)", *"12345", "RMS gap in one recording"]
    print_table(header, [row(*group) for group in groups.items()])


def results(rhythm, *options):
    """The scores of ``learned`` and ``ar`` on each recording, by column of the next two tables."""
    tables = [phase_sim(path, rhythm, METHODS[:2], *options) for path in EEGMMIDB]
    return {
        f"{rhythm}, {name}": [table.results["phase-sim"]["methods"][name] for table in tables]
        for name in METHODS[:2]
    }


def print_gates():
    def cell(scores, gate):
        keys = ("passed_pct", "pulses_lost_pct", "within_45_gain_pct")
        values = np.array([[each["gates"][gate][key] for key in keys] for each in scores], float)
        return "{:.0f} %, {:.0f} %, {:+.1f}".format(*np.nanmean(values, axis=0))

    options = [*" ".join(GATES.values()).split(), "--blink-lead=Fp1", "--blink-lead=Fp2"]
    columns = results("mu", *options) | results("theta", *options)
    rows = [[f"`{GATES[gate]}`", *(cell(col, gate) for col in columns.values())] for gate in GATES]
    print_table(["Passed, pulses lost, points gained", *columns], rows)


def print_pulses():
    def cell(scores):
        gated = np.mean([each["gated"]["within_45_pct"] for each in scores])
        n, within = np.array(
            [[each["fired"][k] for k in ("n", "within_45_pct")] for each in scores]
        ).T
        return f"{gated:.1f} %, {n @ within / n.sum():.0f} % of {n.sum():.0f}"

    rows = []
    for delay_ms in DELAYS_MS:
        columns = results("mu", f"--loop-delay={delay_ms}ms", "--min-interval=0.5")
        rows.append([f"{delay_ms} ms", *map(cell, columns.values())])
    print_table(["Loop delay: gated estimates, pulses within ±45°", *columns], rows)


def main():
    groups = defaultdict(list)
    for rhythm in RHYTHMS:
        for path in EEGMMIDB:
            groups[rhythm].append(run := measure(path, rhythm))
            if peers.part_of(path) == "held out":
                groups[f"{rhythm}, held out"].append(run)
    path = harness.DATA / "mu-1khz" / "eg_muRhythmData.mat"
    options = ["--variable", "data", "--sfreq", 1000, "--unit", "uV"]
    reading = ReadOptions(variable=("data",), sfreq=1000, unit="uV")
    groups["strong mu"].append(measure(path, "mu", options, reading))
    print_accuracy(groups)
    print_reliability(groups)
    print_gates()
    print_pulses()


if __name__ == "__main__":
    main()
