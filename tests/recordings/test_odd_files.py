"""Ordinary files with oddities, which must open, and damaged ones, which must not."""

import json
from contextlib import nullcontext

import numpy as np
import pytest
from recordings import writers
from recordings.writers import brainvision, cut, edit, everything, noise

import tmscli
from tmscli.errors import TmscliError, TmscliWarning
from tmscli.recordings.opening import open_recording
from tmscli.recordings.pulses import open_pulses

pytestmark = pytest.mark.filterwarnings("error::tmscli.errors.TmscliWarning")
MV = noise(300) / 1000


@pytest.mark.parametrize(
    "row",
    [
        "10:00:00.{n:03}\t{mv}\t1",
        "15/03/2023\t{s}\t{mv}\t1",
        "{s}\t15.03.2023\t{mv}\t1",
        "2023-03-15\t10:00:00.{n:03}\t{mv}\t1",
        "{s}\t{mv}\t",
        "{s}\t{mv}\t{sometimes}",
        "{mv}\t{sometimes}",
    ],
)
def test_labchart_text_with_clock_times_dates_and_empty_cells(tmp_path, row):
    rows = [
        row.format(n=n, s=n / 1000, mv=mv, sometimes="" if n % 10 else 1) + "\t#* TMS " * (n == 101)
        for n, mv in enumerate(MV)
    ]
    pulses = open_pulses([writers.labchart_text(tmp_path / "a.txt", [rows], ["FDI", "Force"])])
    np.testing.assert_allclose(pulses.window(0, ["FDI"], -101, 300)[0], [1000 * MV])


def test_empty_last_cells_in_plain_text(tmp_path):
    rows = [f"{n}\t{mv}\t{'' if n % 10 else 1}\n" for n, mv in enumerate(MV)]
    (tmp_path / "a.tsv").write_text("".join(["time_ms\tFDI (mV)\tForce\n", *rows]))
    with open_recording(tmp_path / "a.tsv") as recording:
        np.testing.assert_allclose(recording.read([0], 0, 300), [1000 * MV])


@pytest.mark.parametrize("other", [None, (MV[:60], 200)])
def test_a_channel_that_is_off_or_at_another_rate_in_one_block(tmp_path, other):
    blocks = [[other, (MV, 1000)], *[[(MV[:30], 100), (MV, 1000)]] * 2]
    comments = [(block, 100, "TMS") for block in range(3)]
    path = writers.labchart_mat(tmp_path / "a.mat", ["Force", "FDI"], blocks, comments)
    with pytest.warns(TmscliWarning, match="at 200 Hz") if other else nullcontext():
        pulses = open_pulses([path])
    for row in range(3):
        np.testing.assert_allclose(pulses.window(row, ["FDI"], -100, 300)[0], [1000 * MV])
    assert [pulses.window(row, ["Force"], 0, 5)[1] for row in (0, 1)] == ["missing samples", ""]


def test_samples_beyond_labcharts_range_are_clipped_and_lost_ones_missing(tmp_path):
    true = MV / 5
    true[122:138] += 4 * np.sin(np.arange(16) * np.pi / 8)
    stored = np.where(np.abs(true) > 2, np.nan, true)
    stored[280:283] = true[280:283] = np.nan
    rows = [f"{n / 1000}\t{mv}" + "\t#* TMS" * (n == 100) for n, mv in enumerate(stored)]
    for path in (
        writers.labchart_text(tmp_path / "a.txt", [rows]),
        writers.labchart_mat(tmp_path / "a.mat", ["FDI"], [[(stored, 1000)]], [(0, 100, "TMS")]),
    ):
        np.testing.assert_allclose(everything(path)[0], 1000 * true.clip(-2, 2))
        with pytest.warns(TmscliWarning, match="clipped"):
            table = tmscli.mep(path)
        assert (table.kept().tolist(), table["clipped"].tolist()) == ([True], [True])


def test_channels_of_one_name_are_numbered(tmp_path):
    data = noise(4, 2000)
    header = brainvision(tmp_path / "a.vhdr", data, ["C3", "Cz", "EMG", "EMG"])
    path = writers.edf(tmp_path / "a.edf", dict(zip(["C3", "Cz", "EMG", "EMX"], data, strict=True)))
    edit(path, "EMX", "EMG")
    for recording in map(open_recording, (header, path)):
        with pytest.raises(TmscliError, match="could be EMG#1, EMG#2"):
            recording.pick(["EMG"])
        np.testing.assert_array_equal(
            recording.read(recording.pick(["emg#2", "C3"]), 0, 9), data[[3, 0], :9]
        )


def test_xdf_streams_of_one_name_and_a_cut_footer(tmp_path):
    stamps, first, second = np.arange(400) / 100, noise(400), noise(400, seed=1)
    streams = [("Amp", "EMG", 100, stamps, first), ("Amp", "EEG", 100, stamps, second)]
    path = writers.xdf(tmp_path / "a.xdf", *streams, footer=b"<info><a>1</a></info>")
    with pytest.raises(TmscliError, match=r"Amp#1 \(EMG, 100 Hz\), Amp#2"):
        everything(path, variable=("Amp",))
    np.testing.assert_array_equal(everything(path, variable=("EMG",)), [first])
    for n_bytes in (5, 18):
        cut(path, n_bytes)
        with pytest.warns(TmscliWarning, match="within a footer"):
            np.testing.assert_array_equal(everything(path, variable=("Amp#2",)), [second])


def test_a_file_that_is_cut_inside_a_line(tmp_path):
    header = brainvision(tmp_path / "a.vhdr", noise(1, 4000), markers=[1000, 3000])
    markers = header.with_suffix(".vmrk")
    cut(markers, 1)  # only its line's end
    assert len(open_recording(header).markers) == 2
    for _ in range(len("k3=Stimulus,S128,3001,1,0") - 1):
        cut(markers, 1)
        if not markers.read_text().endswith("3001,1,"):
            with pytest.raises(TmscliError, match=r"a\.vmrk is cut short"):
                open_recording(header)
    text = writers.labchart_text(tmp_path / "a.txt", [[f"{mv}\t{mv}\t0.5" for mv in MV]], "AB")
    cut(text, 6)
    with pytest.raises(TmscliError, match="cut short"):
        open_recording(text)


def test_text_samples_that_are_fewer_than_their_header_says(tmp_path):
    header = brainvision(tmp_path / "a.vhdr", noise(1, 100))
    edit(header, "DataFormat=BINARY", "DataFormat=ASCII\nDataPoints=100")
    np.savetxt(header.with_suffix(".eeg"), noise(60))
    with pytest.raises(TmscliError, match="60 samples, not its header's 100"):
        open_recording(header)


def test_show_calls_only_eeg_eeg_and_features_still_takes_unnamed_channels(tmp_path, run):
    path = brainvision(tmp_path / "a.vhdr", noise(2, 2000), ["Chan1", "Chan2"], markers=[1000])
    text = run("show", path).text
    assert "unknown (2)" in text
    assert "eeg (" not in text
    assert "nan" not in text
    assert tmscli.features(path, band="alpha").matching("power_*") == [
        "power_Chan1_alpha",
        "power_Chan2_alpha",
    ]
    found = json.loads(run("show", "--json", brainvision(path, noise(32, 200))).text)
    assert {channel["kind"] for channel in found["channel_details"]} == {"eeg"}
