"""For docs/accuracy/phase.md: the pulses of ``--method rhythm`` against the true source, and nulls.

Each signal goes through ``phase-sim``, aiming at the trough with a loop delay of 8 ms. The
estimates and pulses in its table are then compared with a source that it never saw. The method's
settings were chosen on seeds 100-111, and on real channels other than C3.
"""

import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import harness

import mne
import numpy as np
from phase_peers import EEGMMIDB, print_table
from scipy import signal as dsp

import tmscli
from tmscli.errors import TmscliError
from tmscli.phase.scoring import reliability
from tmscli.simulation.person import Person, Traits
from tmscli.stats.circular import wrap_deg

SEEDS = range(10)
HJORTH = {"C3": 1.0, "FC1": -0.25, "FC5": -0.25, "CP1": -0.25, "CP5": -0.25}
WEIGHTS = np.array(list(HJORTH.values()))
SFREQ, REAL_SFREQ = 250, 160
CALIBRATED_S, SCORED_S = 120, 360
PLANTED_DB = 10  # the peak's height, as in the typical simulated person
WITHOUT_MU = [path for path in EEGMMIDB if path.name.startswith(("S003", "S026"))]


@dataclass(frozen=True)
class Run:
    """One method on one signal. A hit is within ±45° of the source."""

    minutes: float
    pulse_hits: np.ndarray
    stated: np.ndarray
    hits: np.ndarray


def phase_sim(signal, sfreq, **options):
    info = mne.create_info(["C3"], sfreq, "eeg")
    raw = mne.io.RawArray(1e-6 * signal[None].astype(float), info, verbose=False)
    return tmscli.phase_sim(raw, **options)


def against_source(table, source, sfreq):
    time_s, true_deg = np.arange(len(source)) / sfreq, np.degrees(np.unwrap(np.angle(source)))

    def is_hit(phase_deg, at_s):
        return np.abs(wrap_deg(phase_deg - np.interp(at_s, time_s, true_deg))) <= 45

    result, runs = table.results["phase-sim"], {}
    for method in result["methods"]:
        rows = table.take(table["method"] == method)
        runs[method] = Run(
            (rows["time_s"][-1] - rows["time_s"][0]) / 60,
            is_hit(180, rows["pulse_s"][np.isfinite(rows["pulse_s"])]),
            rows["confidence"],
            is_hit(rows["phase_deg"], rows["time_s"] + result["lookahead_s"]),
        )
    return runs


def measure(signal, background, source, sfreq, calibrate):
    """Both methods, and the `rhythm` model on the same signal with its source taken away."""
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "model.npz"
        options = {"calibrate": calibrate, "loop_delay": 0.008, "save_model": model}
        table = phase_sim(signal, sfreq, method=["rhythm", "learned"], **options)
        gone = phase_sim(background[round(calibrate * len(signal)) :], sfreq, model=model)
    later = source[round(calibrate * len(signal)) :]
    return against_source(table, source, sfreq) | {
        "gone": against_source(gone, later, sfreq)["rhythm"]
    }


def simulated(seed, messy):
    person = Person(seed, SFREQ, tuple(HJORTH), Traits(messy=messy))
    block = person.read((CALIBRATED_S + SCORED_S) * SFREQ)
    signal = WEIGHTS @ block.data_uv[: len(HJORTH)]
    # Regression finds the source's gain; differences keep the electrodes' steps out of it.
    gain = np.polyfit(np.diff(block.mu.real), np.diff(signal), 1)[0]
    if messy:
        signal[block.is_lost] = np.nan
    calibrate = CALIBRATED_S / (CALIBRATED_S + SCORED_S)
    return measure(signal, signal - gain * block.mu.real, block.mu, SFREQ, calibrate)


def real_signal(path):
    raw = mne.io.read_raw_edf(path, verbose=False)
    raw.rename_channels(lambda name: name.strip(".").upper())
    return np.trim_zeros(WEIGHTS @ raw.get_data(list(HJORTH), units="uV"), "b")


def planted(background, seed):
    """A simulated person's mu source, added to real EEG."""
    mu = Person(seed, SFREQ, ("C3",)).read(130 * SFREQ).mu
    source = dsp.resample_poly(mu, REAL_SFREQ, SFREQ)[: len(background)]
    noise, power = dsp.welch(
        np.array([background, source.real]), REAL_SFREQ, nperseg=2 * REAL_SFREQ
    )[1]
    top = power.argmax()
    gain = np.sqrt((10 ** (PLANTED_DB / 10) - 1) * noise[top - 2 : top + 3].mean() / power[top])
    return measure(background + gain * source.real, background, source, REAL_SFREQ, 0.5)


def rate(runs):
    return f"{sum(len(run.pulse_hits) for run in runs) / sum(run.minutes for run in runs):.1f}"


def pulses(runs):
    return f"{100 * np.concatenate([run.pulse_hits for run in runs]).mean():.1f} %, {rate(runs)}"


def gaps(runs):
    """Stated less observed, in points, in each fifth of the stated probabilities."""
    stated, hits = (np.concatenate([vars(run)[key] for run in runs]) for key in ("stated", "hits"))
    return np.array(
        [part["stated_pct"] - part["observed_pct"] for part in reliability(stated, hits)]
    )


def print_against_source(groups):
    rows, fifths = [], []
    for title, people in groups.items():
        rhythm, learned, gone = ([runs[key] for runs in people] for key in people[0])
        shares = [100 * run.pulse_hits.mean() for run in rhythm]
        rates = [len(run.pulse_hits) / run.minutes for run in rhythm]
        spread = f"{min(shares):.0f}-{max(shares):.0f} %, {min(rates):.0f}-{max(rates):.0f}"
        rows.append([title, pulses(rhythm), spread, rate(gone), pulses(learned)])
        worst = max(np.abs(gaps([run])).max() for run in rhythm)
        cells = [f"{gap:+.1f}" for gap in gaps(rhythm)]
        fifths.append([title, *cells, f"{worst:.1f}", f"{gaps(learned).mean():+.1f}"])
    header = ["`rhythm`", "Range", "Source taken away", "`learned`"]
    print_table(["Within ±45° of the source, pulses a minute", *header], rows)
    header = ["Lowest", *"234", "Highest", "Largest in one signal", "`learned`, mean"]
    print_table(["Stated less observed", *header], fifths)


def pink_noise(seed, seconds=120):
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=seconds * REAL_SFREQ))
    return np.fft.irfft(white / np.sqrt(np.maximum(np.arange(len(white)) / seconds, 0.5)))


def gets_model(signal):
    try:
        phase_sim(signal, REAL_SFREQ, method=["rhythm"])
    except TmscliError as error:
        assert "no clear rhythm" in str(error)
        return False
    return True


def print_nulls(groups):
    def row(title, signals):
        results = [phase_sim(signal, REAL_SFREQ).results["phase-sim"] for signal in signals]
        heights = [result["rhythm_snr_db"] for result in results]
        scores = [
            "{:.0f} % ({:.0f} %)".format(
                np.mean([result[part]["within_45_pct"] for result in results]),
                np.mean([result[part]["no_rhythm_within_45_pct"] for result in results]),
            )
            for part in ("gated", "fired")
        ]
        n_models = sum(map(gets_model, signals))
        height = f"{min(heights):.1f} to {max(heights):.1f}"
        return [title, height, *scores, f"{n_models} of {len(signals)}"]

    header = ["`rhythm_snr_db`", "`learned`, gated (with no rhythm)", "Pulses", "`rhythm` models"]
    print_table(["Signal", *header], [row(*group) for group in groups.items()])


def main():
    warnings.simplefilter("ignore")
    without_mu = [real_signal(path) for path in WITHOUT_MU]
    print_against_source(
        {
            "Simulated": [simulated(seed, messy=False) for seed in SEEDS],
            "Simulated, messy": [simulated(seed, messy=True) for seed in SEEDS],
            "Planted in real EEG": [
                planted(signal, seed) for seed, signal in enumerate(without_mu * 2)
            ],
        }
    )
    at_rest = [harness.DATA / "eegmmidb" / f"S001R0{run}.edf" for run in (1, 2)]
    print_nulls(
        {
            "1/f noise": [pink_noise(seed) for seed in range(20)],
            "S003 and S026, who have no mu": without_mu,
            "S001 at rest, who has": [real_signal(path) for path in at_rest],
        }
    )


if __name__ == "__main__":
    main()
