"""A table knows its recordings by their samples, and finds them when they have moved."""

import shutil

import numpy as np
import pytest
from recordings import writers
from recordings.writers import brainvision, noise

import tmscli
from tmscli.commands.plot.catalogue import kinds_for
from tmscli.errors import TmscliError, TmscliWarning
from tmscli.recordings.identity import digest
from tmscli.recordings.opening import open_recording
from tmscli.recordings.stored_samples import FlatRecording

pytestmark = pytest.mark.filterwarnings("ignore::tmscli.errors.TmscliWarning")
NAMES, PULSES = ["C3", "C4", "FDI"], [1000, 2000, 3000]


def record(folder, suffix=".vhdr", seed=0):
    folder.mkdir(parents=True, exist_ok=True)
    data, path = noise(3, 4000, seed=seed) // 4, folder / f"rec{suffix}"
    if suffix == ".edf":
        marks = [(sample / 1000, "TMS") for sample in PULSES]
        return writers.edf(path, dict(zip(NAMES, data, strict=True)), "uV", range(4), marks)
    return brainvision(path, data, NAMES, markers=PULSES)


def alpha(table, **options):
    return tmscli.features(table, band="alpha", **options)["power_C3_alpha"].tolist()


@pytest.mark.parametrize("suffix", [".vhdr", ".edf"])
def test_another_persons_recording_is_refused(tmp_path, suffix):
    table = tmscli.mep(record(tmp_path, suffix))
    other = record(tmp_path, suffix, seed=1)
    for options in ({}, {"marker_offset": 0.001}):
        with pytest.raises(TmscliError, match="not the recording that the table was made from"):
            alpha(table, **options)
    with pytest.raises(TmscliError, match="not the recording"):
        tmscli.plot(table, kind="sweeps", output=tmp_path / "a.png")
    with pytest.warns(TmscliWarning, match="but other samples"):
        assert alpha(table, eeg=other) == alpha(other)
    del table.meta["recordings"]["emg"]["digests"]  # as the first release wrote it
    assert alpha(table) == alpha(other)


def test_mending_a_header_keeps_the_recording_known(tmp_path):
    header = record(tmp_path)
    table, before = tmscli.mep(header), alpha(header)
    writers.edit(header, "Ch2=C4", "Ch2=Cz")
    assert alpha(table) == before


@pytest.fixture
def moved(tmp_path, monkeypatch):
    """A study that has been renamed since its table was made, and the right features."""
    old, new = tmp_path / "old", tmp_path / "far" / "new"
    header = record(old / "raw" / "sub-1")
    (old / "raw" / "pulses.csv").write_text("onset_s\n1.5\n2.5\n")
    (old / "results").mkdir()
    tmscli.mep(header, events_table=old / "raw/pulses.csv", output=old / "results/t.parquet")
    right = alpha(old / "results/t.parquet")
    shutil.move(old, new)
    record(new / "results", seed=2)  # a namesake, and nearer
    monkeypatch.chdir(tmp_path)
    return new / "results/t.parquet", right


def test_a_table_finds_recordings_that_moved_with_it(moved, tmp_path):
    path, right = moved
    assert alpha(path) == alpha(tmscli.read_table(path)) == right
    assert alpha(path, marker_offset=1e-5) == right  # which reads the events table again
    assert alpha(path, eeg=path.parents[1] / "raw/sub-1/rec.vhdr") == right
    assert "sweeps" in [kind.name for kind in kinds_for(tmscli.read_table(path))]
    record(tmp_path / "old" / "raw" / "sub-1", seed=1)  # another study takes the old place
    assert alpha(path) == right


def test_a_table_in_a_pipe_finds_them_too(moved, run, fails, shell, monkeypatch):
    path, right = moved
    piped = run("features", "--band", "alpha", stdin=run("label", path))
    assert piped.table["power_C3_alpha"].tolist() == right
    redirected = shell(f"tmscli features --band alpha < {path}")
    assert redirected.table["power_C3_alpha"].tolist() == right
    assert "which is gone" in fails("features", stdin=path.read_bytes())
    monkeypatch.chdir(path.parents[1])
    assert run("features", stdin=path.read_bytes()).table["power_C3_alpha"].size == 2


def test_the_digest_reads_no_more_of_a_longer_recording(tmp_path, monkeypatch):
    read, counts = FlatRecording._read, []

    def counting(self, picks, start, stop):
        counts[-1] += len(picks) * (stop - start)
        return read(self, picks, start, stop)

    monkeypatch.setattr(FlatRecording, "_read", counting)
    digests = []
    for length in (10_000, 1_000_000):
        counts.append(0)
        ramp = np.arange(length)[None] % 1001
        digests.append(digest(open_recording(brainvision(tmp_path / "a.vhdr", ramp))))
    assert counts[0] == counts[1]
    assert digests[0] == "6b4db00bb9cc7c29390ab8be2c1afca5"  # which stored tables rely on
