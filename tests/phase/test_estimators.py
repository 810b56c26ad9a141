"""Each estimator, and the filters under it, against SciPy and known phases."""

import numpy as np
import pytest
from scipy import linalg, stats
from scipy import signal as dsp

from tmscli.phase.ar import design_ar
from tmscli.phase.confidence import Confidence, fit_confidence
from tmscli.phase.echt import design_echt
from tmscli.phase.estimator import Task
from tmscli.phase.firing import FiringRule
from tmscli.phase.reference import Reference
from tmscli.phase.sspe import Oscillators, fit_oscillators, kalman_filter
from tmscli.phase.tracker import Tracker
from tmscli.stats.circular import circular_mean_deg, circular_sd_deg, wrap_deg


def fir(order, band, sfreq):
    return dsp.firwin(order + 1, band, pass_zero=False, fs=sfreq)


def test_circular_statistics_are_scipys():
    angles = np.random.default_rng(0).normal(170, 50, 500)
    assert circular_mean_deg(angles) == pytest.approx(stats.circmean(angles, 180, -180))
    assert circular_sd_deg(angles) == pytest.approx(stats.circstd(angles, 180, -180))
    assert wrap_deg([190, -190, 720]).tolist() == [-170, 170, 0]
    assert np.isnan([circular_sd_deg([]), circular_mean_deg([])]).all()


def test_the_reference_is_filtfilt_and_hilbert(rhythm):
    samples = rhythm(20, 250)
    expected = dsp.hilbert(dsp.filtfilt(fir(250, (8, 13), 250), 1, samples))
    found = Reference((8, 13)).analytic(samples, 250)
    assert np.isnan(found[:250]).all() and np.isnan(found[-250:]).all()
    np.testing.assert_allclose(found[250:-250], expected[250:-250], atol=0.05)
    ahead = Reference((8, 13)).analytic(samples, 250, 3 / 250)
    np.testing.assert_allclose(ahead[250:-253], found[253:-250], atol=1e-6)


@pytest.mark.parametrize(
    ("sfreq", "band", "n", "order", "edge", "lags", "hilbert"),
    [(1000, (8, 12), 500, 128, 64, 30, 128), (250, (5, 8), 256, 80, 35, 15, 64)],
    ids=["schaworonkow", "gordon"],
)
def test_ar_is_the_papers_forecast(rhythm, sfreq, band, n, order, edge, lags, hilbert):
    def published(window):
        kept = dsp.filtfilt(fir(order, band, sfreq), 1, window - window.mean())[edge:-edge]
        products = np.correlate(kept, kept, "full")[len(kept) - 1 :]
        weights = linalg.solve_toeplitz(products[:lags], products[1 : lags + 1])
        for _ in range(edge + hilbert // 2):
            kept = np.append(kept, weights @ kept[: -lags - 1 : -1])
        return dsp.hilbert(kept[-hilbert:])[hilbert // 2 - 1]

    windows = rhythm(20, sfreq)[: 10 * n].reshape(10, n) + 300
    found = design_ar(Task(sfreq, band, sum(band) / 2))(windows)
    np.testing.assert_allclose(found, [published(window) for window in windows], rtol=1e-6)


def test_echt_is_the_published_chain_times_one_constant(rhythm):
    estimator = design_echt(Task(250, (8, 13), 10))
    n = estimator.n_samples
    windows = dsp.detrend(rhythm(10, 250)[: 20 * n].reshape(20, n), type="constant")
    band_pass = dsp.butter(2, (8, 13), "band", fs=250)
    response = dsp.freqz(*band_pass, np.fft.fftfreq(n, 1 / 250), fs=250)[1]
    ratios = estimator(windows) / np.fft.ifft(np.fft.fft(dsp.hilbert(windows)) * response)[:, -1]
    np.testing.assert_allclose(ratios, ratios[0])


def oscillations(model, n):
    rng = np.random.default_rng(0)
    drives = np.sqrt(model.state_variances)[:, None] * (rng.normal(size=(2, n, 2)) @ [1, 1j])
    states = [
        dsp.lfilter([1], [1, -pole], own) for pole, own in zip(model.poles, drives, strict=True)
    ]
    return np.sum(states, axis=0).real + np.sqrt(model.noise_variance) * rng.normal(size=n)


PLANTED = Oscillators(
    np.array([0.98, 0.9]) * np.exp(2j * np.pi * np.array([11.5, 24]) / 250), np.array([1, 2]), 3
)


def test_sspe_recovers_a_planted_oscillator():
    _, density = dsp.welch(oscillations(PLANTED, 100_000), nperseg=2000, return_onesided=False)
    found = fit_oscillators(density, Task(250, (8, 13), 10))
    assert np.angle(found.poles[0]) * 250 / (2 * np.pi) == pytest.approx(11.5, abs=0.1)
    assert abs(found.poles[0]) == pytest.approx(0.98, abs=0.003)
    assert found.state_variances[0] == pytest.approx(1, rel=0.15)


def test_sspe_is_a_kalman_filter():
    samples = dsp.detrend(oscillations(PLANTED, 60), type="constant")
    turn = linalg.block_diag(*([[p.real, -p.imag], [p.imag, p.real]] for p in PLANTED.poles))
    seen, state = np.array([1, 0, 1, 0]), np.zeros(4)
    covariance = linalg.solve_discrete_lyapunov(turn, np.diag([1, 1, 2, 2]))
    for sample in samples:
        state, covariance = turn @ state, turn @ covariance @ turn.T + np.diag([1, 1, 2, 2])
        gain = covariance @ seen / (seen @ covariance @ seen + 3)
        state = state + gain * (sample - seen @ state)
        covariance = covariance - np.outer(gain, seen @ covariance)
    assert kalman_filter(PLANTED, 60, 0)(samples[None])[0] == pytest.approx(complex(*state[:2]))


@pytest.mark.parametrize(
    ("sfreq", "hertz", "band", "delay_s"),
    [(160, 10.0, (8, 13), 0), (5000, 10.4, (8, 13), 0), (512, 6.2, (5, 8), 0.03)],
)
def test_a_clean_tone_gives_its_phase(fit, method, sfreq, hertz, band, delay_s):
    """0 is the peak and phase rises, whatever the offset, the decimation and the look-ahead."""
    tone = 500 + 10 * np.cos(2 * np.pi * hertz * np.arange(22 * sfreq) / sfreq)
    model = fit(method, tone, sfreq, band, FiringRule(0, delay_s))
    estimates = Tracker(model).push(tone[None, : 4 * sfreq])
    settled = estimates.time_s > 1.1
    errors = (estimates.phase_deg - 360 * hertz * (estimates.time_s + delay_s))[settled]
    # The AR forecast and the brick wall distort even a clean tone by a few degrees.
    tolerance = 8 if method in ("ar", "etp") else 1.5
    assert abs(circular_mean_deg(errors)) < tolerance
    assert circular_sd_deg(errors) < tolerance
    assert model.lookahead_s == pytest.approx(delay_s)
    assert estimates[-1].frequency_hz == pytest.approx(hertz, abs=0.01)
    assert 5 < np.median(estimates.measures["amplitude"][settled]) < 11.5


def test_learned_is_as_good_as_least_squares_on_twenty_times_the_data(fit, rhythm):
    samples = rhythm(660, 160)
    truth = dsp.hilbert(dsp.filtfilt(fir(160, (8, 13), 160), 1, samples))[79:]
    windows = dsp.detrend(np.lib.stride_tricks.sliding_window_view(samples, 80), type="constant")
    train, test = slice(160, 600 * 160), slice(601 * 160, -160)
    gram = windows[train].T @ windows[train] + np.eye(80)
    best = windows[test] @ np.linalg.solve(gram, windows[train].T @ truth[train])
    ours = fit("learned", samples[: 30 * 160], 160).estimator(windows[test])
    spreads = [circular_sd_deg(np.angle(own / truth[test], deg=True)) for own in (ours, best)]
    assert spreads[0] < spreads[1] + 1


def test_artefacts_in_the_calibration_data_barely_change_learned(fit, rhythm):
    samples, later = rhythm(60, 250), rhythm(20, 250, seed=1).reshape(-1, 125)
    spoiled = samples.copy()
    spoiled[5000:5250] += np.random.default_rng(0).normal(0, 300, 250)
    clean, found = (fit("learned", own, 250).estimator(later) for own in (samples, spoiled))
    assert np.median(np.abs(np.angle(found / clean, deg=True))) < 5


def test_confidence_recovers_a_planted_curve():
    rng = np.random.default_rng(0)
    amplitude, planted = rng.rayleigh(4, 20_000), Confidence(3, 0.8)
    found = fit_confidence(amplitude, rng.random(20_000) < planted(amplitude))
    assert np.abs(found(amplitude) - planted(amplitude)).max() < 0.02
    hit = rng.random(20_000) < Confidence(3)(amplitude)
    assert fit_confidence(amplitude, hit, is_mean=True) == Confidence(pytest.approx(3, rel=0.05))
    assert found.of(2.5) == pytest.approx(found(np.array(2.5)))
    assert fit_confidence(amplitude, amplitude < 0)(amplitude).mean() < 0.3
