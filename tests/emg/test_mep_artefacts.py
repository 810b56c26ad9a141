"""``mep`` tells an MEP from a rebound, a spike and a gap, and says what it doubts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from recordings.test_brainsight import export
from recordings.writers import brainvision
from scipy import signal

from tmscli.commands.mep.muscles import reread_muscle
from tmscli.emg.cleaning import Cleaning
from tmscli.emg.measuring import Measuring, learn_background, measure_sweeps
from tmscli.emg.rejection import Rules
from tmscli.emg.sweeps import Sweeps

SIZES = np.linspace(200, 3000, 20)


def add_rebound(sweeps, peaks_uv, delay_s=0.0):
    """An electrode's decay, as it comes out of a second-order 10 Hz high-pass."""
    elapsed = sweeps.t - delay_s
    decay = np.exp(-np.abs(elapsed) / 0.006) * (elapsed >= 0)
    wave = signal.lfilter(*signal.butter(2, 10, "highpass", fs=sweeps.sfreq), decay)
    sweeps.uv += np.outer(peaks_uv, wave / -wave.min())


def add_spike(sweeps, at_s, uv=400):
    start = np.searchsorted(sweeps.t, at_s)
    sweeps.uv[:, start : start + 2] += [uv, -uv / 2]


def as_continuous(sweeps, pulses_s=(0,), name="FDI"):
    """The sweeps end to end in a BrainVision file; each has markers at these times."""
    zero = np.arange(len(sweeps.uv)) * len(sweeps.t) + np.searchsorted(sweeps.t, 0)
    markers = np.add.outer(zero, np.round(np.multiply(pulses_s, sweeps.sfreq)).astype(int))
    path, uv = sweeps.path.with_suffix(".vhdr"), sweeps.uv.reshape(1, -1)
    return [brainvision(path, uv, [name], sweeps.sfreq, markers.ravel(), dtype="<f4")]


@pytest.fixture(params=["npz", "vhdr"])
def written(request):
    return as_continuous if request.param == "vhdr" else lambda sweeps: sweeps.saved()


def test_a_rebound_is_no_response(run, emg, written):
    sweeps = emg([0] * 20)
    add_rebound(sweeps, SIZES / 8)
    table = run("mep", *written(sweeps)).table
    assert not table["responded"].any() and table.results["mep"]["rebound_removed"]
    assert np.median(run("mep", *written(sweeps), "--no-rebound").table["mep_uv"]) > 100


@pytest.mark.parametrize("delay_ms", [0, 15])
@pytest.mark.parametrize("sfreq", [2000, 5000])
def test_meps_that_grow_with_the_rebound_are_not_taken_for_it(run, emg, delay_ms, sfreq):
    sweeps = emg(SIZES / 4, noise=1, sfreq=sfreq)
    sweeps.uv = np.roll(sweeps.uv, delay_ms * sfreq // 1000, axis=1)
    add_rebound(sweeps, SIZES / 8, delay_ms / 1000)
    add_spike(sweeps, delay_ms / 1000, 2000)
    outcome = run("mep", *sweeps.saved())
    assert np.median(np.abs(outcome.table["mep_uv"] / (SIZES / 4) - 1)) < 0.02
    assert np.median(outcome.table["latency_ms"]) == pytest.approx(22 + delay_ms, abs=1)
    assert ("15 ms after the pulse" in outcome.stderr) == bool(delay_ms)


def test_an_early_mep_is_not_taken_for_a_rebound(run, emg):
    sweeps = emg(SIZES)
    sweeps.uv = np.roll(sweeps.uv, -65, axis=1)  # from 9 ms, as in the neck
    table = run("mep", *sweeps.saved(), "--find-window").table
    assert not table.results["mep"]["rebound_removed"]
    assert_allclose(table["mep_uv"], SIZES, atol=10)


@pytest.mark.parametrize("preset", ["hussain", "ermolova", "schaworonkow"])
def test_presets_leave_rebound_and_spikes_in(run, emg, preset):
    sweeps = emg([0] * 8, start=-0.5)
    add_rebound(sweeps, [200] * 8)
    add_spike(sweeps, 0.03)
    table = run("mep", *sweeps.saved(), "--preset", preset).table
    assert (table["mep_uv"] > 550).all() and not table.results["mep"]["rebound_removed"]


@pytest.mark.parametrize("at_s", [0.017, 0.045])
def test_a_spike_is_no_response(run, emg, written, at_s):
    sweeps = emg([0, 150] * 4)
    add_spike(sweeps, at_s)
    table = run("mep", *written(sweeps)).table
    assert_allclose(table["mep_uv"], [0, 150] * 4, atol=17)
    assert_allclose(table["latency_ms"], [np.nan, 22] * 4, atol=0.6)
    assert table["spike"].all()


@pytest.mark.parametrize("sfreq", [1000, 2000, 5000, 10_000])
def test_a_brief_or_clipped_mep_is_no_spike(run, emg, sfreq):
    sweeps = emg([0] * 20, sfreq=sfreq)
    z = (sweeps.t - 0.025) / 0.0012  # one motor unit, whose peaks are 2.4 ms apart
    sweeps.uv = np.clip(sweeps.uv + np.outer(SIZES / 2, z * np.exp(-(z**2) / 2)), -700, 700)
    table = run("mep", *sweeps.saved()).table
    assert_allclose(table["mep_uv"], np.ptp(sweeps.uv, axis=1))


@pytest.mark.parametrize("sfreq", [1000, 2000, 5000])
def test_a_swing_from_rail_to_rail_is_no_spike(run, emg, sfreq):
    sweeps = emg(SIZES * 10 + 3000, sfreq=sfreq)
    sweeps.uv = sweeps.uv.clip(-2000, 2000)
    table = run("mep", *sweeps.saved()).table
    assert not table["spike"].any()
    assert_allclose(table["mep_uv"], 4000)


def test_a_response_outside_the_window_is_found(run, emg, written):
    sweeps = emg(SIZES, end=0.15)
    sweeps.uv = np.roll(sweeps.uv, 225, axis=1)  # 67 to 77 ms
    assert "--window 60ms 85ms, or --find-window" in run("mep", *written(sweeps)).stderr
    found = run("mep", *written(sweeps), "--find-window")
    assert_allclose(found.table["mep_uv"], SIZES, atol=10)
    assert "warning" not in found.stderr and found.table.results["mep"]["window_s"] == [0.06, 0.085]


def test_no_window_is_found_in_noise(run, fails, emg):
    arguments = [*emg([0] * 20, noise=20).saved(), "--find-window"]
    assert "keeps --window 15ms 60ms" in run("mep", *arguments).stderr
    assert "--find-window" in fails("mep", *arguments, "--window", "20ms", "40ms", status=2)


def test_missing_samples_cost_a_trial_only_in_baseline_or_window(run, emg, written):
    sweeps = emg(SIZES[:6])
    for trial, at_s in enumerate([0.001, 0.01, 0.08, -0.05, 0.04]):
        sweeps.uv[trial, np.searchsorted(sweeps.t, at_s)] = np.nan
    outcome = run("mep", *written(sweeps))
    assert outcome.table["keep"].tolist() == [True, True, True, False, False, True]
    assert_allclose(outcome.table["mep_uv"][:3], SIZES[:3], atol=10)
    assert "2 of 6 trials were rejected: 2 for missing samples" in outcome.stderr


def test_repeated_samples_are_not_clipping(run, emg, written):
    slow, sweeps = emg(SIZES, sfreq=2000), emg(SIZES, sfreq=10_000)
    slow.uv[-1] = slow.uv[-1].clip(-700, 700)
    sweeps.uv = slow.uv.repeat(5, axis=1)
    table = run("mep", *written(sweeps)).table
    assert np.flatnonzero(table["clipped"]).tolist() == [19] and not table["spike"].any()


def test_a_baseline_of_a_few_ms_is_used(run, emg):
    outcome = run("mep", *emg(SIZES, start=-0.005).saved())
    assert_allclose(outcome.table["mep_uv"], SIZES, atol=10)
    assert "baseline is only 4 ms" in outcome.stderr


def test_rectified_emg_draws_a_warning_and_an_offset_does_not(run, emg, written):
    sweeps = emg(SIZES)
    raw, sweeps.uv = sweeps.uv, np.abs(sweeps.uv)
    assert "rectified" in run("mep", *written(sweeps)).stderr
    sweeps.uv = raw + 1520
    assert "rectified" not in run("mep", *written(sweeps)).stderr


@pytest.mark.parametrize(("name", "warned"), [("C3", True), ("Chan1", False)])
def test_an_eeg_channel_draws_a_warning(run, emg, name, warned):
    stderr = run("mep", *as_continuous(emg(SIZES), name=name), "--emg", name).stderr
    assert ("is an EEG channel" in stderr) == warned


def test_each_reason_for_rejection_has_its_count_and_remedy(run, emg):
    sweeps = emg(SIZES)
    sweeps.uv[:5] += sweeps.rng.normal(0, 15, sweeps.uv[:5].shape)
    sweeps.uv[5:7] = 0
    stderr = " ".join(run("mep", *sweeps.saved()).stderr.split())
    assert "7 of 20 trials were rejected: 5 for pre-pulse activity" in stderr
    assert "raise --max-pre-ratio," in stderr and "2 for flat EMG" in stderr


def test_pairs_are_measured_from_the_test_pulse(run, emg):
    sweeps = emg([300] * 6, start=-0.3, end=0.2)
    sweeps.uv += 1000 * np.roll(sweeps.wave, -450)
    sweeps.uv += 80 * np.sin(2 * np.pi * 50 * sweeps.t + sweeps.rng.uniform(0, 7, (6, 1)))
    arguments = as_continuous(sweeps, pulses_s=(-0.09, 0))
    assert "--merge-keep last" in run("mep", *arguments).stderr
    table = run("mep", *arguments, "--merge-within", "100ms", "--merge-keep", "last").table
    assert_allclose(table["mep_uv"], 300, atol=10)
    assert_allclose(table["pre_rms_uv"], 2, rtol=0.15)
    assert_allclose(reread_muscle(table, 0.2).meps.measures.mep_uv, table["mep_uv"])


def test_every_muscle_gets_its_measures(run, emg):
    sweeps, later = emg(SIZES), np.roll(emg(SIZES / 2).uv, 25, axis=1)
    table = run("mep", *sweeps.saved(APB=later), "--emg", "FDI", "--emg", "APB").table
    assert_allclose(table["latency_APB_ms"], 27, atol=0.5)
    assert_allclose(table["latency_FDI_ms"], table["latency_ms"])
    assert_allclose(table["area_APB_uv_ms"], SIZES / 2 / np.pi * 10, atol=70)
    assert table["responded_APB"].all() and not table["clipped_APB"].any()


def test_silent_periods_in_weak_contraction_and_their_reasons(run, emg):
    sweeps = emg([2000] * 10, end=0.45)
    band = signal.butter(2, [30, 300], "bandpass", fs=5000)
    voluntary = signal.lfilter(*band, sweeps.rng.normal(0, 80, sweeps.uv.shape))
    active = np.tile((sweeps.t < 0.022) | (sweeps.t > 0.15), (10, 1))
    active[0, sweeps.t < 0.022] = False  # the motor units happen to miss this baseline
    active[1], active[2], active[3, sweeps.t > 0.022] = False, True, False
    sweeps.uv += voluntary * active
    sweeps.uv[4, 1000:1400] = sweeps.uv[5, 2000:2100] = np.nan  # over the return, and after it
    outcome = run("mep", *sweeps.saved(), "--silent-period")
    reasons = ["too little activity", "no pause", "no return within the sweep", "missing samples"]
    assert outcome.table["silent_reason"][1:5].tolist() == reasons
    assert_allclose(outcome.table["silent_end_ms"], [150] + [np.nan] * 4 + [150] * 5, atol=6)
    assert outcome.table["keep"].all() and "4 of 10 trials have no silent" in outcome.stderr


def test_sweeps_measured_one_at_a_time_give_the_same(emg):
    sweeps = emg(SIZES / 4, end=0.15)
    add_rebound(sweeps, SIZES[::-1] / 8, 0.012)
    add_spike(sweeps, 0.012, 2000)
    add_spike(sweeps, 0.05)
    sweeps.uv += 30 * np.sin(2 * np.pi * 60 * sweeps.t + sweeps.rng.uniform(0, 7, (20, 1)))
    raw, rails = Sweeps(sweeps.uv, 5000, -500), np.full((20, 2), np.nan)
    steps = Cleaning(bridge=True, rebound=True)
    settings = Measuring((0.015, 0.06), (-0.1, -0.005), steps, Rules())
    background = learn_background(raw, settings)
    assert background.interference.rebound and background.interference.hum_hz
    together = vars(measure_sweeps(raw, settings, background, rails).measures)
    for trial in range(20):
        sweep = raw.take([trial]).until(0.07)
        alone = measure_sweeps(sweep, settings, background, rails[:1]).measures
        for name, values in vars(alone).items():
            assert_allclose(values, together[name][trial], rtol=1e-9)


def test_settings_of_the_first_release_are_reread_as_they_were(run, emg):
    sweeps = emg([0] * 8)
    add_rebound(sweeps, [200] * 8)
    table = run("mep", *sweeps.saved(), "--no-rebound", "--no-bridge").table
    steps = table.results["mep"]["settings"]["cleaning"]
    del steps["rebound"], steps["bridge"]
    assert_allclose(reread_muscle(table, 0.09).meps.measures.mep_uv, table["mep_uv"])


def test_amplitudes_without_waveforms_are_passed_on(run, fails, tmp_path):
    (path := tmp_path / "a.txt").write_text(export(waveforms=False))
    outcome = run("mep", path, "--emg", "EMG2")
    assert_allclose(outcome.table["mep_uv"], [100, 200, 300, 400, np.nan])
    assert outcome.table["reason"][4] == "no amplitude" and "no waveforms" in outcome.stderr
    assert "--preset cannot apply" in fails("mep", path, "--preset", "hussain")


def test_bridging_is_linear_interpolation():
    rng = np.random.default_rng(0)
    uv, gaps, index = rng.normal(size=(50, 12)), rng.random((50, 12)) < 0.4, np.arange(12)
    lines = [np.interp(index, index[~gap], row[~gap]) for row, gap in zip(uv, gaps, strict=True)]
    assert_allclose(Sweeps(uv, 1000, 0).bridged(gaps).uv, lines)
