"""For docs/accuracy/meps.md: ten default people, measured as real ones would be."""

import harness  # isort: skip

import subprocess
import tempfile

import numpy as np

from tmscli.tables.formats import read_table

ANALYSIS = """
{t} simulate --seed {seed} -o p.vhdr -q
{t} simulate --seed {seed} --pulses 0 -o rest.vhdr -q
{t} mep p.vhdr --emg FDI | {t} label | {t} features | {t} decode -o decode.npz
{t} mep p.vhdr --emg FDI --preset hussain | {t} label --preset hussain |
  {t} features --preset hussain | {t} decode --preset hussain -q -o hussain.npz
{t} spectrum rest.vhdr --preset schaworonkow -o spectrum.npz
{t} phase-sim rest.vhdr --preset schaworonkow -o phase-sim.npz
"""


def measure(seed, folder):
    script = ANALYSIS.format(t=harness.TMSCLI, seed=seed)
    subprocess.run(["bash", "-e", "-o", "pipefail", "-c", script], cwd=folder, check=True)
    trials, hussain, spectrum, phase = (
        read_table(f"{folder}/{name}.npz")
        for name in ("decode", "hussain", "spectrum", "phase-sim")
    )
    meps = trials["mep_uv"][trials.kept()]
    return {
        "Trials rejected (%)": 100 * np.mean(~trials.kept()),
        "Median MEP (µV)": np.median(meps),
        "Coefficient of variation of MEPs": meps.std() / meps.mean(),
        "AUC": trials.results["decode"]["auc"],
        "AUC, `--preset hussain`": hussain.results["decode"]["auc"],
        "MEP modulation (%), `--preset hussain`": hussain.results["decode"]["mep_modulation_pct"],
        "Mu peak over 1/f (dB)": spectrum.results["spectrum"]["peak_snr_db"],
        "Circular SD, all estimates (°)": phase.results["phase-sim"]["circular_sd_deg"],
        "Circular SD, gated (°)": phase.results["phase-sim"]["gated"]["circular_sd_deg"],
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        people = [measure(seed, scratch) for seed in range(10)]
    for name in people[0]:
        values = [person[name] for person in people]
        print(f"| {name} | {np.mean(values):.3g} ({min(values):.3g} to {max(values):.3g}) |")
