"""Bare arrays, and what other programs export."""

import struct
import sys
import zlib

import h5py
import mne
import numpy as np
import pytest
from recordings.writers import cut, everything, noise, xdf
from scipy.io import savemat

from tmscli.errors import TmscliError, TmscliWarning
from tmscli.recordings.opening import is_recording, open_recording
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.pulses import open_pulses

pytestmark = pytest.mark.filterwarnings(
    "error::tmscli.errors.TmscliWarning", "ignore:taking", "ignore:leaving out the first"
)
SWEEPS = {"sfreq": 1000, "tmin": -0.02, "unit": "uV"}


def smooth(*shape):
    return noise(*shape).cumsum(axis=-1) / 4


def windows(path, n_samples, first=-20, **options):
    """Every pulse's window, as (n_pulses, n_channels, n_samples)."""
    with open_pulses([path], ReadOptions(**options)) as pulses:
        names = pulses.recordings[0].names()
        return np.array(
            [pulses.window(row, names, first, n_samples)[0] for row in range(len(pulses))]
        )


def mat(tmp_path, **variables):
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    return tmp_path / "a.mat"


def cells(*items):
    array = np.empty(len(items), object)
    array[:] = items
    return array


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("shape", [(1, 100), (10, 100), (90, 100), (100, 100), (600, 100)])
def test_sweeps_in_either_orientation(tmp_path, shape, transposed):
    sweeps = smooth(*shape)
    path = mat(tmp_path, meps=sweeps.T if transposed else sweeps)
    np.testing.assert_array_equal(windows(path, 100, **SWEEPS)[:, 0], sweeps)


def test_an_orientation_that_cannot_be_told_is_asked_for(tmp_path):
    path = mat(tmp_path, meps=noise(100, 120))
    with pytest.raises(TmscliError, match="--signals-in"):
        windows(path, 100, **SWEEPS)
    assert windows(path, 100, signals_in="columns", **SWEEPS).shape == (120, 1, 100)


def test_arrays_that_describe_themselves(tmp_path):
    data = smooth(5, 2, 100)
    np.savez(
        tmp_path / "a.npz",
        data=data / 1e3,
        ch_names=["FDI", "APB"],
        sfreq=1e3,
        tmin=-0.02,
        unit="mV",
    )
    np.testing.assert_allclose(windows(tmp_path / "a.npz", 100), data)


def test_a_continuous_signal_in_each_container(tmp_path):
    signal = smooth(1, 3000)
    np.save(tmp_path / "a.npy", signal.T)
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:
        file.create_dataset("data", data=signal.T).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "new.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")
    for path in (tmp_path / "a.npy", tmp_path / "new.mat", mat(tmp_path, s={"data": signal})):
        np.testing.assert_array_equal(everything(path, sfreq=1000, unit="uV"), signal)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"a \(3, 100\), b \(4, 100\); choose with --variable"),
        ({"variable": ("c",)}, "no array of samples c"),
        ({"variable": ("a",)}, "--sfreq"),
        ({"variable": ("a",), "sfreq": 1000}, "--tmin"),
        ({"variable": ("a",), "sfreq": 1000, "tmin": -50}, "do not hold time 0"),
        ({"variable": ("a",), "sfreq": 1000, "tmin": -0.02}, "no unit; give it with --unit"),
    ],
)
def test_what_a_bare_array_lacks_is_asked_for(tmp_path, options, message):
    with pytest.raises(TmscliError, match=message):
        windows(mat(tmp_path, a=smooth(3, 100), b=smooth(4, 100)), 100, **options)


def test_users_npz_tables_are_not_recordings(tmp_path):
    np.savez(tmp_path / "table.npz", label=np.ones(50), features=noise(50, 40))
    np.savez(tmp_path / "sweeps.npz", meps=noise(50, 40))
    assert [is_recording(tmp_path / f"{name}.npz") for name in ("table", "sweeps")] == [False, True]


@pytest.mark.parametrize(("n_channels", "n_frames"), [(2, 3), (1, 3), (2, 1), (1, 1)])
def test_ced_signal_frames_and_states(tmp_path, n_channels, n_frames):
    data = smooth(n_frames, n_channels, 100)
    channels = np.array(
        [(name, "mV") for name in ("FDI", "APB")[:n_channels]], [("title", "O"), ("units", "O")]
    )
    frames = np.array(
        [(n + 4, f"State {n}") for n in range(n_frames)], [("state", "O"), ("label", "O")]
    )
    wave = {"values": data.T / 1e3, "points": 100, "frames": 99, "interval": 1.0, "start": -20.0}
    path = mat(
        tmp_path, x_wave_data=wave | {"xunits": "ms", "chaninfo": channels, "frameinfo": frames}
    )
    np.testing.assert_allclose(windows(path, 100), data)
    assert open_pulses([path]).table()["state"].tolist() == [4, 5, 6][:n_frames]


def test_acqknowledge_as_mat_and_as_text(tmp_path):
    data = np.vstack([noise(1, 400) / 1e3, noise(1, 400, seed=1) / 1e4])
    data[1, [*range(100, 104), *range(300, 304)]] = 5
    names, units = ["FDI ", "Stim"], ["mV   ", "Volts"]
    exported = mat(tmp_path, data=data.T, labels=names, units=units, isi=0.5, isi_units="ms")
    header = (
        "x.acq\n0.5 msec/sample\n2 channels\nFDI\nmV\nStim\nVolts\nsec\tCH1\tCH2\t\n\t400\t400\t\n"
    )
    text = tmp_path / "a.txt"
    text.write_text(
        header + "".join(f"{n / 2000}\t{a}\t{b}\t\n" for n, (a, b) in enumerate(data.T))
    )
    for path in (exported, text):
        pulses = open_pulses([path])
        assert pulses.onset_s.tolist() == [0.05, 0.15]
        np.testing.assert_allclose(pulses.window(1, ["FDI"], 0, 50)[0], data[:1, 300:350] * 1e3)
    text.write_text("".join(text.read_text().splitlines(keepends=True)[:-9]))
    with pytest.raises(TmscliError, match="cut short"):
        open_recording(text)


def test_labchart_blocks_as_mat_and_as_text(tmp_path):
    blocks = noise(2, 2, 100)  # (block, channel, sample); the second block is stored in V
    stored = blocks / np.array([1e3, 1e6])[:, None, None]
    starts = np.array([[1, 201], [101, 301]])
    exported = mat(
        tmp_path,
        data=stored.ravel(),
        datastart=starts,
        dataend=starts + 99,
        samplerate=np.full((2, 2), 1000),
        tickrate=[1000, 1000],
        titles=["FDI", "APB"],
        unittext=["mV", "V "],
        unittextmap=[[1, 2], [1, 2]],
        com=[[-1, 1, 30, 1, 1], [-1, 2, 30, 1, 1]],
        comtext=["TMS"],
    )
    lines = []
    for block, unit in zip(stored, ("mV", "V"), strict=True):
        lines += [
            "Interval=\t0.001 s",
            "ChannelTitle=\tFDI\tAPB",
            f"Range=\t10.0 {unit}\t10.0 {unit}",
        ]
        lines += [
            f"{n / 1e3}\t{a}\t{b}" + "\t#* TMS " * (n == 30) for n, (a, b) in enumerate(block.T)
        ]
    (tmp_path / "a.txt").write_text("\r\n".join(lines).replace(".", ","))
    for path in (exported, tmp_path / "a.txt"):
        np.testing.assert_allclose(windows(path, 100, first=-30), blocks)
        assert open_recording(path).breaks_s == [0.1]


@pytest.mark.parametrize("in_fdt", [False, True])
@pytest.mark.parametrize("n_trials", [1, 3])
def test_eeglab(tmp_path, in_fdt, n_trials):
    data = noise(2, 100, n_trials)
    (tmp_path / "a.fdt").write_bytes(data.astype("<f4").tobytes("F"))
    events = [("TMS", 21.0 + 100 * n) for n in range(n_trials)] + [("boundary", 90.5)]
    eeg = {"data": "a.fdt" if in_fdt else data, "srate": 1e3, "nbchan": 2, "pnts": 100}
    eeg |= {"trials": n_trials, "xmin": -0.02 if n_trials > 1 else 0}
    eeg["event"] = np.array(events, [("type", "O"), ("latency", "O")])
    eeg["chanlocs"] = np.array([("C3", "EEG"), ("X", "EMG")], [("labels", "O"), ("type", "O")])
    savemat(tmp_path / "a.set", {"EEG": eeg})
    np.testing.assert_array_equal(
        windows(tmp_path / "a.set", 90), data.transpose(2, 0, 1)[..., :90]
    )
    recording = open_recording(tmp_path / "a.set")
    assert recording.breaks_s == ([0.1, 0.2] if n_trials > 1 else [0.09])
    assert recording.names("emg") == ["X"]


def test_fieldtrip_trials_of_unequal_length(tmp_path):
    trials, times = (
        cells(noise(2, 60), noise(2, 80)),
        cells(np.arange(-20, 40) / 1e3, np.arange(-30, 50) / 1e3),
    )
    path = mat(
        tmp_path,
        ft={"trial": trials, "time": times, "label": cells("C3", "C4"), "trialinfo": [[7], [8]]},
    )
    np.testing.assert_array_equal(windows(path, 60, unit="uV"), [trials[0], trials[1][:, 10:70]])
    assert open_pulses([path]).table()["trialinfo_1"].tolist() == [7, 8]


def test_fif_raw_and_epochs(tmp_path):
    data, info = noise(2, 1000), mne.create_info(["C3", "X"], 1000, ["eeg", "emg"])
    info["bads"], info["line_freq"] = ["C3"], 60
    raw = mne.io.RawArray(data * 1e-6, info, first_samp=250, verbose="error")
    raw.set_annotations(mne.Annotations([0.1, 0.6], 0, "TMS"))
    events, names = mne.events_from_annotations(raw, verbose="error")
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    epochs = mne.Epochs(raw, events, names, -0.02, 0.05, None, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    for path in (tmp_path / "a_raw.fif", tmp_path / "a-epo.fif"):
        truth = [data[:, 80:151], data[:, 580:651]]
        np.testing.assert_allclose(windows(path, 71, event=("TMS",)), truth, rtol=1e-6)
        with open_recording(path) as recording:
            assert (recording.names("emg"), recording.mains_hz) == (["X"], 60)
            assert [channel.bad for channel in recording.channels] == [True, False]
        cut(path, 300)
        with pytest.raises(TmscliError, match="cut short"):
            open_recording(path)


def test_xdf_markers_follow_the_clock(tmp_path):
    signal, stamps = noise(400), 50 + np.arange(400) / 100.9
    marks = ("marks", "Markers", 0, [stamps[300]], ["TMS"])
    xdf(tmp_path / "a.xdf", ("amp", "EEG", 100, stamps, signal), marks)
    np.testing.assert_array_equal(windows(tmp_path / "a.xdf", 40)[0, 0], signal[280:320])
    cut(tmp_path / "a.xdf", 40)
    with pytest.raises(TmscliError, match="cut short"):
        open_recording(tmp_path / "a.xdf")


@pytest.mark.parametrize("layout", ["timed columns", "bare rows", "numbered rows", "semicolons"])
def test_sweeps_as_text(tmp_path, layout):
    sweeps, path, options = smooth(6, 100), tmp_path / "a.csv", SWEEPS
    if layout == "timed columns":
        header = "time_ms," + ",".join(f"sweep {n} (uV)" for n in range(6))
        np.savetxt(
            path,
            np.vstack([np.arange(-20, 80), sweeps]).T,
            delimiter=",",
            header=header,
            comments="",
        )
        options = {}
    elif layout == "numbered rows":
        rows = np.c_[np.arange(7), np.vstack([np.arange(100), sweeps])]
        np.savetxt(path, rows, delimiter=",")
    else:
        np.savetxt(path, sweeps, delimiter=";" if layout == "semicolons" else ",")
        if layout == "semicolons":
            path.write_text(path.read_text().replace(".", ","), "utf-16")
    np.testing.assert_allclose(windows(path, 100, **options)[:, 0], sweeps)


@pytest.mark.parametrize(
    ("start", "module", "extra"),
    [(b"XDF:", "pyxdf", "xdf"), (b"\6\0(C) CED 87", "neo.rawio", "spike2")],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, start, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "a").write_bytes(start)
    with pytest.raises(TmscliError, match=rf"pip install 'tmscli\[{extra}\]'"):
        open_recording(tmp_path / "a")


def test_a_mat_file_that_is_cut_short_or_inflates_too_far(tmp_path):
    path = mat(tmp_path, data=noise(3, 100))
    cut(path, 10)
    with pytest.raises(TmscliError, match="cut short"):
        open_recording(path)
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8) + bytes(1000))
    path.write_bytes(path.read_bytes()[:128] + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(TmscliError, match="over the limit"):
        open_recording(path)


def test_frames_that_start_at_zero_are_doubted(tmp_path):
    channels = {"title": "FDI", "units": "uV"}
    wave = {
        "values": noise(100, 3),
        "points": 100,
        "interval": 1e-3,
        "start": 0,
        "chaninfo": channels,
    }
    with pytest.warns(TmscliWarning, match="give --tmin"):
        open_recording(mat(tmp_path, wave=wave))
    assert open_pulses([tmp_path / "a.mat"], ReadOptions(tmin=-0.03)).onset_s[0] == 0.03
