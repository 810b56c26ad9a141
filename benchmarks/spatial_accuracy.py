"""For docs/accuracy/phase.md: each spatial filter, on data it was not made from."""

import harness  # isort: skip

import warnings

import numpy as np

from tmscli.commands.spatial_filter import filters
from tmscli.dsp.spectra import SpectrumEstimator
from tmscli.eeg import spatial, spectra, ssd
from tmscli.eeg.covariance import BandCovariances
from tmscli.recordings.opening import open_recording
from tmscli.simulation.caps import CAPS
from tmscli.simulation.person import Person

SEEDS = range(10, 20)
SFREQ = 250
MU, THETA = (8, 13), (5, 8)


def make_filters(samples, sfreq, names, band, centre, region):
    """One electrode, Hjorth, SSD and template LCMV with the command's defaults, as rows."""
    sums = BandCovariances(len(names), sfreq, [[filters.BROAD_BAND], [band], ssd.flanks(band)])
    sums.add(samples.astype(float), follows_on=False)
    rest = filters.Rest(names, band, *sums.densities(), sums.seconds)
    single, hjorth = (
        spatial.parse_montage(t, names, names, "") for t in (centre, f"hjorth:{centre}")
    )
    learned = (
        filters.ssd_filter(rest, hjorth, 4, 0.05),
        filters.lcmv_filter(rest, None, region, 5, 0.05),
    )
    made = [single, hjorth, *(each.weights for each in learned)]
    return np.array([spatial.weight_vector(weights, names, "") for weights in made])


def source_snr_db(outputs, truth, band):
    """Within the band, the power that the true source explains over the rest."""
    inside = spectra.within(np.fft.rfftfreq(len(truth), 1 / SFREQ), band)
    outputs, truth = np.fft.rfft(outputs)[:, inside], np.fft.rfft(truth)[inside]
    r = (outputs @ truth.conj()).real / np.linalg.norm(outputs, axis=1) / np.linalg.norm(truth)
    assert (r > 0).all(), "a filter is upside down"
    return 10 * np.log10(r**2 / (1 - r**2))


def simulated(cap):
    names, scores = list(CAPS[cap][:126]), {"mu": [], "theta": []}
    frontal = "AFF1h" if "AFF1h" in names else "Fz"
    for seed in SEEDS:
        person = Person(seed, SFREQ, tuple(names))
        rest, test = person.read(240 * SFREQ), person.read(120 * SFREQ)
        for source, *where in (("mu", MU, "C3", "C3"), ("theta", THETA, frontal, "-4,52,36")):
            outputs = make_filters(rest.data_uv[:-2], SFREQ, names, *where) @ test.data_uv[:-2]
            scores[source].append(source_snr_db(outputs, getattr(test, source).real, where[0]))
    for source, rows in scores.items():
        wins = sum(row[3] > row[1] for row in rows)
        print_row(f"{source}, {cap} channels", np.mean(rows, axis=0), f"{wins} of {len(rows)}")


def real(person):
    runs = []
    for path in sorted((harness.DATA / "eegmmidb").glob(f"{person}R*.edf")):
        with open_recording(path) as recording:
            names, end = recording.names("eeg"), recording.channels[0].n_samples - 160
            runs.append(recording.read(recording.pick(names), 0, end))  # short of the zero padding
    welch = SpectrumEstimator.welch(160, 2)
    found = [
        spectra.irasa_spectrum([weights @ run for run in runs[1:]], welch, 20)
        for weights in make_filters(runs[0], 160, names, MU, "C3", "C3")
    ]
    print_row(person, [spectrum.band_snr_db(MU) for spectrum in found])


def print_row(name, decibels, *more):
    print("|", " | ".join([name, *(f"{value:.1f}" for value in decibels), *more]), "|", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Source | Electrode | Hjorth | SSD | LCMV | LCMV above Hjorth |")
    for cap in CAPS:
        simulated(cap)
    print("| Person | Electrode | Hjorth | SSD | LCMV |")
    for person in ("S001", "S003", "S026"):
        real(person)
