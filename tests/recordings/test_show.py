import json

import numpy as np
import pytest
from recordings.writers import brainvision, edf, noise

from tmscli.tables.formats import write_table
from tmscli.tables.models import ModelFile, write_model
from tmscli.tables.table import Table


@pytest.fixture
def header(tmp_path):
    markers = [500, (700, "Comment,\x1b[2J"), 1500]
    return brainvision(tmp_path / "a.vhdr", noise(2, 2000), ["C3", "FDI"], markers=markers)


def test_a_recording(run, header):
    found = json.loads(run("show", "--json", header).text)
    assert (found["sfreq"], found["channels"], found["duration_s"]) == (1000, ["C3", "FDI"], 2)
    assert found["events"] == {"S128": 2, "\x1b[2J": 1}
    text = run("show", header, "--event", "S128").text
    assert "2, 1 to 1 s apart" in text
    assert "\x1b" not in text


def test_a_bare_array_without_its_rate(run, tmp_path):
    np.savez(tmp_path / "a.npz", data=noise(500))
    assert "give --sfreq" in run("show", tmp_path / "a.npz").text
    assert (
        json.loads(run("show", "--json", tmp_path / "a.npz", "--sfreq", 250).text)["duration_s"]
        == 2
    )


def test_a_table_by_its_content_from_a_file_or_a_pipe(run, shell, tmp_path):
    history = [{"command": "mine", "warnings": ["few trials"]}]
    meta = {"history": history, "results": {"mine": {"auc": float("nan")}}}
    write_table(Table({"trial": [1, 2]}, meta), tmp_path / "t.parquet")
    path = (tmp_path / "t.parquet").rename(tmp_path / "t.mat")
    found = json.loads(run("show", "--json", path).text)
    assert (found["results"], found["format_version"]) == ({"mine": {"auc": None}}, 1)
    assert "mine: few trials" in shell("tmscli show <(cat t.mat)").text


def test_a_model(run, tmp_path):
    write_model(ModelFile("phase", {"band_hz": [8.0, 13.0]}, {}), tmp_path / "m.npz")
    assert "8, 13" in run("show", tmp_path / "m.npz").text
    assert json.loads(run("show", "--json", tmp_path / "m.npz").text)["model"] == "phase"


@pytest.mark.parametrize("suffix", ["vhdr", "edf", "mat", "set", "npz", "fif", "xdf", "smr", "acq"])
@pytest.mark.parametrize("content", [b"", bytes(range(256)) * 9, b"<html>Not found</html>"])
def test_a_file_of_the_wrong_kind(fails, tmp_path, suffix, content):
    (tmp_path / f"wrong.{suffix}").write_bytes(content)
    assert f"wrong.{suffix}" in fails("show", tmp_path / f"wrong.{suffix}")


def test_every_cut_through_an_edf_file_is_named(fails, tmp_path):
    path = edf(tmp_path / "a.edf", {"C3": noise(400)})
    whole = path.read_bytes()
    for length in range(10, len(whole), 97):
        path.write_bytes(whole[:length])
        assert "cut short" in fails("show", path)


def test_mistakes_are_explained(fails, header):
    assert "name its header" in fails("show", header.with_suffix(".eeg"))
    assert "No such file" in fails("show", header.with_name("b.vhdr"))
    assert "states 1000 Hz" in fails("show", header, "--sfreq", 500)
    assert "is continuous" in fails("show", header, "--tmin", "-50ms")
    for wrong in ("--unit=kV", "--drop-pulses=5-2", "--trigger-mask=0", "--sfreq=nan"):
        assert wrong.split("=")[0] in fails("show", header, wrong, status=2)
