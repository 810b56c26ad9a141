"""`bayes` beside `lda`, in CPU time on one core: a shuffle, the whole pipe, a live decision."""

import tempfile
import time
from contextlib import chdir

from harness import TMSCLI, measure_process, report

import numpy as np
from power_tables import power_table

import tmscli
from tmscli.commands.permtest.work import plan_test

PIPE = "mep p.vhdr --emg FDI | label | features {} | decode --save-model {}.npz | permtest {}"


def cpu_seconds(function, repeats):
    start = time.process_time()
    for _ in range(repeats):
        function()
    return (time.process_time() - start) / repeats


def shuffle_ms(method, n):
    table = tmscli.decode(power_table(0, 555, link_auc=0.64, n_linked=5), method=method)
    permutations = plan_test(table, n, 20, 0).permutations
    permutations.scores([0])
    return 1000 * cpu_seconds(lambda: permutations.scores(range(n)), 1) / n


def run(pipe):
    line = " | ".join(f"{TMSCLI} {stage} -q" for stage in pipe.split(" | "))
    return measure_process("bash", "-o", "pipefail", "-c", line)


def decision_ms(name):
    model = tmscli.load_model(f"{name}.npz")
    shape = len(model.extractor.channels), model.extractor.n_samples
    window = np.random.default_rng(0).normal(0, 10, shape)
    model.score(window)
    return 1000 * cpu_seconds(lambda: model.score(window), 300)


def large(n_trials, n_channels):
    """The largest stage's memory, on 600 trials' features that are repeated to make more."""
    tmscli.simulate(output="big.vhdr", channels=str(n_channels), sfreq=500, interval=1.2)
    table = tmscli.features(tmscli.label(tmscli.mep("big.vhdr", emg="FDI")), kind="spectral")
    table = table.take(np.resize(np.flatnonzero(table.kept()), n_trials))
    table["trial"], table["onset_s"] = np.arange(1, n_trials + 1), 2.0 * np.arange(n_trials)
    tmscli.write_table(table, "big.parquet")
    used = run("decode big.parquet --save-model big.npz | permtest -n 100 --jobs 1")
    measure = f"`decode` and 100 shuffles, {n_trials} trials × {n_channels} channels"
    report(measure, f"{used.cpu_seconds:.0f} s, {used.peak_mb:.0f} MB", target="< 4 GB")


def main():
    ours, peer = shuffle_ms("bayes", 1600), shuffle_ms("lda", 50)
    cells = f"{ours:.2f} ms", f"`lda`, {peer:.0f} ms", f"{peer / ours:.0f}×", "≥ 20×; aim 100×"
    report("A shuffle of `bayes`, 555 trials × 168 columns", *cells)
    tmscli.simulate(output="p.vhdr", sfreq=5000, interval=2)
    ours = run(PIPE.format("--kind spectral", "bayes", "-n 1000 --jobs 1"))
    peer = run(PIPE.format("--kind power", "lda", "-n 500 --jobs 1"))
    report(
        "Recording to p-value with `bayes`: 600 pulses at 5 kHz, 1,000 shuffles",
        f"{ours.cpu_seconds:.1f} s, {ours.peak_mb:.0f} MB in the largest stage",
        f"`lda` with 500, {peer.cpu_seconds:.1f} s",
        f"{peer.cpu_seconds / ours.cpu_seconds:.1f}×",
        "> 1×, < 1 GB",
    )
    cells = f"{decision_ms('bayes'):.2f} ms", f"`lda`, {decision_ms('lda'):.2f} ms", "", "< 2 ms"
    report("A live score of `bayes`, 30 channels at 5 kHz", *cells)
    large(6000, 30)
    large(600, 126)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        main()
