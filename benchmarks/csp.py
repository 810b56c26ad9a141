"""Ermolova's nested procedure beside a loop over MNE's CSP, and `riemann` beside pyRiemann."""

import sys
import tempfile
import time
from pathlib import Path

from harness import TMSCLI, best_seconds, measure_process, report

import mne
import numpy as np
from pyriemann.tangentspace import TangentSpace, tangent_space
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from tmscli.decoding.methods import make_procedure
from tmscli.decoding.procedure import Outcomes
from tmscli.tables.formats import read_table, write_table
from tmscli.tables.table import Table

N_TRIALS, N_CHANNELS, N_SAMPLES = 400, 126, 125
N_FITS = 25 * (5 * 5 + 1)  # one inner fit serves all three filter counts
N_INNER = 256  # trials in an inner training set


def make_trials():
    rng = np.random.default_rng(0)
    sources = rng.normal(size=(N_TRIALS, N_CHANNELS, N_SAMPLES, 2)) @ [1, 1j]
    labels = np.arange(N_TRIALS) % 2 == 0
    sources[labels, 0] *= 1.1
    signals = rng.normal(size=(N_CHANNELS, N_CHANNELS)) @ sources
    return (signals - signals.mean(axis=1, keepdims=True)).astype(np.complex64), labels


def mne_seconds(signals, labels):
    """One inner fit and its scores, on the real part: MNE has no analytic CSP."""
    train, test = np.split(signals.real.astype(float), [N_INNER, N_INNER * 5 // 4])[:2]

    def fit():
        csp = mne.decoding.CSP(6, reg=1e-4, component_order="alternate")
        seen, unseen = csp.fit_transform(train, labels[:N_INNER]), csp.transform(test)
        for k in (2, 4, 6):
            LinearDiscriminantAnalysis().fit(seen[:, :k], labels[:N_INNER]).predict(unseen[:, :k])

    with mne.use_log_level("error"):
        return best_seconds(fit, 5)


def permutation_seconds(description, signals, labels):
    """The first analysis, and each later one."""
    start, rng = time.perf_counter(), np.random.default_rng(0)
    procedure = make_procedure(description, signals)
    procedure.statistic(Outcomes(labels), rng)
    first = time.perf_counter() - start
    return first, best_seconds(
        lambda: procedure.statistic(Outcomes(rng.permutation(labels)), rng), 2
    )


def pyriemann_seconds(signals):
    """The tangent vectors of one fold, at the arithmetic mean as ours are."""
    start = time.perf_counter()
    covariances = np.array([x @ x.conj().T for x in signals.astype(complex)])
    covariances += np.diag(np.diag(covariances.mean(axis=0)))
    TangentSpace({"mean": "euclid", "map": "riemann"}).fit(covariances[:320]).transform(covariances)
    return time.perf_counter() - start


def window_seconds(signals, labels):
    """Scoring one window, as `trigger` does many times a second: ours, and pyRiemann's vector."""
    procedure = make_procedure({"method": "riemann", "settings": {}}, signals[:20])
    decoder = procedure.fit(np.ones(20, bool), Outcomes(labels[:20]), procedure.cells[0])
    mean = np.mean([x @ x.conj().T for x in signals[:20].astype(complex)], axis=0)
    ridge, window = np.diag(np.diag(mean)), signals[-1].astype(complex)
    return (
        best_seconds(lambda: decoder.scores(signals[-1:]), 20),
        best_seconds(lambda: tangent_space(window @ window.conj().T + ridge, mean + ridge), 20),
    )


def main():
    signals, labels = make_trials()
    with tempfile.TemporaryDirectory() as name:
        trials, decoded = Path(name) / "trials.parquet", Path(name) / "decoded.parquet"
        write_table(Table({"analytic": signals, "label": labels.astype(int)}), trials)
        whole = measure_process(
            TMSCLI, "decode", trials, "--preset", "ermolova", "-q", "-o", decoded, repeats=2
        )
        published = read_table(decoded).results["decode"]["procedure"]
    loop = N_FITS * mne_seconds(signals, labels)
    nested = best_seconds(
        lambda: make_procedure(published, signals).validate(
            Outcomes(labels), np.random.default_rng(0)
        ),
        2,
    )
    report(
        "Ermolova's full nested run, 400 trials × 126 channels, from signals in memory",
        f"{nested:.1f} s",
        f"MNE's CSP, {loop:.0f} s (from 1 of its {N_FITS} fits)",
        f"{loop / nested:.0f}×",
        "≥ 80×",
    )
    report(
        "The whole `decode --preset ermolova` process, with start-up, files and patterns",
        f"{whole.seconds:.1f} s, {whole.peak_mb:.0f} MB",
        "the same loop alone",
        f"{loop / whole.seconds:.0f}×",
        "under 1.5 GB",
    )
    each = permutation_seconds(published, signals, labels)[1]
    report("One permutation of it", f"{each:.1f} s", "the same loop", f"{loop / each:.0f}×")
    each = permutation_seconds({"method": "acsp", "settings": {}}, signals, labels)[1]
    report("One permutation of the default `acsp` on those trials", f"{each:.2f} s")
    first, each = permutation_seconds({"method": "riemann", "settings": {}}, signals, labels)
    peer = 5 * pyriemann_seconds(signals)
    report(
        "Five folds of `riemann` on those trials; each permutation after that",
        f"{first:.1f} s; {1000 * each:.0f} ms",
        f"pyRiemann's tangent vectors alone, {peer:.1f} s (from one fold)",
        f"{peer / first:.1f}×",
    )
    ours, peer = window_seconds(signals, labels)
    times = f"{1000 * ours:.1f} ms", f"pyRiemann, {1000 * peer:.1f} ms", f"{peer / ours:.1f}×"
    report("One live window of `riemann`, 126 channels", *times)
    modules = ("tmscli.decoding.tangent", "pyriemann.tangentspace")
    ours, peer = (measure_process(sys.executable, "-c", f"import {m}", repeats=2) for m in modules)
    ratio = f"{peer.seconds / ours.seconds:.0f}×"
    report("Importing it", f"{ours.seconds:.2f} s", f"pyRiemann, {peer.seconds:.2f} s", ratio)


if __name__ == "__main__":
    main()
