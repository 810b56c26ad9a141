import json

import numpy as np
import pytest
from recordings.writers import brainvision, noise

from tmscli.channels import find_channel, guess_kinds
from tmscli.errors import TmscliError, TmscliWarning
from tmscli.recordings import files
from tmscli.recordings.matching import match_pulses
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.pulses import open_pulses
from tmscli.tables import metadata

pytestmark = pytest.mark.filterwarnings("error::tmscli.errors.TmscliWarning")
SAMPLES = [1000, 3100, 4400, 7003, 9000]


def samples(path, **options):
    with open_pulses([path], ReadOptions(**options)) as pulses:
        return np.rint(pulses.onset_s * pulses.recordings[0].channels[0].sfreq).tolist()


@pytest.fixture
def recorded(tmp_path):
    def write(markers=SAMPLES, name="a", data=None, **options):
        data = noise(1, 10_000) if data is None else data
        return brainvision(tmp_path / f"{name}.vhdr", data, markers=markers, **options)

    return write


def remembered(path, **options):
    with open_pulses([path], ReadOptions(**options)) as pulses:
        table = pulses.table()
        pulses.remember(table, "emg")
    table.meta = json.loads(metadata.encode(table.meta))
    return table


def test_several_kinds_of_marker_are_listed(recorded):
    path = recorded([100, (100, "Response,R128"), (900, "Stimulus,S  2"), 1500])
    with pytest.raises(TmscliError, match=r"S128 \(2\), R128 \(1\), S  2 \(1\).*--event"):
        samples(path)
    with pytest.raises(TmscliError, match=r"no marker 'S9'; it has S128"):
        samples(path, event=("S9",))
    with pytest.raises(TmscliError, match="could be R128, S128"):
        samples(path, event=("128",))
    assert samples(path, event=("S128", "S2")) == [100, 900, 1500]


def test_duplicates_are_merged_and_counted(recorded):
    path = recorded([100, 100, 900, 903])
    with pytest.warns(TmscliWarning) as caught:
        assert samples(path) == [100, 900, 903]
    assert ["merged 1" in str(caught[0].message), "--merge-within" in str(caught[1].message)] == [
        1,
        1,
    ]
    with pytest.warns(TmscliWarning, match="merged 2"):
        assert samples(path, merge_within=0.01, marker_offset=-0.002) == [98, 898]


def test_runs_count_on_and_pulses_drop_across_them(recorded):
    paths = [recorded(), recorded([500, 600], "b")]
    table = open_pulses(paths, ReadOptions(drop_pulses=((1, 2), (5, 6)))).table()
    assert [table[name].tolist() for name in ("trial", "run", "onset_s")] == [
        [1, 2, 3],
        [1, 1, 2],
        [4.4, 7.003, 0.6],
    ]
    with pytest.raises(TmscliError, match="pulse 8, but there are 7"):
        open_pulses(paths, ReadOptions(drop_pulses=((8, None),)))
    with pytest.raises(TmscliError, match="differ in rate"):
        open_pulses([paths[0], recorded([5], "c", sfreq=500)]).window(0, ["E1"], 0, 5)


def test_missing_samples_give_a_reason(recorded):
    data = noise(1, 10_000)
    data[0, 990] = np.nan
    pulses = open_pulses([recorded(data=data, dtype="<f4")])
    assert pulses.window(0, ["E1"], -20, 20) == (None, "missing samples")
    assert np.isnan(pulses.window(0, ["E1"], -20, 20, missing_ok=True)[0][0, 10])


@pytest.mark.parametrize("swing", [3000, -3000])
def test_an_analogue_trigger_of_either_polarity(recorded, monkeypatch, swing):
    monkeypatch.setattr(files, "BLOCK_BYTES", 32 * 1002)
    line = noise(1, 10_000) + 500
    for sample in SAMPLES:
        line[0, sample - 1 : sample + 6] += swing * np.array([0.3, 1, 1, 0.45, 1, 1, 0.4])
    assert samples(recorded([], data=line), trigger_channel="e1") == SAMPLES
    with pytest.raises(TmscliError, match="nothing stands out in E1"):
        samples(recorded([]), trigger_channel="E1")


def test_lines_that_overlap_on_a_status_channel(recorded):
    status = np.zeros((1, 3000))
    status[0, 500:511] = [1, *[3] * 9, 2]  # two lines, a sample apart
    status[0, 1000:1600] = 8
    status[0, 1200:1205] += 1
    path = recorded([], data=status, names=["Trigger"])
    with pytest.warns(TmscliWarning, match="2 codes of one sample"):
        pulses = open_pulses([path], ReadOptions(event=("3", "8", "9")))
    assert (pulses.event.tolist(), pulses.onset_s.tolist()) == (["3", "8", "9"], [0.5, 1, 1.2])
    assert samples(path, trigger_mask=1) == [500, 1200]


def test_an_events_table_brings_its_columns(recorded, tmp_path):
    events = tmp_path / "events.csv"
    events.write_text("onset_ms;intensity\n2000,5;60\n1000;50\n")
    table = open_pulses([recorded()], ReadOptions(events_table=(str(events),))).table()
    assert (table["onset_s"].tolist(), table["intensity"].tolist()) == ([1, 2.0005], [50, 60])
    events.write_text("onset\n1000\n")
    with pytest.raises(TmscliError, match="check its unit"):
        samples(recorded(), events_table=(str(events),))


def test_an_events_table_for_sweeps(tmp_path):
    np.savez(tmp_path / "a.npz", emg=noise(3, 500), sfreq=1000, tmin=0)
    (tmp_path / "e.csv").write_text("sweep,onset_s\n1,0.25\n2,\n3,0.1\n")
    assert samples(tmp_path / "a.npz", events_table=(str(tmp_path / "e.csv"),)) == [250, 1100]


def with_artefacts():
    data = noise(4, 50_000)
    for sample in 5 * np.array(SAMPLES):
        data[:3, sample : sample + 3] += [20_000, -15_000, 5000]
        data[:3, sample + 1500] += 900  # recharging
        data[3, sample + 110 : sample + 160] += 9000 * np.sin(np.linspace(0, 2 * np.pi, 50))
    data[0, 777] = 30_000  # one electrode pops
    return data


def test_artefacts_are_found_among_responses_pops_and_recharging(recorded, monkeypatch):
    monkeypatch.setattr(files, "BLOCK_BYTES", 64 * 5000)
    path = recorded([], data=with_artefacts(), sfreq=5000)
    with pytest.warns(TmscliWarning, match=r"found 5 artefacts .* 1\.3 to 2\.6 s apart"):
        assert samples(path, find_artefacts=True) == [5 * sample for sample in SAMPLES]
    with pytest.raises(TmscliError, match="no artefact stands out"):
        samples(recorded([], data=with_artefacts()[3:], sfreq=5000), find_artefacts=True)


def test_a_marker_away_from_its_artefact_is_reported(recorded):
    path = recorded([5 * sample - 40 for sample in SAMPLES], data=with_artefacts(), sfreq=5000)
    with pytest.warns(TmscliWarning, match="8 ms after the marker.*add 8ms"):
        samples(path)
    assert samples(path, marker_offset=0.008) == [5 * sample for sample in SAMPLES]


def test_a_filtered_table_finds_its_recording_from_elsewhere(recorded, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = remembered(recorded().name, drop_pulses=((1, 1),)).take(np.array([3, 0]))
    monkeypatch.chdir(tmp_path.parent)
    assert match_pulses(table, [], ReadOptions()).onset_s.tolist() == [9, 3.1]
    assert match_pulses(table, [], ReadOptions(marker_offset=0.5)).onset_s.tolist() == [9.5, 3.6]
    recorded(data=noise(1, 9999))
    with pytest.raises(TmscliError, match="when the table was made"):
        match_pulses(table, [], ReadOptions())
    (tmp_path / "a.vhdr").unlink()
    with pytest.raises(TmscliError, match="which is gone; name it with --eeg"):
        match_pulses(table, [], ReadOptions())


def test_other_files_match_by_order(recorded):
    table = remembered(recorded()).take(np.array([4, 1]))
    eeg = recorded([100, *(sample + 250 for sample in SAMPLES)], "eeg")
    with pytest.raises(TmscliError, match=r"6 pulses but the table has 5 .* --drop-pulses here"):
        match_pulses(table, [eeg], ReadOptions())
    pulses = match_pulses(table, [eeg], ReadOptions(drop_pulses=((1, 1),)))
    assert pulses.onset_s.tolist() == [9.25, 3.35]
    pulses.remember(table, "eeg")
    table.meta = json.loads(metadata.encode(table.meta))
    assert match_pulses(table, [], ReadOptions()).onset_s.tolist() == [9.25, 3.35]
    with pytest.warns(TmscliWarning, match="out of step"):
        match_pulses(table, [eeg], ReadOptions(drop_pulses=((6, 6),)))


@pytest.mark.parametrize(
    ("asked", "available", "index"),
    [
        ("Fp1", ["FP2", "FP1"], 1),
        ("C3", ["C3..", "Cz.."], 0),
        ("T7", ["EEG T4-REF", "EEG T3-REF"], 1),
        ("c3", ["C3-A2", "C3."], 1),
        ("FDI", ["EMG FDI"], 0),
        ("FDI_re", ["FDI_le"], None),
        ("C3", ["C3-C4"], None),
    ],
)
def test_channel_names_match_across_spellings(asked, available, index):
    assert find_channel(asked, available) == index


def test_an_ambiguous_channel_is_refused():
    with pytest.raises(TmscliError, match="could be C3-A1, C3-A2"):
        find_channel("C3", ["C3-A1", "C3-A2"])


def test_only_eeg_counts_as_eeg():
    kinds = {"eeg": ["Fp1", "EEG T3-LE", "FCC3h", "Cz.."], "emg": ["rFDI", "APB_L", "EMG2"]}
    kinds |= {"eog": ["VEOG"], "trigger": ["Status", "STI 014"], "other": ["ECG", "Lever"]}
    names = [name for own in kinds.values() for name in own]
    assert guess_kinds(names) == [kind for kind, own in kinds.items() for _ in own]
    assert guess_kinds(["E1", "E2", "E3", "Cz", "EOG"]) == ["eeg"] * 4 + ["eog"]
