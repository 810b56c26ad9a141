import mne
import numpy as np
import pytest

from tmscli.recordings.opening import open_recording
from tmscli.tables.formats import read_table

SMALL = ("--channels", "C3,Cz", "--interval", 0.5)


@pytest.mark.parametrize("suffix", [".vhdr", ".edf", ".bdf"])
def test_the_file_holds_the_pulses_and_meps_of_the_truth_table(run, tmp_path, suffix):
    path, truth = tmp_path / f"x{suffix}", tmp_path / "truth.parquet"
    run("simulate", *SMALL, "--pulses", 12, "--intensity", "60,75", "-o", path, "--truth", truth)
    table, raw = read_table(truth), mne.io.read_raw(path, verbose="error")
    assert raw.ch_names == ["C3", "Cz", "FDI", "APB"]
    assert raw.annotations.onset == pytest.approx(table["onset_s"])
    assert sorted(table["intensity_pct"]) == [60] * 6 + [75] * 6
    fdi = 1e6 * raw.get_data("FDI")[0]
    measured = np.array([np.ptp(fdi[round(1000 * at) :][15:50]) for at in table["onset_s"]])
    calm = ~table["true_tense"]
    assert measured[calm] == pytest.approx(table["true_FDI_uv"][calm], abs=20)
    assert "12 pulses" in run("show", truth).text


def test_the_trough_gains_most_in_ratio_low_on_the_curve(run, tmp_path):
    truth = tmp_path / "truth.npz"
    design = ("--intensity", "52,65,90", "--target", "peak", "--target", "trough")
    run("simulate", *SMALL, *design, "--sfreq", 250, "-o", tmp_path / "x.edf", "--truth", truth)
    table = read_table(truth)
    at_trough = table["target"] == "trough"
    assert np.median(table["true_mu_phase_deg"][at_trough]) == pytest.approx(187, abs=7)
    trough, peak = (
        np.array(
            [
                np.median(table["true_FDI_uv"][own & (table["intensity_pct"] == pct)])
                for pct in (52, 65, 90)
            ]
        )
        for own in (at_trough, ~at_trough)
    )
    assert (np.diff(trough / peak) < 0).all()
    assert trough[0] > 1.5 * peak[0]


@pytest.mark.parametrize("suffix", [".vhdr", ".edf"])
def test_a_messy_recording_has_its_faults_where_the_truth_says(run, tmp_path, suffix):
    path, truth = tmp_path / f"x{suffix}", tmp_path / "truth.parquet"
    design = ("--channels", "C3,Cz", "--interval", 1, "--pulses", 150, "--intensity", "40,90")
    run("simulate", "--messy", *design, "-o", path, "--truth", truth)
    table, raw = read_table(truth), mne.io.read_raw(path, verbose="error")
    mess, onsets = table.results["simulate"]["mess"], table["onset_s"]
    with open_recording(path) as recording:
        breaks = np.array(recording.breaks_s)
        assert [marker.onset_s for marker in recording.markers] == pytest.approx(onsets)
    assert np.bincount(table["true_run"]).tolist() == [0, 100, 50]
    assert onsets[100] - onsets[99] > 50
    between_runs = (onsets[99] < breaks) & (breaks < onsets[100])
    assert between_runs.any() and not between_runs.all()

    c3, cz, fdi, _ = 1e6 * raw.get_data()
    assert mess["bad_channel"] == "Cz"
    assert np.diff(cz[:4000]).std() > 10 * np.diff(c3[:4000]).std()
    assert abs(np.median(c3[:4000]) - np.median(c3[-4000:])) > 100
    whole = np.abs(breaks[:, None] - onsets).min(axis=0) > 0.2
    sweeps = np.array([fdi[round(1000 * at) :][:200] for at in onsets])
    weak = np.median(sweeps[table["intensity_pct"] == 40], axis=0)
    delay = int(np.ceil(mess["emg_delay_ms"]))
    assert np.ptp(weak[:delay]) < 10 < abs(weak[delay] - weak[0])
    assert weak[delay + 9] - weak[0] > 50
    spike = int(np.ceil(mess["emg_delay_ms"] + mess["recharge_ms"]))
    assert weak[spike] - weak[spike + 1] > 150
    strong = whole & (table["intensity_pct"] == 90)
    measured = np.ptp(sweeps[strong, delay + 18 : delay + 50], axis=1)
    assert np.median(measured / table["true_FDI_uv"][strong]) == pytest.approx(1, abs=0.1)


def test_a_schedule_is_followed_in_order(run, tmp_path):
    truth, schedule = tmp_path / "truth.csv", b"intensity_pct,target\n70,90\n40,random\n55,peak\n"
    run(
        "simulate",
        *SMALL,
        "--schedule",
        "-",
        "-o",
        tmp_path / "x.vhdr",
        "--truth",
        truth,
        stdin=schedule,
    )
    table = read_table(truth)
    assert table["intensity_pct"].tolist() == [70, 40, 55]
    assert table["true_mu_phase_deg"][[0, 2]] == pytest.approx([90, 0], abs=8)


def test_a_seed_repeats_and_rest_is_not_the_run_with_pulses(run, tmp_path):
    def start(*options):
        run("simulate", "--channels", "C3", *options, "-o", tmp_path / "x.vhdr")
        return (tmp_path / "x.eeg").read_bytes()[:6000]

    rest = ("--pulses", 0, "--duration", 2)
    assert start(*rest) == start(*rest)
    others = [start("--pulses", 1), start(*rest, "--session", 2), start(*rest, "--seed", 1)]
    assert len({start(*rest), *others}) == 4


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (("--duration", 5), 2, "is for rest (--pulses 0)"),
        (("--pulses", 0, "--duration", 0), 2, "above 0"),
        (("--pulses", 0, "--intensity", 50), 2, "rest has no pulses"),
        (("--intensity", "50,nan"), 2, "finite"),
        (("--intensity", 120), 2, "120"),
        (("--target", "top"), 2, "'top' is not"),
        (("--interval", 0.1), 2, "not from 0.5 s"),
        (("--schedule", "-", "--pulses", 3), 2, "drop --pulses"),
        (("--schedule", "-"), 1, "intensity 101"),
        (("--channels", "C3,X9"), 1, "no position is known for X9"),
        (("--channels", "C3,c3"), 1, "twice"),
        (("--channels", "32"), 1, "30, 64 or 126"),
    ],
)
def test_bad_requests_write_nothing(fails, tmp_path, options, status, message):
    stdin = b"intensity_pct\n101\n"
    assert message in fails(
        "simulate", *options, "-o", tmp_path / "x.vhdr", stdin=stdin, status=status
    )
    assert not list(tmp_path.iterdir())


def test_a_disk_that_fills_on_the_last_bytes_of_an_edf_leaves_the_old_file(run, shell, tmp_path):
    run("simulate", "--pulses", 1, "--channels", "C3", "-o", path := tmp_path / "x.edf")
    old = path.read_bytes()
    line = f"ulimit -f {(len(old) - 1) // 1024}; tmscli simulate --pulses 1 --channels C3 -o x.edf"
    assert "cannot write x.edf" in shell(line, status=1).stderr
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [old]


def test_running_out_of_room_leaves_no_file(shell, tmp_path):
    outcome = shell("ulimit -f 100; tmscli simulate --pulses 5 -o x.vhdr", status=1)
    assert "cannot write x.eeg" in outcome.stderr
    assert not list(tmp_path.iterdir())
