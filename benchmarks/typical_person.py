"""For docs/accuracy/meps.md: the demo's seed, the one of ten whose AUC with `bayes` is median."""

import tempfile
from pathlib import Path

import harness  # noqa: F401

import tmscli

aucs = {}
with tempfile.TemporaryDirectory() as scratch:
    for seed in range(10):
        tmscli.simulate(seed=seed, output=(path := Path(scratch, "p.vhdr")))
        trials = tmscli.features(tmscli.label(tmscli.mep(path, emg="FDI")), kind="spectral")
        aucs[seed] = tmscli.decode(trials).results["decode"]["auc"]
        print(f"seed {seed}: AUC {aucs[seed]:.3f}", flush=True)
print("The lower of the middle two is seed", sorted(aucs, key=aucs.get)[4])
