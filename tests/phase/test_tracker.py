"""Streaming: causality, chunk sizes, resets, gates, stored models and the firing rule."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal as dsp

from tmscli.errors import TmscliError
from tmscli.phase.calibration import Level
from tmscli.phase.firing import FiringRule, simulate_firing
from tmscli.phase.frontend import SIGNAL, FrontEnd, Sensors
from tmscli.phase.gates import FLOORS, Threshold
from tmscli.phase.model import PhaseModel, uncalibrated_model
from tmscli.phase.tracker import Estimate, Tracker, estimate_at_end
from tmscli.stats.circular import circular_mean_deg, wrap_deg


def everything(parts):
    """Each estimate's time, value, measures and verdict, as rows."""
    rows = [[p.time_s, p.values, *p.measures.values(), p.passed] for p in parts if p is not None]
    return np.concatenate(rows, axis=1).T


def tone(seconds, sfreq=1000, hertz=10):
    return 10 * np.cos(2 * np.pi * hertz * np.arange(seconds * sfreq) / sfreq)


def with_gate(gate, value, band=(8, 13), **sensors):
    model = uncalibrated_model({"C3": 1.0}, 1000, band)
    sensors = replace(model.sensors, **sensors)
    return replace(model, sensors=sensors, gates={gate: Threshold(value, 50)})


def test_the_future_changes_no_earlier_estimate(gated_model, method, cap):
    changed = cap[:, :8000].copy()
    changed[:, 5000:] = np.random.default_rng(0).normal(0, 100, (3, 3000))
    model = gated_model(method)
    before, after = (everything([Tracker(model).push(own)]) for own in (cap[:, :8000], changed))
    earlier = before[:, 0].real < 5
    np.testing.assert_array_equal(before[earlier], after[earlier])
    assert before[earlier, -1].any()
    assert before[~earlier][-1, 1] != after[~earlier][-1, 1]


def test_chunk_size_changes_nothing(gated_model, method, cap):
    model, samples = gated_model(method), cap[:, :5000]
    whole = everything([Tracker(model).push(samples)])
    assert 0.1 < whole[:, -1].real.mean() < 0.9
    ragged = np.sort(np.random.default_rng(0).integers(0, 5000, 300))
    for cuts in (np.arange(1, 5000), np.arange(4, 5000, 4), ragged):
        tracker = Tracker(model)
        parts = everything(tracker.push(chunk) for chunk in np.split(samples, cuts, axis=1))
        np.testing.assert_allclose(parts, whole, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("resume", [3000, 3101, 3103])
def test_after_a_reset_nothing_passes_until_the_past_is_gone(gated_model, method, cap, resume):
    model = gated_model(method)
    gates = {gate: Threshold(0 if gate in FLOORS else 1e9, 0) for gate in model.gates}
    model = replace(model, gates=gates, follow_s=None)
    tracker = Tracker(model)
    tracker.push(cap[:, :2998] * 1000)
    tracker.reset(resume)
    found = tracker.push(cap[:, resume:6000])
    wait_s = found.time_s[found.passed][0] - resume / 1000
    assert tracker.warmup_s - 0.03 < wait_s <= tracker.warmup_s
    unbroken = everything([Tracker(model).push(cap[:, :6000])])[-len(found) :]
    np.testing.assert_allclose(everything([found])[found.passed], unbroken[found.passed])


def test_flat_and_missing_samples_never_pass(gated_model, method, cap):
    tracker = Tracker(replace(gated_model(method), gates={}))
    assert not tracker.push(np.full((3, 2000), 4321.0)).passed.any()
    samples = cap[:, :3000].copy()
    samples[0, 2001] = np.nan
    found = tracker.push(samples)
    spoiled = (found.time_s > 4.001) & (found.time_s < 4.001 + tracker.warmup_s - 0.012)
    assert not found.passed[spoiled].any()
    assert found.passed[-1]
    with pytest.raises(TmscliError, match="needs 3 channels, not 2"):
        tracker.push(samples[:2])


def test_a_stored_model_gives_the_same_estimates(gated_model, method, cap):
    model = gated_model(method)
    meta, arrays = model.to_stored()
    loaded = PhaseModel.from_stored(json.loads(json.dumps(meta)), arrays)
    found = [everything([Tracker(own).push(cap[:, :4000])]) for own in (model, loaded)]
    np.testing.assert_array_equal(*found)
    with pytest.raises(TmscliError, match="damaged"):
        PhaseModel.from_stored({}, arrays)


def test_one_window_gives_the_trackers_estimate(gated_model, method, cap):
    model = gated_model(method)
    last = Tracker(model).push(cap[:, :2000]).values[-1]
    assert estimate_at_end(model, cap[:, 401:2000]) == pytest.approx(last)


@pytest.mark.parametrize(
    ("decimation", "kernel"), [("mean", [1] * 5), ("triangle", [1, 2, 3, 4, 5, 4, 3, 2, 1])]
)
def test_decimation_is_a_causal_average_with_the_stated_delay(cap, decimation, kernel):
    sensors = Sensors({"a": 1.0, "b": -0.5}, 1000, 5, decimation)
    expected = dsp.lfilter(kernel, sum(kernel), cap[0] - cap[1] / 2)[4::5]
    np.testing.assert_allclose(FrontEnd(sensors).push(cap[:2])[SIGNAL, 1:], expected[1:])
    assert sensors.delay_s == (len(kernel) - 1) / 2 / 1000


def test_a_model_runs_at_multiples_of_its_rate_only(fit, rhythm):
    model = fit("learned", rhythm(30, 250, hertz=10), 250)

    def mean_error(sfreq):
        own = model.at_rate(sfreq)
        found = Tracker(own).push(tone(3, sfreq)[None])
        errors = found.phase_deg - 3600 * (found.time_s + own.lookahead_s)
        return circular_mean_deg(errors[found.passed])

    assert mean_error(5000) == pytest.approx(mean_error(250), abs=0.1)
    with pytest.raises(TmscliError, match="multiple of that, not 512 Hz"):
        model.at_rate(512)


def shut_span_s(found):
    shut = found.time_s[~found.passed & (found.time_s > 1.5)]
    return pytest.approx((shut[0], shut[-1]), abs=0.012)


def test_a_blink_shuts_the_gate_for_700_ms():
    model = with_gate("blink", 250, blink_leads=[{"EOG": 1.0, "Fp1": -1.0}, {"Fp1": 1.0}])
    step, ramp = np.arange(5000) >= 2000, np.arange(5000) * 2.0  # 100 µV in 50 ms is no blink
    found = Tracker(model).push(np.array([tone(5), ramp, -100.0 * step]))
    assert shut_span_s(found) == (2, 2 + 0.05 + 0.7)
    assert Tracker(model).push(np.array([tone(5), ramp, -70.0 * step])).passed[250:].all()


def test_a_spike_on_any_channel_shuts_the_gate_while_it_is_in_the_window():
    model = with_gate("range", 100, range_channels=["C3", "T7"])
    found = Tracker(model).push(np.array([tone(5), 101.0 * (np.arange(5000) == 2001)]))
    assert shut_span_s(found) == (2, 2 + 0.1 + 0.5)


def test_a_phase_reset_shuts_the_stability_gate():
    samples = tone(6, hertz=6.5) * np.where(np.arange(6000) < 3000, 1, -1)
    found = Tracker(with_gate("instability", 0.2, (5, 8))).push(samples[None])
    time_s = found.time_s
    assert found.passed[((time_s > 1.1) & (time_s < 3)) | (time_s > 4)].all()
    assert not found.passed[(time_s > 3.2) & (time_s < 3.6)].any()


def test_band_power_is_the_hann_periodograms(cap):
    model = with_gate("power", 1, (8, 12))
    frames = FrontEnd(model.sensors).push(cap[:1, :2000])[SIGNAL]
    hertz, density = dsp.periodogram(frames[-256:], 250, np.hanning(256))
    expected = density[(hertz >= 8) & (hertz <= 12)].sum() * hertz[1]
    assert Tracker(model).push(cap[:1, :2000]).measures["power"][-1] == pytest.approx(expected)


def test_a_following_threshold_keeps_its_share_when_the_rhythm_fades(fit, rhythm):
    model = fit("learned", rhythm(60, 250), 250, gates={"amplitude": Level(percentile=50)})
    faded = rhythm(120, 250, seed=1)[None] / 4
    assert Tracker(model).push(faded).passed.mean() < 0.02
    assert Tracker(model.following(20)).push(faded).passed[5000:].mean() == pytest.approx(
        0.5, abs=0.06
    )


@pytest.mark.parametrize(
    ("target", "delay_s", "block"), [(180, 0, 1), (0, 0.012, 1), (270, 0.02, 10)]
)
def test_pulses_land_on_target_between_samples_and_blocks(fit, target, delay_s, block):
    rule, samples = FiringRule(target, delay_s, 1.03), tone(30, hertz=10.3)
    model = fit("learned", samples, 1000, rule=rule, block_frames=block)
    estimates = Tracker(model).push(samples[None])
    rows, command_s = simulate_firing(rule, estimates, block)
    assert np.abs(wrap_deg(360 * 10.3 * (command_s + delay_s) - target)).max() < 1
    assert 1.03 <= np.diff(command_s).min() <= np.diff(command_s).max() < 1.03 + 1 / 10.3
    waits_s = command_s - estimates.time_s[rows]
    assert ((waits_s >= 0) & (waits_s < block * 0.004)).all()


def test_the_rule_waits_fires_a_little_late_or_holds():
    rule, estimate = FiringRule(180), Estimate(5, 171, 1, 10, 0.9, True, 0)
    assert rule.command_time(estimate, 5, 0.004) == pytest.approx(5.0025)
    assert rule.command_time(estimate, 5, 0.002) is None
    assert rule.command_time(estimate._replace(phase_deg=185), 5, 0.004) == 5
    assert rule.command_time(estimate._replace(phase_deg=195), 5, 0.004) is None
    assert rule.command_time(estimate._replace(passed=False), 5, 0.004) is None
    assert rule.command_time(estimate, 5, 0.004, last_command_s=3.01) is None
