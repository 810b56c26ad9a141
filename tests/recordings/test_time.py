"""Gaps, late starts, discontinuities and spans marked bad, in every format that has them."""

import json

import mne
import numpy as np
import pyedflib
import pytest
from recordings import writers
from recordings.writers import brainvision, noise
from scipy.io import savemat

import tmscli
from tmscli.commands.shared.rest import RestReader
from tmscli.errors import TmscliError, TmscliWarning
from tmscli.recordings import in_memory
from tmscli.recordings.opening import open_recording
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.pulses import open_pulses
from tmscli.recordings.time_stamps import smoothed, stretch_starts

pytestmark = pytest.mark.filterwarnings("error::tmscli.errors.TmscliWarning")
PULSES, NAMES = [1000, 2000, 3000], ["C3", "C4"]


def as_raw(data, events):
    info = mne.create_info(NAMES, 1000, "eeg")
    raw = mne.io.RawArray(data * 1e-6, info, first_samp=77, verbose="error")
    texts, samples, sizes = zip(*events, strict=True)
    return raw.set_annotations(
        mne.Annotations(np.divide(samples, 1e3), np.divide(sizes, 1e3), texts)
    )


def written(format, folder, text, sample, size, data=None):
    """Three pulses and one other event, as a path or an MNE object."""
    data = noise(2, 4000) if data is None else data
    events = [*(("TMS", pulse, 0) for pulse in PULSES), (text, sample, size)]
    if format == "vhdr":
        kinds = {"TMS": "Stimulus,TMS", "BAD_blink": "Comment,BAD_blink"}
        marks = [(at, kinds.get(text, f"{text},Userdefined"), n) for text, at, n in events]
        return brainvision(folder / "a.vhdr", data, NAMES, markers=marks)
    if format == "bids":
        rows = [f"{at / 1000}\t{n / 1000}\t{text}\n" for text, at, n in events]
        (folder / "sub-1_events.tsv").write_text("".join(["onset\tduration\ttrial_type\n", *rows]))
        return brainvision(folder / "sub-1_eeg.vhdr", data, NAMES)
    if format == "edf":
        notes = [(f"{at / 1000}\x15{n / 1000}", text) for text, at, n in events]
        signals, stamps = dict(zip(NAMES, data, strict=True)), range(data.shape[1] // 1000)
        return writers.edf(folder / "a.edf", signals, stamps=stamps, annotations=notes)
    if format == "set":
        return writers.eeglab(folder / "a.set", data, NAMES, events)
    if format == "fieldtrip":
        rows = [("trigger", "TMS", pulse + 1) for pulse in PULSES]
        cfg = {"event": np.array(rows, [("type", "O"), ("value", "O"), ("sample", "O")])}
        cfg["artfctdef"] = {"visual": {"artifact": [[sample + 1, sample + size]]}}
        struct = {"trial": data, "time": np.arange(4000) / 1e3, "label": NAMES, "cfg": cfg}
        struct |= {"sampleinfo": [1, 4000], "hdr": {"label": NAMES, "chanunit": ["uV"] * 2}}
        savemat(folder / "a.mat", {"data": struct})
        return folder / "a.mat"
    raw = as_raw(data, events)
    if format == "fif":
        raw.save(folder / "a_raw.fif", verbose="error")
        return folder / "a_raw.fif"
    if format == "epochs":
        found = np.array([[77 + pulse, 0, 1] for pulse in PULSES])
        keywords = {"baseline": None, "reject_by_annotation": False, "verbose": "error"}
        return mne.Epochs(raw, found, {"TMS": 1}, -0.6, 0.1, **keywords)
    return raw


def reasons(source, names=("C3",), **options):
    path = in_memory.name_of(source) if in_memory.is_mne(source) else source
    with open_pulses([path], ReadOptions(**options)) as pulses:
        return [pulses.window(row, names, -500, 495)[1] for row in range(len(pulses))]


@pytest.mark.parametrize(
    "format", ["vhdr", "bids", "edf", "set", "fieldtrip", "fif", "raw", "epochs"]
)
def test_a_bad_span_rejects_the_windows_that_it_reaches(tmp_path, format):
    source = written(format, tmp_path, "BAD_blink", 1100, 401)  # its last sample is the window's
    assert reasons(source) == ["", "marked bad", ""]
    assert reasons(source, ignore_bad_spans=True) == ["", "", ""]


def test_a_bad_interval_ends_where_it_says_and_is_shown(tmp_path, run):
    path = written("vhdr", tmp_path, "Bad Interval", 1100, 400)
    assert reasons(path) == ["", "", ""]
    assert "Bad Interval (1.1 to 1.5 s)" in run("show", path).text
    assert json.loads(run("show", "--json", path).text)["events"] == {"TMS": 3}


def test_the_bad_spans_of_an_events_table_reach_later_stages(tmp_path):
    path = brainvision(tmp_path / "a.vhdr", noise(3, 4000) // 4, [*NAMES, "FDI"])
    rows = "onset,duration,event\n1,0,TMS\n1.4,0.2,BAD_blink\n2,0,TMS\n3,0,TMS\n"
    (tmp_path / "e.csv").write_text(rows)
    with pytest.warns(TmscliWarning):
        table = tmscli.features(tmscli.mep(path, events_table=tmp_path / "e.csv"))
    assert table["reason"].tolist() == ["", "marked bad", ""]


def test_a_span_of_one_channel_spares_the_others(tmp_path):
    path = written("vhdr", tmp_path, "Bad Interval", 1700, 50)
    writers.edit(path.with_suffix(".vmrk"), "1701,50,0", "1701,50,2")
    raw = written("raw", tmp_path, "BAD_far", 100, 1)
    raw.annotations.append(1.7 + raw.first_time, 0.05, "BAD_pop", [["C4"]])
    for source in (path, raw):
        assert (reasons(source)[1], reasons(source, ["C4"])[1]) == ("", "marked bad")


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("vhdr", "DC Correction"),
        ("bids", "DC Correction"),
        ("edf", "boundary"),
        ("set", -99),
        ("raw", "DC Correction/"),
        ("epochs", "EDGE boundary"),
    ],
)
def test_a_discontinuity_is_a_break(tmp_path, format, text):
    found = reasons(written(format, tmp_path, text, 1900, 0))
    assert found == ["", "marked bad" if format == "epochs" else "window spans a break", ""]


def test_biosemi_marks_a_resumed_recording_in_its_status(tmp_path):
    status = np.zeros(4000, np.int32)
    status[[*range(300), *range(1800, 2100)]] = 1 << 16
    status[PULSES] += 1
    ends = {"digital_min": -(2**23), "digital_max": 2**23 - 1, "sample_frequency": 1000}
    ends |= {"physical_min": -(2**23), "physical_max": 2**23 - 1}
    with pyedflib.EdfWriter(str(tmp_path / "a.bdf"), 2, pyedflib.FILETYPE_BDF) as writer:
        labels = {"C3": "uV", "Status": "Boolean"}.items()
        writer.setSignalHeaders([{"label": a, "dimension": b, **ends} for a, b in labels])
        writer.writeSamples([noise(4000).astype(np.int32), status], digital=True)
    for source in (tmp_path / "a.bdf", mne.io.read_raw(tmp_path / "a.bdf", verbose="error")):
        assert reasons(source) == ["", "window spans a break", ""]


@pytest.mark.parametrize("format", ["vhdr", "raw"])
def test_a_bad_span_does_not_reach_the_commands_that_read_a_whole_recording(tmp_path, format):
    clean = noise(2, 60_000) + (30 * np.sin(2 * np.pi * 10.3 * np.arange(60_000) / 1000)).round()
    spoilt = clean.copy()
    spoilt[:, 20_000:24_000] += (9000 * np.sin(np.arange(4000) / 13)).round()
    outcomes = []
    for data in (clean, spoilt):
        source = written(format, tmp_path, "BAD_blink", 20_000, 4000, data)
        with pytest.warns(TmscliWarning):
            spectrum = tmscli.spectrum(source, spatial="C3")
        with pytest.warns(TmscliWarning):
            phases = tmscli.phase_sim(source, spatial="C3", method="echt")
        numbers = [t[name] for t in (spectrum, phases) for name in t if t[name].dtype.kind == "f"]
        assert "4 s of" in " ".join(phases.meta["history"][0]["warnings"])
        outcomes.append(np.concatenate(numbers))
    np.testing.assert_array_equal(*outcomes)


def test_the_reader_of_rest_starts_afresh_after_a_bad_span(tmp_path):
    data = noise(2, 4000)
    data[:, 1500:1600] = 30_000
    with open_recording(written("edf", tmp_path, "BAD_pop", 1500, 100, data)) as recording:
        with pytest.warns(TmscliWarning, match="0.1 s of .* are marked bad"):
            blocks = list(RestReader(recording, NAMES, 40).blocks(lambda done: None))
        assert [follows for _, follows in blocks] == [False, False]
        assert max(np.abs(block).max() for block, _ in blocks) < 100
        assert recording.segments([0]) == [(0, 1500), (1600, 4000)]


@pytest.mark.parametrize("jitter_s", [0, 0.002])
@pytest.mark.parametrize("lost", [16, 200, 3000])
def test_samples_that_xdf_lost_are_a_break_and_move_no_marker(tmp_path, lost, jitter_s):
    sent = np.r_[:3000, 3000 + lost : 6000 + lost]
    late = np.repeat(np.random.default_rng(0).uniform(0, jitter_s, 300), 20) - jitter_s / 2
    marked = [500, 2900, 3005, 3100 + lost, 5900 + lost]
    marks = ("marks", "Markers", 0, 50 + np.divide(marked, 1000), ["TMS"] * 5)
    path = writers.xdf(
        tmp_path / "a.xdf", ("amp", "EEG", 1000, 50 + sent / 1e3 + late, sent), marks
    )
    with pytest.warns(TmscliWarning) as caught, open_recording(path) as recording:
        samples = [round(marker.onset_s * 1000) for marker in recording.markers]
        values = recording.read_stored([0], 0, 6000)[0, samples]
    assert "in 1 gaps" in str(caught[0].message)
    assert recording.breaks_s == [3]
    assert values.tolist() == [500, 2900, 3000 + lost, 3100 + lost, 5900 + lost]


@pytest.mark.parametrize("chunk", [1, 20, 100])
@pytest.mark.parametrize("delay_s", [0.0002, 0.005])
def test_late_stamps_and_drift_are_no_gaps(chunk, delay_s):
    true_s = np.arange(60_000) / 1000.3
    stamps_s = true_s + np.repeat(
        np.random.default_rng(1).exponential(delay_s, 60_000 // chunk), chunk
    )
    starts = stretch_starts(stamps_s, 1000)
    assert starts.tolist() == [0]
    assert np.ptp(smoothed(stamps_s, starts, 1000) - true_s) < 0.002


def test_xdf_markers_keep_their_stamps_whatever_rate_they_state(tmp_path):
    stamps, times = 50 + np.arange(4000) / 1000, [50.3, 51.9, 52.2]
    line = np.isin(np.arange(4000) // 5, [60, 380, 440]) * 7.0
    for marks in (
        ("marks", "Markers", 1000, times, [7, 7, 7]),
        ("marks", "", 1000, times, ["TMS"] * 3),
        ("marks", "Markers", 1000, stamps, line),
    ):
        path = writers.xdf(tmp_path / "a.xdf", ("amp", "EEG", 1000, stamps, noise(4000)), marks)
        assert open_pulses([path]).onset_s.tolist() == [0.3, 1.9, 2.2]


def test_markers_on_another_clock_are_named_as_such(tmp_path):
    amp = ("amp", "EEG", 100, 50 + np.arange(400) / 100, noise(400))
    path = writers.xdf(tmp_path / "a.xdf", amp, ("marks", "Markers", 0, [1.7e9], ["TMS"]))
    with pytest.raises(TmscliError, match=r"stream marks .* another clock"):
        open_pulses([path])


def test_a_slow_first_channel_moves_no_other(tmp_path):
    fast, slow = noise(1000), noise(100)
    waves = [
        ("Force", 1000, 100_800, slow),
        ("FDI", 100, 100_000, fast),
        ("APB", 100, 100_300, fast),
    ]
    path = writers.spike2(tmp_path / "a.smr", waves, [("Trig", 3, [150_000], [])])
    pulses = open_pulses([path])
    window, _ = pulses.window(0, ["FDI", "APB"], 0, 20)
    np.testing.assert_allclose(window, [fast[500:520], fast[497:517]], rtol=1e-6)
    blocks = [[(slow[:11] / 1e3, 100), (fast[:105] / 1e3, 1000)]] * 3
    comments = [(block, 50, "TMS") for block in range(3)]
    pulses = open_pulses(
        [writers.labchart_mat(tmp_path / "a.mat", ["Force", "FDI"], blocks, comments)]
    )
    as_sweeps = open_pulses([tmp_path / "a.mat"], ReadOptions(tmin=-0.053))
    for row in range(3):
        np.testing.assert_allclose(pulses.window(row, ["FDI"], -50, 105)[0], [fast[:105]])
        np.testing.assert_allclose(as_sweeps.window(row, ["FDI"], -53, 105)[0], [fast[:105]])


def with_artefacts(samples, n_samples=12_000):
    """EMG at 1 kHz, with an artefact at each sample and an MEP 22 ms later."""
    data = noise(1, n_samples) / 5
    for sample in samples:
        data[0, sample : sample + 2] += [800, -400]
        data[0, sample + 22 : sample + 38] += 500 * np.sin(np.arange(16) * np.pi / 8)
    return data.round()


@pytest.mark.parametrize("format", ["vhdr", "set"])
def test_markers_that_jitter_are_reported_and_moved_to_their_artefacts(tmp_path, format):
    true, early = np.arange(1, 9) * 1300, np.array([4, 12, 1, 14, 6, 0, 9, 11])
    data, marked = with_artefacts(true[:-1]), (true - early).tolist()
    path = brainvision(tmp_path / "a.vhdr", data, ["C3"], markers=marked)
    if format == "set":
        path = writers.eeglab(tmp_path / "a.set", data, ["C3"], [("TMS", at, 0) for at in marked])
    with pytest.warns(TmscliWarning, match="0 to 14 ms after their markers.*--align-to-artefact"):
        open_pulses([path])
    with pytest.warns(TmscliWarning, match="1 of 8 markers .* no artefact"):
        table = tmscli.features(path, align_to_artefact=True, reference="none", band="alpha")
    np.testing.assert_array_equal(np.rint(table["onset_s"] * 1000)[:-1], true[:-1])
    np.testing.assert_array_equal(table.numbers("marker_shift_ms"), [*early[:-1], np.nan])
    assert table.kept().all()  # a marker's old place is no other pulse


def test_an_mep_is_not_taken_for_the_artefact(tmp_path):
    samples = [1000, 3000, 5000]
    data = np.vstack([with_artefacts(samples), noise(1, 12_000, seed=1) // 5])
    data[0, [at + n for at in samples for n in (0, 1)]] = 0
    path = brainvision(tmp_path / "a.vhdr", data, ["FDI", "APB"], markers=samples)
    assert len(open_pulses([path])) == 3  # and no advice
    with pytest.raises(TmscliError, match=r"no marker .* has a stimulus artefact"):
        open_pulses([path], ReadOptions(align_to_artefact=True))
