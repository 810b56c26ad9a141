"""``mep`` on sweeps with planted MEPs and faults."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from tmscli.emg.clipping import clipped
from tmscli.emg.sweeps import Sweeps

SIZES = np.linspace(200, 3000, 20)


@pytest.mark.parametrize("sfreq", [2000, 5000])
def test_measures_a_known_waveform(run, emg, sfreq):
    table = run("mep", *emg(SIZES, noise=0.5, sfreq=sfreq).saved()).table
    assert_allclose(table["mep_uv"], SIZES, rtol=0.01)
    assert_allclose(table["latency_ms"], 22, atol=0.5)
    assert_allclose(table["area_uv_ms"], SIZES / np.pi * 10, rtol=0.01, atol=20)
    assert_allclose(table["pre_rms_uv"], 0.5, rtol=0.15)
    assert table["keep"].all() and table["responded"].all() and not table["clipped"].any()


@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize("start", [-0.1, -0.05, -0.025])
def test_hum_is_subtracted_even_with_a_short_baseline(run, emg, mains, start):
    sweeps = emg(SIZES, start=start, noise=1)
    angle = 2 * np.pi * mains * sweeps.t + sweeps.rng.uniform(0, 7, (20, 1))
    sweeps.uv += 500 + 120 * np.sin(angle) + 25 * np.sin(3 * angle)
    table = run("mep", *sweeps.saved()).table
    assert table.results["mep"]["hum_hz"] == [mains, 3 * mains]
    assert_allclose(table["mep_uv"], SIZES, atol=6)
    assert table["keep"].all()
    assert np.abs(run("mep", *sweeps.saved(), "--mains", 0).table["mep_uv"] - SIZES).max() > 50


def test_nothing_is_subtracted_from_clean_sweeps(run, emg):
    sweeps = emg(SIZES, noise=5)
    table = run("mep", *sweeps.saved()).table
    assert_allclose(table["mep_uv"], np.ptp(sweeps.uv[:, 575:801], axis=1))


def test_trials_without_a_response_are_kept(run, emg):
    table = run("mep", *emg([0] * 15 + [80] * 5).saved()).table
    assert table["keep"].all()
    assert table["responded"].tolist() == [False] * 15 + [True] * 5
    assert np.isnan(table["latency_ms"][:15]).all() and (table["mep_uv"][:15] > 0).all()


def test_an_artefacts_tail_is_no_response(run, emg):
    sweeps = emg([0, 300] * 5)
    sweeps.uv += 1500 * np.exp(-np.abs(sweeps.t) / 0.012) * (sweeps.t >= 0)
    table = run("mep", *sweeps.saved()).table
    assert_allclose(table["mep_uv"], [0, 300] * 5, atol=18)
    assert table["responded"].tolist() == [False, True] * 5
    assert run("mep", *sweeps.saved(), "--no-decay").table["mep_uv"].min() > 350


def test_rejects_muscle_activity_but_not_a_heartbeat(run, emg):
    sweeps = emg(SIZES)
    sweeps.uv[3] += sweeps.rng.normal(0, 12, len(sweeps.t))
    sweeps.uv[5] += 40 * np.exp(-(((sweeps.t + 0.05) / 0.012) ** 2))
    table = run("mep", *sweeps.saved()).table
    assert np.flatnonzero(~table["keep"]).tolist() == [3]
    assert table["reason"][3] == "pre-pulse activity"
    assert table.results["mep"]["n_kept"] == 19


def test_warns_when_most_trials_are_rejected(run, emg):
    arguments = emg(SIZES, noise=80).saved()
    assert "20 of 20 trials were rejected" in run("mep", *arguments).stderr
    assert run("mep", *arguments, "--keep-active").table["keep"].all()


def test_faulty_sweeps_are_marked(run, emg):
    sweeps = emg([*SIZES, 50_000])
    sweeps.uv[0], sweeps.uv[1, 600], sweeps.uv[19] = 0, np.nan, sweeps.uv[19].clip(-1200, 1200)
    outcome = run("mep", *sweeps.saved())
    table = outcome.table
    assert table["reason"][[0, 1, 20]].tolist() == [
        "flat EMG",
        "missing samples",
        "implausibly large",
    ]
    assert np.isnan(table["mep_uv"][:2]).all()
    assert np.flatnonzero(table.numbers("clipped") == 1).tolist() == [19]
    assert table["keep"][19] and "1 of 21 MEPs are clipped" in outcome.stderr


@pytest.mark.parametrize(("noise", "step"), [(0.3, 2.5), (2, 0.5)])
def test_a_peak_that_repeats_a_value_is_not_clipped(run, emg, noise, step):
    sweeps = emg(np.linspace(10, 1000, 1000), noise=noise, start=-0.025)
    sweeps.uv = np.round(sweeps.uv / step) * step
    assert not (run("mep", *sweeps.saved()).table.numbers("clipped") == 1).any()


def test_two_samples_at_the_files_limit_are_clipped():
    uv = np.array([[0, 1, 900, 1000, 1000, 800, 2], [0, 1, 900, 1000, 990, 800, 2]], float)
    found = clipped(Sweeps(uv, 1000, 20), (0.02, 0.03), np.array([[-1000, 1000]] * 2))
    assert found.tolist() == [True, False]


def test_warns_of_a_window_that_cuts_the_meps(run, emg):
    assert "cut by an end" in run("mep", *emg(SIZES).saved(), "--window", "15ms", "28ms").stderr


def test_the_muscle_with_the_larger_median_is_used(run, emg):
    sweeps = emg([100, 100, 100, 9000, 9000])
    arguments = sweeps.saved(APB=emg([300] * 5).uv)
    table = run("mep", *arguments, "--emg", "FDI", "--emg", "apb").table
    assert set(table["muscle"]) == {"APB"}
    assert_allclose(table["mep_uv"], table["mep_APB_uv"])
    assert_allclose(table["mep_FDI_uv"], [100, 100, 100, 9000, 9000], rtol=0.003, atol=12)


def test_hussain_follows_the_paper(run, emg):
    sweeps = emg([*SIZES, 0, -500], start=-0.025)
    sweeps.uv += 300 * sweeps.t + 40
    sweeps.uv[4, :120] += sweeps.rng.normal(0, 9, 120)
    table = run("mep", *sweeps.saved(), "--preset", "hussain").table
    uv = signal.detrend(sweeps.uv)
    uv -= uv[:, 25:121].mean(axis=1, keepdims=True)
    rms, meps = np.sqrt(np.mean(uv[:, 25:121] ** 2, axis=1)), uv[:, 225:326]
    lower, upper = np.percentile(rms, [25, 75], method="hazen")
    r = np.array([np.corrcoef(mep, meps.mean(axis=0))[0, 1] for mep in meps])
    assert_allclose(table["mep_uv"], np.ptp(meps, axis=1))
    assert table["keep"].tolist() == ((rms <= upper + 3 * (upper - lower)) & (r >= 0.4)).tolist()
    assert np.flatnonzero(~table["keep"]).tolist() == [4, 20, 21]


def test_schaworonkow_follows_the_paper(run, emg):
    sweeps = emg([0, 9000, 500, 500], start=-0.5)
    sweeps.uv[2, 300] += 60
    table = run("mep", *sweeps.saved(), "--preset", "schaworonkow").table
    filtered = signal.lfilter(*signal.butter(2, 10, "highpass", fs=5000), sweeps.uv)
    assert_allclose(table["mep_uv"][1:], np.ptp(filtered[1:, 2600:2801], axis=1), rtol=1e-6)
    assert table["mep_uv"][0] == 0
    assert table["keep"].tolist() == [True, True, False, True]


def test_ermolova_rejects_activity_in_either_muscle(run, emg):
    sweeps, other = emg([900] * 4, start=-0.5), emg([200] * 4, start=-0.5)
    other.uv[1, 1500] += 45
    other.uv[2, 500] += 45  # before the 300 ms that count
    arguments = [*sweeps.saved(APB=other.uv), "--emg", "FDI", "--emg", "APB"]
    table = run("mep", *arguments, "--preset", "ermolova").table
    assert table["keep"].tolist() == [True, False, True, True]


def test_a_preset_warns_of_sweeps_too_short_for_it(run, emg):
    assert "-0.1 s, not -0.3 s" in run("mep", *emg(SIZES).saved(), "--preset", "ermolova").stderr


def test_silent_period(run, emg):
    ends = np.linspace(0.08, 0.3, 12)
    sweeps = emg([4000] * 14, end=0.45)
    voluntary = signal.lfilter(
        *signal.butter(2, [30, 300], "bandpass", fs=5000),
        sweeps.rng.normal(0, 500, sweeps.uv.shape),
    )
    sweeps.uv += voluntary * ((sweeps.t < 0.022) | (sweeps.t > np.r_[ends, 0, 9][:, None]))
    table = run("mep", *sweeps.saved(), "--silent-period").table
    assert table["keep"].all()
    assert_allclose(table["silent_end_ms"][:12], 1000 * ends, atol=5)
    assert_allclose(table["silent_period_ms"][:12], 1000 * ends - 32, atol=7)
    assert np.isnan(table["silent_period_ms"][12:]).all()  # no pause, and no return


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        (["--emg", "ADM"], 1, "no channel ADM"),
        (["--window", "20", "40"], 2, "20ms"),
        (["--window", "20ms", "0.3"], 1, "the sweeps end 99.8 ms"),
        (["--window", "20ms", "20.1ms"], 1, "under 4 samples"),
        (["--baseline", "-0.5", "-0.2"], 1, "the sweeps start at -100 ms"),
        (["--baseline", "-0.1", "0.01"], 2, "precede the pulse"),
        (["--max-pre-rms", "nan"], 2, "nan"),
        (["--highpass", "3000"], 1, "3000 Hz"),
        (["--keep-active", "--max-pre-rms", "9"], 2, "--keep-active"),
        (["--control", "test"], 1, "choose from"),
    ],
)
def test_bad_options(fails, emg, options, status, words):
    assert words in fails("mep", *emg(SIZES).saved(), *options, status=status)


def test_an_unplugged_channel_is_an_error(fails, emg):
    assert "flat EMG" in fails("mep", *emg([0] * 5, noise=0).saved())


def test_the_default_path_loads_no_scipy(shell, emg):
    arguments = " ".join(map(str, emg(SIZES).saved()))
    imports = shell(f"python -X importtime -m tmscli mep {arguments} -o meps.csv").stderr
    assert "tmscli.emg.cleaning" in imports and "scipy" not in imports


@pytest.mark.parametrize("n_tense", [12, 18])
def test_tense_trials_do_not_hide_the_responses_of_quiet_ones(run, emg, n_tense):
    sweeps = emg(np.full(20, 300.0))
    sweeps.uv[:n_tense] += sweeps.rng.normal(0, 80, sweeps.uv[:n_tense].shape)
    table = run("mep", *sweeps.saved()).table
    assert table.kept().tolist() == [False] * n_tense + [True] * (20 - n_tense)
    assert table["responded"][n_tense:].all()
    assert table["latency_ms"][n_tense:] == pytest.approx(22, abs=0.5)
