"""Trials of a simulated person's EEG, with several kinds of link between it and the MEP."""

import numpy as np

from tmscli.eeg import montage, sphere
from tmscli.eeg.bands import NAMED_BANDS, name_bands
from tmscli.eeg.specs import make_extractor
from tmscli.simulation.caps import CAPS
from tmscli.simulation.person import Person, Traits

SFREQ, N_SAMPLES, INTERVAL = 250, 126, 500
CHANNELS = CAPS["30"]
BANK = [(4, 8), (8, 13), (13, 30), (30, 58)]
# docs/accuracy/decoding.md describes each.
LINKS = ("person", "focal", "opposed", "wave", "diffuse", "none")


def record(seed, n_trials, messy=False):
    """The windows before the pulses, (n_trials, n_channels, n_samples) in µV, and the MEPs."""
    person, windows, meps = Person(seed, SFREQ, CHANNELS, Traits(messy=messy)), [], []
    for _ in range(n_trials):
        windows.append(person.read(INTERVAL).data_uv[: len(CHANNELS), -N_SAMPLES:])
        meps.append(person.pulse(60).mep_uv["FDI"])
    return np.array(windows, dtype=float), np.array(meps)


def plant(link, windows, rng, channels=CHANNELS):
    """Add sources that follow a new hidden state, which explains half of the log MEP's variance."""
    state = rng.normal(size=len(windows))
    meps = 500 * np.exp(0.6 * (state + rng.normal(size=len(state))))

    def rhythm(low, high, rms_uv, gain=0.0):
        inside = np.abs(np.fft.fftfreq(SFREQ * 2, 1 / SFREQ) - (low + high) / 2) <= (high - low) / 2
        spectra = rng.normal(size=(len(state), len(inside), 2)) @ [1, 1j] * inside
        analytic = np.fft.ifft(spectra)[:, None, :N_SAMPLES]
        return analytic / analytic.real.std() * rms_uv * np.exp(gain * state)[:, None, None]

    def dipole(under):
        """The topography, (n_channels, 1) and at most 1, of a source under an electrode."""
        place = montage.positions([under])
        pointing = sphere.unit(place + 0.3 * rng.normal(size=3))
        field = sphere.lead_field(
            montage.positions(channels), sphere.CORTEX_RADIUS * place, pointing
        )
        return field / np.abs(field).max()

    if link == "focal":
        added = dipole("CP3") * rhythm(9, 12, 6, 0.4)
    elif link == "opposed":
        added = dipole("CP3") * (rhythm(9, 12, 4, 0.3) + rhythm(17, 25, 4, -0.3))
    elif link == "wave":
        lag = np.exp(1j * np.tanh(state))[:, None, None]
        added = (dipole("FC3") + lag * dipole("P3")) * rhythm(9, 12, 7)
    elif link == "diffuse":
        places = rng.choice(CAPS["64"], 12, replace=False)
        added = sum(dipole(p) * rhythm(8, 30, 4, rng.choice([-0.1, 0.1])) for p in places)
    else:
        added = np.zeros(1)
    return windows + added.real, meps


def features(windows, kind, bands=None, channels=CHANNELS):
    """What `tmscli features --kind KIND` makes of the windows, under an average reference."""
    bands = name_bands(bands or NAMED_BANDS.values())
    spec = {"kind": kind, "sfreq": SFREQ, "window_s": [-0.504, -0.004], "first_sample": -N_SAMPLES}
    spec |= {"n_samples": N_SAMPLES, "projection": None, "bands": bands, "mains_hz": [60]}
    spec |= dict.fromkeys(["channels", "reference", "output_channels"], channels)
    spec |= {"psd": "multitaper", "filter": "zero-phase", "output_sfreq": SFREQ}
    return np.array([*map(make_extractor(spec), windows)])
