import numpy as np
import pytest

import tmscli
from tmscli.recordings.opening import open_recording

HEAD = (
    "# Version: 12\n# Coordinate system: MNI\n# Created by: Brainsight 2.4.9\n"
    "# Units: millimetres, degrees, milliseconds, and microvolts\n# Encoding: UTF-8\n"
    "# Target Name\tLoc. X\tLoc. Y\tLoc. Z\nM1\t1.0\t2.0\t3.0\n"
    "# Sample Name\tLoc. X\tTarget Error\tStim. Power A\tDate\tTime\tEMG Start\tEMG End\tEMG Res."
    "\tEMG Peak-to-peak 1\tEMG Peak-to-peak 2"
)


def export(waveforms=True):
    """Four MEPs of 200, 400, 600 and 800 µV, half as large in EMG2, and a sample without EMG."""
    rng, lines = np.random.default_rng(0), [HEAD + "\tEMG Data 1\tEMG Data 2" * waveforms]
    for n in range(1, 5):
        sweeps = rng.normal(size=(2, 901))
        sweeps[:, 216:252] += np.outer([100 * n, 50 * n], np.sin(np.linspace(0, 2 * np.pi, 36)))
        cells = [f"Sample {n}", f"{-n:.4f}", "0.5000" if n > 1 else "(null)", f"{40 + n}"]
        cells += ["2020-01-01", f"12:00:{5 * n:02}.250", "-50.0000", "250.0000", "0.333333333"]
        cells += [f"{200 * n:.4f}", f"{100 * n:.4f}"]
        cells += [";".join(f"{x:.4f}" for x in sweep) for sweep in sweeps] * waveforms
        lines.append("\t".join(cells))
    lines.append("\t".join(["Marked", "9.0000"] + ["(null)"] * (9 + 2 * waveforms)))
    return "\n".join(lines) + "\n# Session Name\tLoc. X\nSession 1\t0.0\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_sweeps_are_channels_and_the_coil_is_columns(run, tmp_path, newline):
    (path := tmp_path / "a.txt").write_text(export(), newline=newline)
    outcome = run("mep", path, "--emg", "EMG1", "--emg", "EMG2")
    table = outcome.table
    assert table["mep_uv"] == pytest.approx([200, 400, 600, 800], abs=8)
    assert table["mep_EMG2_uv"] == pytest.approx([100, 200, 300, 400], abs=8)
    assert table["latency_ms"] == pytest.approx([22] * 4, abs=1)
    assert table["coil_x_mm"].tolist() == [-1, -2, -3, -4]
    assert table["intensity_pct"].tolist() == [41, 42, 43, 44]
    assert table["clock_s"].tolist() == [0, 5, 10, 15]
    assert table.is_null("target_error_mm").tolist() == [True, False, False, False]
    assert "1 samples without EMG (Marked)" in outcome.stderr


def test_amplitudes_alone_are_a_table(run, tmp_path):
    (path := tmp_path / "a.txt").write_text(export(waveforms=False))
    table = run("label", path, "--pool-intensities").table
    np.testing.assert_array_equal(table["mep_uv"], [200, 400, 600, 800, np.nan])
    np.testing.assert_array_equal(table["onset_s"], [0, 5, 10, 15, np.nan])
    assert "5 rows" in run("show", path).text
    with pytest.raises(tmscli.TmscliError, match="no waveforms"):
        open_recording(path)


@pytest.mark.filterwarnings("ignore::tmscli.TmscliWarning")
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: text.index("Sample 3") - 500], "where 900 belong"),
        (lambda text: text[: text.index("Sample 3") + 500], "line 11 has 12 fields"),
        (lambda text: text.replace("0.333333333", "0.5", 1), "one rate"),
        (lambda text: text.replace("microvolts", "millivolts"), "only exports in"),
        (lambda text: text.replace(";", ";x", 1), "EMG Data 1"),
    ],
)
def test_a_damaged_export_is_refused(tmp_path, spoil, message):
    (path := tmp_path / "a.txt").write_text(spoil(export()))
    with pytest.raises(tmscli.TmscliError, match=message):
        open_recording(path)
