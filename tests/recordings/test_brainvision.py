import mne
import numpy as np
import pytest
from recordings.writers import brainvision, cut, edit, everything, noise

from tmscli.errors import TmscliError, TmscliWarning
from tmscli.recordings import files
from tmscli.recordings.opening import open_recording
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.pulses import open_pulses

pytestmark = pytest.mark.filterwarnings("error::tmscli.errors.TmscliWarning")
DATA = noise(3, 2000)


@pytest.fixture
def header(tmp_path):
    return brainvision(tmp_path / "a.vhdr", DATA, ["C3", "C4", "FDI"], markers=[500, 1500])


@pytest.mark.parametrize("order", "FC")
@pytest.mark.parametrize("dtype", ["<i2", "<i4", "<f4"])
def test_windows_equal_mne(tmp_path, monkeypatch, dtype, order):
    monkeypatch.setattr(files, "BLOCK_BYTES", 1000)
    path = brainvision(tmp_path / "a.vhdr", DATA, dtype=dtype, order=order)
    edit(path, "E2,,1,", "E2,,0.25,")
    truth = mne.io.read_raw(path, verbose="error").get_data() * 1e6
    with open_recording(path) as recording:
        for picks, start, stop in [([0, 1, 2], 0, 2000), ([2, 0], 7, 30), ([1], 1999, 2000)]:
            np.testing.assert_allclose(recording.read(picks, start, stop), truth[picks, start:stop])


def test_renamed_files_are_found_by_their_stem(header):
    for suffix in (".vhdr", ".vmrk", ".eeg"):
        header.with_suffix(suffix).rename(header.with_name("b" + suffix))
    with pytest.warns(TmscliWarning, match="which is not there; reading b"):
        assert len(open_pulses([header.with_name("b.vhdr")])) == 2
    header.with_name("b.eeg").unlink()
    with pytest.raises(TmscliError, match=r"data file a\.eeg, which is missing"):
        open_recording(header.with_name("b.vhdr"))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_any_encoding_of_the_header(header, encoding):
    text = header.read_text("utf-8").replace("UTF-8", "ANSI").replace("C4", "Süd€")
    header.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert open_recording(header).names() == ["C3", "Süd€", "FDI"]
    np.testing.assert_array_equal(everything(header), DATA)


def test_every_spelling_of_a_voltage_is_scaled(tmp_path):
    factors = {"\u00b5V": 1, "\u03bcV": 1, "uV": 1, "uv": 1, "": 1, "nV": 1e-3, "mV": 1e3, "V": 1e6}
    stored = DATA[0] / np.array([*factors.values()])[:, None]
    path = brainvision(tmp_path / "a.vhdr", stored, units=list(factors), dtype="<f4")
    np.testing.assert_allclose(everything(path), np.tile(DATA[0], (8, 1)), rtol=1e-6)


def test_only_the_channels_that_are_read_need_a_voltage(tmp_path):
    recording = open_recording(brainvision(tmp_path / "a.vhdr", DATA, units=["µV", "µS", "ARU"]))
    assert recording.names("eeg") == ["E1"]
    np.testing.assert_array_equal(recording.read([0], 0, 2000), DATA[:1])
    with pytest.raises(TmscliError, match=r"E2 .* not a voltage \(µS\)"):
        recording.read([1], 0, 10)


def test_commas_and_spaces_in_names(tmp_path):
    names, markers = [r"a\1b", "left hand", "C3"], [(5, r"Comment,x\1 [y]")]
    recording = open_recording(brainvision(tmp_path / "a.vhdr", DATA, names, markers=markers))
    assert recording.names() == ["a,b", "left hand", "C3"]
    assert [(marker.name, marker.onset_s) for marker in recording.markers] == [("x, [y]", 0.005)]


def test_a_marker_lies_on_its_impulse(tmp_path):
    impulse = np.zeros((1, 1000))
    impulse[0, 321] = 99
    pulses = open_pulses([brainvision(tmp_path / "a.vhdr", impulse, markers=[321])])
    assert pulses.window(0, ["E1"], -1, 3)[0].tolist() == [[0, 99, 0]]


def test_no_window_spans_a_pause(tmp_path):
    markers = [50, 500, (1000, "New Segment,"), 1099, 1200]
    pulses = open_pulses([brainvision(tmp_path / "a.vhdr", DATA, markers=markers)])
    reasons = [pulses.window(row, ["E1"], -100, 100)[1] for row in range(4)]
    assert reasons == ["window outside the recording", "", "window spans a break", ""]
    assert pulses.reach(3, ["E1"]) == (-200, 800)


def test_a_neurone_header_and_free_text(header):
    edit(header, "[Common Infos]", "[Common infos]")
    edit(header, "SamplingInterval=", "samplinginterval = ")
    edit(header, "[Comment]", "[Comment]\n#  Name | 50 % [x\n[Channel Infos]\nCh1=wrong\n=")
    edit(header.with_suffix(".vmrk"), "[Marker Infos]", "[Marker infos]")
    pulses = open_pulses([header])
    assert (pulses.onset_s.tolist(), pulses.recordings[0].names()[0]) == ([0.5, 1.5], "C3")


def test_markers_are_needed_only_for_pulses(header):
    edit(header.with_suffix(".vmrk"), "Brain Vision Data Exchange Marker File, Version 1.0\n", "")
    assert len(open_pulses([header])) == 2
    header.with_suffix(".vmrk").unlink()
    edit(header, "MarkerFile=a.vmrk\n", "")
    with pytest.warns(TmscliWarning, match="no markers"):
        np.testing.assert_array_equal(everything(header), DATA)
    with pytest.warns(TmscliWarning), pytest.raises(TmscliError, match="no pulses"):
        open_pulses([header])


def test_a_data_file_of_the_wrong_size(header):
    cut(header.with_suffix(".eeg"), 6000)
    with pytest.warns(TmscliWarning, match="before 1 of its markers; it may be cut short"):
        open_recording(header)
    edit(header, "[Binary", "DataPoints=2000\n[Binary")
    with pytest.warns(TmscliWarning), pytest.raises(TmscliError, match="not 2000 samples"):
        open_recording(header)
    cut(header.with_suffix(".eeg"), 1)
    with pytest.raises(TmscliError, match="cut short or does not belong"):
        open_recording(header)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Channels=3", "Channels=1000000000", "claims 1000000000 channels"),
        ("Interval=1000", "Interval=0", "above 0"),
        ("Interval=1000", "Interval=soon", "'soon' for SamplingInterval"),
        ("INT_16", "INT_12", "BinaryFormat=INT_12"),
        ("Ch3=", "Ch4=", "no Ch3"),
    ],
)
def test_a_damaged_header_is_refused_by_field(header, old, new, message):
    edit(header, old, new)
    with pytest.raises(TmscliError, match=message):
        open_recording(header)


def test_samples_as_text(header):
    edit(header, "BINARY", "ASCII")
    edit(header, "[Comment]", "[ASCII Infos]\nDecimalSymbol=,\nSkipLines=1\n[Comment]")
    rows = (" ".join(f"{value:.1f}".replace(".", ",") for value in row) for row in DATA.T)
    header.with_suffix(".eeg").write_text("\n".join(["C3 C4 FDI", *rows]))
    np.testing.assert_array_equal(everything(header), DATA)


def test_clip_levels_are_in_microvolts(header):
    edit(header, "FDI,,1,", "FDI,,0.1,")
    assert open_pulses([header]).limits_uv(0, "fdi") == pytest.approx((-3276.8, 3276.7))


@pytest.mark.parametrize("event", ["S  7", "S7", "s007", "Stimulus/S  7", "7"])
def test_an_event_matches_without_its_padding(tmp_path, event):
    path = brainvision(
        tmp_path / "a.vhdr", DATA, markers=[(100, "Stimulus,S  7"), (900, "Event,70")]
    )
    assert open_pulses([path], ReadOptions(event=(event,))).onset_s.tolist() == [0.1]
    assert open_pulses([path], ReadOptions(event=("S 70",))).onset_s.tolist() == [0.9]
