"""The published grid inside `permtest` beside a scikit-learn loop, and two cores beside one."""

import tempfile
import time
from pathlib import Path

from harness import TMSCLI, measure_process, report

import numpy as np
from power_tables import power_table
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score

from tmscli.tables.formats import write_table

N_TRIALS, N_PERMUTATIONS, N_SHRINKAGES, N_FOLDS = 555, 500, 100, 5
SLICE = (0.01, 0.3, 0.7)  # the shrinkages that the loop is timed on, for every k of one fold


def loop_seconds(table):
    """One grid in scikit-learn, scaled up from a slice of it. Ranking is left out."""
    features = np.column_stack([table[name] for name in table.matching("power_*")])
    test, labels = np.arange(N_TRIALS) % N_FOLDS == 0, table["label"]
    train, held_out = features[~test], features[test]
    start = time.perf_counter()
    for k in range(1, features.shape[1] + 1):
        for shrinkage in SLICE:
            lda = LinearDiscriminantAnalysis("lsqr", shrinkage).fit(train[:, :k], labels[~test])
            roc_auc_score(labels[test], lda.decision_function(held_out[:, :k]))
    return (time.perf_counter() - start) * N_SHRINKAGES / len(SLICE) * N_FOLDS


def permtest_seconds(folder, jobs, *preset):
    decoded = folder / "decoded.parquet"
    measure_process(TMSCLI, "decode", folder / "trials.parquet", *preset, "-o", decoded)
    test = [TMSCLI, "permtest", decoded, *preset, "--jobs", jobs, "-n"]
    measure_process(*test, 2)  # compile
    return measure_process(*test, N_PERMUTATIONS, repeats=2).seconds


def main():
    table = power_table(0, N_TRIALS, link_auc=0.64, n_linked=5)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_table(table, folder / "trials.parquet")
        one, two = (permtest_seconds(folder, jobs, "--preset", "hussain") for jobs in (1, 2))
        honest = permtest_seconds(folder, 2)
    grid, loop = one / N_PERMUTATIONS, min(loop_seconds(table) for _ in range(2))
    report(
        "One 555 × 168 × 100 × 5 grid inside `permtest`, one core",
        f"{1000 * grid:.0f} ms",
        f"scikit-learn loop, {loop:.0f} s (from 504 of its 84,000 fits)",
        f"{loop / grid:,.0f}×",
        "≥ 3,000×; aim 10,000×",
    )
    measure = "`permtest --preset hussain -n 500`, two cores"
    report(measure, f"{two:.1f} s", f"one core, {one:.1f} s", f"{one / two:.2f}×", "≥ 1.7×")
    report("`permtest -n 500` of the default decoder, two cores", f"{honest:.1f} s")


if __name__ == "__main__":
    main()
