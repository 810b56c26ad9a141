"""Every decoder on the same held-out folds, over simulated links and real movements.

    python benchmarks/decoder_comparison.py [simulated] [messy] [planted] [fists] [--only NAME]...

Prints the tables of docs/accuracy/decoding.md. All of it takes about 25 minutes.
"""

import argparse
import subprocess
from functools import cache, partial

from harness import DATA, TMSCLI

import mne
import numpy as np
from linked_trials import BANK, CHANNELS, LINKS, N_SAMPLES, SFREQ, features, plant, record
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import PredefinedSplit, cross_validate
from sklearn.pipeline import make_pipeline

from tmscli.commands.shared.decoder_inputs import choose_columns, read_features
from tmscli.decoding.drivers import sensor_findings
from tmscli.decoding.folds import assign_folds
from tmscli.decoding.methods import make_procedure
from tmscli.decoding.procedure import Outcomes
from tmscli.decoding.scoring import score_folds
from tmscli.eeg import montage
from tmscli.eeg.bands import SPECTRAL_BANDS
from tmscli.tables.formats import parse_table

N_PEOPLE, N_TRIALS, N_SHUFFLES = 10, 400, 5
FEATURES = {"power": ("power", None), "wide": ("analytic", [(8, 30)]), "bank": ("analytic", BANK)}
FEATURES["spectral"] = ("spectral", BANK)
FIRST_SEED = 1000  # bayes was developed on the people and links of seeds 0 to 9
PLANTED = {"focal": {("alpha", 1)}, "opposed": {("alpha", 1), ("beta", -1)}}  # under CP3
NEIGHBOURS_DEG = 25  # the next electrodes of the 10-10 system
ON_LABELS = {
    "bayes, labels": ("bayes", "spectral", {"train_on": "label"}),
    "lda": ("lda", "power", {}),
    "csp": ("csp", "wide", {}),
    "acsp": ("acsp", "wide", {}),
    "acsp, bank": ("acsp", "bank", {}),
    "riemann": ("riemann", "wide", {}),
}
OURS = {"bayes": ("bayes", "spectral", {})} | ON_LABELS
OURS |= {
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
    if method == "bayes":
        settings = settings | {"channels": made["channels"]}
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
    analysis, inputs = procedure(name, made, cv), made[OURS[name][1]]
    folds = analysis.validate(outcomes, rng).folds
    if name == "bayes":
        posterior = analysis.whole.fit(analysis.levels(outcomes))
        where = analysis.whole.sensors, list(SPECTRAL_BANDS), made["channels"]
        made["findings"] = sensor_findings(posterior, *where, "")
    scores = [fold.decoder.scores(inputs[fold.test]) for fold in folds]
    result = score_folds(scores, [labels[fold.test] for fold in folds])
    return result["auc"], result["accuracy"]


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def compare(people, links, names, channels=CHANNELS):
    """Print the AUCs on each link planted in each of ``people``: a seed, windows and MEPs."""
    aucs, findings = [], {link: [] for link in links}
    kinds = {OURS[name][1] if name in OURS else PEERS[name][1] for name in names}
    for seed, *recorded in people:
        for link in links:
            rng = np.random.default_rng([seed, LINKS.index(link)])
            windows, meps = (
                recorded if link == "person" else plant(link, recorded[0], rng, channels)
            )
            made = {kind: features(windows, *FEATURES[kind], channels) for kind in kinds}
            made["channels"], outcomes = channels, Outcomes(meps > np.median(meps), meps)
            aucs.append([score(name, made, outcomes)[0] for name in names])
            findings[link].append(made.get("findings"))
    aucs = np.reshape(aucs, (-1, len(links), len(names)))
    aucs = np.concatenate([aucs, aucs[:, np.array(links) != "none"].mean(1, keepdims=True)], axis=1)
    print_row("Decoder", *links, "mean of the links")
    for name, means in zip(names, aucs.mean(axis=0).T, strict=True):
        print_row(name, *(f"{area:.3f}" for area in means))
    errors = (aucs[..., :, None] - aucs[..., None, :]).std(axis=0, ddof=1) / len(aucs) ** 0.5
    print_row("SE of a difference", *(f"{np.median(link[link > 0]):.3f}" for link in errors))
    if "bayes" in names:
        print_findings(findings)


def print_findings(findings):
    """How often bayes finds a link, and how many of its focal drivers over 0.9 were planted."""
    linked = [sum(one["link"] != "none" for one in people) for people in findings.values()]
    print_row("bayes finds a link", *(f"{n} of {len(findings['none'])}" for n in linked))
    right = [
        (driver["band"], driver["direction"]) in PLANTED.get(link, ())
        and montage.position(driver["place"]) @ montage.position("CP3")
        > np.cos(np.radians(NEIGHBOURS_DEG))
        for link in findings.keys() & {*PLANTED, "wave", "none"}
        for person in findings[link]
        for driver in person["drivers"]
        if driver["kind"] == "focal" and driver["probability"] > 0.9
    ]
    print(f"Focal drivers over 0.9 that were planted: {sum(right)} of {len(right)}")


def simulated(only, messy=False):
    seeds = range(FIRST_SEED, FIRST_SEED + N_PEOPLE)
    people = ((seed, *record(seed, N_TRIALS, messy)) for seed in seeds)
    compare(people, ("person", "none") if messy else LINKS, only or [*OURS, "pyRiemann"])


@cache
def real_windows(person):
    """Every half second of a person's five runs, as recorded, and the channels."""
    windows = []
    for run in sorted((DATA / "eegmmidb").glob(f"{person}R*.edf")):
        raw = mne.io.read_raw(run, preload=True, verbose="error")
        signals = 1e6 * raw.resample(SFREQ, verbose="error").get_data()[:, : -2 * SFREQ]  # padding
        windows += np.split(signals, range(N_SAMPLES, signals.shape[1], N_SAMPLES), axis=1)[:-1]
    return np.array(windows), raw.ch_names


def planted(only):
    """The same sources in real EEG: each half of two people's recordings, with two draws."""
    halves = [
        half for name in ("S001", "S026") for half in np.array_split(real_windows(name)[0], 2)
    ]
    people = [(FIRST_SEED + index, half, None) for index, half in enumerate(2 * halves)]
    compare(people, LINKS[1:], only or ["bayes", "lda"], real_windows("S001")[1])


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
    channels = table.results["features"]["spec"]["output_channels"]
    return (
        read_features(table, choose_columns(table, ()), rows),
        table["event"][rows] == "T2",
        channels,
    )


def fists(only):
    names, columns = only or [*ON_LABELS, *PEERS], {}
    for person in ("S026", "S001"):
        runs = [DATA / "eegmmidb" / f"{person}R{number:02}.edf" for number in (3, 7, 11)]
        read = {name: real_features(runs, *how) for name, how in FEATURES.items()}
        made, outcomes = {name: pair[0] for name, pair in read.items()}, Outcomes(read["wide"][1])
        made["epochs"], made["channels"] = mne_epochs(runs), read["spectral"][2]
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
    tables = {"simulated": simulated, "messy": partial(simulated, messy=True)}
    tables |= {"planted": planted, "fists": fists}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables))
    parser.add_argument("--only", action="append", choices=[*OURS, *PEERS], help="a decoder")
    given = parser.parse_args()
    for table in given.tables or tables:
        tables[table](given.only)
