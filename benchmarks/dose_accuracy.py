"""Coverage and false alarms of iocurve, threshold and contrast, on simulated trials.

Prints the tables of docs/dose-and-phase-effects.md. Seeded, so the figures repeat.
"""

import harness  # noqa: F401

import numpy as np

from tmscli.commands.iocurve.work import fit_curves
from tmscli.emg.threshold import likeliest_threshold
from tmscli.stats.circular import wrap_deg
from tmscli.stats.cosinor import fit_cosinor
from tmscli.stats.resampling import contrast_medians
from tmscli.tables.table import Table

N_SETS = 1000
MIDPOINT, SLOPE, PLATEAU_UV, SHIFT = 120.0, 0.15, 3000.0, -4.0
TRUTH = {
    "midpoint": MIDPOINT,
    "slope": SLOPE,
    "plateau": PLATEAU_UV,
    "intensity_20": MIDPOINT - np.log(4) / SLOPE,
    "intensity_1mv": MIDPOINT - np.log(2) / SLOPE,
    "shift": -SHIFT,
}


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def share(hits):
    return f"{100 * np.mean(hits):.1f} %"


def curves(intensities, repeats, rng):
    """Log-normal MEPs whose median is the curve, for many people in two conditions."""
    person, condition, intensity, _ = np.reshape(
        np.meshgrid(range(N_SETS), [0, 1], intensities, range(repeats)), (4, -1)
    )
    median = PLATEAU_UV / (1 + np.exp(-SLOPE * (intensity - MIDPOINT - SHIFT * (1 - condition))))
    sizes = median * rng.lognormal(0, 0.4, len(median))
    trials = Table({"person": person, "condition": condition, "s": intensity, "mep_uv": sizes})
    fits = fit_curves(trials, "s", "mep_uv", ["person", "condition"], None, 1000, 0)[0]
    fits = fits.take(fits["condition"] == 1)
    cells = []
    for name, truth in TRUTH.items():
        unit = "_uv" if name == "plateau" else ""
        value, low, high = (fits[f"{name}{part}{unit}"] for part in ("", "_low", "_high"))
        covered = (low <= truth) & (truth <= np.nan_to_num(high, nan=np.inf))
        cells.append((f"{truth:.4g}", f"{np.nanmedian(value):.4g}", share(covered)))
    return cells


def hunt(n_pulses, rng, truth=47.0):
    """Adaptive PEST from 35 % of output, on a person who follows its model."""
    tried, hit, intensity = [], [], 35
    for _ in range(n_pulses):
        tried.append(intensity)
        hit.append(intensity > rng.normal(truth, 0.07 * truth))
        found = likeliest_threshold(np.array(tried, float), np.array(hit), 0.07)
        intensity = round(found.next_intensity)
    return abs(found.value - truth), found.low <= truth <= found.high


def contrasts(n_trials, rng):
    def draw(ratio):
        own, control = rng.lognormal(6, 0.7, (2, n_trials))
        return contrast_medians(ratio * own, control, 2000, rng)

    intervals = np.array([draw(1.3).ratio_interval for _ in range(N_SETS)])
    covered = (intervals[:, 0] <= 1.3) & (intervals[:, 1] >= 1.3)
    return covered, [draw(1).ratio_p_value <= 0.05 for _ in range(N_SETS)]


def drift(rng, n_trials):
    return np.cumsum(rng.normal(0, 0.1, n_trials))


def best_phases(rng, n_trials=600):
    """False alarms when phase and MEP drift apart, and coverage of a planted best phase."""
    ours, free, covered = [], [], []
    for _ in range(N_SETS):
        phase = np.degrees(drift(rng, n_trials) + rng.vonmises(0, 1, n_trials))
        noise = drift(rng, n_trials) / 2 + rng.normal(0, 0.6, n_trials)
        ours.append(fit_cosinor(phase, noise, 199, rng).p_value <= 0.05)
        mixed = rng.permutation(n_trials)  # runs of unrelated trials: a free shuffle
        free.append(fit_cosinor(phase[mixed], noise[mixed], 199, rng).p_value <= 0.05)
        fit = fit_cosinor(phase, noise + 0.2 * np.cos(np.radians(phase - 200)), 1, rng)
        covered.append(not abs(wrap_deg(fit.best_phase_deg - 200)) > fit.margin_deg)
    return ours, free, covered


def main():
    rng = np.random.default_rng(0)
    full, short = curves(range(90, 161, 10), 40, rng), curves(range(100, 151, 10), 15, rng)
    row("Estimate", "Truth", "8 x 40 trials: median", "covered", "6 x 15 trials: median", "covered")
    for name, first, second in zip(TRUTH, full, short, strict=True):
        row(name, *first, *second[1:])
    errors, covered = np.transpose([hunt(20, rng) for _ in range(N_SETS // 2)])
    row("threshold after 20 pulses", f"median error {np.median(errors):.1f}", share(covered))
    for n_trials in (20, 180):
        row(
            f"ratio, {n_trials} trials each: covered, false alarms",
            *map(share, contrasts(n_trials, rng)),
        )
    row("best phase: false alarms, with a free shuffle, covered", *map(share, best_phases(rng)))


if __name__ == "__main__":
    main()
