"""What every kind of feature promises: channels, windows, rejections and replacement."""

import numpy as np
import pytest

from tmscli.eeg.faults import flat_channels
from tmscli.eeg.specs import make_extractor
from tmscli.errors import TmscliError
from tmscli.tables.formats import write_table

METHODS = [
    "",
    "--preset hussain",
    "--kind analytic",
    "--kind analytic --band alpha --band beta",
    "--preset ermolova",
    "--kind phase",
]


@pytest.mark.parametrize("method", METHODS)
def test_nothing_after_the_window_reaches_a_feature(run, session, matrix, method):
    eeg = session(sfreq=2000, n_pulses=2)
    before = matrix(run("features", eeg.write(), *method.split()).table)
    for pulse, junk in zip(eeg.pulses, (1e6, np.nan), strict=True):
        eeg.samples[:, pulse - 9 : pulse + 900] = junk
    after = matrix(run("features", eeg.write(), *method.split()).table)
    assert np.isfinite(before).all()
    assert after.tobytes() == before.tobytes()
    eeg["C3"][eeg.pulses - 10] += 100  # the window's last sample does count
    assert matrix(run("features", eeg.write(), *method.split()).table).tobytes() != before.tobytes()


@pytest.mark.parametrize("method", METHODS)
def test_the_stored_spec_repeats_the_features_exactly(run, session, matrix, method):
    eeg = session(n_pulses=1)
    table = run("features", eeg.write(), *method.split()).table
    extractor = make_extractor(table.results["features"]["spec"])
    window = eeg.cut(0, extractor.first_sample, extractor.first_sample + extractor.n_samples - 1)
    window = window[[eeg.names.index(name) for name in extractor.channels]]
    np.testing.assert_array_equal(extractor(window).ravel(), matrix(table)[0].ravel())
    with pytest.raises(TmscliError, match="samples"):
        extractor(window[:, 1:])
    for value, fault in (7.0, "flat"), (np.nan, "missing"), (np.inf, "missing"):
        window[1, 100:250] = value
        assert np.isnan(extractor(window)).all()
        assert fault in extractor.fault(window)


def test_a_flat_stretch_is_found_wherever_it_lies():
    for sfreq, length in (160, 16), (1000, 100), (1030, 103):
        for run_length in (length - 1, length):
            rows = np.random.default_rng(0).normal(size=(301 - run_length, 300))
            for start, row in enumerate(rows):
                row[start : start + run_length] = 3
            assert (flat_channels(rows, sfreq) == (run_length == length)).all()


def test_unsound_windows_are_rejected_with_their_reason(run, session, matrix):
    eeg = session(n_pulses=12)
    eeg["C4"][eeg.pulses[1] - 300 : eeg.pulses[1] - 150] = 0
    eeg["P3"][eeg.pulses[2] - 50] = np.nan
    eeg.pulses[0], eeg.pulses[4] = 200, eeg.pulses[3] + 100
    outcome = run("features", eeg.write())
    table = outcome.table
    assert table["reason"][:5].tolist() == [
        "window outside the recording",
        "EEG is flat in C4",
        "EEG has missing samples in P3",
        "",
        "window contains another pulse",
    ]
    np.testing.assert_array_equal(np.isfinite(matrix(table)).any(axis=1), table["keep"])
    assert "rejected 4 of 12 trials" in outcome.stderr


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_dead_channel_costs_no_trial(run, fails, session, matrix, value):
    eeg = session()
    without = run("features", eeg.write(), "--exclude", "f3").table
    eeg["F3"][:] = value
    outcome = run("features", eeg.write())
    assert "left out F3" in outcome.stderr
    np.testing.assert_array_equal(matrix(outcome.table), matrix(without))
    assert "no usable EEG channel is named F3" in fails("features", eeg.write(), "--channels", "F3")
    eeg.samples[:] = value
    assert "no trial is left" in fails("features", eeg.write())


def test_only_eeg_enters_the_average(run, session):
    eeg = session(["C3", "C4", "Cz", "Pz", "EMG1", "VEOG", "Status", "X7"])
    path = eeg.write()
    assert run("features", path).table.results["features"]["spec"]["channels"] == eeg.names[:4]
    assert "power_X7_alpha" in run("features", path, "--channels", "X7").table


def test_the_muscles_that_mep_measured_stay_out(run, session):
    path = session([f"ch{number}" for number in range(1, 7)]).write()
    trials = run("mep", path, "--emg", "ch5", "--emg", "ch6")
    spec = run("features", stdin=trials).table.results["features"]["spec"]
    assert spec["channels"] == ["ch1", "ch2", "ch3", "ch4"]


@pytest.mark.parametrize(
    ("options", "column", "weights"),
    [
        ("--channels C3", "C3", [0.75, -0.25, -0.25, -0.25]),
        ("--reference TP9,TP10", "C3", [1, 0, -0.5, -0.5]),
        ("--reference Cz", "C3", [1, -1, 0, 0]),
        ("--spatial C3:Cz,TP9", "spatial", [1, -0.5, -0.5, 0]),
    ],
)
def test_references(run, session, options, column, weights):
    eeg = session(["C3", "Cz", "TP9", "TP10"])
    table = run("features", eeg.write(), *options.split()).table
    assert table["keep"].all()
    eeg["C3"][:] = weights @ eeg.samples
    by_hand = run("features", eeg.write(), "--reference", "none").table
    np.testing.assert_allclose(table[f"power_{column}_beta"], by_hand["power_C3_beta"], rtol=1e-5)


def test_the_preset_goes_on_without_some_of_its_channels(run, session):
    outcome = run("features", session(["C3", "C4", "Oz"]).write(), "--preset", "hussain")
    assert "going on with 2 channels" in outcome.stderr
    assert len(outcome.table.matching("power_*")) == 12


def test_a_second_run_leaves_nothing_stale(run, session, tmp_path):
    path = session(["C3", "C4"]).write()
    table = run("features", path).table
    table["score"], table["power_supply"] = np.zeros(4), np.ones(4)
    table.results.update(decode={"auc": 0.7}, permtest={"p_value": 0.01})
    write_table(table, tmp_path / "decoded.parquet")
    outcome = run("features", tmp_path / "decoded.parquet", "--band=alpha", "--window", -1.5, -1)
    again = outcome.table
    assert again.matching("power_*") == ["power_supply", "power_C3_alpha", "power_C4_alpha"]
    assert "score" not in again
    assert list(again.results) == ["features"]
    assert "dropped the earlier" in outcome.stderr


def test_eeg_from_another_file_matches_by_order(run, fails, session, matrix):
    eeg = session(["C3", "C4"], n_pulses=5)
    trials = run("mep", session(["FDI"]).write("emg"))
    message = fails("features", "--eeg", eeg.write(), stdin=trials)
    assert all(part in message for part in ("5 pulses", "4 trials", "--drop-pulses"))
    table = run("features", "--eeg", eeg.write(), "--drop-pulses", 1, stdin=trials).table
    np.testing.assert_array_equal(matrix(table), matrix(run("features", eeg.write()).table)[1:])


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--window -0.5 0", 1, "contains the pulse"),
        ("--kind analytic --window 0.2 0.9 --lead-in 0.3", 1, "lead-in of 0.3 s contains"),
        ("--window -0.02 -0.01", 1, "lengthen --window"),
        ("--window -100 -99", 1, "no trial is left"),
        ("--window -505 -5", 1, "-505ms"),
        ("--window -1 -2", 2, "less than"),
        ("--band 12 8", 2, "LO < HI"),
        ("--band mu", 2, "theta, alpha"),
        ("--band 59 61", 1, "clear of the mains"),
        ("--mains nan", 2, "no mains frequency"),
        ("--resample nan", 2, "--resample"),
        ("--channels C5", 1, "named C5"),
        ("--exclude C5", 1, "no channel C5"),
        ("--exclude C3,C4", 1, "no EEG channel"),
        ("--channels C3 --reference C3", 1, "its own reference"),
        ("--kind analytic --psd welch", 2, "--psd is for --kind power"),
        ("--spatial C3 --channels C3", 2, "drop --channels or --spatial"),
        ("--kind phase --band alpha --band beta", 2, "--band once"),
        ("--kind phase --window 0.1 0.9", 1, "before 0"),
    ],
)
def test_bad_input(fails, session, options, status, message):
    path = session(["C3", "C4"]).write()
    assert message in fails("features", path, *options.split(), status=status)


@pytest.mark.slow
def test_a_real_pipe_and_its_summary(shell, session):
    session(n_pulses=12).write()
    shown = shell("tmscli clean eeg.vhdr | tmscli features --band alpha | tmscli show").text
    assert "30 good" in shown
    assert "alpha (8-12 Hz)" in shown
