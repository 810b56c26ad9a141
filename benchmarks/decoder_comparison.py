"""Every decoder on the same held-out folds, over simulated links and real movements.

Prints the tables of docs/spatial-decoders.md. It takes about 5 minutes.
"""

import subprocess

from harness import DATA, TMSCLI

import mne
import numpy as np
from linked_trials import BANK, LINKS, features, plant, record
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import PredefinedSplit, cross_validate
from sklearn.pipeline import make_pipeline

from tmscli.decoding.folds import assign_folds
from tmscli.decoding.methods import make_procedure
from tmscli.decoding.procedure import Outcomes
from tmscli.decoding.scoring import score_folds
from tmscli.tables.formats import parse_table
from tmscli.workflows.decoder_inputs import choose_columns, read_features

N_PEOPLE, N_TRIALS, N_SHUFFLES = 10, 400, 10
FEATURES = {"power": ("power", None), "wide": ("analytic", [(8, 30)]), "bank": ("analytic", BANK)}
DECODERS = {
    "lda": ("lda", "power", {}),
    "csp": ("csp", "wide", {}),
    "acsp": ("acsp", "wide", {}),
    "acsp, bank": ("acsp", "bank", {}),
    "riemann": ("riemann", "wide", {}),
    "acsp, MEP": ("acsp", "wide", {"train_on": "mep"}),
    "acsp, bank, MEP": ("acsp", "bank", {"train_on": "mep"}),
    "riemann, MEP": ("riemann", "wide", {"train_on": "mep"}),
}


def procedure(name, made, **settings):
    method, kind, own = DECODERS[name]
    logged = {"logged": [True] * made[kind].shape[1]} if method == "lda" else {}
    return make_procedure({"method": method, "settings": own | logged | settings}, made[kind])


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def simulated():
    aucs = {link: [] for link in LINKS}
    for seed in range(N_PEOPLE):
        own = record(seed, N_TRIALS)
        for number, link in enumerate(LINKS):
            rng = np.random.default_rng([seed, number])
            windows, meps = own if link == "person" else plant(link, own[0], rng)
            made = {name: features(windows, *how) for name, how in FEATURES.items()}
            outcomes = Outcomes(meps > np.median(meps), meps)
            aucs[link].append([procedure(name, made).statistic(outcomes, rng) for name in DECODERS])
    print_row("Link", *DECODERS)
    for link, text in LINKS.items():
        print_row(text, *(f"{area:.2f}" for area in np.mean(aucs[link], axis=0)))
    spread = np.array([*aucs.values()])
    errors = (spread[..., :, None] - spread[..., None, :]).std(axis=1, ddof=1) / N_PEOPLE**0.5
    print(f"Standard error of a difference: median {np.median(errors[errors > 0]):.3f}\n")


def real_features(person, kind, bands):
    runs = [DATA / "eegmmidb" / f"{person}R{number:02}.edf" for number in (3, 7, 11)]
    options = ["--event", "T1", "--event", "T2", "--window", "0.5", "2.5", "--kind", kind, "-q"]
    options += [str(word) for band in bands or () for word in ("--band", *band)]
    table = parse_table(subprocess.check_output([TMSCLI, "features", *runs, *options]), "features")
    rows = np.flatnonzero(table.kept())
    return read_features(table, choose_columns(table, ()), rows), table["event"][rows] == "T2"


def ours(name, made, labels, cv, seed):
    folds = (
        procedure(name, made, cv=cv).validate(Outcomes(labels), np.random.default_rng(seed)).folds
    )
    scores = [fold.decoder.scores(made[DECODERS[name][1]][fold.test]) for fold in folds]
    result = score_folds(scores, [labels[fold.test] for fold in folds])
    return result["auc"], result["accuracy"]


def peer(_, made, labels, cv, seed):
    folds = PredefinedSplit(assign_folds(labels, cv, 5, np.random.default_rng(seed)))
    pipeline = make_pipeline(mne.decoding.CSP(), LinearDiscriminantAnalysis())
    signals, metrics = made["wide"].real.astype(float), ["roc_auc", "accuracy"]
    with mne.use_log_level("error"):
        scores = cross_validate(pipeline, signals, labels, cv=folds, scoring=metrics)
    return [scores[f"test_{metric}"].mean() for metric in metrics]


def real():
    scorers = {name: ours for name in DECODERS if "MEP" not in name} | {"MNE": peer}
    print_row("Person, folds", *scorers)
    for person in ("S026", "S001"):
        read = {name: real_features(person, *how) for name, how in FEATURES.items()}
        made, labels = {name: pair[0] for name, pair in read.items()}, read["wide"][1]
        for cv, n in (("blocked", 1), ("shuffled", N_SHUFFLES)):
            means = (
                np.mean([score(name, made, labels, cv, seed) for seed in range(n)], axis=0)
                for name, score in scorers.items()
            )
            print_row(f"{person}, {cv}", *(f"{a:.2f}, {100 * b:.0f} %" for a, b in means))


if __name__ == "__main__":
    real()
    simulated()
