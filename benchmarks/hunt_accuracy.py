"""``hunt`` beside SAMT's rule on virtual subjects: ``python benchmarks/hunt_accuracy.py [N]``.

For docs/accuracy/phase.md. The default 2,000 subjects take about 9 minutes. Both rules meet
the same subjects with the same noise at each pulse, use whole percents, and may reach 130 %, as in
Wang et al. (2023). Seeded, so the figures repeat. The hunt's steps were chosen on another seed.
"""

import sys
from dataclasses import replace

import harness  # noqa: F401

# isort: split
import numpy as np
from virtual_subjects import Subject

from tmscli.emg.hunting import HuntPlan, Pulse, estimate, is_finished, next_pulse

N_PULSES, TOP_PCT, FIRST_STEP_PCT, TARGET = 25, 130, 4.2, "random"
# The start, and the share of pulses that are hits at any intensity.
CASES = {
    "From where 95 % are hits": (lambda subject: subject.sure, 0.0),
    "With 5 % false hits": (lambda subject: subject.sure, 0.05),
    "From 40 % too low": (lambda subject: 0.6 * subject.threshold, 0.0),
}


def hunt(start_pct, least_pct):
    """The estimate after all pulses, and where ``--precision 5`` ends; NaN if it gives up."""
    plan, pulses, early = HuntPlan(start_pct, TOP_PCT, N_PULSES, 0), [], None
    while pulse := next_pulse(plan, pulses):
        pulses.append(Pulse(TARGET, pulse[1], bool(pulse[1] >= least_pct[len(pulses)])))
        found = estimate(pulses, TARGET)
        last = found.value, found.low, found.high, len(pulses), found.fits
        if not early and is_finished(replace(plan, precision_pct=5), pulses, TARGET):
            early = last
    return last, early or last


def dcs_ha(start_pct, least_pct):
    """Digital control sequence with harmonic convergence and adaptive stepping."""
    level, n_reversals, before = float(start_pct), 0, None
    for least in least_pct:
        sign = 1 if round(level) >= least else -1
        n_reversals, before = n_reversals + (before == -sign), sign
        level = min(level - FIRST_STEP_PCT * sign / (1 + n_reversals), TOP_PCT)
    return level


def errors_pct(estimates, truth):
    """A hunt without an estimate has failed altogether."""
    return np.nan_to_num(100 * np.abs(estimates / truth - 1), nan=100)


def difference(ours, theirs, percentile, rng):
    """Ours less theirs, with a 95 % interval from resampling the subjects."""
    draws = rng.integers(len(ours), size=(1000, len(ours)))
    resampled = np.subtract(*(np.percentile(e[draws], percentile, axis=1) for e in (ours, theirs)))
    low, high = np.percentile(resampled, [2.5, 97.5])
    our_pct, their_pct = np.percentile([ours, theirs], percentile, axis=1)
    return f"{our_pct:.2f} / {their_pct:.2f} ({low:+.2f} to {high:+.2f})"


def coverage(found, truth):
    """A bound that the pulses do not set counts as a failure."""
    return f"{100 * np.mean((found[:, 1] <= truth) & (truth <= found[:, 2])):.1f} %"


def main(n_subjects):
    rng = np.random.default_rng(0)
    subjects = [Subject(rng) for _ in range(n_subjects)]
    truth = np.array([subject.threshold for subject in subjects])
    print(
        "| Case | Median error in %, hunt / DCS-HA | 95th percentile | Interval covers "
        "| Poor fit | `--precision 5`: pulses, median error, covers |\n|---|---|---|---|---|---|"
    )
    for name, (start, false_share) in CASES.items():
        runs = []
        for subject in subjects:
            least_pct = subject.least_intensities(rng, N_PULSES)
            least_pct[rng.random(N_PULSES) < false_share] = -np.inf
            runs.append((round(min(start(subject), TOP_PCT)), least_pct))
        whole, early = np.array([hunt(*run) for run in runs]).transpose(1, 0, 2)
        ours = errors_pct(whole[:, 0], truth)
        theirs = errors_pct(np.array([dcs_ha(*run) for run in runs]), truth)
        cells = [difference(ours, theirs, percentile, rng) for percentile in (50, 95)]
        cells += [coverage(whole, truth), f"{100 - 100 * whole[:, 4].mean():.1f} %"]
        error_pct, n_pulses = np.median(errors_pct(early[:, 0], truth)), np.median(early[:, 3])
        cells.append(f"{n_pulses:.0f}, {error_pct:.2f} %, {coverage(early, truth)}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2000)
