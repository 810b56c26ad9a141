"""Every decoder on the same held-out folds, over simulated links and real movements.

Prints the tables of docs/spatial-decoders.md. It takes about 10 minutes.
"""

import subprocess

from harness import DATA, TMSCLI

import mne
import numpy as np
from linked_trials import BANK, LINKS, features, plant, record
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import PredefinedSplit, cross_validate
from sklearn.pipeline import make_pipeline

from tmscli.commands.shared.decoder_inputs import choose_columns, read_features
from tmscli.decoding.folds import assign_folds
from tmscli.decoding.methods import make_procedure
from tmscli.decoding.procedure import Outcomes
from tmscli.decoding.scoring import score_folds
from tmscli.tables.formats import parse_table

N_PEOPLE, N_TRIALS, N_SHUFFLES = 10, 400, 5
FEATURES = {"power": ("power", None), "wide": ("analytic", [(8, 30)]), "bank": ("analytic", BANK)}
ON_LABELS = {
    "lda": ("lda", "power", {}),
    "csp": ("csp", "wide", {}),
    "acsp": ("acsp", "wide", {}),
    "acsp, bank": ("acsp", "bank", {}),
    "riemann": ("riemann", "wide", {}),
}
OURS = ON_LABELS | {
    f"{name}, MEP": (method, kind, {"train_on": "mep"})
    for name, (method, kind, _) in ON_LABELS.items()
    if method in ("acsp", "riemann")
}
# Each library's usual pipeline, on the real part of a signal.
PEERS = {
    "MNE": (
        make_pipeline(mne.decoding.CSP(rank={"eeg": 63}), LinearDiscriminantAnalysis()),
        "wide",
    ),
    "MNE, own epochs": (make_pipeline(mne.decoding.CSP(), LinearDiscriminantAnalysis()), "epochs"),
    "pyRiemann": (make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression()), "wide"),
}


def procedure(name, made, cv):
    method, kind, settings = OURS[name]
    logged = {"logged": [True] * made[kind].shape[1]} if method == "lda" else {}
    description = {"method": method, "settings": settings | logged | {"cv": cv}}
    return make_procedure(description, made[kind])


def score(name, made, outcomes, cv="blocked", seed=0):
    """The mean AUC and accuracy over five folds, which the seed alone decides."""
    labels, rng = outcomes.labels, np.random.default_rng(seed)
    if name in PEERS:
        folds, metrics = PredefinedSplit(assign_folds(labels, cv, 5, rng)), ["roc_auc", "accuracy"]
        pipeline, kind = PEERS[name]
        signals = made[kind].real.astype(float)
        with mne.use_log_level("error"):
            scores = cross_validate(pipeline, signals, labels, cv=folds, scoring=metrics)
        return [scores[f"test_{metric}"].mean() for metric in metrics]
    folds, own = procedure(name, made, cv).validate(outcomes, rng).folds, made[OURS[name][1]]
    scores = [fold.decoder.scores(own[fold.test]) for fold in folds]
    result = score_folds(scores, [labels[fold.test] for fold in folds])
    return result["auc"], result["accuracy"]


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def simulated_aucs(seed, names):
    """One person's, shape (n_links, n_names)."""
    own, aucs = record(seed, N_TRIALS), []
    for number, link in enumerate(LINKS):
        rng = np.random.default_rng([seed, number])
        windows, meps = own if link == "person" else plant(link, own[0], rng)
        made = {name: features(windows, *how) for name, how in FEATURES.items()}
        outcomes = Outcomes(meps > np.median(meps), meps)
        aucs.append([score(name, made, outcomes)[0] for name in names])
    return aucs


def simulated():
    names = [*OURS, "pyRiemann"]
    aucs = np.array([simulated_aucs(seed, names) for seed in range(N_PEOPLE)])
    print_row("Decoder", *LINKS)
    for name, means in zip(names, aucs.mean(axis=0).T, strict=True):
        print_row(name, *(f"{area:.3f}" for area in means))
    errors = (aucs[..., :, None] - aucs[..., None, :]).std(axis=0, ddof=1) / N_PEOPLE**0.5
    print_row("SE of a difference", *(f"{np.median(link[link > 0]):.3f}" for link in errors))


def mne_epochs(runs):
    """Filtered as one continuous signal, and with the reference of the recording."""
    with mne.use_log_level("error"):
        raw = mne.concatenate_raws([mne.io.read_raw(run, preload=True) for run in runs])
        events = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})[0]
        return mne.Epochs(raw.filter(8, 30), events, tmin=0.5, tmax=2.5, baseline=None).get_data()


def real_features(runs, kind, bands):
    options = ["--event", "T1", "--event", "T2", "--window", "0.5", "2.5", "--kind", kind, "-q"]
    options += [str(word) for band in bands or () for word in ("--band", *band)]
    table = parse_table(subprocess.check_output([TMSCLI, "features", *runs, *options]), "features")
    rows = np.flatnonzero(table.kept())
    return read_features(table, choose_columns(table, ()), rows), table["event"][rows] == "T2"


def real():
    names, columns = [*ON_LABELS, *PEERS], {}
    for person in ("S026", "S001"):
        runs = [DATA / "eegmmidb" / f"{person}R{number:02}.edf" for number in (3, 7, 11)]
        read = {name: real_features(runs, *how) for name, how in FEATURES.items()}
        made, outcomes = {name: pair[0] for name, pair in read.items()}, Outcomes(read["wide"][1])
        made["epochs"] = mne_epochs(runs)
        for cv, n in (("blocked", 1), ("shuffled", N_SHUFFLES)):
            scores = [[score(name, made, outcomes, cv, i) for name in names] for i in range(n)]
            means = np.mean(scores, axis=0)
            columns[f"{person}, {cv}"] = [
                f"{area:.2f}, {100 * right:.0f} %" for area, right in means
            ]
    print_row("Decoder", *columns)
    for row in zip(names, *columns.values(), strict=True):
        print_row(*row)


if __name__ == "__main__":
    real()
    simulated()
