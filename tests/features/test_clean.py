"""``clean`` against planted bad channels, bad trials and blinks."""

import numpy as np
import pytest

from tmscli.decoding.state import StateModel
from tmscli.eeg import montage
from tmscli.tables.formats import write_table
from tmscli.tables.models import read_model

pytestmark = pytest.mark.slow
BLINKED = slice(0, None, 3)


@pytest.fixture
def eeg(session):
    """Forty trials of sensor noise, with a strong alpha rhythm of varying size at the back."""
    eeg = session(sfreq=250, n_pulses=40)
    alpha = np.cos(2 * np.pi * 10.3 * eeg.times) * (1.2 + np.sin(eeg.times))
    eeg.samples += 40 * np.outer(around(eeg, "Oz"), alpha)
    return eeg


def around(eeg, name):
    return np.exp(5 * (montage.positions(eeg.names) @ montage.position(name) - 1))


def add_blinks(eeg):
    """Add a blink before every third pulse, and return their time course."""
    times_s = eeg.pulses[BLINKED, None] / eeg.sfreq - 0.25
    course = np.exp(-(((eeg.times - times_s) / 0.06) ** 2)).sum(axis=0)
    eeg.samples[:30] += 400 * np.outer(around(eeg, "Fpz"), course)
    return course


def test_a_clean_recording_loses_nothing(run, eeg):
    outcome = run("clean", eeg.write())
    result = outcome.table.results["clean"]
    assert (result["channels"], result["projection"]) == (eeg.names, None)
    assert outcome.table["keep"].all()
    assert not outcome.stderr


@pytest.mark.parametrize("averaged", [False, True])
def test_bad_channels_and_trials_are_found_and_features_follow(run, eeg, matrix, averaged):
    rng = np.random.default_rng(1)
    eeg["T7"][:] *= 8
    eeg["F3"][eeg.pulses[5] - 60 : eeg.pulses[5] - 30] += 500
    eeg.samples[:, eeg.pulses[9] - 200 : eeg.pulses[9]] += 150 * rng.normal(size=(30, 200))
    for pulse in eeg.pulses[::3]:
        eeg["CP6"][pulse - 100 : pulse - 60] += 400
    if averaged:
        eeg.samples -= eeg.samples.mean(axis=0)
    eeg["P7"][:] = 0
    cleaned = run("clean", eeg.write())
    assert set(cleaned.table.results["clean"]["bad_channels"]) == {"T7", "P7", "CP6"}
    assert np.flatnonzero(~cleaned.table["keep"]).tolist() == [5, 9]
    by_hand = run("features", eeg.write(), "--exclude", "T7,P7,CP6").table
    np.testing.assert_array_equal(matrix(run("features", stdin=cleaned).table), matrix(by_hand))


@pytest.mark.parametrize(
    "options",
    [
        "--channels FP1,O1 --band theta --band alpha",
        "--channels FP1,O1 --band theta --band alpha --reference none",
        "--channels FP1,O1 --band 2 12 --kind analytic",
        "--spatial FP1:O1 --band 4 12 --kind phase",
    ],
)
def test_every_kind_of_feature_is_freed_of_blinks(run, eeg, matrix, options):
    def features(**source):
        values = matrix(run("features", *source.pop("path", ()), *options.split(), **source).table)
        return values[BLINKED, -1] if "phase" in options else values[BLINKED]

    truth = features(path=[eeg.write()])
    add_blinks(eeg)
    cleaned = run("clean", eeg.write())
    assert cleaned.table["keep"].all()
    assert len(cleaned.table.results["clean"]["projection"]["filters"]) == 1
    left, raw = (
        np.linalg.norm(values - truth)
        for values in (features(stdin=cleaned), features(path=[eeg.write()]))
    )
    assert left < 0.25 * raw


def test_lost_rank_changes_nothing(run, eeg, matrix):
    add_blinks(eeg)
    eeg["CZ"][:] = (eeg["FC1"] + eeg["CP2"]) / 2  # interpolated
    full = run("features", "--kind", "analytic", stdin=run("clean", eeg.write())).table
    eeg.samples -= eeg.samples.mean(axis=0)
    reduced = run("features", "--kind", "analytic", stdin=run("clean", eeg.write())).table
    assert reduced.results["clean"]["projection"]
    np.testing.assert_allclose(matrix(reduced), matrix(full), atol=0.05)


def test_the_eog_finds_the_eyes_among_unknown_names(run, eeg):
    course = add_blinks(eeg)
    eeg.names = [f"E{number}" for number in range(30)]
    unaided = run("clean", eeg.write(), "--max-trial-noise", 50)
    assert "--eye-components" in unaided.stderr
    eeg.names.append("VEOG")
    eeg.samples = np.vstack([eeg.samples, 300 * course + eeg["E17"]])
    result = run("clean", eeg.write()).table.results["clean"]
    assert result["channels"] == eeg.names[:30]
    (removed,) = (part for part in result["components"] if part["removed"])
    assert removed["peak_channel"] in ("E0", "E1")


def test_the_choice_of_components_can_be_overridden(run, fails, eeg):
    add_blinks(eeg)
    path = eeg.write()
    chosen = run("clean", path, "--eye-components", "2,4").table.results["clean"]
    assert [part["component"] for part in chosen["components"] if part["removed"]] == [2, 4]
    unremoved = run("clean", path, "--eye-components", "none").table
    assert unremoved.results["clean"]["projection"] is None
    assert not unremoved["keep"][BLINKED].any()
    assert "no component 99" in fails("clean", path, "--eye-components", 99)
    assert "numbers from 1" in fails("clean", path, "--eye-components", 0, status=2)


def test_nothing_after_the_window_reaches_the_cleaning(run, eeg):
    add_blinks(eeg)
    before = run("clean", eeg.write()).table.results
    for pulse in eeg.pulses:
        eeg.samples[:, pulse - 1 : pulse + 200] = 1e5
    assert run("clean", eeg.write()).table.results == before


def test_earlier_features_do_not_pass_for_cleaned(run, eeg):
    table = run("clean", stdin=run("features", eeg.write())).table
    assert not table.matching("power_*")
    assert "features" not in table.results


def test_a_projection_needs_all_of_its_channels(run, fails, eeg):
    add_blinks(eeg)
    assert "clean used CZ" in fails("features", "--exclude", "Cz", stdin=run("clean", eeg.write()))


def test_too_little_to_clean(run, fails, session):
    assert "needs 10 trials" in fails("clean", session().write())
    outcome = run("clean", session(["C3"], n_pulses=10).write())
    assert "ICA needs 8 channels" in outcome.stderr
    assert outcome.table["keep"].all()


def test_real_blinks_are_removed_and_occipital_alpha_stays(run, data):
    trials = [data / "eegmmidb" / "S001R03.edf", "--event", "T0", "--event", "T1", "--event", "T2"]
    options = ["--channels", "Fp1,Oz", "--band", 1, 4, "--band", "alpha", "--window", -1, "-5ms"]
    raw = run("features", *trials, *options).table
    cleaned = run("features", *options, stdin=run("clean", *trials)).table
    slow, alpha = (
        np.nanmean(cleaned[name]) / np.nanmean(raw[name])
        for name in ("power_Fp1_1-4hz", "power_Oz_alpha")
    )
    assert slow < 0.2
    assert alpha == pytest.approx(1, abs=0.2)


def test_a_model_carries_the_cleaning_to_a_raw_recording(run, eeg, tmp_path):
    add_blinks(eeg)
    eeg["T7"][:] *= 8
    path, saved = eeg.write(), tmp_path / "state.npz"
    table = run("features", "--band", "theta", stdin=run("clean", path)).table
    table["label"] = np.arange(40) % 2
    write_table(table, tmp_path / "trials.parquet")
    run("decode", tmp_path / "trials.parquet", "--save-model", saved)
    stored = read_model(saved)
    extractor = StateModel.from_stored(stored.meta, stored.arrays).extractor
    good = [index for index, name in enumerate(eeg.names) if name != "T7"]
    assert extractor.channels == [eeg.names[index] for index in good]
    live = extractor(eeg.cut(0, -126, -2)[good])
    np.testing.assert_array_equal(live, [table[name][0] for name in extractor.columns])
