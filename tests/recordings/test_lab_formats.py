"""Spike2's export, CFS, AcqKnowledge, V-Amp and ANT files."""

import struct
import sys

import mne
import numpy as np
import pytest
from scipy.io import savemat

import tmscli
from tmscli import TmscliError
from tmscli.recordings.opening import open_recording
from tmscli.recordings.options import ReadOptions

pytestmark = pytest.mark.filterwarnings("ignore::tmscli.TmscliWarning")


def emg_mv(times_s, pulses_s):
    """A 1 mV MEP at 22 ms after each pulse."""
    cycles = (times_s[:, None] - pulses_s - 0.022) / 0.012
    waves = 0.5 * np.sin(2 * np.pi * cycles) * ((cycles > 0) & (cycles < 1))
    return waves.sum(axis=1) + np.random.default_rng(0).normal(0, 0.002, len(times_s))


def assert_meps(table, n):
    assert table["mep_uv"] == pytest.approx([1000] * n, abs=20)
    assert table["latency_ms"] == pytest.approx([22] * n, abs=1)


def whole(recording, pick):
    channel = recording.channels[pick]
    return recording.read_stored([pick], 0, channel.n_samples)[0] * channel.gain + channel.offset


@pytest.mark.parametrize("kind", ["events", "level", "codes", "integers", "pause"])
def test_spike2s_export_has_its_rate_unit_start_and_events(tmp_path, kind):
    times, pulses = 10 + np.arange(8000) / 2000, 10.5 + np.arange(4)
    if kind == "pause":
        times[4000:] += 60
        pulses[2:] += 60
    scale = 5 / 32768
    fdi = {"title": "FDI", "units": "mV", "interval": 0.0005, "start": 10.0, "scale": scale}
    fdi["values"] = emg_mv(times, pulses)
    trigger, event = {"title": "Trig", "times": pulses}, None
    if kind == "level":
        trigger |= {"times": np.ravel([pulses, pulses + 0.01], "F"), "level": [1, 0] * 4}
    elif kind == "codes":
        trigger["codes"], event = np.outer([1, 2, 2, 2], [1, 0, 0, 0]), "2"
    elif kind == "integers":
        fdi["values"] = np.rint(fdi["values"] / scale).astype(np.int16)
    elif kind == "pause":
        fdi["times"] = times
    force = {"title": "", "units": "N", "interval": 0.01, "start": 9.9, "values": np.zeros(400)}
    notes = {"title": "Notes", "times": [11.0], "codes": [0] * 4, "text": "coil moved"}
    structs = {"s_Ch2": fdi, "s_Ch5": trigger, "s_Ch30": notes}
    savemat(tmp_path / "a.mat", structs if kind == "pause" else {"s_Ch1": force} | structs)
    assert_meps(tmscli.mep(tmp_path / "a.mat", emg="FDI", event=event), 3 if event else 4)


def cfs_bytes(states):
    """Frames of FDI and APB, interleaved, from -50 ms at 5 kHz. Each frame has its own scale."""

    def text(words, size):
        return struct.pack(f"{size}p", words.encode())

    head = b"".join(
        text(name, 22) + text("mV", 10) + text("s", 10) + struct.pack("<BBhh", 2, 0, 4, 0)
        for name in ("FDI", "APB")
    )
    head += bytes(36) + text("State", 22) + struct.pack("<h10xh", 2, 0) + bytes(36)
    body, frames_at = b"", []
    for state in states:
        gain, data_at = state / 10_000, 178 + len(head) + len(body)
        counts = np.rint(emg_mv(np.arange(-250, 750) / 5000, np.zeros(1)) / gain)
        body += np.column_stack([counts, counts // 2]).astype("<i2").tobytes()
        frames_at.append(178 + len(head) + len(body))
        body += struct.pack("<3i18x", 0, data_at, 4000)
        body += b"".join(struct.pack("<2i4f", at, 1000, gain, 0, 0.0002, -0.05) for at in (0, 2))
        body += struct.pack("<h", state)
    table_at = 178 + len(head) + len(body)
    sizes = (table_at + 4 * len(states), 2, 0, 1, len(states), table_at)
    header = struct.pack("<8s14xi16x3h8xH76xi40x", b'CEDFILE"', *sizes)
    return header + head + body + struct.pack(f"<{len(states)}i", *frames_at)


def test_cfs_frames_are_sweeps_with_their_states(tmp_path):
    (path := tmp_path / "a.cfs").write_bytes(data := cfs_bytes([1, 3, 2]))
    assert_meps(table := tmscli.mep(path, emg=["FDI", "APB"]), 3)
    assert table["state"].tolist() == [1, 3, 2]
    assert table["mep_APB_uv"] == pytest.approx([500] * 3, abs=10)
    for size in (100, 400, len(data) - 1):
        path.write_bytes(data[:size])
        with pytest.raises(TmscliError, match="cut short"):
            open_recording(path)


def test_ceds_demonstration_file_holds_its_ramps(data):
    with open_recording(data / "formats/cfs/small.cfs") as recording:
        assert [(c.name, c.sfreq, c.n_samples) for c in recording.channels] == [
            ("ECG", 100, 768),
            ("Blood Pressure", 100, 768),
        ]
        assert whole(recording, 0)[:4] == pytest.approx(np.arange(4) * 1024 * 0.0264)


def test_acq_equals_bioread_and_a_cut_one_is_refused(data, tmp_path):
    bioread = pytest.importorskip("bioread")
    path = data / "formats/acq/physio.acq"
    with open_recording(path) as recording:
        for pick, theirs in enumerate(bioread.read(str(path)).channels):
            assert recording.channels[pick].sfreq == theirs.samples_per_second
            np.testing.assert_allclose(whole(recording, pick)[: theirs.point_count], theirs.data)
        assert (recording.markers[0].name, recording.markers[0].onset_s) == ("Breathe In", 4.309)
    for size in (1000, 700_000):
        (tmp_path / "a.acq").write_bytes(path.read_bytes()[:size])
        with pytest.raises(TmscliError, match="cut short"):
            open_recording(tmp_path / "a.acq")


@pytest.mark.parametrize("name", ["brainvision/test_VAmp.ahdr", "ant/test_CA_208.cnt"])
def test_v_amp_and_ant_equal_mne(data, name):
    pytest.importorskip("antio")
    raw = mne.io.read_raw(data / "formats" / name, verbose="error")
    with open_recording(data / "formats" / name) as recording:
        assert recording.names() == raw.ch_names
        values = recording.read(range(len(raw.ch_names)), 0, recording.channels[0].n_samples)
    np.testing.assert_allclose(values, 1e6 * raw.get_data(), rtol=1e-6)


def test_a_disconnection_of_ants_amplifier_is_a_break(data, monkeypatch):
    reader = pytest.importorskip("antio.libeep").InputCNT
    triggers = [
        ("1", 500, 0, None, None, None),
        ("9001", 1000, 0, "Amplifier disconnected", None, None),
        ("9002", 1200, 0, "Amplifier reconnected", None, None),
        ("0", 3000, 0, None, "Impedance", "1 2"),
    ]
    monkeypatch.setattr(reader, "get_trigger_count", lambda self: len(triggers))
    monkeypatch.setattr(reader, "get_trigger", lambda self, index: triggers[index])
    with open_recording(data / "formats/ant/test_CA_208.cnt") as recording:
        assert recording.breaks_s == [1, 1.2, 3]
        assert [(marker.name, marker.onset_s) for marker in recording.markers] == [("1", 0.5)]


def test_brainsights_own_amplitudes_are_those_of_its_sweeps(data):
    with open_recording(data / "brainsight/meps.txt", ReadOptions()) as recording:
        sweeps = whole(recording, 0).reshape(367, 901)
        stated = [marker.columns["brainsight_EMG1_uv"] for marker in recording.markers]
        zero = round(recording.markers[0].onset_s * 3000)
    assert np.ptp(sweeps[:, zero + 30 : zero + 271], axis=1) == pytest.approx(stated, abs=0.01)
    assert len(tmscli.read_table(data / "brainsight/amplitudes-only.txt")) == 143


@pytest.mark.parametrize(
    ("name", "start", "module", "remedy"),
    [
        ("a.acq", b"", "bioread.reader", r"pip install 'tmscli\[acq]'"),
        ("a.cnt", b"RIFF1234CNT ", "antio", r"pip install 'tmscli\[ant]'"),
        ("a.nedf", b"", "defusedxml", "pip install defusedxml"),
    ],
)
def test_a_missing_module_is_named(monkeypatch, tmp_path, name, start, module, remedy):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_bytes(start + bytes(20_000))
    with pytest.raises(TmscliError, match=remedy):
        open_recording(tmp_path / name)
