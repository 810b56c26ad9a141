"""For docs/accuracy/decoding.md: high-state pulses against random ones, in people who drift.

    python benchmarks/live_drift.py [PEOPLE]

The loop of `trigger` fires an emulated TTL box at the person of `emulate --drift 5`, on the tests'
virtual clock. Each decoder is trained on another visit. Its --state-confidence is the one that a
fifth of the held-out scores pass. It takes over a minute a person.
"""

import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import harness  # noqa: F401

import numpy as np

import tmscli
from tmscli.live.emulators.feeds import PersonFeed
from tmscli.live.interlock import Limits
from tmscli.live.rules import Rules
from tmscli.simulation.person import Person, Traits

sys.path.append(str(Path(__file__).parents[1] / "tests" / "live"))
from rig import Rig

FIRST_SEED, DRIFT_PCT, SFREQ, DURATION_S, N_PARTS = 1000, 5, 500, 600, 3
KINDS = {"bayes": "spectral", "lda": "power"}


def rehearse(seed, rules, target):
    """For each third of a rehearsal: the mean log MEP, the mean true state, and the pulses."""
    feed = PersonFeed(Person(seed, SFREQ, traits=Traits(drift_pct=DRIFT_PCT), session=2))
    rig = Rig("ttl", feed, duration_s=DURATION_S, n_block=SFREQ // 50)
    rig.run([target], [None], 1000, rules=rules, limits=Limits(max_pulses=1000))
    values = np.array([(np.log(pulse["true_FDI_uv"]), pulse["true_state"]) for pulse in rig.truth])
    parts = [rig.pulses_s * N_PARTS // DURATION_S == part for part in range(N_PARTS)]
    return np.array([[*values[part].mean(axis=0), part.sum()] for part in parts])


def person(seed):
    """Shape (n_decoders, n_parts, 3). Every run meets the same course of drift and of state."""
    tmscli.simulate(output="p.vhdr", seed=seed, sfreq=SFREQ, interval=2, drift=DRIFT_PCT)
    trials, runs = tmscli.label(tmscli.mep("p.vhdr", emg="FDI")), []
    for kind in KINDS.values():
        decoded = tmscli.decode(tmscli.features(trials, kind=kind), save_model="state.npz")
        model, threshold = tmscli.load_model("state.npz"), np.nanpercentile(decoded["score"], 80)
        rules = Rules(state=model, state_confidence=model.probability_high(threshold))
        runs.append(rehearse(seed, rules, "high"))
    return np.array(runs) - rehearse(seed, Rules(), "random") * [1, 1, 0]


def percent(logs):
    error = np.std(logs, ddof=1) / len(logs) ** 0.5
    return f"{100 * np.expm1(np.mean(logs)):+.1f} ± {100 * error:.1f} %"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        count = int(sys.argv[1]) if sys.argv[1:] else 3
        people = np.array([person(FIRST_SEED + number) for number in range(count)])
    print("| Decoder | First third | Second | Last | Whole run | True state | Pulses a third |")
    for name, found in zip(KINDS, people.swapaxes(0, 1), strict=True):
        gains, states, pulses = found.transpose(2, 0, 1)
        cells = [*map(percent, gains.T), percent(gains.mean(axis=1)), f"{states.mean():+.2f} SD"]
        print(f"| {name} | {' | '.join(cells)} | {pulses.min():.0f} to {pulses.max():.0f} |")
    print("bayes over lda:", percent((people[:, 0, :, 0] - people[:, 1, :, 0]).mean(axis=1)))
