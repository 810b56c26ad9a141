"""Signals with a known phase, and models calibrated on them."""

import functools

import numpy as np
import pytest
from scipy import signal as dsp

from tmscli.phase.calibration import Level, Recipe, calibrate
from tmscli.phase.firing import FiringRule
from tmscli.phase.frontend import FrontEnd, Sensors
from tmscli.phase.model import decimation_factor
from tmscli.phase.reference import Reference


@pytest.fixture(scope="session", params=["learned", "rhythm", "ar", "echt", "etp", "sspe"])
def method(request):
    return request.param


@pytest.fixture(scope="session")
def rhythm():
    """A waxing and waning rhythm over brown and white noise."""

    def make(seconds, sfreq, hertz=10.3, seed=0):
        rng = np.random.default_rng(seed)
        n = round(seconds * sfreq)
        pole = np.exp((-3 + 2j * np.pi * hertz) / sfreq)
        wave = dsp.lfilter([1], [1, -pole], rng.normal(size=n) + 1j * rng.normal(size=n)).real
        drift = dsp.lfilter([1], [1, -np.exp(-6 / sfreq)], rng.normal(size=n))
        return 8 * wave / wave.std() + 8 * drift / drift.std() + 2 * rng.normal(size=n)

    return make


@pytest.fixture(scope="session")
def fit():
    """Calibrate on (n_channels, n) samples; by default on one channel, C3."""

    def make(method, samples, sfreq, band=(8, 13), rule=None, sensors=None, **recipe):
        sensors = sensors or Sensors({"C3": 1.0}, sfreq, decimation_factor(sfreq, band))
        frames = FrontEnd(sensors).push(np.atleast_2d(samples))
        recipe = Recipe(band, Reference(band), rule or FiringRule(180), **recipe)
        return calibrate(method, frames, sensors, recipe)

    return make


@pytest.fixture(scope="session")
def cap(rhythm):
    """30 s at 1 kHz of C3, Fp1 and Oz, each with its own signal."""
    return np.array([rhythm(30, 1000, seed=seed) for seed in range(3)])


@pytest.fixture(scope="session")
def gated_model(fit, cap):
    """A model of ``cap`` with every gate, each open most of the time, and following thresholds."""
    sensors = Sensors({"C3": 1.0, "Oz": -0.25}, 1000, 4, "triangle", [{"Fp1": 1.0}], ["C3", "Fp1"])
    gates = {gate: Level(percentile=20) for gate in ("amplitude", "power")}
    gates |= {gate: Level(percentile=90) for gate in ("instability", "range", "blink")}
    gates["confidence"] = Level(0.4)
    return functools.cache(
        lambda method: fit(method, cap, 1000, sensors=sensors, gates=gates, follow_s=4)
    )
