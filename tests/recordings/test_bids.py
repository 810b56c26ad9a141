import json
import shutil

import numpy as np
import pytest
from recordings.ds002094 import lay_out_eeg, lay_out_emg
from recordings.writers import brainvision, noise

from tmscli.errors import TmscliError
from tmscli.recordings.matching import match_pulses
from tmscli.recordings.opening import open_recording
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.pulses import open_pulses

# The EEG's pulses to drop, and how many trials then remain.
IRREGULAR = {
    728: ("", 600),
    766: ("", 600),
    767: ("1-2", 600),
    774: ("557-", 556),
    780: ("401-405", 600),
}


@pytest.fixture
def header(tmp_path):
    folder = tmp_path / "sub-01" / "eeg"
    folder.mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    markers = [(1001, "Stimulus,S  1"), 2000]
    return brainvision(folder / "sub-01_task-tms_eeg.vhdr", noise(3, 4000), markers=markers)


def test_sidecars_are_used_and_inherited(header, tmp_path):
    (tmp_path / "task-tms_eeg.json").write_text(json.dumps({"PowerLineFrequency": 60}))
    (tmp_path / "task-tms_run-2_eeg.json").write_text(json.dumps({"PowerLineFrequency": 50}))
    channels = "name\ttype\tstatus\nE1\tEEG\tbad\nE2\tVEOG\tgood\nE3\tEMG\tn/a\n"
    header.with_name("sub-01_task-tms_channels.tsv").write_text(channels)
    events = "onset\tduration\ttrial_type\tintensity\n1.001\t0\tpulse\t55\n1.5\t0\tboundary\tn/a\n"
    header.with_name("sub-01_task-tms_events.tsv").write_text(events)
    for event in ((), ("pulse",), ("S1",)):
        pulses = open_pulses([header], ReadOptions(event=event))
        assert (pulses.onset_s.tolist(), pulses.table()["intensity"].tolist()) == ([1.001], [55])
    recording = pulses.recordings[0]
    assert (recording.mains_hz, recording.breaks_s) == (60, [1.5])
    described = [(channel.kind, channel.bad) for channel in recording.channels]
    assert described == [("eeg", True), ("eog", False), ("emg", False)]


@pytest.mark.parametrize("origin", [0, 1])
def test_rounded_onsets_are_made_exact_by_their_samples(header, origin):
    rows = [f"{onset}\t{sample + origin}" for onset, sample in [(0.5, 500), (1, 1000), (3, 3001)]]
    header.with_name("sub-01_task-tms_events.tsv").write_text("\n".join(["onset\tsample", *rows]))
    assert open_pulses([header]).onset_s.tolist() == [0.5, 1, 3.001]


def test_a_sidecar_is_an_input_too(header, fails):
    events = header.with_name("sub-01_task-tms_events.tsv")
    events.write_text("onset\n1\n")
    assert "also an input" in fails("mep", header, "--emg", "E1", "-o", events, status=2)


@pytest.mark.parametrize("suffix", [".vhdr", ".eeg", ".vmrk"])
def test_an_annexed_file_that_was_not_fetched(header, suffix):
    path = header.with_suffix(suffix)
    path.write_text("/annex/objects/MD5E-s1--0\n")
    with pytest.raises(TmscliError, match=rf"\{suffix} is an annexed file"):
        open_recording(header)
    path.unlink()
    path.symlink_to("../../.git/annex/objects/aa/bb/MD5E-s1--0")
    with pytest.raises(TmscliError, match=rf"\{suffix} is an annexed file"):
        open_recording(header)


@pytest.mark.parametrize("person", [283, *IRREGULAR])
def test_ds002094_under_its_real_text_files(data, tmp_path, run, person):
    folder = shutil.copytree(
        data / "ds002094" / f"sub-{person}" / "eeg", tmp_path / "eeg", copy_function=shutil.copyfile
    )
    folder.chmod(0o755)
    headers, counts = zip(*map(lay_out_eeg, sorted(folder.glob("*tmseeg*events.tsv"))), strict=True)
    drop, n_trials = IRREGULAR.get(person, ("", 600))
    emg_drop = ["--drop-pulses", drop] * (person == 774)
    table = run("mep", *lay_out_emg(tmp_path, person), "--emg", "FDI", *emg_drop).table
    assert len(table) == n_trials
    assert np.median(table["mep_uv"]) == pytest.approx(1000, rel=0.03)
    numbers = [number for count in counts for number in range(1, count + 1)]
    options = ReadOptions()
    if drop:
        with pytest.raises(TmscliError, match=f"{sum(counts)} pulses but the table has {n_trials}"):
            match_pulses(table, headers, options)
        first, last = (int(end) if end else None for end in drop.split("-"))
        options = ReadOptions(drop_pulses=((first, last),))
        del numbers[first - 1 : last]
    with match_pulses(table, headers, options) as pulses:
        assert [pulses.window(row, ["Fp1"], -1, 1)[0].item() for row in range(n_trials)] == numbers
        assert (pulses.recordings[0].mains_hz, len(pulses.recordings[0].names("eeg"))) == (60, 30)
        assert pulses.recordings[0].breaks_s
