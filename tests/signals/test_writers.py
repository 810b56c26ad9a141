import mne
import numpy as np
import pyedflib
import pytest

from tmscli.errors import TmscliError
from tmscli.recordings.opening import open_recording
from tmscli.recordings.writers.base import Signal
from tmscli.recordings.writers.brainvision import write_brainvision
from tmscli.recordings.writers.edf import write_edf

SAMPLES = np.random.default_rng(0).normal(0, 300, (2, 1500))
MARKED = [0, 499, 500, 501, 1499]


def write(path, step_uv=0.1, samples=SAMPLES, names=("C3", "a,b"), sfreq=500, marked=MARKED):
    writing = write_brainvision if path.suffix == ".vhdr" else write_edf
    with writing(path, [Signal(name, step_uv) for name in names], sfreq) as writer:
        for sample in marked:
            writer.mark(sample, "TMS")
        for block in np.array_split(samples, [1, 1, 320, 1400], axis=1):
            writer.write(block)
    return path


@pytest.mark.parametrize(
    ("suffix", "step_uv", "tolerance"),
    [(".vhdr", 0.1, 0.051), (".vhdr", None, 1e-4), (".edf", 0.1, 0.051), (".bdf", 0.1, 3e-4)],
)
def test_mne_reads_back_the_samples_and_markers(tmp_path, suffix, step_uv, tolerance):
    raw = mne.io.read_raw(write(tmp_path / f"x{suffix}", step_uv), verbose="error")
    assert (raw.ch_names, raw.info["sfreq"]) == (["C3", "a,b"], 500)
    assert np.abs(1e6 * raw.get_data() - SAMPLES).max() < tolerance
    assert np.round(500 * raw.annotations.onset).tolist() == MARKED


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_a_strict_edf_reader_accepts_a_padded_last_second(tmp_path, suffix):
    path = write(tmp_path / f"x{suffix}", samples=SAMPLES[:, :1450], marked=[7])
    with pyedflib.EdfReader(str(path)) as reader:
        assert reader.readSignal(1) == pytest.approx(
            np.r_[SAMPLES[1, :1450], np.zeros(50)], abs=0.06
        )


def test_an_accented_path_works_and_coarse_markers_draw_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="markers to 0.1 ms"):
        path = write(tmp_path / "żółć é.edf", sfreq=50_000, marked=[1003])
    with open_recording(path) as recording:
        assert recording.markers[0].onset_s == pytest.approx(1003 / 50_000, abs=0.00005)


def test_large_values_clip_rather_than_wrap(tmp_path):
    path = write(tmp_path / "x.vhdr", samples=np.array([[1e6], [-1e6]]), marked=[])
    with open_recording(path) as recording:
        assert recording.read([0, 1], 0, 1)[:, 0] == pytest.approx([3276.7, -3276.7])


def test_a_break_is_read_as_one(tmp_path):
    with write_brainvision(tmp_path / "x.vhdr", [Signal("C3"), Signal("C4")], 500) as writer:
        writer.write(SAMPLES)
        writer.mark_break()
        writer.write(SAMPLES)
    with open_recording(tmp_path / "x.vhdr") as recording:
        assert recording.segments([0]) == [(0, 1500), (1500, 3000)]


@pytest.mark.parametrize(
    ("name", "fault", "message"),
    [
        ("x.vhdr", {"samples": SAMPLES * np.nan}, "NaN"),
        ("x.vhdr", {"samples": SAMPLES[:1]}, "does not fit 2 channels"),
        ("x.edf", {"names": ("C3", "µ")}, "ASCII"),
        ("x.edf", {"sfreq": 499.5}, "whole number"),
        ("x.edf", {"sfreq": 3_000_000}, "more than EDF and BDF hold"),
        ("x.edf", {"marked": range(100)}, "no room"),
    ],
)
def test_a_failure_leaves_the_old_files_as_they_were(tmp_path, name, fault, message):
    write(tmp_path / name)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(TmscliError, match=message):
        write(tmp_path / name, **fault)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
