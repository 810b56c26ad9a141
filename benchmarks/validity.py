"""How often `decode | permtest` calls people significant, for docs/accuracy/decoding.md.

    python benchmarks/validity.py [--method lda] [--sets N] [--trials N] [-n N] [--power] [ROW...]

With no rows named, it runs all of them, in about an hour of CPU time.
"""

import argparse
import tempfile
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import harness  # noqa: F401

import numpy as np
from power_tables import power_table
from real_visits import crossed_visits
from scipy.stats import norm

import tmscli
from tmscli.commands.permtest.work import plan_test
from tmscli.commands.shared.common import usable_cpus
from tmscli.stats.resampling import ALPHA, p_value

POWER_TRIALS = (150, 300, 450)
ADJUSTED = {"adjust": "pre_rms_uv"}


@dataclass(frozen=True)
class Row:
    """``make(seed, n_trials)`` gives a labelled table, and ``options`` are those of ``decode``."""

    data: str
    make: Callable
    n_sets: int = 500
    n_trials: int = 200
    analysis: str = "default"
    options: dict = field(default_factory=dict)
    n_permutations: int = 19
    hidden: tuple = ()  # columns that the analysis does not get


def small(**person):
    """Tables of 36 features."""
    return partial(power_table, n_channels=6, **person)


def linked(data, **person):
    """A row of tables of Hussain's size, in which the ideal decoder has an AUC of 0.64."""
    return Row(data, partial(power_table, link_auc=0.64, **person), 200, 500, n_permutations=99)


@cache
def messy_person(seed, n_trials):
    """`simulate --messy | mep | label | features` of a person whose only link is muscle tone."""
    with tempfile.TemporaryDirectory() as folder:
        path, no_link = Path(folder, "messy.vhdr"), {"state_effect": 0, "phase_effect": 0}
        tmscli.simulate(output=path, pulses=n_trials, interval=2, messy=True, seed=seed, **no_link)
        return tmscli.features(tmscli.label(tmscli.mep(path, emg="FDI")))


def without_breaks(row):
    """The same data, analysed with blocks that run across the breaks."""
    return replace(row, n_sets=40, analysis="breaks hidden", hidden=("run", "onset_s"))


def adjusted(data, make, *sizes):
    return Row(data, make, *sizes, analysis="`--adjust`", options=ADJUSTED)


DRIFT = Row("EEG and MEP drift independently", small(drift="wander"))
RUNS = Row("runs with their own levels", small(drift="runs"))
SETTLING = Row("both settle after breaks", small(drift="settling"))
TONE = small(tone_error=0.2)
ROWS = {
    "noise": Row("noise", small(), 100),
    "drift": DRIFT,
    "drift-published": Row(
        DRIFT.data,
        partial(power_table, drift="wander"),
        200,
        500,
        "published",
        {"preset": "hussain"},
    ),
    "trend": Row("both follow a linear trend", small(drift="trend")),
    "runs": RUNS,
    "runs-hidden": without_breaks(RUNS),
    "settling": SETTLING,
    "settling-hidden": without_breaks(SETTLING),
    "tone": adjusted("muscle tone", TONE),
    "tone-drift": adjusted(
        "muscle tone, with drift", partial(TONE, n_channels=10, drift="wander"), 500, 300
    ),
    "tone-unadjusted": Row("muscle tone", TONE, 20),
    "crossed": Row("real EEG against another visit's MEPs", crossed_visits, 90, 150),
    "fast-settling": Row("both settle within 3 trials", small(drift="fast settling"), 100),
    "fast-drift": Row("both drift within 10 trials", small(drift="fast wander"), 100),
    "rough-tone": adjusted("tone, roughly measured", partial(TONE, tone_error=0.7), 60),
    "messy": adjusted("the messy simulated person", messy_person, 8, 300),
    "messy-unadjusted": Row("the messy simulated person", messy_person, 8, 300),
    "link": linked("link in one feature"),
    "link-drift": linked("link in one feature, with drift", drift="wander"),
    "five": linked("link in five channels", n_linked=5),
    "five-drift": linked("link in five channels, with drift", n_linked=5, drift="wander"),
}


def analyse(row, method, seed):
    """One person: significant or not, the AUC, and whether a confound or the U test speaks up."""
    with warnings.catch_warnings(action="ignore", category=tmscli.TmscliWarning):
        table = row.make(seed, row.n_trials)
        for name in set(row.hidden).intersection(table):
            del table[name]
        table = tmscli.decode(table, **{"method": method} | row.options, seed=seed)
    result = table.results["decode"]
    block = None if "preset" in row.options else result["procedure"]["block_trials"]
    plan, null = plan_test(table, row.n_permutations, block, seed, stop_above=ALPHA), []
    while not plan.enough(null):  # as few at a time as is quick, so as to stop at the first chance
        null += plan.permutations.scores(plan.numbers[len(null) :][: plan.permutations.at_once])
    low, high = result["auc_interval"] or (np.nan, np.nan)
    return {
        "significant": p_value(plan.about["observed"], null) <= ALPHA,
        "auc": result["auc"],
        "covers": np.nan if np.isnan(low) else low <= 0.5 <= high,
        "u_test": (result["mep_p_value"] or 1) <= ALPHA,
        "warned": any(confound["explains"] for confound in result["confounds"].values()),
    }


def measure(row, method="lda", apply=map):
    """The means of ``analyse`` over a row's people."""
    people = list(apply(partial(analyse, row, method), range(row.n_sets)))
    return {key: np.mean([person[key] for person in people]) for key in people[0]}


def trials_needed(row, method, apply):
    """The trials for 80 % power, from a straight line through its probit against their root."""
    rows = [replace(row, n_trials=n_trials) for n_trials in POWER_TRIALS]
    powers = np.array([measure(each, method, apply)["significant"] for each in rows])
    probits = norm.ppf((powers * row.n_sets + 0.5) / (row.n_sets + 1))
    slope, offset = np.polyfit(np.sqrt(POWER_TRIALS), probits, 1)
    measured = ", ".join(
        f"{100 * p:.0f} % with {n}" for p, n in zip(powers, POWER_TRIALS, strict=True)
    )
    return f"{round(((norm.ppf(0.8) - offset) / slope) ** 2, -1):.0f} trials ({measured})"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    parser.add_argument("--method", default="lda", help="as decode takes it")
    parser.add_argument("--sets", type=int, help="people in every row")
    parser.add_argument("--trials", type=int, help="trials of every person")
    parser.add_argument("-n", type=int, help="permutations of every person")
    parser.add_argument("--power", action="store_true", help="find the trials for 80 %% power")
    parser.add_argument("--jobs", type=int, default=usable_cpus())
    given = parser.parse_args()
    print(
        "| Data | Analysis | People | Significant | Mean AUC | Interval holds 0.5 | U test |",
        end="",
    )
    print(" Warned |\n" + "|---" * 8 + "|")
    with ProcessPoolExecutor(given.jobs) as pool:
        for row in (ROWS[name] for name in given.rows or ROWS):
            if "preset" in row.options and given.method != "lda":
                continue
            sizes = {"n_sets": given.sets, "n_trials": given.trials, "n_permutations": given.n}
            row = replace(row, **{name: size for name, size in sizes.items() if size})
            if given.power:
                print(f"| {row.data} | {trials_needed(row, given.method, pool.map)} |", flush=True)
                continue
            found = measure(row, given.method, pool.map)
            shares = {key: "" if np.isnan(x) else f"{100 * x:.1f} %" for key, x in found.items()}
            cells = [
                row.data,
                row.analysis,
                row.n_sets,
                shares["significant"],
                f"{found['auc']:.3f}",
            ]
            cells += [shares[key] for key in ("covers", "u_test", "warned")]
            print("".join(f"| {cell} " for cell in cells) + "|", flush=True)


if __name__ == "__main__":
    main()
