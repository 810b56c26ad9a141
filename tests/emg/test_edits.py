"""``mep --edits``, and the table side of ``review``. tests/release has the page in a browser."""

import base64
import json
import re
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest

import tmscli

pytestmark = pytest.mark.filterwarnings("ignore::tmscli.TmscliWarning")
SIZES = 100.0 * np.arange(3, 13)
STORED = Path(__file__).parents[1] / "stored/format-1"


@pytest.fixture
def sweeps(emg):
    """Ten trials, of which the third has an active baseline, and the last no signal."""
    sweeps = emg(SIZES)
    sweeps.uv[2, :400] *= 40
    sweeps.uv[9] = 0
    return sweeps


@pytest.fixture
def edits(tmp_path):
    def write(text):
        (tmp_path / "edits.csv").write_text(text, encoding="utf-8")
        return "--edits", tmp_path / "edits.csv"

    return write


@pytest.fixture
def reviewed(tmp_path):
    """What the review page of a table is told."""

    def contents(table):
        tmscli.review(table, output=tmp_path / "page.html")
        page = (tmp_path / "page.html").read_text(encoding="utf-8")
        return json.loads(re.search(r'application/json">(.*?)</script>', page)[1])

    return contents


def samples_uv(muscle):
    differences = np.frombuffer(zlib.decompress(base64.b64decode(muscle["samples"])), "<i2")
    steps = differences.cumsum(dtype=np.int16).reshape(-1, muscle["nSamples"])
    return steps * np.array(muscle["stepsUv"])[:, None]


def test_edits_change_their_rows_and_the_result(run, sweeps, edits):
    typed = "trial,keep,reason,latency_ms\n1,false,,\n2,,coil moved,\n3,true,,\n4,,,21.5\n5,1,,\n"
    before = run("mep", *sweeps.saved()).table
    outcome = run("mep", *sweeps.saved(), *edits(typed))
    table, result = outcome.table, outcome.table.results["mep"]
    assert table["reason"].tolist() == ["visual inspection", "coil moved", *[""] * 7, "flat EMG"]
    assert table["keep"].tolist() == [False] * 2 + [True] * 7 + [False]
    assert table["edited"].tolist() == [True] * 4 + [False] * 6
    assert table["latency_ms"][3] == 21.5
    np.testing.assert_array_equal(table["latency_ms"][4:], before["latency_ms"][4:])
    np.testing.assert_array_equal(table["mep_uv"], before["mep_uv"])
    assert result["median_uv"] == pytest.approx(np.median(SIZES[2:9]), rel=0.02)
    counts = ("n_kept", "n_edited", "n_edit_rejected", "n_edit_restored", "n_edit_onsets")
    assert [result[key] for key in counts] == [7, 4, 2, 1, 1]
    assert "1 for coil moved (by --edits)" in outcome.stderr


@pytest.mark.parametrize(
    "typed",
    [
        "trial,keep\n2,0\n",
        "Trial, Keep\n2, No\n4, yes\n",
        "\ufefftrial;keep;reason;latency_ms\r\n2;FALSCH;;\r\n;;;\r\n",
        "trial\tkeep\n2.0\t0.0\n4\t\n",
    ],
)
def test_edits_may_be_typed_or_saved_by_a_spreadsheet(run, sweeps, edits, typed):
    table = run("mep", *sweeps.saved(), *edits(typed)).table
    assert table["trial"][~table.kept()].tolist() == [2, 3, 10]
    assert table["trial"][table["edited"]].tolist() == [2]


def test_a_file_without_edits_and_meps_own_table_change_nothing(run, sweeps, edits):
    whole = run("mep", *sweeps.saved(), "--format", "csv").text
    for typed, warning in (("trial,keep,made_for\n", "holds no edits"), (whole, "mep_uv")):
        outcome = run("mep", *sweeps.saved(), *edits(typed))
        assert outcome.table.results["mep"]["n_edited"] == 0
        assert warning in outcome.stderr


def test_an_onset_makes_a_response_in_every_column_of_its_muscle(run, emg, edits):
    sweeps = emg([500, 0, 700])
    flags = *sweeps.saved(APB=sweeps.uv / 2), "--emg", "APB", "--emg", "FDI", "--zero-absent"
    table = run("mep", *flags, *edits("trial,latency_ms\n2,24\n")).table
    assert (table["latency_ms"][1], table["latency_FDI_ms"][1]) == (24, 24)
    assert table["mep_FDI_uv"][1] == pytest.approx(np.ptp(sweeps.uv[1, 575:801]))
    assert (table["responded"][1], table["responded_APB"][1]) == (True, False)
    assert table.results["mep"]["n_responded"] == 3


def test_ratios_follow_the_edits(run, sweeps, edits):
    flags = "--by", "run", "--control", 1
    table = run("mep", *sweeps.saved(), *flags, *edits("trial,keep\n1,0\n2,0\n")).table
    assert table["mep_ratio"][0] == pytest.approx(SIZES[0] / SIZES[3:9].mean(), rel=0.03)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("trial,keep\n11,0\n", "trial 11, but the trials are 1 to 10"),
        ("trial,keep\n1.5,0\n", "trial 1.5"),
        ("trial,keep\n1,0\n,0\n", "row 2 names no trial"),
        ("trial,keep\n1,0\n1,1\n", "trial 1 has several rows"),
        ("trial,keep\n1,maybe\n", "keep is 'maybe'"),
        ("trial,keep\n10,1\n", "trial 10 has no sweep (flat EMG)"),
        ("trial,latency_ms\n10,22\n", "trial 10 has no sweep"),
        ("trial,latency_ms\n1,0.022\n", "latency_ms is 0.022"),
        ("trial,latency_ms\n1,61\n", "at 60 ms"),
        ("trial,latency_ms\n1,early\n", "'early'"),
        ("trial,reject\n1,1\n", "edits need trial and any of keep"),
        ("trial,keep,made_for\n1,0,me\n", "no review page wrote"),
    ],
)
def test_edits_that_cannot_be_applied_are_refused(fails, sweeps, edits, typed, message):
    said = fails("mep", *sweeps.saved(), *edits(typed))
    assert message in said
    assert "edits.csv" in said


def test_edits_belong_to_their_samples_pulses_and_muscle(run, fails, sweeps, edits, reviewed):
    path, *flags = sweeps.saved(APB=sweeps.uv / 2)
    made_for = reviewed(run("mep", path, *flags, "--emg", "FDI").table)["madeFor"]
    flags += edits(f"trial,keep,made_for\n1,false,{made_for}\n2,false,\n")
    copy = shutil.copy(path, path.with_name("renamed.npz"))
    assert run("mep", copy, *flags, "--emg", "fdi", "--window", 0.018, 0.05).table["edited"][1]
    assert "another muscle than APB" in fails("mep", path, *flags, "--emg", "APB")
    assert "another numbering" in fails("mep", path, *flags, "--emg", "FDI", "--drop-pulses", 1)
    sweeps.saved(APB=sweeps.uv / 3)
    assert "another recording" in fails("mep", path, *flags, "--emg", "FDI")


def test_edits_that_were_saved_stay_valid(run, emg, edits):
    sweeps = emg([500, 700], noise=0)
    sweeps.uv = np.round(sweeps.uv) + np.arange(len(sweeps.t)) % 3
    saved = "trial,keep,reason,latency_ms,made_for\n2,false,,,re545e1fb-pa8f84305-md4892e21\n"
    assert run("mep", *sweeps.saved(), *edits(saved)).table["keep"].tolist() == [True, False]


def test_the_page_holds_every_sample_and_says_what_is_doubtful(run, sweeps, reviewed):
    sweeps.uv[4] = np.roll(sweeps.uv[4], 40)
    sweeps.uv[:9, 500] = 1e6  # the artefact
    contents = reviewed(run("mep", *sweeps.saved()).table)
    trials, drawn = contents["trials"], samples_uv(contents["muscles"][0])
    np.testing.assert_allclose(drawn[:2, 575:], sweeps.uv[:2, 575:], atol=0.6)
    sizes = [trial["size"] for trial in trials[:9]]
    np.testing.assert_allclose(np.ptp(drawn[:9, 575:801], axis=1), sizes, atol=0.3)
    assert [trial["trial"] for trial in trials if trial["doubts"]] == [5]
    assert "the onset is unusually late" in trials[4]["doubts"]
    assert (trials[2]["reason"], trials[9]["hasSweep"]) == ("pre-pulse activity", False)


def test_a_filtered_or_joined_table_keeps_its_sweeps_and_edits(run, sweeps, edits, reviewed):
    table = run("mep", *sweeps.saved(), *edits("trial,keep\n1,0\n3,1\n")).table
    whole = reviewed(table)
    sheet = {"trial": table["trial"], "keep": table["trial"] != 6, "coil": ["real", "sham"] * 5}
    part = reviewed(tmscli.join([table, tmscli.Table(sheet)]).take(np.array([5, 2])))
    assert part["madeFor"] == whole["madeFor"]
    assert [edit["trial"] for edit in part["earlierEdits"]] == [1, 3]
    assert [trial["rejectedLater"] for trial in part["trials"]] == [True, False]
    assert dict(part["conditions"])["coil"] == ["sham", "real"]
    assert (samples_uv(part["muscles"][0]) == samples_uv(whole["muscles"][0])[[5, 2]]).all()


def test_runs_are_found_in_a_moved_folder_and_without_digests(tmp_path, reviewed):
    (folder := tmp_path / "study").mkdir()
    runs = [folder / "pre.vhdr", folder / "post.vhdr"]
    for seed, path in enumerate(runs):
        tmscli.simulate(output=path, pulses=6, interval=1, channels="C3", seed=seed)
    table = tmscli.mep(runs, emg=["FDI", "APB"], output=folder / "meps.parquet")
    del table.meta["recordings"]["emg"]["digests"]  # as in the first release
    contents = reviewed(table)
    assert dict(contents["conditions"])["file"] == ["pre.vhdr"] * 6 + ["post.vhdr"] * 6
    assert reviewed(folder.rename(tmp_path / "moved") / "meps.parquet") == contents


def test_a_table_without_its_sweeps_is_refused(run, fails, sweeps, tmp_path):
    def refusal(table):
        tmscli.write_table(table, tmp_path / "table.parquet")
        return fails("review", tmp_path / "table.parquet", "-o", tmp_path / "page.html")

    def meps():
        return run("mep", *sweeps.saved()).table

    assert "no result of mep" in refusal(tmscli.Table({"trial": [1], "mep_uv": [5.0]}))
    assert "cannot be found" in refusal(tmscli.read_table(STORED / "power.parquet"))
    renumbered, rescaled, outdated = meps(), meps(), meps()
    renumbered["trial"] = renumbered["trial"][::-1]
    assert "renumbered" in refusal(renumbered)
    rescaled["mep_uv"] = rescaled["mep_uv"] / 1000
    assert "not what its recording gives" in refusal(rescaled)
    sweeps.uv += 1
    sweeps.saved()
    assert re.search("its samples differ.*run mep on it again", refusal(outdated))
    assert not (tmp_path / "page.html").exists()


def test_amplitudes_alone_cannot_be_reviewed(run, fails, data, tmp_path):
    meps = run("mep", data / "brainsight/amplitudes-only.txt")
    assert "without sweeps" in fails("review", "-o", tmp_path / "page.html", stdin=meps)
