"""Coverage and false alarms of iocurve, threshold and contrast.

Prints the tables of docs/accuracy/meps.md, or those that are named as arguments. Seeded,
so the figures repeat. The methods were tuned on other seeds, and on the first four real people.
"""

import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import harness

import numpy as np

import tmscli
from tmscli.emg.threshold import likeliest_threshold
from tmscli.simulation.mess import Mess
from tmscli.simulation.person import Person
from tmscli.simulation.response import INPUT_SD_PCT, Muscle
from tmscli.stats.circular import wrap_deg
from tmscli.stats.cosinor import fit_cosinor
from tmscli.stats.resampling import contrast_medians
from tmscli.tables.table import Table

N_SETS, N_CURVES, N_HUNTS, N_MUSCLES, N_RECORDINGS = 1000, 200, 400, 150, 30
N_REFITS = 200
MIDPOINT, SLOPE, PLATEAU_UV, SHIFT = 120.0, 0.15, 3000.0, -4.0
TRUTH = {
    "midpoint": MIDPOINT,
    "slope": SLOPE,
    "plateau_uv": PLATEAU_UV,
    "intensity_20": MIDPOINT - np.log(4) / SLOPE,
    "intensity_1mv": MIDPOINT - np.log(2) / SLOPE,
    "shift": SHIFT,
}
# Intensities in % of threshold, and pulses at each: Schaworonkow's, and that of the real curves.
DESIGNS = {"8 x 40": (np.arange(90, 161, 10), 40), "6 x 15": (np.arange(90, 141, 10), 15)}
SUPPORTED = ("threshold", "peak_slope_uv", "intensity_1mv", "plateau_uv")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def share(hits):
    return f"{100 * np.mean(hits):.1f} %"


def covers(fits, name, truth):
    """Whether each row's interval holds the truth, in the rows that have at least one bound."""
    stem, unit = (name[:-3], "_uv") if name.endswith("_uv") else (name, "")
    low, high = fits[f"{stem}_low{unit}"], fits[f"{stem}_high{unit}"]
    return ~((low > truth) | (high < truth))[~(np.isnan(low) & np.isnan(high))]


def logistic(rng):
    """Log-normal MEPs whose median is a logistic curve, for many people in two conditions."""
    row("Logistic truth", "ok", *TRUTH)
    for intensities, repeats in (DESIGNS["8 x 40"], (np.arange(100, 151, 10), 15)):
        person, condition, s, _ = np.reshape(
            np.meshgrid(range(N_CURVES), [0, 1], intensities, range(repeats)), (4, -1)
        )
        median = PLATEAU_UV / (1 + np.exp(-SLOPE * (s - MIDPOINT + SHIFT * (1 - condition))))
        sizes = median * rng.lognormal(0, 0.4, len(median))
        trials = Table({"person": person, "condition": condition, "s": s, "mep_uv": sizes})
        fits = tmscli.iocurve(trials, intensity="s", by=["person", "condition"])
        fits = fits.take(fits["condition"] == 1)
        covered = (share(covers(fits, name, truth)) for name, truth in TRUTH.items())
        row(f"{len(intensities)} x {repeats}", share(fits["status"] == "ok"), *covered)


def plateaus(_):
    """Real curves without their highest intensities, against the medians that were withheld."""
    real = tmscli.read_table(harness.DATA / "recruitment" / "meps.csv")
    by = ["Subject", "Intervention", "Time", "Channel"]
    real = real.take(np.isin(real["Channel"], ["FDIr", "APBr"]))
    row("Real curves up to", "ok", "and exceeded by a quarter", "the same, in people 5 to 8")
    largest = None
    for top in (140, 130, 120):
        trials = real.take(real["Intensity"] <= top)
        fits = tmscli.iocurve(trials, intensity="Intensity", amplitude="Response", by=by, n=0)
        ok = fits["status"] == "ok"
        if largest is None:
            row(top, share(ok), dict(Counter(fits["status"].tolist())), "")
            largest = fits["top_median_uv"]
            continue
        wrong = ok & (largest > 1.25 * fits["plateau_uv"])
        row(top, share(ok), share(wrong), share(wrong[fits["Subject"] > "sub-004"]))
        largest = np.maximum(largest, fits["top_median_uv"])


def muscle_truth(muscle, intensities, shift=0.0):
    """The ``SUPPORTED`` values of the median curve, moved to the right by ``shift``."""
    dense = np.arange(70, 200, 0.25)
    sizes = np.array([muscle.amplitude_uv(s - shift) for s in dense])
    tested = sizes[(dense >= intensities[0]) & (dense <= intensities[-1])]
    threshold, millivolt = np.interp([50, 1000], sizes, dense)
    return threshold, 4 * np.diff(tested).max(), millivolt, muscle.amplitude_uv(1e6)


def report_muscles(name, people, truths):
    """A row for the people's trials, each (intensities, sizes), by both models."""
    s, sizes = np.concatenate(people, axis=1)
    person = np.repeat(range(len(people)), [len(trials[0]) for trials in people])
    trials = Table({"person": person, "intensity_pct": s, "mep_uv": sizes})
    plain = tmscli.iocurve(trials, by="person", n=0)
    fits = tmscli.iocurve(trials, by="person", model="flexible", n=N_REFITS)
    truths = dict(zip(SUPPORTED, np.transpose(truths), strict=True))
    covered = (share(covers(fits, measure, truth)) for measure, truth in truths.items())
    errors = (fits[measure] / truths[measure] - 1 for measure in SUPPORTED[:2])
    medians = " and ".join(f"{100 * np.nanmedian(np.abs(error)):.1f} %" for error in errors)
    row(name, len(people), share(plain["status"] == "ok"), *covered, medians)


def muscles(rng):
    """The simulated muscle's own amplitudes, which reach no plateau in either design."""
    row("Muscle", "people", "logistic ok", *SUPPORTED, "median errors of the first two")
    for name, (intensities, repeats) in DESIGNS.items():
        s, people, truths = np.tile(intensities, repeats), [], []
        for _ in range(N_MUSCLES):
            muscle = Muscle(rng, np.arange(60.0), 1)
            drives = s + INPUT_SD_PCT * rng.normal(size=len(s))
            people.append((s, [muscle.amplitude_uv(drive, rng.normal()) for drive in drives]))
            truths.append(muscle_truth(muscle, intensities))
        report_muscles(name, people, truths)


def record(seed, messy, folder):
    """Schaworonkow's curve as ``mep`` measures it, and each trial's shift of the threshold."""
    intensities, repeats = DESIGNS["8 x 40"]
    path, truth = folder / "io.vhdr", folder / "io.csv"
    design = {"intensity": intensities / 2, "pulses": repeats * len(intensities), "interval": 0.5}
    tmscli.simulate(output=path, truth=truth, seed=seed, messy=messy, channels="C3", **design)
    trials = tmscli.join(tmscli.mep(path, emg="FDI"), truth)
    mess, shifts = Mess(seed, 1, 1000, ["C3"]), np.zeros(len(trials))
    for run in np.unique(trials["true_run"])[1:] if messy else ():
        mess.next_run(0)
        shifts[trials["true_run"] == run] = mess.threshold_shift_pct
    return trials.take(trials.kept()), shifts[trials.kept()].mean()


def recordings(_):
    """Through ``simulate`` and ``mep``. A messy person's true curve is that of their mean run."""
    row("Recording", "people", "logistic ok", *SUPPORTED, "median errors of the first two")
    for messy in (False, True):
        people, truths, thresholds = [], [], []
        for seed in range(100, 100 + N_RECORDINGS):
            with tempfile.TemporaryDirectory() as folder:
                trials, shift = record(seed, messy, Path(folder))
            people.append((2 * trials["intensity_pct"], trials["mep_uv"]))
            muscle = Person(seed, channels=("C3",)).muscles["FDI"]
            truths.append(muscle_truth(muscle, DESIGNS["8 x 40"][0], shift))
            found, truth = tmscli.threshold(trials), truths[-1][0] / 2
            error = abs(found["threshold"][0] / truth - 1)
            thresholds.append((covers(found, "threshold", truth)[0], error))
        report_muscles("messy" if messy else "plain", people, truths)
        covered, errors = np.transpose(thresholds)
        row("  threshold", share(covered), f"median error {100 * np.nanmedian(errors):.1f} %")


def respond(intensity, truth, false_hits, spread, rng):
    shape = np.shape(intensity)
    return (intensity > rng.normal(truth, spread * truth, shape)) | (rng.random(shape) < false_hits)


def hunt(truth, *person):
    """25 pulses at the suggested intensities, from a start up to 30 % off."""
    tried, hit, intensity = [], [], round(truth * person[-1].uniform(0.7, 1.3))
    for _ in range(25):
        tried.append(intensity)
        hit.append(respond(intensity, truth, *person))
        found = likeliest_threshold(np.array(tried, float), np.array(hit))
        intensity = min(round(found.next_intensity), 100)
    return found


def sweep(truth, *person):
    """Ten pulses at each of nine intensities."""
    tried = np.repeat(np.arange(30.0, 71, 5), 10)
    return likeliest_threshold(tried, respond(tried, truth, *person))


def thresholds(rng):
    row("Threshold", "false hits", "true spread", "covered", "median error", "poor fit")
    for design, false_hits, spread in (
        (hunt, 0, 0.07),
        (hunt, 0.05, 0.07),
        (sweep, 0, 0.07),
        (sweep, 0.05, 0.07),
        (sweep, 0, 0.2),
        (sweep, 0.5, 100),  # hits that have nothing to do with intensity
    ):
        truths = rng.uniform(40, 60, N_HUNTS)
        found = [design(truth, false_hits, spread, rng) for truth in truths]
        value, low, high = np.transpose([(each.value, each.low, each.high) for each in found])
        error = f"{100 * np.nanmedian(np.abs(value / truths - 1)):.1f} %"
        poor = share([not each.fits for each in found])
        row(
            design.__name__,
            false_hits,
            spread,
            share((low <= truths) & ~(high < truths)),
            error,
            poor,
        )


def contrasts(rng):
    row("Ratio", "covered", "significant with no effect", "interval and p disagree")
    for n_trials, pooled in ((5, False), (20, False), (180, False), (20, True)):
        linked, unlinked = (
            [
                contrast_medians(ratio * tested, control, 2000, rng, pooled)
                for tested, control in rng.lognormal(6, 0.7, (N_SETS, 2, n_trials))
            ]
            for ratio in (1.3, 1)
        )
        low, high, p = np.transpose([(*each.ratio_interval, each.ratio_p_value) for each in linked])
        row(
            f"{n_trials} trials each" + ", pooled" * pooled,
            share((low <= 1.3) & (high >= 1.3)),
            share([each.ratio_p_value <= 0.05 for each in unlinked]),
            share(((low > 1) | (high < 1)) != (p <= 0.05)),
        )


def drift(rng, n_trials):
    return np.cumsum(rng.normal(0, 0.1, n_trials))


def phases(rng, n_trials=600):
    """False alarms when phase and MEP drift apart, and coverage of a planted best phase."""
    ours, free, covered = [], [], []
    for _ in range(N_SETS):
        phase = np.degrees(drift(rng, n_trials) + rng.vonmises(0, 1, n_trials))
        noise = drift(rng, n_trials) / 2 + rng.normal(0, 0.6, n_trials)
        ours.append(fit_cosinor(phase, noise, 99, rng).p_value <= 0.05)
        mixed = rng.permutation(n_trials)  # runs of unrelated trials: a free shuffle
        free.append(fit_cosinor(phase[mixed], noise[mixed], 99, rng).p_value <= 0.05)
        fit = fit_cosinor(phase, noise + 0.2 * np.cos(np.radians(phase - 200)), 99, rng)
        covered.append(not abs(wrap_deg(fit.best_phase_deg - 200)) > fit.margin_deg)
    row("Best phase", "covered", "significant with no effect", "the same with a free shuffle")
    row(f"{n_trials} trials", *map(share, (covered, ours, free)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", tmscli.TmscliWarning)
    for table in (logistic, plateaus, muscles, recordings, thresholds, contrasts, phases):
        if table.__name__ in (sys.argv[1:] or [table.__name__]):
            table(np.random.default_rng(0))
