"""`label | decode | permtest` on real pre-pulse EEG with real MEPs, for docs/accuracy/decoding.md.

The data are the ten visits of 150 trials in eeg-and-meps/trials.csv: 70 band powers in dB, and MEPs
in mV, in three runs that the column `block` names.
"""

import subprocess
import tempfile
from functools import cache
from itertools import permutations
from pathlib import Path

from harness import DATA, TMSCLI

import numpy as np

import tmscli
from tmscli.commands.shared.conditions import groups

N_TRIALS, N_PERMUTATIONS = 150, 99


@cache
def visits():
    """Each visit's table, by person and visit."""
    table = tmscli.read_table(DATA / "eeg-and-meps" / "trials.csv")
    found = groups(table, ["person", "visit"], table.kept())
    return {key: table.take(rows) for key, rows in found.items() if len(rows) == N_TRIALS}


def crossed_visits(number, n_trials=N_TRIALS):
    """One visit's EEG with another's MEPs, labelled: a true null with real drift. There are 90."""
    eeg, emg = list(permutations(visits().values(), 2))[number]
    power = {f"power_{name}": 10 ** (eeg[name] / 10) for name in eeg.matching("*_power")}
    table = tmscli.Table({"block": eeg["block"], "mep_mv": emg["mep_mv"], **power})
    return tmscli.label(table.take(np.arange(n_trials)))


def through_the_pipe(visit):
    """The results of the commands on one visit's rows, given as a CSV file."""
    with tempfile.TemporaryDirectory() as folder:
        tmscli.write_table(visit, Path(folder, "visit.csv"))
        pipe = (
            '"$0" label visit.csv | "$0" decode --features \'*_power\' | '
            f'"$0" permtest -n {N_PERMUTATIONS} --jobs 1 -o tested.parquet'
        )
        subprocess.run(["bash", "-o", "pipefail", "-c", pipe, TMSCLI], cwd=folder, check=True)
        return tmscli.read_table(Path(folder, "tested.parquet")).results


def main():
    print("| Visit | AUC | Mean of its null | p | U test's p |\n|---|---|---|---|---|")
    for key, visit in visits().items():
        results = through_the_pipe(visit)
        test = results["permtest"]
        figures = (
            test["observed"],
            test["null_mean"],
            test["p_value"],
            results["decode"]["mep_p_value"],
        )
        print(f"| {' '.join(key)} |" + "".join(f" {value:.3f} |" for value in figures), flush=True)


if __name__ == "__main__":
    main()
