"""Which events are the pulses: streams, codes, edges, notes and pairs."""

import mne
import numpy as np
import pytest
from recordings import writers
from recordings.writers import brainvision, noise

import tmscli
from tmscli.errors import TmscliError, TmscliWarning, UsageError
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.pulses import open_pulses

pytestmark = pytest.mark.filterwarnings("error::tmscli.errors.TmscliWarning")


def onsets_ms(path, *events, **options):
    with open_pulses([path], ReadOptions(event=events, **options)) as pulses:
        return np.rint(pulses.onset_s * 1000).tolist()


def smr(folder, *events):
    return writers.spike2(folder / "a.smr", [("FDI", 100, 0, noise(4000))], events)


def xdf(folder, *streams):
    amp = ("amp", "EEG", 100, np.arange(400) / 100, noise(400))
    return writers.xdf(folder / "a.xdf", amp, *streams)


@pytest.mark.parametrize("values", [("1", "2"), ("1.0", "2.0")])
def test_bids_values_tell_apart_one_trial_type(tmp_path, values):
    path = brainvision(tmp_path / "sub-1_eeg.vhdr", noise(1, 4000))
    rows = [f"{n + 0.234}\tTMS\t{values[n % 2]}\t12,34\n" for n in range(4)]
    (tmp_path / "sub-1_events.tsv").write_text("".join(["onset\ttrial_type\tvalue\txy\n", *rows]))
    assert onsets_ms(path, "2") == onsets_ms(path, "2.0") == [1234, 3234]
    table = open_pulses([path], ReadOptions(event=("TMS",))).table()
    assert (table["value"].tolist(), table["xy"].tolist()) == ([1, 2, 1, 2], ["12,34"] * 4)


def test_the_codes_of_a_marker_channel_are_kinds(tmp_path):
    keys = ("Keyboard", 5, [5000], [ord("a")])
    path = smr(tmp_path, ("DigMark", 5, [50_000, 150_000, 250_000], [1, 2 + 256, 1]), keys)
    with pytest.raises(TmscliError, match=r"DigMark/1 \(2\), DigMark/2 \(1\); name"):
        onsets_ms(path)
    assert onsets_ms(path, "2") == onsets_ms(path, "DigMark/2") == [1500]
    assert (onsets_ms(path, "DigMark"), onsets_ms(path, "a")) == ([500, 1500, 2500], [50])


@pytest.mark.parametrize("before", [[], [1000]])
def test_a_level_channel_gives_one_pulse_for_two_edges(tmp_path, before):
    path = smr(tmp_path, ("Trig", 4, [*before, 100_000, 101_000, 200_000, 201_000], []))
    assert onsets_ms(path) == onsets_ms(path, "Trig") == [1000, 2000]
    assert onsets_ms(path, "Trig/end")[-2:] == [1010, 2010]


def test_streams_that_send_the_same_code_are_told_apart(tmp_path):
    streams = [("Stim", "Markers", 0, [1, 2], [1, 1]), ("Button", "Markers", 0, [1.5], [1])]
    channels = [("Stim", 5, [100_000, 200_000], [1, 1]), ("Button", 5, [150_000], [1])]
    for path in (xdf(tmp_path, *streams), smr(tmp_path, *channels)):
        with pytest.raises(TmscliError, match=r"several kinds of marker: Stim.*, Button"):
            onsets_ms(path)
        with pytest.raises(TmscliError, match=r"could be Button.*, Stim"):
            onsets_ms(path, "1")
        assert onsets_ms(path, "Stim") == onsets_ms(path, "Stim/1") == [1000, 2000]


def test_pulses_within_epochs_that_are_locked_to_a_cue(tmp_path, run):
    inside = (("cue", 200), ("go", 200), ("TMS", 500))
    events = [(name, 800 * n + at, 0) for n in range(3) for name, at in inside]
    data = noise(1, 800, 3)
    raw = mne.io.RawArray(
        data.T.reshape(1, -1) / 1e6, mne.create_info(1, 1e3, "eeg"), verbose=False
    )
    raw.set_annotations(
        mne.Annotations([at / 1e3 for _, at, _ in events], 0, [e[0] for e in events])
    )
    cues = np.array([[800 * n + 200, 0, 1] for n in range(3)])
    epochs = mne.Epochs(raw, cues, {"cue": 1}, -0.2, 0.599, None, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    stored = writers.eeglab(tmp_path / "a.set", data, ["FDI"], events, xmin=-0.2)
    for path in (stored, tmp_path / "a-epo.fif"):
        assert (
            onsets_ms(path) == onsets_ms(path, "cue") == onsets_ms(path, "go") == [200, 1000, 1800]
        )
        assert onsets_ms(path, "TMS") == [500, 1300, 2100]
        assert "go (3), TMS (3)" in run("show", path).text.replace(
            "TMS (3), go (3)", "go (3), TMS (3)"
        )


def test_a_neighbours_pulse_within_an_epoch_is_no_trial(tmp_path):
    events = [("TMS", 200, 0), ("TMS", 700, 0), ("TMS", 1000, 0)]
    path = writers.eeglab(tmp_path / "a.set", noise(1, 800, 2), ["FDI"], events, xmin=-0.2)
    assert onsets_ms(path, "TMS") == [200, 1000]


@pytest.mark.parametrize("note", ["coil moved", "Impedance"])
def test_notes_are_not_pulses(tmp_path, note):
    events, data = [("TMS", 1000, 0), (note, 1500, 0), ("TMS", 2000, 0)], noise(1, 4000)
    marks = [1000, (1500, f"Comment,{note}"), 2000]
    texts = [(at / 1000, text) for text, at, _ in events]
    for path in (
        brainvision(tmp_path / "a.vhdr", data, markers=marks),
        writers.edf(tmp_path / "a.edf", {"C3": data[0]}, stamps=range(4), annotations=texts),
        writers.eeglab(tmp_path / "a.set", data, ["C3"], events),
        xdf(tmp_path, ("marks", "Markers", 0, *zip(*texts, strict=True))),
    ):
        assert (onsets_ms(path), onsets_ms(path, note)) == ([1000, 2000], [1500])


def test_notes_hide_neither_triggered_blocks_nor_a_trigger_channel(tmp_path):
    rows = [f"{(n - 50) / 1000}\t{uv / 1000}" for n, uv in enumerate(noise(200))]
    noted = [*rows[:120], rows[120] + "\t#* coil moved ", *rows[121:]]
    path = writers.labchart_text(tmp_path / "a.txt", [rows, noted, rows])
    assert (onsets_ms(path), onsets_ms(path, "coil moved")) == ([50, 250, 450], [320])
    status = np.isin(np.arange(4000) // 5, [200, 400])[None]
    marks = [(10, "Comment,Impedance"), (20, "Comment,tired")]
    assert onsets_ms(brainvision(tmp_path / "a.vhdr", status, ["Trigger"], markers=marks)) == [
        1000,
        2000,
    ]


def test_notes_alone_or_in_numbers_are_not_passed_over_in_silence(tmp_path):
    def marked(*markers):
        return brainvision(tmp_path / "a.vhdr", noise(1, 4000), markers=markers)

    with pytest.raises(TmscliError, match=r"no pulses, only the notes Impedance \(1\)"):
        onsets_ms(marked((10, "Comment,Impedance")))
    notes = [(at, "Comment,fired") for at in (1000, 2000, 3000)]
    with pytest.warns(TmscliWarning, match=r"taking the notes fired \(3\)"):
        assert onsets_ms(marked(*notes)) == [1000, 2000, 3000]
    with pytest.raises(TmscliError, match="several kinds"):
        onsets_ms(marked(10, *notes))


@pytest.mark.parametrize("format", ["vhdr", "edf"])
@pytest.mark.parametrize(
    ("height", "n_spikes", "is_noisy"),
    [(30_000, 1, True), (-30_000, 2, True), (3000, 1, True), (3000, 1, False)],
)
def test_a_spike_on_the_trigger_line_is_no_pulse(tmp_path, format, height, n_spikes, is_noisy):
    line, pulses = noise(1, 4000) * is_noisy, [500, 1300, 2100, 3300]
    for sample in pulses:
        line[0, sample : sample + 10] += 3000
    line[0, [1700, 2900][:n_spikes]] = height
    path = brainvision(tmp_path / "a.vhdr", line, ["Trig"])
    if format == "edf":
        path = writers.edf(tmp_path / "a.edf", {"Trig": line[0]}, stamps=range(4))
    with pytest.warns(TmscliWarning, match=f"left out {n_spikes} spikes"):
        assert onsets_ms(path) == pulses


def test_a_few_true_pulses_are_not_spikes_beside_many_small_ones(tmp_path):
    line = noise(1, 4000)
    line[0, 100::200] += 900  # crosstalk
    line[0, [*range(1010, 1020), *range(3010, 3020)]] += 5000
    assert onsets_ms(brainvision(tmp_path / "a.vhdr", line, ["Trig"])) == [1010, 3010]


def test_pairs_are_measured_from_either_pulse(tmp_path):
    samples = [1000, 1900, 2000, 2997, 3000]
    header = brainvision(tmp_path / "a.vhdr", noise(1, 4000), ["C3"], markers=samples)
    for path in (smr(tmp_path, ("Trig", 3, [100 * at for at in samples], [])), header):
        for keep, kept in (("first", [1000, 1900, 2997]), ("last", [1000, 2000, 3000])):
            pulses = open_pulses([path], ReadOptions(merge_within=0.12, merge_keep=keep))
            assert np.rint(pulses.onset_s * 1000).tolist() == kept
            assert pulses.table()["pair_interval_ms"].tolist() == [0, 100, 3]
        assert pulses.lead_s.tolist() == [0, 0.1, 0.003]
    with pytest.warns(TmscliWarning, match="contains another pulse"):
        table = tmscli.features(header, merge_within=0.12, merge_keep="last", reference="none")
    assert table.kept().tolist() == [True, False, True]
    with pytest.raises(UsageError, match="needs --merge-within"):
        onsets_ms(header, merge_keep="last")
