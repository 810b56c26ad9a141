"""Other people's recordings, against independent readers."""

import json

import mne
import numpy as np
import pyedflib
import pytest
from recordings.writers import everything
from scipy.io import loadmat

from tmscli.errors import TmscliWarning
from tmscli.recordings.opening import inspect_recording, open_recording
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.pulses import open_pulses

pytestmark = pytest.mark.filterwarnings("ignore::tmscli.errors.TmscliWarning")
SUFFIXES = (".vhdr", ".edf", ".bdf", ".set", ".mat", ".npz", ".smr", ".xdf")
SUFFIXES += (".ahdr", ".acq", ".cfs", ".cnt", ".txt")
NEEDED_OPTIONS = {"short-baseline.mat": "--sfreq 10000 --tmin -5ms --unit V"}


def stored(path, **options):
    with open_recording(path, ReadOptions(**options)) as recording:
        picks = range(len(recording.channels))
        return recording.read_stored(picks, 0, recording.channels[0].n_samples)


def test_every_recording_opens_in_show(data, run):
    paths = [own for own in data.rglob("*") if own.suffix in SUFFIXES and "csp-" not in str(own)]
    assert len(paths) > 40
    for path in paths:
        options = NEEDED_OPTIONS.get(path.name, "").split()
        found = json.loads(run("show", "--json", path, *options).text)
        assert found["n_rows" if path.name == "amplitudes-only.txt" else "channels"]


def test_brainvision_and_eeglab_equal_mne(data):
    for path in [*data.rglob("*.vhdr"), *data.rglob("test_raw*.set")]:
        raw, recording = mne.io.read_raw(path, verbose="error"), inspect_recording(path)
        picks = [n for n, channel in enumerate(recording.channels) if channel.unit.endswith("V")]
        values = recording.read(picks, 0, recording.channels[0].n_samples)
        np.testing.assert_allclose(values, raw.get_data(picks) * 1e6, rtol=1e-6)
        theirs = {round(onset * raw.info["sfreq"]) for onset in raw.annotations.onset}
        ours = {round(marker.onset_s * raw.info["sfreq"]) for marker in recording.markers}
        assert {sample for sample in ours if sample < raw.n_times} <= theirs


def test_edf_and_bdf_equal_pyedflib(data):
    unfinished = data / "formats/edf/test.bdf"  # which pyedflib refuses
    truth = mne.io.read_raw(unfinished, verbose="error").get_data(range(72)) * 1e6
    np.testing.assert_allclose(open_recording(unfinished).read(range(72), 0, 2048), truth)
    for path in set(data.rglob("*.[eb]df")) - {unfinished}:
        with pyedflib.EdfReader(str(path)) as reader, open_recording(path) as recording:
            for pick, channel in enumerate(recording.channels):
                values = recording.read_stored([pick], 0, channel.n_samples)[0]
                assert channel.sfreq == pytest.approx(reader.getSampleFrequency(pick))
                difference = values * channel.gain + channel.offset - reader.readSignal(pick)
                assert np.abs(difference).max() < 1e-6
            onsets_s = [marker.onset_s for marker in recording.markers]
            np.testing.assert_allclose(onsets_s, sorted(reader.readAnnotations()[0]), atol=1e-6)


def test_a_status_channel_equals_mne(data):
    path = data / "formats/edf/test_bdf_stim_channel.bdf"
    events = mne.find_events(mne.io.read_raw(path, verbose="error"), verbose="error")
    pulses = open_pulses([path], ReadOptions(event=("1", "2", "4")))
    assert np.rint(pulses.onset_s * 500).tolist() == events[:, 0].tolist()
    assert pulses.event.astype(int).tolist() == events[:, 2].tolist()


def test_epochs_equal_mne(data):
    path = data / "formats/eeglab/test_epochs_onefile.set"
    truth = mne.read_epochs_eeglab(path, verbose="error").get_data() * 1e6
    np.testing.assert_allclose(everything(path), np.hstack(truth), rtol=1e-6)


@pytest.mark.parametrize("kind", ["raw", "epoched"])
def test_fieldtrip_equals_scipy_in_both_versions(data, kind):
    trials = loadmat(data / f"formats/fieldtrip/{kind}_v7.mat")["data"]["trial"][0, 0][0]
    for version in ("v7", "v73"):
        values = stored(data / f"formats/fieldtrip/{kind}_{version}.mat")
        np.testing.assert_allclose(values, np.hstack(trials))


def test_mat_and_npz_exports_equal_scipy_and_numpy(data):
    path = data / "other-emg/acqknowledge_example1.mat"
    np.testing.assert_array_equal(stored(path), loadmat(path)["data"].T)
    assert len(open_pulses([path])) == 21
    path = data / "ced-signal/TASol.mat"
    values = loadmat(path)["SignalData"]["values"][0, 0]
    np.testing.assert_array_equal(stored(path), np.hstack(values.T))
    for path in (data / "mepfeatx").glob("*.mat"):
        values = stored(path, variable=("meps",), sfreq=3000, tmin=-0.05)
        np.testing.assert_array_equal(values[0], loadmat(path)["meps"].T.ravel())
    path = data / "mu-1khz/eg_muRhythmData.mat"
    np.testing.assert_array_equal(everything(path, sfreq=1000, unit="uV"), loadmat(path)["data"])
    for path in (data / "veta").glob("*.npz"):
        np.testing.assert_array_equal(stored(path, tmin=0)[1], np.load(path)["ch2"].ravel())
    path = data / "tms-artefact/eeg_emg_2s.npz"
    np.testing.assert_array_equal(stored(path), np.load(path)["data"].T)


def test_signal_states_give_the_known_medians(data):
    pulses = open_pulses([data / "ced-signal/example1.mat"])
    sizes = np.array([np.ptp(pulses.window(row, ["FDI"], 75, 175)[0]) for row in range(46)])
    medians = [np.median(sizes[pulses.table()["state"] == state]) for state in range(1, 7)]
    np.testing.assert_allclose(medians, [4850, 4090, 3200, 4690, 4930, 4710], atol=5)


@pytest.mark.filterwarnings("ignore")
def test_spike2_equals_neo_objects(data):
    import neo

    path = data / "other-emg/spike2_example1.smr"
    pulses = open_pulses([path])
    segments = neo.io.Spike2IO(str(path)).read_block().segments
    assert len(pulses) == len(segments) == 10
    for row, segment in enumerate(segments):
        signal = segment.analogsignals[0].rescale("uV")
        at = signal.time_index(segment.events[0].times[0])
        window, _ = pulses.window(row, pulses.recordings[0].names(), -100, 500)
        np.testing.assert_allclose(window, signal.magnitude[at - 100 : at + 400].T, rtol=1e-5)


def test_xdf_holds_the_values_that_its_authors_list(data):
    rows = [[192, 255, 238], *[[12 + n, 22 + n, 32 + n] for n in (0, 1, 2, 3) * 2]]
    assert stored(data / "formats/xdf/minimal.xdf").T.tolist() == rows
    assert open_recording(data / "formats/xdf/clock_resets.xdf").breaks_s == [128.76]


def test_real_artefacts(data):
    found = ReadOptions(find_artefacts=True)
    pulses = open_pulses([data / "tms-artefact/eeg_emg_2s.npz"], found)
    np.testing.assert_allclose(pulses.onset_s * 5000, [3751, 9226], atol=2)
    path = data / "brainvision-emg/Example Data 1.vhdr"
    marked = open_pulses([path], ReadOptions(event=("S255",)))
    np.testing.assert_allclose(open_pulses([path], found).onset_s, marked.onset_s, atol=1e-3)
    with pytest.warns(TmscliWarning, match=r"10(\.2)? ms before the marker"):
        open_pulses([path], ReadOptions(event=("S254",)))
    pulses = open_pulses([data / "veta/CSP_sweeps.npz"], ReadOptions(tmin=0, find_artefacts=True))
    published = np.genfromtxt(data / "veta/CSP_published.csv", delimiter=",", names=True)["artloc"]
    assert pulses.table()["sweep"].tolist() == (np.flatnonzero(published) + 1).tolist()
    np.testing.assert_allclose(pulses.onset_s % 2, published[published > 0], atol=1e-3)
