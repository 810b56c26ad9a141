"""The real recordings of the phase benchmarks, their true phase, and other packages' estimators.

A peer takes (rate, band) and returns (window length, function of windows).
"""

import warnings
from unittest import mock

import harness

import numpy as np
from scipy import signal as dsp

from tmscli.phase.ar import ArSettings
from tmscli.phase.scoring import accuracy

EEGMMIDB = sorted((harness.DATA / "eegmmidb").glob("*.edf"))
RHYTHMS = {"mu": ("hjorth:C3", (8, 13)), "theta": ("hjorth:Fz", (5, 8))}
TUNING_PERSON = "S001"
SCORED_HZ = 40  # neighbouring estimates say the same


def part_of(path):
    return "tuning" if path.name.startswith(TUNING_PERSON) else "held out"


def true_analytic(signal, sfreq, band):
    """The reference by SciPy alone: a 1 s FIR both ways, and the Hilbert transform."""
    taps = dsp.firwin(round(sfreq) + 1, band, pass_zero=False, fs=sfreq)
    return dsp.hilbert(dsp.filtfilt(taps, 1, signal - signal.mean()))


def windows_ending(signal, ends, n):
    windows = np.lib.stride_tricks.sliding_window_view(signal, n)[ends - n + 1]
    return windows - windows.mean(axis=1, keepdims=True)


def figures(values, truth):
    """The circular SD, the share within ±45°, and that share in the stronger half."""
    errors_deg, amplitudes = np.angle(values * truth.conj(), deg=True), np.abs(values)
    whole, stronger = accuracy(errors_deg), accuracy(errors_deg[amplitudes > np.median(amplitudes)])
    return whole["circular_sd_deg"], whole["within_45_pct"], stronger["within_45_pct"]


def print_table(header, rows):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def meegkit_echt(sfreq, band):
    from meegkit.phase import ECHT

    n = round((0.5 if band[0] >= 8 else 1) * sfreq)
    echt = ECHT(*band, sfreq, n_fft=n)
    return n, lambda windows: np.array([echt.transform(window)[-1, 0] for window in windows])


def eegphasepy_ar(sfreq, band):
    """PHASTIMATE with the papers' filter, and the edge and order that did best on person S001.

    It returns only a decision, so its analytic value is tapped on the way.
    """
    from EEGPhasePy.estimators import PHASTIMATE

    lengths = ArSettings.for_band(band)
    taps = dsp.firwin(round(lengths.filter_s * sfreq) + 1, band, pass_zero=False, fs=sfreq)
    window_ms, edge_ms = round(1000 * lengths.window_s), 40 if band[0] >= 8 else 90
    peer = PHASTIMATE(taps, taps, round(sfreq), window_ms, edge_ms, round(sfreq / 80))

    def estimate(windows):
        values, hilbert = [], dsp.hilbert

        def tapped(forecast):
            analytic = hilbert(forecast)
            values.append(analytic[-int(edge_ms / 1000 * sfreq)])
            return analytic

        with mock.patch.object(dsp, "hilbert", tapped), warnings.catch_warnings(action="ignore"):
            for window in windows:
                peer.predict(window, 0)
        return np.array(values)

    return round(lengths.window_s * sfreq), estimate


PEERS = {"meegkit ecHT": meegkit_echt, "eegphasepy PHASTIMATE": eegphasepy_ar}
