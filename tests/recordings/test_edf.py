import numpy as np
import pyedflib
import pytest
from pyedflib import highlevel
from recordings.writers import cut, edf, edit, everything, noise

from tmscli.errors import TmscliError, TmscliWarning
from tmscli.recordings import edf as edf_module
from tmscli.recordings.opening import open_recording
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.pulses import open_pulses

pytestmark = pytest.mark.filterwarnings("error::tmscli.errors.TmscliWarning")
SIGNAL = noise(400)


@pytest.mark.parametrize("small_record", [0, 2**16])
@pytest.mark.parametrize(("suffix", "bits"), [("edf", 15), ("bdf", 23)])
def test_each_channel_equals_pyedflib_at_its_own_rate(
    tmp_path, monkeypatch, suffix, bits, small_record
):
    monkeypatch.setattr(edf_module, "SMALL_RECORD_BYTES", small_record)
    path, rates = tmp_path / f"a.{suffix}", {"C3": 100, "FDI": 500, "C4": 100}
    headers = [
        highlevel.make_signal_header(name, "uV", rate, -200, 300, -(2**bits), 2**bits - 1)
        for name, rate in rates.items()
    ]
    signals = [noise(3 * rate, seed=seed) for seed, rate in enumerate(rates.values())]
    highlevel.write_edf(str(path), signals, headers, {"annotations": [[1.25, -1, "TMS"]]})
    with pyedflib.EdfReader(str(path)) as reader:
        truth = np.array([reader.readSignal(n)[:300] for n in range(3)])
    recording = open_recording(path)
    assert [channel.sfreq for channel in recording.channels] == list(rates.values())
    for picks, start, stop in [([2, 0], 0, 300), ([1], 99, 201), ([0], 100, 100), ([0], 5, 6)]:
        np.testing.assert_allclose(
            recording.read(picks, start, stop), truth[picks, start:stop], atol=1e-9
        )
    assert [(marker.onset_s, marker.name) for marker in recording.markers] == [(1.25, "TMS")]
    assert recording.limits_uv(1) == pytest.approx((-200, 300))
    with pytest.raises(TmscliError, match="one rate"):
        recording.read([0, 1], 0, 10)


def test_gaps_become_breaks_and_markers_stay_on_their_samples(tmp_path):
    annotations = [(0.5, "TMS"), (5, "TMS"), (10.08, "TMS"), (11.5, "TMS")]
    path = edf(tmp_path / "a.edf", {"C3": SIGNAL}, "uV", [0, 1, 10, 11], annotations, gaps=True)
    with pytest.warns(TmscliWarning, match="1 markers .* lie in gaps"):
        pulses = open_pulses([path])
    windows = [pulses.window(row, ["C3"], -10, 20) for row in range(4)]
    assert [reason for _, reason in windows] == ["", *["window spans a break"] * 2, ""]
    np.testing.assert_array_equal(windows[3][0][0], SIGNAL[340:360])


def test_onsets_count_from_the_first_record(tmp_path):
    path = edf(tmp_path / "a.edf", {"C3": SIGNAL}, stamps=[0.25, 1.25], annotations=[(1, "TMS")])
    assert open_pulses([path]).onset_s.tolist() == [0.75]


@pytest.mark.parametrize("unit", ["", "?V", "counts"])
def test_an_unknown_unit_is_asked_for_and_fills_only_the_gap(tmp_path, unit):
    path = edf(tmp_path / "a.edf", {"C3": SIGNAL, "FDI": SIGNAL * 100}, ["uV", unit])
    with pytest.raises(TmscliError, match=r"channel FDI .* --unit"):
        everything(path)
    with pytest.warns(TmscliWarning, match="applies to the others only"):
        np.testing.assert_allclose(everything(path, unit="nV"), [SIGNAL, SIGNAL / 10])


@pytest.mark.parametrize("unit", ["mV", "nV"])
def test_a_wrong_unit_is_noticed_and_can_be_overridden(tmp_path, unit):
    path = edf(tmp_path / "a.edf", {"C3": SIGNAL}, unit)
    with pytest.warns(TmscliWarning, match="implausible"):
        np.testing.assert_allclose(everything(path)[0], SIGNAL * {"mV": 1e3, "nV": 1e-3}[unit])
    with pytest.warns(TmscliWarning, match=f"overrides the {unit}"):
        np.testing.assert_array_equal(everything(path, unit="uV")[0], SIGNAL)


def test_slips_that_do_not_touch_the_samples_are_tolerated(tmp_path):
    path = edf(tmp_path / "a.edf", {"C3": SIGNAL}, "µV")
    edit(path, "01.01.2000.00.00", "99:99:xx25-61-00")
    edit(path, "2       1       ", "-1      1,0     ")
    with pytest.warns(TmscliWarning, match="claims -1 records; reading 2"):
        np.testing.assert_array_equal(everything(path)[0], SIGNAL)


def test_damage_is_named(tmp_path):
    path = edf(tmp_path / "a.edf", {"C3": SIGNAL})
    edit(path, "32767   ", "much    ")
    with pytest.raises(TmscliError, match="'much' for its physical maximum of C3"):
        open_recording(path)
    cut(path, 1)
    with pytest.raises(TmscliError, match="cut short: it holds 1 of its 2"):
        open_recording(path)


def test_biosemi_status_ignores_the_amplifier_bits(tmp_path):
    status = np.full(512, 1 << 20, np.int32)
    status[100:110] += 5
    status[300:] += 1 << 16
    ends = (-(2**23), 2**23 - 1) * 2
    headers = [highlevel.make_signal_header("Status", "Boolean", 256, *ends)]
    highlevel.write_edf(str(tmp_path / "a.bdf"), [status], headers, digital=True)
    pulses = open_pulses([tmp_path / "a.bdf"], ReadOptions())
    assert (pulses.event.tolist(), pulses.onset_s.tolist()) == (["5"], [100 / 256])
