"""Files that released versions wrote still open whole, and mean what they meant."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import tmscli
from tmscli.tables.metadata import FORMAT_VERSION

STORED = Path(__file__).parent / "stored"


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def folder(request):
    return STORED / f"format-{request.param}"


@pytest.mark.parametrize("name", ["power.parquet", "analytic.npz", "pulses.parquet", "pulses.csv"])
def test_a_table_opens_whole(folder, name):
    path = folder / name
    if path.suffix == ".npz":
        columns = dict(np.load(path))
        meta = json.loads(str(columns.pop("tmscli")))
    elif path.suffix == ".parquet":
        columns, meta = pd.read_parquet(path), json.loads(pq.read_schema(path).metadata[b"tmscli"])
    else:
        columns, meta = pd.read_csv(path), {}
    table = tmscli.read_table(path)
    assert list(table) == list(columns)
    for column in columns:
        expected = np.asarray(columns[column])
        np.testing.assert_array_equal(
            table.numbers(column) if expected.dtype.kind == "f" else table[column], expected
        )
    for key in meta.keys() - {"columns", "format_version"}:
        assert table.meta[key] == meta[key]


@pytest.mark.slow
def test_every_file_is_shown_and_results_are_drawn(folder, run, tmp_path):
    for path in [*folder.glob("*.npz"), *folder.glob("*.parquet")]:
        assert "history" in run("show", path).text
    run("plot", folder / "power.parquet", folder / "analytic.npz", "-o", tmp_path / "report.html")
    assert "permtest" in (tmp_path / "report.html").read_text()


def test_a_stored_decoding_gives_its_null_again(folder, run):
    stored = tmscli.read_table(folder / "power.parquet").results["permtest"]
    again = run("permtest", folder / "power.parquet", "-n", 20, "--jobs", 1).table
    assert again.results["permtest"]["null"] == pytest.approx(stored["null"])


@pytest.mark.parametrize("method", ["lda", "acsp", "csp", "riemann"])
def test_a_state_model_gives_the_same_scores(folder, run, method):
    trials = folder / ("power.parquet" if method == "lda" else "analytic.npz")
    scores = run("predict", trials, "--model", folder / f"{method}.npz").table["score"]
    expected = np.loadtxt(folder / f"{method}-scores.txt")
    np.testing.assert_allclose(scores, expected, atol=1e-4)


@pytest.mark.parametrize("method", ["learned", "ar", "echt", "etp", "sspe"])
def test_a_phase_model_follows_a_tone(folder, method):
    model = tmscli.load_model(folder / f"{method}.npz")
    frequency_hz, time_s = model.task.frequency_hz, np.arange(4000) / model.sfreq
    chunk = np.random.default_rng(0).normal(0, 0.5, (len(model.channels), len(time_s)))
    chunk[model.channels.index("C3")] += 10 * np.cos(2 * np.pi * frequency_hz * time_s)
    estimates = tmscli.Tracker(model).push(chunk)
    error = np.radians(estimates.phase_deg - 360 * frequency_hz * estimates.time_s)[-400:]
    assert np.mean(np.cos(error)) > 0.9
